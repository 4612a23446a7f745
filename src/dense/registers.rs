//! SIMD registers of doubles that are filled from narrower numbers.
//!
//! A narrow number is an unsigned integer `q` of `w` bytes, and stands for `q/256ʷ − ½`. Its bytes
//! are moved to the top of the low six bytes of a double whose exponent is that of 16. That double is
//! `16 + q/256ʷ`, so one subtraction is left. The width only selects a table, and one loop serves all.

/// The most bytes of a narrow number.
pub(crate) const WIDEST: usize = 6;
/// The width that stands for a double itself.
pub(super) const DOUBLE: usize = 8;
/// The bytes that one widening may read, whatever the width.
pub(crate) const REACH: usize = 64;

const SIXTEEN: u64 = 16f64.to_bits();
const ZERO_POINT: f64 = 16.5;

/// What the kernels on narrow numbers need from an instruction set.
pub(super) trait Registers: Copy {
    /// Even, so that a register holds whole complex numbers.
    const LANES: usize;
    type Vector: Copy;
    /// The constants of one width.
    type Decoder: Copy;

    fn decoder(self, width: usize) -> Self::Decoder;
    /// # Safety
    /// `REACH` bytes must be readable.
    unsafe fn widen(self, decoder: Self::Decoder, from: *const u8) -> Self::Vector;
    /// The first `count` lanes, and zeros.
    ///
    /// # Safety
    /// `count` is from 1 to `LANES`, and that many doubles must be readable.
    unsafe fn load(self, from: *const f64, count: usize) -> Self::Vector;
    /// # Safety
    /// `count` is from 1 to `LANES`, and that many doubles must be writable.
    unsafe fn store(self, to: *mut f64, count: usize, value: Self::Vector);
    /// The first `count` lanes, and zeros.
    fn keep(self, count: usize, value: Self::Vector) -> Self::Vector;
    /// `even` and `odd` in turn.
    fn alternate(self, even: f64, odd: f64) -> Self::Vector;
    /// `a·b + c`.
    fn fused(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector;
    /// Exchanges each even lane with the next.
    fn swap(self, value: Self::Vector) -> Self::Vector;
    /// The sum of the lanes of each.
    fn sums(self, values: [Self::Vector; 4]) -> [f64; 4];
}

macro_rules! portable {
    ($simd:ty) => {
        impl Registers for $simd {
            const LANES: usize = 2;
            type Vector = [f64; 2];
            type Decoder = usize;

            #[inline(always)]
            fn decoder(self, width: usize) -> usize {
                width
            }

            #[inline(always)]
            unsafe fn widen(self, width: usize, from: *const u8) -> [f64; 2] {
                core::array::from_fn(|lane| {
                    // SAFETY: the caller's promise.
                    let bytes = unsafe { from.add(lane * width).cast::<[u8; 8]>().read() };
                    if width == DOUBLE {
                        return f64::from_ne_bytes(bytes);
                    }
                    let fraction = u64::from_le_bytes(bytes) << (64 - 8 * width) >> 16;
                    f64::from_bits(SIXTEEN | fraction) - ZERO_POINT
                })
            }

            #[inline(always)]
            unsafe fn load(self, from: *const f64, count: usize) -> [f64; 2] {
                // SAFETY: the caller's promise.
                unsafe { [from.read(), if count > 1 { from.add(1).read() } else { 0.0 }] }
            }

            #[inline(always)]
            unsafe fn store(self, to: *mut f64, count: usize, value: [f64; 2]) {
                // SAFETY: the caller's promise.
                (0..count).for_each(|lane| unsafe { to.add(lane).write(value[lane]) });
            }

            #[inline(always)]
            fn keep(self, count: usize, value: [f64; 2]) -> [f64; 2] {
                [value[0], if count > 1 { value[1] } else { 0.0 }]
            }

            #[inline(always)]
            fn alternate(self, even: f64, odd: f64) -> [f64; 2] {
                [even, odd]
            }

            #[inline(always)]
            fn fused(self, a: [f64; 2], b: [f64; 2], c: [f64; 2]) -> [f64; 2] {
                [a[0] * b[0] + c[0], a[1] * b[1] + c[1]]
            }

            #[inline(always)]
            fn swap(self, [even, odd]: [f64; 2]) -> [f64; 2] {
                [odd, even]
            }

            #[inline(always)]
            fn sums(self, values: [[f64; 2]; 4]) -> [f64; 4] {
                values.map(|[even, odd]| even + odd)
            }
        }
    };
}

portable!(pulp::Scalar);
#[cfg(target_arch = "aarch64")]
portable!(pulp::aarch64::Neon);

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
mod x86 {
    use super::{DOUBLE, Registers, SIXTEEN, WIDEST, ZERO_POINT};
    #[cfg(target_arch = "x86")]
    use core::arch::x86::*;
    #[cfg(target_arch = "x86_64")]
    use core::arch::x86_64::*;
    use pulp::x86::{V3, V4};

    /// By width: where the bytes of two doubles come from. 128 gives a zero.
    static BYTES: [[u8; 16]; DOUBLE + 1] = {
        let mut table = [[128; 16]; DOUBLE + 1];
        let mut width = 1;
        while width <= DOUBLE {
            let lowest = WIDEST.saturating_sub(width);
            let mut from = 0;
            while from < 2 * width {
                table[width][8 * (from / width) + lowest + from % width] = from as u8;
                from += 1;
            }
            width += 1;
        }
        table
    };

    /// By width: the pairs of bytes that bring two numbers to the start of each quarter of a register.
    static PAIRS: [[u16; 32]; DOUBLE + 1] = {
        let mut table = [[0; 32]; DOUBLE + 1];
        let mut at = 0;
        while at < 32 * (DOUBLE + 1) {
            let width = at / 32;
            table[width][at % 32] = (at % 32 / 8 * width + at % 8) as u16;
            at += 1;
        }
        table
    };

    #[derive(Clone, Copy)]
    pub(in crate::dense) struct Decoder512 {
        pairs: __m512i,
        bytes: __m512i,
        /// The bytes that are not the exponent's.
        moved: __mmask64,
        zero_point: __m512d,
    }

    #[inline(always)]
    fn mask512(count: usize) -> __mmask8 {
        ((1u32 << count) - 1) as __mmask8
    }

    impl Registers for V4 {
        const LANES: usize = 8;
        type Vector = __m512d;
        type Decoder = Decoder512;

        #[inline(always)]
        fn decoder(self, width: usize) -> Decoder512 {
            let is_double = width == DOUBLE;
            Decoder512 {
                pairs: pulp::cast(PAIRS[width]),
                bytes: self.avx512f._mm512_broadcast_i32x4(pulp::cast(BYTES[width])),
                moved: if is_double { u64::MAX } else { 0x3f3f_3f3f_3f3f_3f3f },
                zero_point: self.avx512f._mm512_set1_pd(if is_double { 0.0 } else { ZERO_POINT }),
            }
        }

        #[inline(always)]
        unsafe fn widen(self, decoder: Decoder512, from: *const u8) -> __m512d {
            // SAFETY: `self` proves the instructions, and the caller the bytes.
            unsafe {
                let pairs =
                    _mm512_permutexvar_epi16(decoder.pairs, _mm512_loadu_si512(from.cast()));
                let sixteen = _mm512_set1_epi64(SIXTEEN as i64);
                let bits = _mm512_mask_shuffle_epi8(sixteen, decoder.moved, pairs, decoder.bytes);
                _mm512_sub_pd(_mm512_castsi512_pd(bits), decoder.zero_point)
            }
        }

        #[inline(always)]
        unsafe fn load(self, from: *const f64, count: usize) -> __m512d {
            // SAFETY: `self` proves the instructions, and the caller the doubles.
            unsafe { _mm512_maskz_loadu_pd(mask512(count), from) }
        }

        #[inline(always)]
        unsafe fn store(self, to: *mut f64, count: usize, value: __m512d) {
            // SAFETY: `self` proves the instructions, and the caller the doubles.
            unsafe { _mm512_mask_storeu_pd(to, mask512(count), value) }
        }

        #[inline(always)]
        fn keep(self, count: usize, value: __m512d) -> __m512d {
            self.avx512f._mm512_maskz_mov_pd(mask512(count), value)
        }

        #[inline(always)]
        fn alternate(self, even: f64, odd: f64) -> __m512d {
            self.avx512f._mm512_setr4_pd(even, odd, even, odd)
        }

        #[inline(always)]
        fn fused(self, a: __m512d, b: __m512d, c: __m512d) -> __m512d {
            self.avx512f._mm512_fmadd_pd(a, b, c)
        }

        #[inline(always)]
        fn swap(self, value: __m512d) -> __m512d {
            self.avx512f._mm512_permute_pd::<0x55>(value)
        }

        #[inline(always)]
        fn sums(self, [a, b, c, d]: [__m512d; 4]) -> [f64; 4] {
            // SAFETY: `self` proves the instructions.
            unsafe {
                let ab = _mm512_add_pd(_mm512_unpacklo_pd(a, b), _mm512_unpackhi_pd(a, b));
                let cd = _mm512_add_pd(_mm512_unpacklo_pd(c, d), _mm512_unpackhi_pd(c, d));
                let ab = _mm256_add_pd(_mm512_castpd512_pd256(ab), _mm512_extractf64x4_pd::<1>(ab));
                let cd = _mm256_add_pd(_mm512_castpd512_pd256(cd), _mm512_extractf64x4_pd::<1>(cd));
                add_halves(*self, ab, cd)
            }
        }
    }

    /// The sum of the halves of `ab`, and then that of `cd`.
    #[inline(always)]
    fn add_halves(simd: V3, ab: __m256d, cd: __m256d) -> [f64; 4] {
        let low = simd.avx._mm256_permute2f128_pd::<0x20>(ab, cd);
        let high = simd.avx._mm256_permute2f128_pd::<0x31>(ab, cd);
        pulp::cast(simd.avx._mm256_add_pd(low, high))
    }

    #[derive(Clone, Copy)]
    pub(in crate::dense) struct Decoder256 {
        width: usize,
        bytes: __m256i,
        exponent: __m256i,
        zero_point: __m256d,
    }

    #[inline(always)]
    fn mask256(simd: V3, count: usize) -> __m256i {
        let count = simd.avx._mm256_set1_epi64x(count as i64);
        simd.avx2._mm256_cmpgt_epi64(count, pulp::cast([0i64, 1, 2, 3]))
    }

    impl Registers for V3 {
        const LANES: usize = 4;
        type Vector = __m256d;
        type Decoder = Decoder256;

        #[inline(always)]
        fn decoder(self, width: usize) -> Decoder256 {
            let is_double = width == DOUBLE;
            Decoder256 {
                width,
                bytes: pulp::cast([BYTES[width]; 2]),
                exponent: self.avx._mm256_set1_epi64x(if is_double { 0 } else { SIXTEEN as i64 }),
                zero_point: self.avx._mm256_set1_pd(if is_double { 0.0 } else { ZERO_POINT }),
            }
        }

        #[inline(always)]
        unsafe fn widen(self, decoder: Decoder256, from: *const u8) -> __m256d {
            // SAFETY: `self` proves the instructions, and the caller the bytes.
            unsafe {
                let pairs = _mm256_loadu2_m128i(from.add(2 * decoder.width).cast(), from.cast());
                let bits =
                    _mm256_or_si256(_mm256_shuffle_epi8(pairs, decoder.bytes), decoder.exponent);
                _mm256_sub_pd(_mm256_castsi256_pd(bits), decoder.zero_point)
            }
        }

        #[inline(always)]
        unsafe fn load(self, from: *const f64, count: usize) -> __m256d {
            // SAFETY: `self` proves the instructions, and the caller the doubles.
            unsafe {
                if count == Self::LANES {
                    _mm256_loadu_pd(from)
                } else {
                    _mm256_maskload_pd(from, mask256(self, count))
                }
            }
        }

        #[inline(always)]
        unsafe fn store(self, to: *mut f64, count: usize, value: __m256d) {
            // SAFETY: `self` proves the instructions, and the caller the doubles.
            unsafe {
                if count == Self::LANES {
                    _mm256_storeu_pd(to, value);
                } else {
                    _mm256_maskstore_pd(to, mask256(self, count), value);
                }
            }
        }

        #[inline(always)]
        fn keep(self, count: usize, value: __m256d) -> __m256d {
            if count == Self::LANES {
                return value;
            }
            self.avx._mm256_and_pd(value, pulp::cast(mask256(self, count)))
        }

        #[inline(always)]
        fn alternate(self, even: f64, odd: f64) -> __m256d {
            self.avx._mm256_setr_pd(even, odd, even, odd)
        }

        #[inline(always)]
        fn fused(self, a: __m256d, b: __m256d, c: __m256d) -> __m256d {
            self.fma._mm256_fmadd_pd(a, b, c)
        }

        #[inline(always)]
        fn swap(self, value: __m256d) -> __m256d {
            self.avx._mm256_permute_pd::<0b0101>(value)
        }

        #[inline(always)]
        fn sums(self, [a, b, c, d]: [__m256d; 4]) -> [f64; 4] {
            add_halves(self, self.avx._mm256_hadd_pd(a, b), self.avx._mm256_hadd_pd(c, d))
        }
    }
}
