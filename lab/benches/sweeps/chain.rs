//! A measurement as it is made by hand, with everything drawn from a seed.
//!
//! The take is worked out from the sweep's formula at the recorder's own instants, so it owes
//! nothing to the resampler or the division that are being judged.

use std::f64::consts::TAU;
use std::ops::Range;

use velour_acoustics::measure::Band;
use velour_acoustics::random::Random;
use velour_acoustics::spectrum;
use velour_acoustics::statistics::smooth_rise;

const RATES_HZ: [u32; 3] = [44_100, 48_000, 96_000];
const LOW_HZ: f64 = 20.0;
const AMPLITUDE: f64 = 0.125;
/// The room's decay time changes in steps at these edges.
const EDGES_HZ: [f64; 7] = [50.0, 180.0, 700.0, 1400.0, 2800.0, 5600.0, 15_000.0];

#[derive(Clone, Debug)]
pub struct Chain {
    seed: i64,
    pub player_hz: u32,
    pub recorder_hz: u32,
    sweep_s: f64,
    pub drift: f64,
    /// From the recorder's start to the sweep's, and from the sweep's end to the recorder's stop.
    pub lead_s: f64,
    pub after_s: f64,
    pub t60_s: f64,
    treble_ratio: f64,
    direct_db: f64,
    /// Under the fundamental.
    harmonics_db: [f64; 2],
    /// Under the sweep's own level.
    noise_db: f64,
    hum_db: f64,
    mains_hz: f64,
}

impl Chain {
    pub fn new(seed: i64) -> Self {
        let mut random = Random::new(seed, 0);
        let mut draw =
            |range: Range<f64>| range.start + (range.end - range.start) * random.uniform();
        let t60_s = draw(0.3f64.ln()..4f64.ln()).exp();
        let (starts_late, stops_early) = (draw(0.0..1.0) < 0.1, draw(0.0..1.0) < 0.15);
        Self {
            seed,
            player_hz: RATES_HZ[draw(0.0..3.0) as usize],
            recorder_hz: RATES_HZ[draw(0.0..3.0) as usize],
            sweep_s: draw(2.0..8.0),
            drift: draw(-300e-6..300e-6),
            lead_s: if starts_late { draw(-0.6..0.0) } else { draw(0.0..3.0) },
            after_s: if stops_early {
                draw(-0.5..0.5 * t60_s)
            } else {
                draw(t60_s..2.0 * t60_s + 2.0)
            },
            t60_s,
            treble_ratio: draw(0.4..1.0),
            direct_db: draw(-20.0..3.0),
            harmonics_db: [draw(-50.0..-20.0), draw(-60.0..-32.0)],
            noise_db: draw(-80.0..-35.0),
            hum_db: draw(-80.0..-35.0),
            mains_hz: if draw(0.0..1.0) < 0.5 { 50.0 } else { 60.0 } * draw(0.999..1.001),
        }
    }

    /// The file that is played.
    pub fn sweep(&self) -> Vec<f64> {
        let rate = f64::from(self.player_hz);
        let sample = |frame: usize| {
            let (phase, _, gain) = self.course(frame as f64 / rate);
            gain * phase.sin()
        };
        (0..(self.sweep_s * rate) as usize).map(sample).collect()
    }

    /// The room as the loudspeaker's band lets it be heard, at the recorder's rate.
    pub fn room(&self) -> Vec<f64> {
        let (rate, mut random) = (f64::from(self.recorder_hz), Random::new(self.seed, 1));
        let mut tail = vec![0.0; (1.8 * self.t60_s * rate) as usize];
        for (step, edges) in EDGES_HZ.windows(2).enumerate() {
            let t60_s = self.t60_s * self.treble_ratio.powf(step as f64 / 5.0);
            let noise: Vec<f64> = tail.iter().map(|_| random.normal()).collect();
            let band = Band::between(edges[0], edges[1]).filter(&noise, rate);
            for (frame, (sum, sample)) in tail.iter_mut().zip(band).enumerate() {
                let time = frame as f64 / rate;
                *sum += sample * 1e-3f64.powf(time / t60_s) * smooth_rise(time / 0.01);
            }
        }
        let scale = 0.5 / spectrum::energy(&tail).sqrt();
        tail.iter_mut().for_each(|sample| *sample *= scale);
        tail[0] += 0.5 * gain(self.direct_db) * (rate / 30e3).sqrt();
        let travel = vec![0.0; ((0.003 + 0.04 * random.uniform()) * rate) as usize];
        Band::between(45.0, 16_000.0).filter(&[travel, tail].concat(), rate)
    }

    pub fn take(&self, room: &[f64]) -> Vec<f64> {
        let (rate, lead) = (f64::from(self.recorder_hz), self.frames(self.lead_s.max(0.0)));
        let [second, third] = self.harmonics_db.map(gain);
        let played = |frame: usize| {
            let (phase, hertz, level) = self.course(frame as f64 / rate / (1.0 + self.drift));
            // The recorder's filter stops what would alias.
            let passed = |order: f64| smooth_rise((0.5 * rate - order * hertz) / (0.04 * rate));
            // x − a x³ takes three times its harmonic from the fundamental.
            let fundamental = (1.0 - 3.0 * third) * phase.sin() * passed(1.0);
            level
                * (fundamental
                    + second * (2.0 * phase).cos() * passed(2.0)
                    + third * (3.0 * phase).sin() * passed(3.0))
        };
        let played: Vec<f64> = (0..self.frames(1.001 * self.sweep_s)).map(played).collect();
        let heard = spectrum::convolve(&played, room);
        let heard = std::iter::repeat_n(0.0, lead).chain(heard).skip(self.frames(-self.lead_s));
        self.background()
            .into_iter()
            .zip(heard.chain(std::iter::repeat(0.0)))
            .map(|(a, b)| a + b)
            .collect()
    }

    /// Hiss, rumble and hum, for as long as the take.
    pub fn background(&self) -> Vec<f64> {
        let (rate, mut random) = (f64::from(self.recorder_hz), Random::new(self.seed, 2));
        let (pole, mut rumble) = ((-TAU * 150.0 / rate).exp(), 0.0);
        let sample = |frame: usize| {
            rumble = pole * rumble + (1.0 - pole * pole).sqrt() * random.normal();
            let turn = TAU * self.mains_hz * frame as f64 / rate;
            let hum: f64 =
                [1.0, 2.0, 3.0, 5.0].iter().map(|order| (order * turn + order).sin() / order).sum();
            AMPLITUDE
                * 0.5
                * (gain(self.noise_db) * (random.normal() + rumble) + gain(self.hum_db) * hum)
        };
        (0..self.frames(self.lead_s + self.sweep_s + self.after_s)).map(sample).collect()
    }

    /// How long the take goes on after the sweep has played a frequency.
    pub fn seconds_after(&self, hertz: f64) -> f64 {
        self.after_s + self.sweep_s * (1.0 - (hertz / LOW_HZ).ln() / self.growth()).max(0.0)
    }

    /// The sweep's energy per hertz, over both sides of the spectrum.
    pub fn density(&self, hertz: f64) -> f64 {
        AMPLITUDE * AMPLITUDE * self.sweep_s / (4.0 * self.growth() * hertz)
    }

    fn frames(&self, seconds: f64) -> usize {
        (seconds * f64::from(self.recorder_hz)) as usize
    }

    fn growth(&self) -> f64 {
        (0.5 * f64::from(self.player_hz) / LOW_HZ).ln()
    }

    /// The sweep's phase, frequency and amplitude.
    fn course(&self, seconds: f64) -> (f64, f64, f64) {
        let (share, growth) = (seconds / self.sweep_s, self.growth());
        let phase = TAU * LOW_HZ * self.sweep_s / growth * (growth * share).exp_m1();
        (
            phase,
            LOW_HZ * (growth * share).exp(),
            AMPLITUDE * smooth_rise(100.0 * share.min(1.0 - share)),
        )
    }
}

fn gain(decibels: f64) -> f64 {
    10f64.powf(decibels / 20.0)
}
