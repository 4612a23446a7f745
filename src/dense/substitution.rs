//! Substitution for many right-hand sides, where each unknown is a contiguous column.

use super::real_substitution::PANEL;
use super::{MatMut, MatRef, Reborrow, ReborrowMut, Scalar, Target};

/// The right-hand sides that stay in the cache together.
const SIDES: usize = 240;

/// `X = X·L⁻ᵀ` for the lower triangle L of `t`. With `is_unit`, its diagonal is one.
pub(super) fn solve_columns<T: Scalar>(mut x: MatMut<T>, t: MatRef<T>, is_unit: bool) {
    let (m, n) = x.shape();
    for top in (0..m).step_by(SIDES) {
        let mut x = x.rb_mut().subrows_mut(top, SIDES.min(m - top));
        for done in (0..n).step_by(PANEL) {
            let count = PANEL.min(n - done);
            let (solved, rest) = x.rb_mut().split_at_col_mut(done);
            let mut panel = rest.subcols_mut(0, count);
            if done > 0 {
                let weights = t.submatrix(done, 0, count, done).transpose();
                T::product(panel.rb_mut(), Target::Add, T::from(-1.0), solved.rb(), weights);
            }
            T::solve_panel(panel, t.submatrix(done, done, count, count), is_unit);
        }
    }
}

/// As [`solve_columns`], one unknown after the other.
pub(super) fn solve_by_steps<T: Scalar>(mut x: MatMut<T>, t: MatRef<T>, is_unit: bool) {
    for i in 0..x.ncols() {
        let (solved, rest) = x.rb_mut().split_at_col_mut(i);
        let mut own = rest.subcols_mut(0, 1);
        if i > 0 {
            let weights = t.submatrix(i, 0, 1, i).transpose();
            T::product(own.rb_mut(), Target::Add, T::from(-1.0), solved.rb(), weights);
        }
        if !is_unit {
            let inverse = t[(i, i)].reciprocal();
            own.col_mut(0).iter_mut().for_each(|entry| *entry = *entry * inverse);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dense::Noise;
    use crate::dense::simd::testing::on_every_arch;
    use faer::Mat;

    #[test]
    fn undoes_the_product() {
        let mut noise = Noise::new(1);
        for (m, n, is_unit) in [(1, 1, false), (11, 21, true), (SIDES + 3, 13, false)] {
            let t = Mat::from_fn(n, n, |i, j| 0.3 * noise.sample() + f64::from(i == j) * 2.0);
            let exact = Mat::from_fn(m, n, |_, _| noise.sample());
            let entry = |j, k| if j == k && is_unit { 1.0 } else { t[(j, k)] };
            on_every_arch(|| {
                let mut x =
                    Mat::from_fn(m, n, |i, j| (0..=j).map(|k| exact[(i, k)] * entry(j, k)).sum());
                solve_columns::<f64>(x.as_mut(), t.as_ref(), is_unit);
                assert!((x - &exact).norm_max() < 1e-13);
            });
        }
    }
}
