//! Seeded responses of the shapes that sound designers measure.

use velour_acoustics::random::Random;

pub const RATE: f64 = 24_000.0;

pub type Shape = fn(&mut Draws) -> Vec<f64>;

pub const SHAPES: [(&str, Shape); 11] = [
    ("slap echo", |draws| taps(draws, 1)),
    ("multi-tap", |draws| {
        let count = draws.between(2.0, 9.0) as usize;
        taps(draws, count)
    }),
    ("feedback echo", |draws| {
        let (gap, fall_db) = (frames(draws.between(0.012, 0.11)), draws.between(4.0, 14.0));
        let echoes = (0..(100.0 / fall_db) as usize).map(|n| (n * gap, gain(-fall_db * n as f64)));
        echoes.fold(Vec::new(), |sum, (frame, level)| mixed(sum, &[level], frame, 1.0))
    }),
    ("flat gate", |draws| gate(draws, 0.0)),
    ("falling gate", |draws| {
        let fall_db = draws.between(3.0, 30.0);
        gate(draws, fall_db)
    }),
    ("reverse reverb", |draws| {
        let (seconds, rise_db) = (draws.between(0.3, 1.0), draws.between(20.0, 60.0));
        let mut swell = draws.noise(seconds, |place| 0.1 * gain(rise_db * (place - 1.0)));
        swell.push(draws.either(0.1, 3.0));
        swell
    }),
    ("swell", |draws| {
        let (seconds, top) = (draws.between(0.8, 1.4), draws.between(0.1, 0.4));
        let fall = |place: f64| gain(-90.0 * (place - top) / (1.0 - top));
        draws.noise(seconds, |place| 0.1 * if place < top { place / top } else { fall(place) })
    }),
    ("room", room),
    ("room and echo", |draws| {
        let (delay, level) = (frames(draws.between(0.15, 0.9)), gain(draws.between(-25.0, 0.0)));
        mixed(room(draws), &[level], delay, 1.0)
    }),
    ("room and copy", |draws| {
        let (room, delay) = (room(draws), frames(draws.between(0.12, 0.8)));
        mixed(room.clone(), &room, delay, gain(draws.between(-20.0, 12.0)))
    }),
    ("two slopes", |draws| {
        let (level, seconds) = (gain(draws.between(-50.0, -35.0)), draws.between(1.2, 1.8));
        mixed(room(draws), &draws.noise(seconds, |place| gain(-70.0 * place)), 0, level)
    }),
];

pub struct Draws(pub Random);

impl Draws {
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.uniform()
    }

    pub fn either<T>(&mut self, one: T, other: T) -> T {
        if self.0.sign() > 0.0 { one } else { other }
    }

    /// Through a one-pole lowpass, with its ringing.
    pub fn darkened(&mut self, mut samples: Vec<f64>) -> Vec<f64> {
        let pole = self.between(0.5, 0.9);
        samples.extend(vec![0.0; (-14.0 / pole.ln()) as usize]);
        (1..samples.len()).for_each(|frame| samples[frame] += pole * samples[frame - 1]);
        samples
    }

    /// Gaussian, under an `envelope` of the place from 0 to 1.
    pub fn noise(&mut self, seconds: f64, envelope: impl Fn(f64) -> f64) -> Vec<f64> {
        let count = frames(seconds);
        (0..count).map(|frame| self.0.normal() * envelope(frame as f64 / count as f64)).collect()
    }
}

pub fn frames(seconds: f64) -> usize {
    (seconds * RATE).round() as usize
}

pub fn gain(level_db: f64) -> f64 {
    10f64.powf(level_db / 20.0)
}

pub fn mixed(mut sum: Vec<f64>, other: &[f64], delay: usize, gain: f64) -> Vec<f64> {
    sum.resize(sum.len().max(delay + other.len()), 0.0);
    sum[delay..].iter_mut().zip(other).for_each(|(sum, other)| *sum += gain * other);
    sum
}

fn taps(draws: &mut Draws, count: usize) -> Vec<f64> {
    (0..count).fold(vec![1.0], |sum, _| {
        let level = draws.0.sign() * gain(draws.between(-24.0, 6.0));
        mixed(sum, &[level], frames(draws.between(0.02, 0.7)), 1.0)
    })
}

/// Gaussian or velvet noise that stops, with or without a dry sound and a predelay.
fn gate(draws: &mut Draws, fall_db: f64) -> Vec<f64> {
    let (seconds, level) = (draws.between(0.12, 0.7), gain(draws.between(-50.0, -25.0)));
    let mut tail = draws.noise(seconds, |place| gain(-fall_db * place));
    if draws.either(true, false) {
        for (frame, sample) in tail.iter_mut().enumerate() {
            let pulse = 3.0 * sample.signum() * gain(-fall_db * frame as f64 / (seconds * RATE));
            *sample = if draws.0.uniform() < 0.1 { pulse } else { 0.0 };
        }
    }
    let predelay_s = draws.between(0.01, 0.1);
    mixed(vec![draws.either(1.0, 0.0)], &tail, frames(draws.either(0.0, predelay_s)), level)
}

fn room(draws: &mut Draws) -> Vec<f64> {
    let (t60_s, level) = (draws.between(0.25, 0.8), gain(draws.between(-40.0, -20.0)));
    mixed(vec![1.0], &draws.noise(1.5 * t60_s, |place| gain(-90.0 * place)), 1, level)
}
