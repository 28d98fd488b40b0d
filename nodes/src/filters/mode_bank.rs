//! A bank of modal resonators, one in each SIMD lane. Each is a complex one-pole filter, whose
//! imaginary part is the output.
//!
//! A pole in f32 is off by up to 6e-8, which over a long decay would add up to an audible phase
//! error. So at fixed times each state is rotated by the error since the last.

use std::any::Any;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, dispatch, f32x16};
use velour_core::contract::{Io, LANES, Processor, RampWeights, Smoother, Smoothers, peak};

/// The samples between two corrections, and between two updates of the coefficients during a ramp.
const PERIOD: usize = 64;
/// Two vectors at a time hide the latency of each one's recursion.
const MODES: usize = 2 * LANES;

type ModeRow = [f32; MODES];

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct ModeCoefficients {
    pole: [ModeRow; 2],
    correction: [ModeRow; 2],
    /// At the start of the period, and its change per sample.
    gain: [ModeRow; 2],
}

impl ModeCoefficients {
    /// A mode's settings are the cosine and sine of its frequency, its radius and its gain.
    fn set(&mut self, modes: impl Iterator<Item = [f64; 4]>) {
        for (lane, [cosine, sine, radius, gain]) in modes.enumerate() {
            self.set_pole(lane, cosine, sine, radius);
            (self.gain[0][lane], self.gain[1][lane]) = (gain as f32, 0.0);
        }
    }

    #[inline(always)]
    fn set_pole(&mut self, lane: usize, cosine: f64, sine: f64, radius: f64) {
        // Half way between two settings, the cosine and the sine are short of the unit circle.
        let scale = radius.min(1.0) / (cosine * cosine + sine * sine).max(1e-12).sqrt();
        let exact = [cosine * scale, sine * scale];
        let rounded = [f64::from(exact[0] as f32), f64::from(exact[1] as f32)];
        let missed = [exact[0] - rounded[0], exact[1] - rounded[1]];
        let weight = PERIOD as f64 / (radius * radius).max(0.25);
        (self.pole[0][lane], self.pole[1][lane]) = (exact[0] as f32, exact[1] as f32);
        self.correction[0][lane] =
            (weight * (missed[0] * rounded[0] + missed[1] * rounded[1])) as f32;
        self.correction[1][lane] =
            (weight * (missed[1] * rounded[0] - missed[0] * rounded[1])) as f32;
    }
}

/// One setting's smoothers for the modes of a [`ModeCoefficients`], laid out for vectors.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct SmootherRow {
    targets: [f64; MODES],
    distances: ModeRow,
    velocities: ModeRow,
}

impl SmootherRow {
    #[inline(always)]
    fn at(&self, lane: usize, weights: RampWeights) -> f64 {
        let (distance, velocity) = (self.distances[lane].into(), self.velocities[lane].into());
        Smoother { target: self.targets[lane], distance, velocity }.at(weights)
    }
}

/// What retunes a bank while its settings move.
struct Retuner {
    smoothers: Smoothers,
    /// The smoothers' revision when they were last read.
    revision: u64,
    rows: Vec<[SmootherRow; 4]>,
    /// Whether the poles and the gains have yet to reach their targets.
    poles_move: bool,
    gains_move: bool,
}

impl Retuner {
    fn read_smoothers(&mut self) {
        let mut moves = [false; 4];
        for (rows, modes) in
            self.rows.iter_mut().zip(self.smoothers.all().as_chunks::<4>().0.chunks(MODES))
        {
            for (lane, mode) in modes.iter().enumerate().take(MODES) {
                for ((row, smoother), moves) in rows.iter_mut().zip(mode).zip(&mut moves) {
                    let (distance, velocity) = (smoother.distance as f32, smoother.velocity as f32);
                    *moves |= (row.targets[lane] != smoother.target)
                        | (distance != 0.0)
                        | (velocity != 0.0);
                    (row.targets[lane], row.distances[lane], row.velocities[lane]) =
                        (smoother.target, distance, velocity);
                }
            }
        }
        self.poles_move |= moves[0] | moves[1] | moves[2];
        self.gains_move |= moves[3];
    }

    /// For the period that starts at `position`.
    #[inline(always)]
    fn retune(&mut self, tunings: &mut [ModeCoefficients], position: u64) {
        let [start, middle, end] =
            [0, PERIOD / 2, PERIOD].map(|frame| self.smoothers.weights(position, frame));
        for (tuning, [cosine, sine, radius, gain]) in tunings.iter_mut().zip(&self.rows) {
            if self.poles_move {
                for lane in 0..MODES {
                    let (cosine, sine) = (cosine.at(lane, middle), sine.at(lane, middle));
                    tuning.set_pole(lane, cosine, sine, radius.at(lane, middle));
                }
            }
            if self.gains_move {
                for lane in 0..MODES {
                    let (now, next) = (gain.at(lane, start), gain.at(lane, end));
                    (tuning.gain[0][lane], tuning.gain[1][lane]) =
                        (now as f32, ((next - now) / PERIOD as f64) as f32);
                }
            }
        }
        if self.smoothers.are_still(position) {
            (self.poles_move, self.gains_move) = (false, false);
        }
    }
}

pub struct ModeBank {
    tunings: Vec<ModeCoefficients>,
    /// For each channel, the real and imaginary parts that go with each tuning.
    states: Vec<Vec<[ModeRow; 2]>>,
    glide: Option<Retuner>,
}

impl ModeBank {
    pub fn new(settings: &[f64], channels: usize) -> Self {
        let mut tunings = vec![ModeCoefficients::default(); (settings.len() / 4).div_ceil(MODES)];
        for (tuning, modes) in tunings.iter_mut().zip(settings.as_chunks().0.chunks(MODES)) {
            tuning.set(modes.iter().copied());
        }
        let states = vec![vec![Default::default(); tunings.len()]; channels];
        Self { states, tunings, glide: None }
    }

    pub fn smoothed(smoothers: Smoothers, channels: usize) -> Self {
        let settings: Vec<f64> = smoothers.all().iter().map(|smoother| smoother.target).collect();
        let fixed = Self::new(&settings, channels);
        let (revision, rows) =
            (smoothers.revision(), vec![Default::default(); fixed.tunings.len()]);
        let mut glide = Retuner { smoothers, revision, rows, poles_move: false, gains_move: false };
        glide.read_smoothers();
        Self { glide: Some(Retuner { poles_move: false, gains_move: false, ..glide }), ..fixed }
    }

    pub fn bytes(modes: usize, channels: usize) -> usize {
        modes.div_ceil(MODES)
            * (size_of::<ModeCoefficients>() + channels * size_of::<[ModeRow; 2]>())
    }

    #[inline(always)]
    fn start_period(&mut self, position: u64) {
        for states in &mut self.states {
            for (
                [real, imaginary],
                ModeCoefficients { correction: [turn_real, turn_imaginary], .. },
            ) in states.iter_mut().zip(&self.tunings)
            {
                for lane in 0..MODES {
                    let (a, b) = (real[lane], imaginary[lane]);
                    real[lane] += a * turn_real[lane] - b * turn_imaginary[lane];
                    imaginary[lane] += a * turn_imaginary[lane] + b * turn_real[lane];
                }
            }
        }
        if let Some(glide) =
            self.glide.as_mut().filter(|glide| glide.poles_move || glide.gains_move)
        {
            glide.retune(&mut self.tunings, position);
        }
    }

    /// A ramp takes effect from the next period on, and a change with no ramp at once.
    fn follow_smoothers(&mut self, position: u64) {
        let Some(glide) = &mut self.glide else { return };
        if std::mem::replace(&mut glide.revision, glide.smoothers.revision()) != glide.revision {
            glide.read_smoothers();
            if glide.smoothers.are_still(position) {
                glide.retune(&mut self.tunings, position);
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
                let input = &io.inputs.channel(channel)[frames.clone()];
                let output = &mut io.outputs.channel(channel)[frames.clone()];
                match self.glide.as_ref().is_some_and(|glide| glide.gains_move) {
                    false => self.ring::<S, false>(simd, channel, phase, input, output),
                    true => self.ring::<S, true>(simd, channel, phase, input, output),
                }
            }
            done = frames.end;
        }
    }
}

#[inline(always)]
fn vectors<S: Simd>(simd: S, [first, second]: &[ModeRow; 2]) -> [[f32x16<S>; 2]; 2] {
    [
        [f32x16::from_slice(simd, &first[..LANES]), f32x16::from_slice(simd, &first[LANES..])],
        [f32x16::from_slice(simd, &second[..LANES]), f32x16::from_slice(simd, &second[LANES..])],
    ]
}

impl Processor for ModeBank {
    fn process(&mut self, io: Io<'_>) {
        self.follow_smoothers(io.outputs.position());
        dispatch!(io.level, simd => self.run(simd, io));
    }

    fn reset(&mut self) {
        self.states.iter_mut().for_each(|states| states.fill(Default::default()));
    }

    fn rewind(&mut self) {
        self.reset();
        self.follow_smoothers(0);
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

    fn smoothers(&mut self) -> Option<&mut Smoothers> {
        self.glide.as_mut().map(|glide| &mut glide.smoothers)
    }

    fn is_settled(&self) -> bool {
        self.glide.as_ref().is_none_or(|glide| !glide.poles_move && !glide.gains_move)
    }
}
