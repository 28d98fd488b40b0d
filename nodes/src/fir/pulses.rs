//! A sparse FIR, read straight from a delay line.

use std::sync::{Arc, LazyLock};

use fearless_simd::prelude::*;
use fearless_simd::{Simd, dispatch, f32x16};
use velour_core::circuit::{Delay, LinearPath, Pulse};
use velour_core::contract::{Io, LANES, Line, Lines, Tap};

/// A delay that adds up each channel's pulses, which are from `nearest` to `longest` old.
/// `make` runs when an engine first needs them, so a patch that is refused never pays for it.
pub fn delay(
    nearest: usize,
    longest: Vec<usize>,
    make: impl Fn() -> Vec<Vec<Pulse<f64>>> + Send + Sync + 'static,
) -> Delay {
    let make = Arc::new(make);
    // `into_iter` reuses the memory, which can be most of what a patch is allowed.
    let round = |own: Vec<Pulse<f64>>| own.into_iter().map(|pulse| pulse.rounded()).collect();
    let exact = make.clone();
    let channels = LazyLock::new(move || make().into_iter().map(round).collect::<Arc<[_]>>());
    Delay::tapped(nearest, longest, move || Pulses(channels.clone())).linear(None, move || {
        (0..).zip(exact()).map(|(channel, pulses)| LinearPath::fir(channel, pulses)).collect()
    })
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
