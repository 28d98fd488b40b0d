//! Many modes, one in each SIMD lane. A mode is a complex number that the input is added to and that
//! turns by its pole at each sample; its imaginary part is heard.
//!
//! A pole in f32 is off by up to 6e-8, which over a long decay would add up to an audible phase. So at
//! fixed times each state is turned by what has been missed since the last.

use std::any::Any;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, dispatch, f32x16};
use velour_core::contract::{Dials, Io, LANES, Processor, peak};

/// The samples between two corrections, and between two tunings while the settings glide.
const PERIOD: usize = 64;
/// Two vectors at a time hide the latency of each one's recursion.
const MODES: usize = 2 * LANES;

type Row = [f32; MODES];

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Tuning {
    pole: [Row; 2],
    correction: [Row; 2],
    /// At the start of the period, and its change per sample.
    gain: [Row; 2],
}

impl Tuning {
    /// A mode's settings are the cosine and sine of its frequency, its radius and its gain.
    #[inline(always)]
    fn set(&mut self, lane: usize, [cosine, sine, radius, gain]: [f64; 4], next_gain: f64) {
        // Half way between two settings, the cosine and the sine are short of the unit circle.
        let scale = radius.min(1.0) / (cosine * cosine + sine * sine).max(1e-12).sqrt();
        let exact = [cosine * scale, sine * scale];
        let rounded = exact.map(|part| f64::from(part as f32));
        let (missed, weight) = (
            [exact[0] - rounded[0], exact[1] - rounded[1]],
            PERIOD as f64 / (radius * radius).max(0.25),
        );
        [self.pole[0][lane], self.pole[1][lane]] = exact.map(|part| part as f32);
        self.correction[0][lane] =
            (weight * (missed[0] * rounded[0] + missed[1] * rounded[1])) as f32;
        self.correction[1][lane] =
            (weight * (missed[1] * rounded[0] - missed[0] * rounded[1])) as f32;
        (self.gain[0][lane], self.gain[1][lane]) =
            (gain as f32, ((next_gain - gain) / PERIOD as f64) as f32);
    }
}

pub struct ModeBank {
    tunings: Vec<Tuning>,
    /// For each channel, the real and imaginary parts that go with each tuning.
    states: Vec<Vec<[Row; 2]>>,
    dials: Option<Dials>,
}

impl ModeBank {
    pub fn new(settings: &[f64], channels: usize) -> Self {
        let mut tunings = vec![Tuning::default(); (settings.len() / 4).div_ceil(MODES)];
        for (mode, &own) in settings.as_chunks().0.iter().enumerate() {
            tunings[mode / MODES].set(mode % MODES, own, own[3]);
        }
        Self {
            states: vec![vec![Default::default(); tunings.len()]; channels],
            tunings,
            dials: None,
        }
    }

    pub fn gliding(dials: Dials, channels: usize) -> Self {
        let settings: Vec<f64> = dials.all().iter().map(|dial| dial.target).collect();
        Self { dials: Some(dials), ..Self::new(&settings, channels) }
    }

    pub fn bytes(modes: usize, channels: usize) -> usize {
        modes.div_ceil(MODES) * (size_of::<Tuning>() + channels * size_of::<[Row; 2]>())
    }

    #[inline(always)]
    fn start_period(&mut self, position: u64) {
        for states in &mut self.states {
            for ([real, imaginary], Tuning { correction: [turn_real, turn_imaginary], .. }) in
                states.iter_mut().zip(&self.tunings)
            {
                for lane in 0..MODES {
                    let (a, b) = (real[lane], imaginary[lane]);
                    real[lane] += a * turn_real[lane] - b * turn_imaginary[lane];
                    imaginary[lane] += a * turn_imaginary[lane] + b * turn_real[lane];
                }
            }
        }
        let Some(dials) = &self.dials else { return };
        let [start, middle, end] =
            [0, PERIOD / 2, PERIOD].map(|frame| dials.remainder(position, frame));
        for (tuning, modes) in
            self.tunings.iter_mut().zip(dials.all().as_chunks::<4>().0.chunks(MODES))
        {
            for (lane, [cosine, sine, radius, gain]) in modes.iter().enumerate() {
                tuning.set(
                    lane,
                    [cosine.at(middle), sine.at(middle), radius.at(middle), gain.at(start)],
                    gain.at(end),
                );
            }
        }
    }

    /// `input` starts `phase` samples into a period, and ends within it.
    #[inline(always)]
    fn ring<S: Simd, const IS_GLIDING: bool>(
        &mut self,
        simd: S,
        channel: usize,
        phase: usize,
        input: &[f32],
        output: &mut [f32],
    ) {
        let mut sums = [f32x16::splat(simd, 0.0); PERIOD];
        for (tuning, state) in self.tunings.iter().zip(&mut self.states[channel]) {
            let ([cosine, sine], [gain, slope]) =
                (vectors(simd, &tuning.pole), vectors(simd, &tuning.gain));
            let [mut real, mut imaginary] = vectors(simd, state);
            for (frame, (sum, &x)) in sums.iter_mut().zip(input).enumerate() {
                for half in 0..2 {
                    let driven = (-sine[half]).mul_add(imaginary[half], x);
                    imaginary[half] =
                        sine[half].mul_add(real[half], cosine[half] * imaginary[half]);
                    real[half] = cosine[half].mul_add(real[half], driven);
                    let gain = if IS_GLIDING {
                        slope[half].mul_add((phase + frame) as f32, gain[half])
                    } else {
                        gain[half]
                    };
                    *sum = gain.mul_add(imaginary[half], *sum);
                }
            }
            for (row, halves) in state.iter_mut().zip([real, imaginary]) {
                halves[0].store_slice(&mut row[..LANES]);
                halves[1].store_slice(&mut row[LANES..]);
            }
        }
        for (output, sum) in output.iter_mut().zip(sums) {
            *output = sum.reduce_sum();
        }
    }

    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, mut io: Io<'_>) {
        let mut done = 0;
        while done < io.outputs.frames() {
            let position = io.outputs.position() + done as u64;
            let phase = (position % PERIOD as u64) as usize;
            if phase == 0 {
                self.start_period(position);
            }
            let frames = done..io.outputs.frames().min(done + PERIOD - phase);
            for channel in 0..self.states.len() {
                let (input, output) = (
                    &io.inputs.channel(channel)[frames.clone()],
                    &mut io.outputs.channel(channel)[frames.clone()],
                );
                match self.dials {
                    None => self.ring::<S, false>(simd, channel, phase, input, output),
                    Some(_) => self.ring::<S, true>(simd, channel, phase, input, output),
                }
            }
            done = frames.end;
        }
    }
}

#[inline(always)]
fn vectors<S: Simd>(simd: S, [first, second]: &[Row; 2]) -> [[f32x16<S>; 2]; 2] {
    [
        [f32x16::from_slice(simd, &first[..LANES]), f32x16::from_slice(simd, &first[LANES..])],
        [f32x16::from_slice(simd, &second[..LANES]), f32x16::from_slice(simd, &second[LANES..])],
    ]
}

impl Processor for ModeBank {
    fn process(&mut self, io: Io<'_>) {
        dispatch!(io.level, simd => self.run(simd, io));
    }

    fn reset(&mut self) {
        self.states.iter_mut().for_each(|states| states.fill(Default::default()));
    }

    fn level(&self) -> f32 {
        self.states.iter().map(|own| peak(own.as_flattened().as_flattened())).fold(0.0, f32::max)
    }

    fn inherit(&mut self, old: &dyn Any) {
        let old_channels = old.downcast_ref::<Self>().into_iter().flat_map(|old| &old.states);
        for (new, old) in self.states.iter_mut().zip(old_channels) {
            new.iter_mut().zip(old).for_each(|(new, old)| *new = *old);
        }
    }

    fn dials(&mut self) -> Option<&mut Dials> {
        self.dials.as_mut()
    }
}
