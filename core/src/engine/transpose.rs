//! Transposes a square tile between channels and frames, in SIMD registers.

use fearless_simd::{Simd, prelude::*};

/// In log₂ N rounds, each of which shuffles every row with another.
#[inline(always)]
pub fn transposed<S: Simd, V: SimdFloat<S, Element = f32>, const N: usize>(
    simd: S,
    rows: [V; N],
) -> [V; N] {
    let mut rows = round(simd, round(simd, rows, 0), 1);
    if N >= 8 {
        rows = round(simd, rows, 2);
    }
    if N >= 16 {
        rows = round(simd, rows, 3);
    }
    rows
}

#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
fn round<S: Simd, V: SimdFloat<S, Element = f32>, const N: usize>(
    simd: S,
    rows: [V; N],
    number: usize,
) -> [V; N] {
    #[cfg(target_arch = "x86_64")]
    if let Some(result) = x86::round(simd, rows, number) {
        return result;
    }
    let mut result = rows;
    for row in 0..N / 2 {
        (result[2 * row], result[2 * row + 1]) = rows[row].interleave(rows[row + N / 2]);
    }
    result
}

/// A wide vector is blocks of four lanes. Shuffling within the blocks twice, and then moving whole
/// blocks, is much faster than interleaving across them.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use fearless_simd::{Simd, f32x8, f32x16, kernel, prelude::*};

    #[inline(always)]
    pub fn round<S: Simd, V: SimdFloat<S, Element = f32>, const N: usize>(
        simd: S,
        rows: [V; N],
        number: usize,
    ) -> Option<[V; N]> {
        let mut result = rows;
        for pair in 0..N / 2 {
            let (from, to) = if number < 2 {
                let (four, which) = (pair / 2 * 4, pair % 2);
                ([four + which, four + which + 2], [four + 2 * which, four + 2 * which + 1])
            } else {
                let first = pair / 4 * 8 + pair % 4;
                ([first, first + 4], [pair, pair + N / 2])
            };
            let (a, b) = (rows[from[0]].as_slice(), rows[from[1] % N].as_slice());
            [result[to[0]], result[to[1]]] =
                match (N, simd.level().as_avx512(), simd.level().as_avx2()) {
                    (16, Some(token), _) => {
                        let [low, high] = sixteen(
                            token,
                            f32x16::from_slice(simd, a).into(),
                            f32x16::from_slice(simd, b).into(),
                            number,
                        );
                        [
                            V::from_slice(simd, f32x16::simd_from(simd, low).as_slice()),
                            V::from_slice(simd, f32x16::simd_from(simd, high).as_slice()),
                        ]
                    }
                    (8, _, Some(token)) => {
                        let [low, high] = eight(
                            token,
                            f32x8::from_slice(simd, a).into(),
                            f32x8::from_slice(simd, b).into(),
                            number,
                        );
                        [
                            V::from_slice(simd, f32x8::simd_from(simd, low).as_slice()),
                            V::from_slice(simd, f32x8::simd_from(simd, high).as_slice()),
                        ]
                    }
                    _ => return None,
                };
        }
        Some(result)
    }

    kernel!(
        #[inline(always)]
        fn sixteen(token: Avx512, a: __m512, b: __m512, round: usize) -> [__m512; 2] {
            match round {
                0 | 1 => [_mm512_unpacklo_ps(a, b), _mm512_unpackhi_ps(a, b)],
                _ => [_mm512_shuffle_f32x4::<0x88>(a, b), _mm512_shuffle_f32x4::<0xdd>(a, b)],
            }
        }
    );

    kernel!(
        #[inline(always)]
        fn eight(token: Avx2, a: __m256, b: __m256, round: usize) -> [__m256; 2] {
            match round {
                0 | 1 => [_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b)],
                _ => [_mm256_permute2f128_ps::<0x20>(a, b), _mm256_permute2f128_ps::<0x31>(a, b)],
            }
        }
    );
}
