//! A sparse FIR on a delay line: summed pulse by pulse, or by FFT where that is cheaper.

use std::sync::{Arc, LazyLock};

use fearless_simd::prelude::*;
use fearless_simd::{Simd, dispatch, f32x16};
use velour_core::circuit::{Delay, LinearPath, Pulse};
use velour_core::contract::{LANES, Line, Lines, Tap};
use velour_core::limits;

use super::convolver::{ConvolvingTap, Partitioning};
use crate::prelude::*;

/// What a pulse costs for each frame, on the scale of [`Partitioning::ns_per_frame`]. It rises as
/// the lines outgrow the caches, up to this many samples.
const PULSE_NS: [f64; 2] = [0.037, 0.08];
const UNCACHED_SAMPLES: f64 = 100_000.0;
/// Speed is not worth a patch that passes the limit on memory.
const MAX_FFT_BYTES: usize = limits::STATE_BYTES / 2;

/// What is known of a sparse FIR before its pulses are made.
pub struct SparseFir {
    /// The age of the newest pulse, and for each channel that of the oldest.
    pub nearest: usize,
    pub longest: Vec<usize>,
    /// Roughly, of all channels together.
    pub pulses: usize,
    /// The channels after which the pulses repeat.
    pub filters: usize,
    /// Whether it must round as a sum of its pulses does.
    pub is_direct: bool,
}

impl SparseFir {
    /// A delay that adds up each channel's pulses. `make` runs when an engine first needs them, so a
    /// patch that is refused never pays for it.
    pub fn into_delay(
        self,
        node: &mut NodeBuilder<'_>,
        make: impl Fn() -> Vec<Vec<Pulse<f64>>> + Send + Sync + 'static,
    ) -> Result<Delay, Fault> {
        let Self { nearest, longest, pulses, filters, is_direct } = self;
        let (inputs, outputs) = (node.narrow_input()?.width(), longest.len());
        let taps = longest.iter().max().map_or(0, |oldest| oldest + 1 - nearest);
        let plan = Partitioning::new(taps);
        let bytes = plan.bytes(inputs, filters, outputs);
        let uncached = (longest.iter().sum::<usize>() as f64 / UNCACHED_SAMPLES).min(1.0);
        let pulse_ns = PULSE_NS[0] + uncached * (PULSE_NS[1] - PULSE_NS[0]);
        let is_cheaper = plan.ns_per_frame(inputs, outputs) < pulse_ns * pulses as f64;

        let make = Arc::new(make);
        let exact = make.clone();
        let delay = if is_cheaper && !is_direct && bytes <= MAX_FFT_BYTES {
            node.reserve(bytes)?;
            let tap = Delay::tapped(nearest, longest.clone(), move || {
                let dense = |pulses: Vec<_>| dense(&pulses, nearest, taps);
                let filters: Vec<_> = make().into_iter().take(filters).map(dense).collect();
                ConvolvingTap::new(&filters, nearest, &longest, inputs == 1)
            });
            tap.depending_on(&inputs)
        } else {
            // `into_iter` reuses the memory, which can be most of what a patch is allowed.
            let round =
                |own: Vec<Pulse<f64>>| own.into_iter().map(|pulse| pulse.rounded()).collect();
            let channels =
                LazyLock::new(move || make().into_iter().map(round).collect::<Arc<[_]>>());
            Delay::tapped(nearest, longest, move || Pulses(channels.clone()))
        };
        Ok(delay.linear(None, move || {
            (0..).zip(exact()).map(|(channel, pulses)| LinearPath::fir(channel, pulses)).collect()
        }))
    }
}

/// All `taps` from the age `nearest` on.
fn dense(pulses: &[Pulse<f64>], nearest: usize, taps: usize) -> Vec<f64> {
    let mut filter = vec![0.0; taps];
    pulses.iter().for_each(|pulse| filter[pulse.age - nearest] += pulse.gain);
    filter
}

struct Pulses(Arc<[Vec<Pulse>]>);

impl Pulses {
    #[inline(always)]
    fn add_up<S: Simd>(&self, simd: S, lines: Lines<'_>, mut io: Io<'_>) {
        for (channel, pulses) in self.0.iter().enumerate() {
            add_up(simd, lines.line(channel), pulses.iter().copied(), io.outputs.vectors(channel));
        }
    }
}

/// A window holds four vectors, so each pulse is looked up once for 64 frames.
#[inline(always)]
pub fn add_up<S: Simd>(
    simd: S,
    line: Line<'_>,
    pulses: impl Iterator<Item = Pulse> + Clone,
    output: &mut [[f32; LANES]],
) {
    for (group, outputs) in output.chunks_mut(4).enumerate() {
        let mut sums = [f32x16::splat(simd, 0.0); 4];
        for pulse in pulses.clone() {
            for (sum, samples) in
                sums.iter_mut().zip(line.window(4 * LANES * group, pulse.age).as_chunks().0)
            {
                *sum = f32x16::load_array_ref(simd, samples).mul_add(pulse.gain, *sum);
            }
        }
        for (sum, output) in sums.iter().zip(outputs) {
            sum.store_array(output);
        }
    }
}

impl Tap for Pulses {
    fn read(&mut self, lines: Lines<'_>, io: Io<'_>) {
        dispatch!(io.level, simd => self.add_up(simd, lines, io));
    }
}
