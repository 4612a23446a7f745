//! The bytes of a kernel matrix follow its tolerance, and its arrays can be read in place.

use hierax::hmatrix::{BlockKind, Truncation};
use hierax::kernel::{Family, Kernel, Sites, assemble};
use hierax::{Context, Result};

fn main() -> Result<()> {
    let context = Context::new()?;
    let point = |i: u32| [0.754_877_666_2, 0.569_840_291].map(|step| (step * f64::from(i)).fract());
    let points: Vec<f64> = (0..4000).flat_map(point).collect();
    let sites = Sites::points(&context, 2, &points, None)?;
    let kernel = Kernel::new(Family::Exponential { length: 0.5 });
    for truncation in
        [1e-3, 1e-6, 1e-9].map(Truncation::Tolerance).into_iter().chain([Truncation::Rank(8)])
    {
        let result = assemble::<f64>(&sites, kernel.into(), truncation)?;
        let arrays = result.matrix.arrays();
        let bytes: usize = (0..).map_while(|page| arrays.values(page)).map(<[u8]>::len).sum();
        let size = |cluster: u32| {
            (arrays.cluster_end[cluster as usize] - arrays.cluster_start[cluster as usize]) as usize
        };
        let numbers = (0..arrays.kind.len()).map(|block| {
            let [m, n] = [arrays.row_cluster[block], arrays.column_cluster[block]].map(size);
            match arrays.kind[block] {
                BlockKind::Dense => m * n,
                BlockKind::LowRank => (m + n) * arrays.rank[block] as usize,
                _ => 0,
            }
        });
        let each = bytes as f64 / numbers.sum::<usize>() as f64;
        println!("{truncation:?}: {each:.1} bytes a number, error {:.1e}", result.error);
    }
    Ok(())
}
