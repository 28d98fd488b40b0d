//! Runs filter cascades: transposes channels into SIMD lanes, runs every stage, and transposes
//! back.

use std::marker::PhantomData;
use std::ops::Range;

use fearless_simd::{Simd, dispatch, f32x4, f32x8, f32x16};

use super::bank::{Bank, tick_vector};
use super::instruction::InPlace;
use super::transpose::transposed;
use crate::circuit::FilterOrder;
use crate::contract::{Floats, Io, LANES, RingBuffer, TILE, lanes_of, native_lanes};

/// Second-order sections that advance together, which hides the latency of each one's recursion.
/// Four is as many as fit in 32 registers.
const MAX_INTERLEAVED: usize = 4;

/// Calls `$run` with the narrowest vector that has so many `$lanes`.
macro_rules! with_lanes {
    ($level:expr, $lanes:expr, $run:ident($($argument:expr),*)) => {
        match $lanes {
            ..=4 => dispatch!($level, simd => $run::<_, f32x4<_>, 4>(simd, $($argument),*)),
            5..=8 => dispatch!($level, simd => $run::<_, f32x8<_>, 8>(simd, $($argument),*)),
            _ => dispatch!($level, simd => $run::<_, f32x16<_>, 16>(simd, $($argument),*)),
        }
    };
}
pub(super) use with_lanes;

/// A cascade's outputs and inputs. An input is read from a buffer, or in place from a delay line.
pub(super) struct CascadeIo<'a> {
    pub io: Io<'a>,
    pub lines: &'a [Option<InPlace>],
    pub rings: &'a [RingBuffer],
}

/// `banks` holds the stages of the first sixteen channels, then those of the next, and so on.
pub(super) fn run(banks: &mut [Bank], stages: usize, scratch: &mut [f32], all: &mut CascadeIo<'_>) {
    let (width, level) = (all.lines.len(), all.io.level);
    let native = native_lanes(level);
    for first in (0..width).step_by(native) {
        let (group, banks) =
            (first..width.min(first + native), &mut banks[first / LANES * stages..][..stages]);
        with_lanes!(level, group.len(), run_group(banks, group, scratch, all));
    }
}

#[inline(always)]
fn run_group<S: Simd, V: Floats<S>, const N: usize>(
    simd: S,
    mut banks: &mut [Bank],
    channels: Range<usize>,
    scratch: &mut [f32],
    CascadeIo { io, lines, rings }: &mut CascadeIo<'_>,
) {
    // This also lets the compiler drop the instances that never run.
    assert!(N <= lanes_of::<S>());
    let (frames, lane) = (io.outputs.frames(), channels.start % LANES);
    let tile_count = frames.div_ceil(N);

    // Spare lanes repeat the last channel. Their coefficients are zero, and nothing reads them.
    let mut sources: [&[[f32; N]]; N] = [&[]; N];
    for (index, source) in sources.iter_mut().enumerate() {
        let channel = (channels.start + index).min(channels.end - 1);
        let samples = match lines[channel] {
            Some(InPlace { line, age }) => {
                &rings[line.index()].window::<TILE>(io.inputs.position(), age as isize)[..]
            }
            None => io.inputs.vectors(channel).as_flattened(),
        };
        *source = &samples.as_chunks().0[..tile_count];
    }
    let mut ends = TransposedIo { sources, targets: io.outputs.several::<N>(channels.start) };

    match (banks.len(), banks[0].order, banks[banks.len() - 1].order) {
        _ if frames % N != 0 => {}
        (1, FilterOrder::First, _) => {
            return run_in_registers::<S, V, N, 1, false>(simd, banks, lane, &mut ends);
        }
        (1, ..) => return run_in_registers::<S, V, N, 1, true>(simd, banks, lane, &mut ends),
        (2, FilterOrder::Second, FilterOrder::Second) => {
            return run_in_registers::<S, V, N, 2, true>(simd, banks, lane, &mut ends);
        }
        _ => {}
    }

    let tiles = &mut scratch.as_chunks_mut::<N>().0.as_chunks_mut::<N>().0[..tile_count];
    ends.load_tiles::<S, V>(simd, tiles);
    let rows = &mut tiles.as_flattened_mut()[..frames];
    while let Some(first) = banks.first() {
        let next = banks.iter().take(2 * MAX_INTERLEAVED);
        let alike = next.take_while(|bank| bank.order == first.order).count();
        let passes = alike.div_ceil(MAX_INTERLEAVED);
        let count = if first.order == FilterOrder::First { 1 } else { alike.div_ceil(passes) };
        match (first.order, count) {
            (FilterOrder::First, _) => run_in_memory::<S, V, N, 1, false>(simd, banks, lane, rows),
            (_, 1) => run_in_memory::<S, V, N, 1, true>(simd, banks, lane, rows),
            (_, 2) => run_in_memory::<S, V, N, 2, true>(simd, banks, lane, rows),
            (_, 3) => run_in_memory::<S, V, N, 3, true>(simd, banks, lane, rows),
            _ => run_in_memory::<S, V, N, MAX_INTERLEAVED, true>(simd, banks, lane, rows),
        }
        banks = &mut banks[count..];
    }
    ends.store_tiles::<S, V>(simd, tiles);
}

/// A short cascade on whole tiles. The shuffles fill the time that its recursion leaves idle.
#[inline(always)]
fn run_in_registers<
    S: Simd,
    V: Floats<S>,
    const N: usize,
    const STAGES: usize,
    const SECOND_ORDER: bool,
>(
    simd: S,
    banks: &mut [Bank],
    lane: usize,
    ends: &mut TransposedIo<'_, N>,
) {
    let mut stages = Stages::<S, V, N, STAGES, SECOND_ORDER>::load(simd, banks, lane);
    for index in 0..ends.sources[0].len() {
        let mut rows: [V; N] = ends.load(simd, index);
        // Written out, since a loop that is not unrolled would keep the rows in memory.
        macro_rules! tick {
            ($($frame:literal)*) => {$(
                if $frame < N {
                    rows[$frame % N] = stages.tick(rows[$frame % N]);
                }
            )*};
        }
        tick!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
        ends.store(simd, rows, index);
    }
    stages.store(banks, lane);
}

#[inline(always)]
fn run_in_memory<
    S: Simd,
    V: Floats<S>,
    const N: usize,
    const STAGES: usize,
    const SECOND_ORDER: bool,
>(
    simd: S,
    banks: &mut [Bank],
    lane: usize,
    frames: &mut [[f32; N]],
) {
    let mut stages = Stages::<S, V, N, STAGES, SECOND_ORDER>::load(simd, banks, lane);
    for frame in frames {
        stages.tick(V::from_slice(simd, frame)).store_slice(frame);
    }
    stages.store(banks, lane);
}

/// `N` lanes of some banks, in registers.
#[derive(Clone, Copy)]
pub(super) struct Stages<S, V, const N: usize, const STAGES: usize, const SECOND_ORDER: bool> {
    simd: PhantomData<S>,
    coefficients: [[V; 5]; STAGES],
    pub states: [[V; 2]; STAGES],
}

impl<S: Simd, V: Floats<S>, const N: usize, const STAGES: usize, const SECOND_ORDER: bool>
    Stages<S, V, N, STAGES, SECOND_ORDER>
{
    #[inline(always)]
    pub fn load(simd: S, banks: &[Bank], lane: usize) -> Self {
        let (zero, lane) = (V::splat(simd, 0.0), lane.min(LANES - N));
        let (coefficients, states) = ([[zero; 5]; STAGES], [[zero; 2]; STAGES]);
        let mut stages = Self { simd: PhantomData, coefficients, states };
        for (stage, bank) in banks[..STAGES].iter().enumerate() {
            for (vector, lanes) in stages.coefficients[stage].iter_mut().zip(&bank.coefficients) {
                *vector = V::from_slice(simd, &lanes[lane..][..N]);
            }
            for (vector, lanes) in stages.states[stage].iter_mut().zip(&bank.state) {
                *vector = V::from_slice(simd, &lanes[lane..][..N]);
            }
        }
        stages
    }

    #[inline(always)]
    pub fn tick(&mut self, mut x: V) -> V {
        for (coefficients, state) in self.coefficients.iter().zip(&mut self.states) {
            x = tick_vector::<S, V, SECOND_ORDER>(coefficients, state, x);
        }
        x
    }

    #[inline(always)]
    pub fn store(self, banks: &mut [Bank], lane: usize) {
        for (bank, state) in banks[..STAGES].iter_mut().zip(self.states) {
            for (vector, lanes) in state.iter().zip(&mut bank.state) {
                vector.store_slice(&mut lanes[lane.min(LANES - N)..][..N]);
            }
        }
    }
}

/// The channels that go in and come out, in tiles of `N` frames.
pub(super) struct TransposedIo<'a, const N: usize> {
    pub sources: [&'a [[f32; N]]; N],
    pub targets: [&'a mut [[f32; LANES]]; N],
}

impl<const N: usize> TransposedIo<'_, N> {
    /// Fills `tiles` with a row for each frame.
    #[inline(always)]
    pub fn load_tiles<S: Simd, V: Floats<S>>(&self, simd: S, tiles: &mut [[[f32; N]; N]]) {
        for (index, tile) in tiles.iter_mut().enumerate() {
            for (row, frame) in self.load::<S, V>(simd, index).iter().zip(tile) {
                row.store_slice(frame);
            }
        }
    }

    #[inline(always)]
    pub fn store_tiles<S: Simd, V: Floats<S>>(&mut self, simd: S, tiles: &[[[f32; N]; N]]) {
        let mut rows = [V::splat(simd, 0.0); N];
        for (index, tile) in tiles.iter().enumerate() {
            for (row, frame) in rows.iter_mut().zip(tile) {
                *row = V::from_slice(simd, frame);
            }
            self.store(simd, rows, index);
        }
    }

    /// A vector for each frame of a tile.
    #[inline(always)]
    fn load<S: Simd, V: Floats<S>>(&self, simd: S, tile: usize) -> [V; N] {
        let mut rows = [V::splat(simd, 0.0); N];
        for (row, source) in rows.iter_mut().zip(&self.sources) {
            *row = V::from_slice(simd, &source[tile]);
        }
        transposed(simd, rows)
    }

    #[inline(always)]
    fn store<S: Simd, V: Floats<S>>(&mut self, simd: S, frames: [V; N], tile: usize) {
        for (row, target) in transposed(simd, frames).iter().zip(&mut self.targets) {
            if let Some(output) = target.as_flattened_mut().as_chunks_mut::<N>().0.get_mut(tile) {
                row.store_slice(output);
            }
        }
    }
}
