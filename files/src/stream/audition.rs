//! The sound that a patch gets when the user gives none: short, dry hits that show a reverb's onset,
//! colour and tail. Stored goldens depend on it, so it must never change.

use std::f64::consts::TAU;

use velour_acoustics::random::Random;

use super::Clip;

const SECONDS: f64 = 1.5;
const PEAK: f64 = 0.4;

/// Decaying partials over a burst of noise.
struct Hit {
    start_s: f64,
    partials_hz: [f64; 3],
    ring_s: f64,
    noise_level: f64,
    noise_s: f64,
}

/// A drum, two wood blocks and a snare.
const HITS: [Hit; 4] = [
    Hit {
        start_s: 0.0,
        partials_hz: [110.0, 175.0, 235.0],
        ring_s: 0.035,
        noise_level: 0.5,
        noise_s: 0.003,
    },
    Hit {
        start_s: 0.5,
        partials_hz: [830.0, 1370.0, 2950.0],
        ring_s: 0.009,
        noise_level: 0.6,
        noise_s: 0.001,
    },
    Hit {
        start_s: 0.75,
        partials_hz: [1240.0, 2050.0, 4400.0],
        ring_s: 0.007,
        noise_level: 0.6,
        noise_s: 0.001,
    },
    Hit {
        start_s: 1.25,
        partials_hz: [190.0, 330.0, 620.0],
        ring_s: 0.015,
        noise_level: 1.2,
        noise_s: 0.015,
    },
];

/// One channel of it.
pub fn audition(rate_hz: u32) -> Clip {
    let rate = f64::from(rate_hz);
    let mut samples = vec![0.0; (SECONDS * rate) as usize];
    for (index, hit) in HITS.iter().enumerate() {
        let mut random = Random::new(0, index);
        let partials = || {
            hit.partials_hz.iter().zip([1.0, 0.5, 0.3]).filter(|(hertz, _)| **hertz < rate / 2.0)
        };
        for (elapsed, sample) in samples[(hit.start_s * rate) as usize..].iter_mut().enumerate() {
            let time = elapsed as f64 / rate;
            let tone: f64 =
                partials().map(|(hertz, level)| level * (TAU * hertz * time).sin()).sum();
            let noise = hit.noise_level * (2.0 * random.uniform() - 1.0);
            *sample += tone * (-time / hit.ring_s).exp() + noise * (-time / hit.noise_s).exp();
        }
    }
    let peak = samples.iter().fold(0.0, |peak: f64, sample| peak.max(sample.abs()));
    Clip::from_channels(rate_hz, &[samples.iter().map(|sample| sample * PEAK / peak).collect()])
}
