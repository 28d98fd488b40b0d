//! Runs time-varying filters in series, so that their channels are transposed only once.

use std::ops::Range;

use fearless_simd::{Simd, dispatch, f32x4, f32x8, f32x16};

use super::cascade::{Stages, TransposedIo, with_lanes};
use super::filter_ramp::RampLanes;
use super::smoothed_filter::SmoothedFilter;
use crate::circuit::FilterOrder;
use crate::contract::{Floats, Io, LANES, lanes_of, native_lanes};

/// The frames between two updates of the coefficients, counted from the start of a ramp.
const DESIGN_PERIOD: usize = 16;

/// `filters` holds chains of `stages` each, whose channels follow each other. Several chains have
/// sixteen channels at most between them. `scratch` has room for all frames of so many.
pub(super) fn run(
    filters: &mut [SmoothedFilter],
    stages: usize,
    scratch: &mut [f32],
    mut io: Io<'_>,
) {
    let (position, frames, mut start) = (io.outputs.position(), io.outputs.frames(), 0);
    while start < frames {
        // No filter starts or ends a ramp within these frames.
        let unchanged =
            |count, filter: &mut SmoothedFilter| filter.prepare(position + start as u64, count);
        let end = start + filters.iter_mut().fold(frames - start, unchanged);
        run_side_by_side(filters, stages, scratch, &mut io.frames(start..end));
        start = end;
    }
}

/// Neighbouring chains that share a ramp run in the spare lanes of the first of them.
fn run_side_by_side(
    mut filters: &mut [SmoothedFilter],
    stages: usize,
    scratch: &mut [f32],
    io: &mut Io<'_>,
) {
    let mut first = 0;
    while let Some((lead, rest)) = filters.split_at_mut_checked(stages) {
        let is_in_step = |chain: &&[SmoothedFilter]| {
            chain.iter().zip(&*lead).all(|(own, lead)| own.is_in_step(lead))
        };
        let count = rest.chunks(stages).take_while(is_in_step).count();
        let followers;
        (followers, filters) = rest.split_at_mut(count * stages);
        let mut width = lead[0].width;
        for chain in followers.chunks(stages) {
            for (lead, own) in lead.iter_mut().zip(chain) {
                lead.copy_lanes(width, own, 0, own.width);
            }
            width += chain[0].width;
        }
        run_chain(lead, first..first + width, scratch, io);
        first += width;
        for chain in followers.rchunks_mut(stages) {
            width -= chain[0].width;
            for (own, lead) in chain.iter_mut().zip(&*lead) {
                own.copy_lanes(0, lead, width, own.width);
            }
        }
    }
}

/// It may spoil the outputs after `channels`.
fn run_chain(
    stages: &mut [SmoothedFilter],
    channels: Range<usize>,
    scratch: &mut [f32],
    io: &mut Io<'_>,
) {
    let (level, native) = (io.level, native_lanes(io.level));
    for (lane, first) in channels.clone().enumerate().step_by(native) {
        let group = first..channels.end.min(first + native);
        with_lanes!(level, group.len(), run_group(stages, lane, group, scratch, io));
    }
}

#[inline(always)]
fn run_group<S: Simd, V: Floats<S>, const N: usize>(
    simd: S,
    mut stages: &mut [SmoothedFilter],
    lane: usize,
    channels: Range<usize>,
    scratch: &mut [f32],
    io: &mut Io<'_>,
) {
    // This also lets the compiler drop the instances that never run.
    assert!(N <= lanes_of::<S>());
    let (position, frames, first) = (io.outputs.position(), io.outputs.frames(), channels.start);
    let mut sources: [&[[f32; N]]; N] = [&[]; N];
    // Spare lanes repeat the last channel.
    for (channel, source) in (first..).zip(&mut sources) {
        *source = io.inputs.vectors(channel.min(channels.end - 1)).as_flattened().as_chunks().0;
    }
    let mut ends = TransposedIo { sources, targets: io.outputs.several::<N>(first) };
    let tiles = &mut scratch.as_chunks_mut::<N>().0.as_chunks_mut::<N>().0[..frames.div_ceil(N)];
    ends.load_tiles::<S, V>(simd, tiles);
    let rows = &mut tiles.as_flattened_mut()[..frames];
    while let Some(stage) = stages.first() {
        // Two sections that advance together hide each other's latency. No more fit in 32 registers.
        let form = |stage: &SmoothedFilter| (stage.order, stage.current.is_some());
        let is_pair =
            stage.order == FilterOrder::Second && stages.get(1).map(form) == Some(form(stage));
        match (stage.order, is_pair) {
            (FilterOrder::First, _) => {
                run_stages::<S, V, N, 1, false>(simd, stages, lane, position, rows)
            }
            (_, false) => run_stages::<S, V, N, 1, true>(simd, stages, lane, position, rows),
            (_, true) => run_stages::<S, V, N, 2, true>(simd, stages, lane, position, rows),
        }
        stages = &mut stages[1 + usize::from(is_pair)..];
    }
    ends.store_tiles::<S, V>(simd, tiles);
}

/// The `N` lanes from `first` on, through the first `STAGES`, of which all or none are ramping.
#[inline(always)]
fn run_stages<
    S: Simd,
    V: Floats<S>,
    const N: usize,
    const STAGES: usize,
    const SECOND_ORDER: bool,
>(
    simd: S,
    stages: &mut [SmoothedFilter],
    first: usize,
    mut position: u64,
    mut frames: &mut [[f32; N]],
) {
    let (stages, bank, lane) = (&mut stages[..STAGES], first / LANES, first % LANES);
    let mut sections =
        [Stages::<S, V, N, 1, SECOND_ORDER>::load(simd, &stages[0].banks[bank..], lane); STAGES];
    for stage in 1..STAGES {
        sections[stage] = Stages::load(simd, &stages[stage].banks[bank..], lane);
    }
    if stages[0].current.is_none() {
        for frame in std::mem::take(&mut frames) {
            let mut x = V::from_slice(simd, frame);
            for section in &mut sections {
                x = section.tick(x);
            }
            x.store_slice(frame);
        }
    } else {
        let mut ramps =
            [RampLanes::<S, V, N, SECOND_ORDER>::load(simd, &stages[0].ramps[bank], lane); STAGES];
        for stage in 1..STAGES {
            ramps[stage] = RampLanes::load(simd, &stages[stage].ramps[bank], lane);
        }
        while !frames.is_empty() {
            let mut count = frames.len();
            // Written out, since a loop that is not unrolled would keep the ramps in memory.
            count = count.min(update_coefficients(&mut ramps[0], &stages[0], bank, position));
            if STAGES > 1 {
                let last = STAGES - 1;
                count =
                    count.min(update_coefficients(&mut ramps[last], &stages[last], bank, position));
            }
            let segment;
            (segment, frames) = frames.split_at_mut(count);
            for frame in segment {
                let mut x = V::from_slice(simd, frame);
                for (ramp, section) in ramps.iter_mut().zip(&mut sections) {
                    x = ramp.tick(&mut section.states[0], x);
                }
                x.store_slice(frame);
            }
            position += count as u64;
        }
        for (ramp, stage) in ramps.iter().zip(&mut *stages) {
            ramp.store(&mut stage.ramps[bank]);
        }
    }
    for (section, stage) in sections.iter().zip(stages) {
        section.store(&mut stage.banks[bank..], lane);
    }
}

/// Computes the next coefficients if that is due at `position`. Returns the frames until it is
/// again.
#[inline(always)]
fn update_coefficients<S: Simd, V: Floats<S>, const N: usize, const SECOND_ORDER: bool>(
    lanes: &mut RampLanes<S, V, N, SECOND_ORDER>,
    SmoothedFilter { smoothers, ramps, current, .. }: &SmoothedFilter,
    bank: usize,
    position: u64,
) -> usize {
    let Some(current) = current else { return DESIGN_PERIOD };
    let phase = position.wrapping_sub(current.start) as usize % DESIGN_PERIOD;
    if phase == 0 {
        if position == current.start && current.is_from_rest {
            lanes.start_at(&ramps[bank], smoothers.weights(position, 0));
        }
        let length = smoothers.frames_left(position, DESIGN_PERIOD);
        lanes.ramp_towards(&ramps[bank], smoothers.weights(position, length), length);
    }
    DESIGN_PERIOD - phase
}
