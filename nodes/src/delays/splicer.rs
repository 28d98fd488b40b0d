//! A time-domain pitch shifter: reads a line faster or slower than it is written, and splices
//! before it runs out.
//!
//! Each splice is to where the cross-correlation is highest, as in WSOLA, so a tone goes on in
//! phase. Two fixed taps in turn would beat against each other. Channels with the same ratio are
//! spliced together, by their summed correlation, or their phases would drift apart.

use std::any::Any;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, dispatch, f32x16};
use velour_core::circuit::{DelayRange, MAX_SINC_RADIUS};
use velour_core::contract::{Io, Line, Lines, Smoothers, Tap, smoothstep};
use velour_core::rate::SampleRate;

use super::fractional::LongSinc;
use super::jump;

/// The shortest time that is read, in samples.
const NEAREST: f64 = 96.0;
const MAX_SEARCH_S: f64 = 0.025;
/// Waves are compared in this many pieces of 64 samples, spread over at most this time.
const PIECES: usize = 6;
const MAX_COMPARISON_S: f64 = 0.016;
/// A later place must be more alike by this much, so that rounding does not choose between equals.
const CLEARLY_BETTER: f32 = 1e-4;

/// In samples. A third of the window is for a fade, a third is the shortest jump, and the rest is searched.
#[derive(Clone, Copy)]
pub struct Geometry {
    window: f64,
    search: usize,
    between_pieces: usize,
}

impl Geometry {
    pub fn new(window: f64, rate: SampleRate) -> Self {
        let search = (window / 3.0).min(MAX_SEARCH_S * rate.hertz()) as usize;
        let between_pieces = (window / 3.0).min(MAX_COMPARISON_S * rate.hertz()) as usize / PIECES;
        Self { window, search, between_pieces }
    }

    pub fn range(self, channels: usize) -> DelayRange {
        let oldest =
            (NEAREST + self.window) as usize + PIECES * self.between_pieces + 4 * MAX_SINC_RADIUS;
        let nearest = NEAREST as usize - MAX_SINC_RADIUS;
        DelayRange { nearest, oldest: vec![oldest; channels], is_in_loop: false }
    }

    /// The progress per sample of a fade. It takes half a window, or less if a head would run out.
    fn fade_step(self, speed: f64) -> f64 {
        (3.0 * speed.abs()).max(2.0) / self.window
    }

    /// The time that `jump` samples from `age` lead to, against the way that the head runs.
    fn target(self, age: usize, jump: usize, ratio: f64) -> f64 {
        self.clamped(if ratio > 1.0 { age + jump } else { age.saturating_sub(jump) } as f64)
    }

    fn jumps(self) -> Range<usize> {
        let shortest = (self.window / 3.0) as usize;
        shortest..shortest + self.search
    }

    fn clamped(self, time: f64) -> f64 {
        time.clamp(NEAREST, NEAREST + self.window)
    }
}

#[derive(Clone, Copy)]
struct Heads {
    time: f64,
    /// The head that is fading out, and how alike the two are.
    leaving: f64,
    likeness: f32,
    /// From 0 to 1, where the fade is over.
    progress: f64,
}

impl Heads {
    /// Whether it would run out of its window during a fade that starts any later.
    #[inline(always)]
    fn must_splice(self, geometry: Geometry, speed: f64) -> bool {
        let end = self.time + speed / geometry.fade_step(speed);
        self.progress >= 1.0 && geometry.clamped(end) != end
    }

    #[inline(always)]
    fn advance(&mut self, geometry: Geometry, speed: f64) {
        if self.progress < 1.0 {
            self.leaving = geometry.clamped(self.leaving + speed);
            self.progress += geometry.fade_step(speed);
        }
        self.time = geometry.clamped(self.time + speed);
    }
}

pub struct Splicer {
    geometry: Geometry,
    sinc: &'static LongSinc,
    ratios: Vec<f64>,
    /// The ratios that a control signal, in octaves, moves from.
    centres: Option<Vec<f64>>,
    heads: Vec<Heads>,
    smoothers: Option<Smoothers>,
}

impl Splicer {
    pub fn new(
        geometry: Geometry,
        ratios: Vec<f64>,
        is_modulated: bool,
        smoothers: Option<Smoothers>,
    ) -> Self {
        let centres = is_modulated.then(|| ratios.clone());
        let heads = vec![Self::start(geometry); ratios.len()];
        Self { geometry, sinc: LongSinc::shared(), ratios, centres, heads, smoothers }
    }

    fn start(geometry: Geometry) -> Heads {
        let time = NEAREST + (geometry.window / 2.0).round();
        Heads { time, leaving: NEAREST, likeness: 1.0, progress: 1.0 }
    }

    #[inline(always)]
    fn read_inline<S: Simd>(&mut self, simd: S, lines: Lines<'_>, mut io: Io<'_>) {
        let (geometry, position) = (self.geometry, io.outputs.position());
        let frames = io.outputs.frames();
        let moving_frames =
            self.smoothers.as_ref().map_or(0, |own| own.frames_left(position, frames));
        for frame in 0..frames {
            if let Some(smoothers) = self.smoothers.as_ref().filter(|_| frame <= moving_frames) {
                let weights = jump::weights(smoothers, position, frame);
                let ratios = self.centres.as_mut().unwrap_or(&mut self.ratios);
                for (ratio, smoother) in ratios.iter_mut().zip(smoothers.all()) {
                    *ratio = smoother.at(weights);
                }
            }
            for (channel, centre) in self.centres.iter().flatten().enumerate() {
                self.ratios[channel] = centre * f64::from(io.inputs.channel(channel)[frame]).exp2();
            }
            for channel in 0..self.heads.len() {
                if self.heads[channel].must_splice(geometry, 1.0 - self.ratios[channel]) {
                    self.splice(simd, lines, frame, channel);
                }
            }
            for (channel, (heads, ratio)) in self.heads.iter_mut().zip(&self.ratios).enumerate() {
                let (line, speed) = (lines.line(channel), 1.0 - ratio);
                let mut output = self.sinc.read(simd, line, frame, heads.time);
                if heads.progress < 1.0 {
                    let progress = heads.progress as f32;
                    let (new, old) = (smoothstep(progress), smoothstep(1.0 - progress));
                    let power = new * new + old * old + 2.0 * heads.likeness * new * old;
                    let leaving = self.sinc.read(simd, line, frame, heads.leaving);
                    output = (new * output + old * leaving) / power.sqrt();
                }
                heads.advance(geometry, speed);
                io.outputs.channel(channel)[frame] = output;
            }
        }
    }

    /// Makes `leader` jump, and with it each channel of its ratio that is not in a fade.
    #[inline(always)]
    fn splice<S: Simd>(&mut self, simd: S, lines: Lines<'_>, frame: usize, leader: usize) {
        let (geometry, ratio, time) = (self.geometry, self.ratios[leader], self.heads[leader].time);
        let joins = |own: f64, heads: &Heads| own == ratio && heads.progress >= 1.0;
        let age = time as usize;
        // A closure would not be compiled for the instruction set.
        macro_rules! all_products {
            ($other:expr) => {{
                let mut sums = [0.0; 2];
                for (channel, (&own, heads)) in self.ratios.iter().zip(&self.heads).enumerate() {
                    if joins(own, heads) {
                        let own =
                            products(simd, lines.line(channel), frame, [age, $other], geometry);
                        sums = [sums[0] + own[0], sums[1] + own[1]];
                    }
                }
                sums
            }};
        }
        let (own_energy, mut best) = (all_products!(age)[0], (age as f64, f32::MIN));
        for jump in geometry.jumps() {
            let other = geometry.target(age, jump, ratio);
            let likeness = correlation(own_energy, all_products!(other as usize));
            if likeness > best.1 + CLEARLY_BETTER {
                best = (other, likeness);
            }
        }
        for (channel, (&own, heads)) in self.ratios.iter().zip(&mut self.heads).enumerate() {
            if joins(own, heads) {
                let (line, own_age) = (lines.line(channel), heads.time as usize);
                let energy = products(simd, line, frame, [own_age, own_age], geometry)[0];
                let there = products(simd, line, frame, [own_age, best.0 as usize], geometry);
                *heads = Heads {
                    time: geometry.clamped(time + (best.0 - age as f64)),
                    leaving: heads.time,
                    likeness: correlation(energy, there).clamp(0.0, 1.0),
                    progress: 0.0,
                };
            }
        }
    }
}

#[inline(always)]
fn correlation(own_energy: f32, [product, energy]: [f32; 2]) -> f32 {
    product / (own_energy.sqrt() * energy.sqrt()).max(1e-30)
}

/// The sums of a · b and of b², over the waves that lead up to the two ages.
#[inline(always)]
fn products<S: Simd>(
    simd: S,
    line: Line<'_>,
    frame: usize,
    ages: [usize; 2],
    geometry: Geometry,
) -> [f32; 2] {
    let mut sums = [f32x16::splat(simd, 0.0); 2];
    for piece in 0..PIECES {
        let [a, b] = ages
            .map(|age| line.window(frame, age + MAX_SINC_RADIUS + piece * geometry.between_pieces));
        for (a, b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
            let (a, b) = (f32x16::load_array_ref(simd, a), f32x16::load_array_ref(simd, b));
            sums = [a.mul_add(b, sums[0]), b.mul_add(b, sums[1])];
        }
    }
    [sums[0].reduce_sum(), sums[1].reduce_sum()]
}

impl Tap for Splicer {
    fn read(&mut self, lines: Lines<'_>, io: Io<'_>) {
        dispatch!(io.level, simd => self.read_inline(simd, lines, io));
    }

    fn reset(&mut self) {
        self.heads.fill(Self::start(self.geometry));
    }

    /// The squares of smaller samples are flushed to zero, so all places are equally alike. No
    /// level will do for modulated heads, which [`Self::skip`] could not follow.
    fn silence_level(&self) -> Option<f32> {
        Some(if self.centres.is_some() { f32::NEG_INFINITY } else { 1e-20 })
    }

    /// Among such places, a splice takes the first.
    fn skip(&mut self, samples: u64) {
        let geometry = self.geometry;
        for _ in 0..samples {
            for (leader, &ratio) in self.ratios.iter().enumerate() {
                let own = self.heads[leader];
                if own.must_splice(geometry, 1.0 - ratio) {
                    let age = own.time as usize;
                    let target = geometry
                        .jumps()
                        .next()
                        .map_or(age as f64, |jump| geometry.target(age, jump, ratio));
                    let time = geometry.clamped(own.time + (target - age as f64));
                    let all = self.heads.iter_mut().zip(&self.ratios);
                    for (heads, _) in
                        all.filter(|(heads, own)| **own == ratio && heads.progress >= 1.0)
                    {
                        *heads = Heads { time, leaving: heads.time, likeness: 0.0, progress: 0.0 };
                    }
                }
            }
            self.heads
                .iter_mut()
                .zip(&self.ratios)
                .for_each(|(heads, ratio)| heads.advance(geometry, 1.0 - ratio));
        }
    }

    fn inherit(&mut self, old: &dyn Any) {
        let old_heads = old.downcast_ref::<Self>().into_iter().flat_map(|old| &old.heads);
        for (new, old) in self.heads.iter_mut().zip(old_heads) {
            let [time, leaving] = [old.time, old.leaving].map(|time| self.geometry.clamped(time));
            *new = Heads { time, leaving, ..*old };
        }
    }

    fn smoothers(&mut self) -> Option<&mut Smoothers> {
        self.smoothers.as_mut()
    }
}
