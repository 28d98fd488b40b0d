//! Runs filters in series: transpose channels into lanes, run every stage, transpose back.

use std::ops::Range;

use fearless_simd::{Simd, dispatch, f32x4, f32x8, f32x16, prelude::*};

use super::bank::{Bank, Order, tick_first, tick_second};
use super::{Io, LANES};

/// Second-order sections that advance together, which hides the latency of each one's recursion.
/// Four is as many as fit in 32 registers.
const MOST_INTERLEAVED: usize = 4;

/// `banks` holds the stages of the first sixteen channels, then those of the next, and so on.
pub(super) fn run(banks: &mut [Bank], stages: usize, scratch: &mut [f32], mut io: Io<'_>) {
    let width = io.outputs.channels();
    for (group, banks) in banks.chunks_exact_mut(stages).enumerate() {
        let channels = group * LANES..width.min((group + 1) * LANES);
        let io = &mut io;
        match channels.len() {
            ..=4 => {
                dispatch!(io.level, simd => run_group::<_, f32x4<_>, 4>(simd, banks, channels, scratch, io))
            }
            5..=8 => {
                dispatch!(io.level, simd => run_group::<_, f32x8<_>, 8>(simd, banks, channels, scratch, io))
            }
            _ => {
                dispatch!(io.level, simd => run_group::<_, f32x16<_>, 16>(simd, banks, channels, scratch, io))
            }
        }
    }
}

#[inline(always)]
fn run_group<S: Simd, V: SimdFloat<S, Element = f32>, const N: usize>(
    simd: S,
    mut banks: &mut [Bank],
    channels: Range<usize>,
    scratch: &mut [f32],
    io: &mut Io<'_>,
) {
    let frames = io.outputs.frames();
    let tile_count = frames.div_ceil(N);
    let tiles = &mut scratch.as_chunks_mut::<N>().0.as_chunks_mut::<N>().0[..tile_count];

    // Spare lanes repeat the last channel. Their coefficients are zero, and nothing reads them.
    let mut sources: [&[[f32; N]]; N] = [&[]; N];
    for (lane, source) in sources.iter_mut().enumerate() {
        let channel = (channels.start + lane).min(channels.end - 1);
        *source = &io.inputs.vectors(channel).as_flattened().as_chunks().0[..tile_count];
    }
    let mut rows = [V::splat(simd, 0.0); N];
    for (index, tile) in tiles.iter_mut().enumerate() {
        for (row, source) in rows.iter_mut().zip(&sources) {
            *row = V::from_slice(simd, &source[index]);
        }
        for (row, frame) in transposed(rows).iter().zip(tile) {
            row.store_slice(frame);
        }
    }

    let lanes = &mut tiles.as_flattened_mut()[..frames];
    while let Some(first) = banks.first() {
        let alike = banks
            .iter()
            .take(2 * MOST_INTERLEAVED)
            .take_while(|bank| bank.order == first.order)
            .count();
        let count = if first.order == Order::First {
            1
        } else {
            alike.div_ceil(alike.div_ceil(MOST_INTERLEAVED))
        };
        match (first.order, count) {
            (Order::First, _) => run_stages::<S, V, N, 1, false>(simd, banks, lanes),
            (_, 1) => run_stages::<S, V, N, 1, true>(simd, banks, lanes),
            (_, 2) => run_stages::<S, V, N, 2, true>(simd, banks, lanes),
            (_, 3) => run_stages::<S, V, N, 3, true>(simd, banks, lanes),
            _ => run_stages::<S, V, N, MOST_INTERLEAVED, true>(simd, banks, lanes),
        }
        banks = &mut banks[count..];
    }

    let mut targets = io.outputs.several::<N>(channels.start);
    for (index, tile) in tiles.iter().enumerate() {
        for (row, frame) in rows.iter_mut().zip(tile) {
            *row = V::from_slice(simd, frame);
        }
        for (row, target) in transposed(rows).iter().zip(&mut targets) {
            if let Some(output) = target.as_flattened_mut().as_chunks_mut::<N>().0.get_mut(index) {
                row.store_slice(output);
            }
        }
    }
}

#[inline(always)]
fn run_stages<
    S: Simd,
    V: SimdFloat<S, Element = f32>,
    const N: usize,
    const STAGES: usize,
    const SECOND_ORDER: bool,
>(
    simd: S,
    banks: &mut [Bank],
    frames: &mut [[f32; N]],
) {
    let zero = V::splat(simd, 0.0);
    let (mut coefficients, mut states) = ([[zero; 5]; STAGES], [[zero; 2]; STAGES]);
    let banks = &mut banks[..STAGES];
    for stage in 0..STAGES {
        for (vector, lanes) in coefficients[stage].iter_mut().zip(&banks[stage].coefficients) {
            *vector = V::from_slice(simd, &lanes[..N]);
        }
        for (vector, lanes) in states[stage].iter_mut().zip(&banks[stage].state) {
            *vector = V::from_slice(simd, &lanes[..N]);
        }
    }
    for frame in frames {
        let mut x = V::from_slice(simd, frame);
        for (coefficients, state) in coefficients.iter().zip(&mut states) {
            x = if SECOND_ORDER {
                tick_second(coefficients, state, x)
            } else {
                tick_first(coefficients, state, x)
            };
        }
        x.store_slice(frame);
    }
    for (bank, state) in banks.iter_mut().zip(states) {
        for (vector, lanes) in state.iter().zip(&mut bank.state) {
            vector.store_slice(&mut lanes[..N]);
        }
    }
}

/// log₂ N perfect shuffles transpose an N × N tile.
#[inline(always)]
fn transposed<S: Simd, V: SimdFloat<S>, const N: usize>(rows: [V; N]) -> [V; N] {
    let mut rows = shuffled(shuffled(rows));
    if N >= 8 {
        rows = shuffled(rows);
    }
    if N >= 16 {
        rows = shuffled(rows);
    }
    rows
}

#[inline(always)]
fn shuffled<S: Simd, V: SimdFloat<S>, const N: usize>(rows: [V; N]) -> [V; N] {
    let mut result = rows;
    for row in 0..N / 2 {
        (result[2 * row], result[2 * row + 1]) = rows[row].interleave(rows[row + N / 2]);
    }
    result
}
