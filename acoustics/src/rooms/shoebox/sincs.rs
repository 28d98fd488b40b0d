//! The windowed sinc that places an arrival between samples, as SIMD vectors.

use std::rc::Rc;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x8, f64x4};

use crate::fir::{SincTable, fractional_sinc};

/// The sinc has this many taps on each side, and is flat to 0.8 of Nyquist.
pub const REACH: usize = 16;
pub const TAPS: usize = 2 * REACH;

thread_local! {
    /// They take longer to compute than a small room does.
    static SINCS: Rc<Sincs> = Rc::new(Sincs::new());
}

/// Where an arrival falls.
#[derive(Clone, Copy, Default)]
pub struct Placement {
    whole: usize,
    fraction: f64,
    /// Its row of the table, and the share of the next.
    phase: (usize, f64),
}

impl Placement {
    #[inline(always)]
    pub fn new(samples: f64) -> Self {
        let whole = samples as u32;
        let fraction = samples - f64::from(whole);
        Self { whole: whole as usize, fraction, phase: SincTable::phase(fraction) }
    }

    /// The frame of its first tap.
    #[inline(always)]
    pub fn first(&self) -> usize {
        (self.whole + 1).saturating_sub(REACH)
    }

    /// A very early arrival has a shorter sinc, followed by zeros.
    #[cold]
    fn short_sinc(&self) -> [f64; TAPS] {
        let mut taps = [0.0; TAPS];
        let short = fractional_sinc(self.whole + 1, self.fraction, 0.8 * self.whole as f64);
        taps[..short.len()].copy_from_slice(&short);
        taps
    }
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Row<T> {
    taps: [T; TAPS],
    slopes: [T; TAPS],
}

/// A [`SincTable`] in both precisions.
pub struct Sincs {
    doubles: Vec<Row<f64>>,
    singles: Vec<Row<f32>>,
}

impl Sincs {
    pub fn shared() -> Rc<Self> {
        SINCS.with(Rc::clone)
    }

    fn new() -> Self {
        let row = |pairs: Vec<[f64; 2]>| {
            let [taps, slopes] = [0, 1].map(|part| std::array::from_fn(|tap| pairs[tap][part]));
            Row { taps, slopes }
        };
        let doubles: Vec<_> = SincTable::new(REACH).slopes().map(Vec::from_iter).map(row).collect();
        let rounded = |row: &Row<f64>| {
            let [taps, slopes] = [row.taps, row.slopes].map(|all| all.map(|x| x as f32));
            Row { taps, slopes }
        };
        Self { singles: doubles.iter().map(rounded).collect(), doubles }
    }

    /// Calls `visit` with each four taps and their index.
    #[inline(always)]
    pub fn for_doubles<S: Simd>(
        &self,
        simd: S,
        at: &Placement,
        mut visit: impl FnMut(usize, f64x4<S>),
    ) {
        let short;
        let row = if at.whole + 1 < REACH {
            short = Row { taps: at.short_sinc(), slopes: [0.0; TAPS] };
            &short
        } else {
            &self.doubles[at.phase.0]
        };
        let share = f64x4::splat(simd, at.phase.1);
        for index in 0..TAPS / 4 {
            let slopes = f64x4::from_slice(simd, &row.slopes[4 * index..][..4]);
            visit(index, f64x4::from_slice(simd, &row.taps[4 * index..][..4]) + slopes * share);
        }
    }

    #[inline(always)]
    pub fn singles<S: Simd>(&self, simd: S, at: &Placement, taps: &mut [f32; TAPS]) {
        if at.whole + 1 < REACH {
            return *taps = at.short_sinc().map(|tap| tap as f32);
        }
        let (row, share) = (&self.singles[at.phase.0], at.phase.1 as f32);
        for (index, taps) in taps.as_chunks_mut::<8>().0.iter_mut().enumerate() {
            let slopes = f32x8::from_slice(simd, &row.slopes[8 * index..][..8]);
            slopes
                .mul_add(share, f32x8::from_slice(simd, &row.taps[8 * index..][..8]))
                .store_array(taps);
        }
    }
}
