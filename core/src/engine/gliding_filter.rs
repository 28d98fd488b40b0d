//! The stand-in for a filter whose settings move, with a channel in each SIMD lane.
//!
//! A second-order section runs as the state-variable filter with trapezoidal integrators that has
//! its response. With no input the energy in those integrators never grows, however the settings
//! move, and every setting between two stable ones is stable.

use std::any::Any;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, dispatch, f32x4, f32x8};

use super::bank::FilterState;
use super::transpose::transposed;
use crate::circuit::Order;
use crate::contract::{Dials, Io, MAX_FRAMES, Processor};

const SECTION_SETTINGS: usize = 5;
/// The frames that are transposed at a time.
const STRETCH: usize = 64;

pub(crate) struct GlidingFilter {
    /// Channel by channel: a pole, or the settings of a section.
    dials: Dials,
    order: Order,
    states: Vec<[f32; 2]>,
    remainders: [[f32; MAX_FRAMES]; 2],
}

impl GlidingFilter {
    pub fn one_pole(dials: Dials) -> Self {
        Self::new(dials.all().len(), dials, Order::First)
    }

    pub fn sections(dials: Dials) -> Self {
        Self::new(dials.all().len() / SECTION_SETTINGS, dials, Order::Second)
    }

    fn new(channels: usize, dials: Dials, order: Order) -> Self {
        Self { dials, order, states: vec![[0.0; 2]; channels], remainders: [[0.0; MAX_FRAMES]; 2] }
    }

    pub(super) fn signals(&self) -> impl Iterator<Item = FilterState> {
        self.states.iter().map(|&state| (self.order, state))
    }

    pub(super) fn resume(&mut self, channel: usize, (order, signals): FilterState) {
        if let Some(state) = self.states.get_mut(channel).filter(|_| order == self.order) {
            *state = signals;
        }
    }

    /// Runs the `N` channels from `first` on. Spare lanes repeat the last one.
    #[inline(always)]
    fn run<S: Simd, V: SimdFloat<S, Element = f32>, const N: usize, const SETTINGS: usize>(
        &mut self,
        simd: S,
        first: usize,
        io: &mut Io<'_>,
    ) {
        let (zero, last) = (V::splat(simd, 0.0), self.states.len() - 1);
        let (mut settings, mut state) = ([[zero; 3]; SETTINGS], [zero; 2]);
        let mut sources: [&[[f32; N]]; N] = [&[]; N];
        for (lane, source) in sources.iter_mut().enumerate() {
            let channel = last.min(first + lane);
            for ([target, way, drift], dial) in
                settings.iter_mut().zip(&self.dials.all()[SETTINGS * channel..])
            {
                (target[lane], way[lane], drift[lane]) =
                    (dial.target as f32, dial.way as f32, dial.drift as f32);
            }
            [state[0][lane], state[1][lane]] = self.states[channel];
            *source = io.inputs.vectors(channel).as_flattened().as_chunks().0;
        }
        let (frames, mut scratch) = (io.outputs.frames(), [[0.0; N]; STRETCH]);
        let mut targets = io.outputs.several::<N>(first);
        for start in (0..frames).step_by(STRETCH) {
            let count = STRETCH.min(frames - start);
            let tiles = (start / N..).take(count.div_ceil(N));
            for (tile, frames) in tiles.clone().zip(scratch.as_chunks_mut::<N>().0) {
                let mut rows = [zero; N];
                for (row, source) in rows.iter_mut().zip(&sources) {
                    *row = V::from_slice(simd, &source[tile]);
                }
                for (row, frame) in transposed(simd, rows).iter().zip(frames) {
                    row.store_slice(frame);
                }
            }
            let remainders = self.remainders[0][start..].iter().zip(&self.remainders[1][start..]);
            for (frame, (&of_way, &of_drift)) in scratch[..count].iter_mut().zip(remainders) {
                let mut now = [zero; SETTINGS];
                for (now, [target, way, drift]) in now.iter_mut().zip(&settings) {
                    *now = way.mul_add(of_way, drift.mul_add(of_drift, *target));
                }
                tick(simd, &now, &mut state, V::from_slice(simd, frame)).store_slice(frame);
            }
            for (tile, frames) in tiles.zip(scratch.as_chunks::<N>().0) {
                let mut rows = [zero; N];
                for (row, frame) in rows.iter_mut().zip(frames) {
                    *row = V::from_slice(simd, frame);
                }
                for (row, target) in transposed(simd, rows).iter().zip(&mut targets) {
                    if let Some(output) =
                        target.as_flattened_mut().as_chunks_mut::<N>().0.get_mut(tile)
                    {
                        row.store_slice(output);
                    }
                }
            }
        }
        for (lane, own) in self.states[first..].iter_mut().take(N).enumerate() {
            *own = [state[0][lane], state[1][lane]];
        }
    }

    #[inline(always)]
    fn run_all<S: Simd, const SETTINGS: usize>(&mut self, simd: S, mut io: Io<'_>) {
        let [ways, drifts] = &mut self.remainders;
        self.dials.fill(io.outputs.position(), &mut ways[..io.outputs.frames()], drifts);
        for first in (0..self.states.len()).step_by(8) {
            match self.states.len() - first {
                ..=4 => self.run::<S, f32x4<S>, 4, SETTINGS>(simd, first, &mut io),
                _ => self.run::<S, f32x8<S>, 8, SETTINGS>(simd, first, &mut io),
            }
        }
    }
}

/// An eased move can overshoot by a hair, so the settings that decide stability are clamped.
#[inline(always)]
fn tick<S: Simd, V: SimdFloat<S, Element = f32>>(
    simd: S,
    settings: &[V],
    state: &mut [V; 2],
    x: V,
) -> V {
    let (one, [low, band]) = (V::splat(simd, 1.0), *state);
    let &[gain, damping, of_low, of_band, of_high] = settings else {
        let pole = settings[0].max(-1.0).min(1.0);
        state[0] = pole.mul_add(low, (one - pole) * x);
        return state[0];
    };
    let gain = gain.max(0.0);
    let feedback = damping.max(0.0) + gain;
    let scale = one / gain.mul_add(feedback, one);
    let (high, to_band) = ((-feedback).mul_add(band, x - low), gain * scale);
    let band_out = to_band.mul_add(high, band);
    *state = [(gain + gain).mul_add(band_out, low), (to_band + to_band).mul_add(high, band)];
    of_low.mul_add(gain.mul_add(band_out, low), of_band.mul_add(band_out, of_high * scale * high))
}

impl Processor for GlidingFilter {
    fn process(&mut self, io: Io<'_>) {
        match self.order {
            Order::First => dispatch!(io.level, simd => self.run_all::<_, 1>(simd, io)),
            Order::Second => {
                dispatch!(io.level, simd => self.run_all::<_, SECTION_SETTINGS>(simd, io))
            }
        }
    }

    fn reset(&mut self) {
        self.states.fill([0.0; 2]);
    }

    fn inherit(&mut self, old: &dyn Any) {
        if let Some(old) = old.downcast_ref::<Self>() {
            old.signals().enumerate().for_each(|(channel, signals)| self.resume(channel, signals));
        }
    }

    fn dials(&mut self) -> Option<&mut Dials> {
        Some(&mut self.dials)
    }
}
