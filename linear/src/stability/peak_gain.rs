//! Upper bounds on a branch's gain over a band of frequencies.

use std::f64::consts::PI;

use velour_acoustics::spectrum;
use velour_core::circuit::{Pulse, Section};

use crate::cascade::{Cascade, denominator, span};

/// An FIR's table has this many points for each sample of its length, up to a limit.
const OVERSAMPLING: usize = 64;
const MAX_TABLE: usize = 1 << 20;

/// A branch on a circle that need not be the unit circle.
pub struct PeakGain {
    gain: f64,
    firs: Vec<FirPower>,
    /// The numerator and denominator of each section.
    sections: Vec<SectionPower>,
}

impl PeakGain {
    pub fn new(cascade: &Cascade, log_radius: f64) -> Self {
        let weight = |age: usize| (-log_radius * age as f64).exp();
        let fir = |pulses: &Vec<Pulse<f64>>| {
            let weighted = |&Pulse { age, gain }| Pulse { age, gain: gain * weight(age) };
            FirPower::new(pulses.iter().map(weighted).collect())
        };
        let section = |section: &Section| {
            let weighted = |terms: [f64; 3]| std::array::from_fn(|age| terms[age] * weight(age));
            SectionPower::new(weighted(section.b), weighted(denominator(section)))
        };
        Self {
            gain: cascade.gain.abs() * weight(cascade.delay),
            firs: cascade.firs.iter().map(fir).collect(),
            sections: cascade.sections.iter().map(section).collect(),
        }
    }

    /// The product of its factors' peaks, which tends to its own as the band narrows.
    pub fn within(&self, band: &Band) -> f64 {
        let firs = self.firs.iter().map(|fir| fir.peak(band));
        let sections = self.sections.iter().map(|section| section.peak(band));
        self.gain * firs.chain(sections).product::<f64>().sqrt()
    }
}

/// Frequencies in radians per sample, from 0 to π.
#[derive(Clone, Copy)]
pub struct Band {
    pub ends: [f64; 2],
    /// φ = sin²(ω/2) at its ends.
    sines: [f64; 2],
}

impl Band {
    pub fn new(low: f64, high: f64) -> Self {
        Self { ends: [low, high], sines: [low, high].map(|end| (end / 2.0).sin().powi(2)) }
    }
}

/// A section's squared magnitude is a ratio of quadratics in φ, so its peak has a closed form.
struct SectionPower {
    terms: [[f64; 3]; 2],
    /// The values of φ at which it may turn, each with its value there.
    turns: Vec<(f64, f64)>,
}

impl SectionPower {
    fn new(numerator: [f64; 3], denominator: [f64; 3]) -> Self {
        let mut power = Self { terms: [numerator, denominator], turns: Vec::new() };
        let [[n0, n1, n2], [d0, d1, d2]] = power.terms.map(|[c0, c1, c2]| {
            let sum = c0 + c1 + c2;
            [sum * sum, 4.0 * ((c0 - c2).powi(2) - sum * (c0 + c2)), 16.0 * c0 * c2]
        });
        let (c, b, a) = (n1 * d0 - n0 * d1, n2 * d0 - n0 * d2, n2 * d1 - n1 * d2);
        let larger = -b - (b * b - a * c).max(0.0).sqrt().copysign(b);
        // The last is a resonance that is too narrow for the roots to find.
        let turns = [larger / a, c / larger, -d1 / (2.0 * d2)].into_iter();
        let turns = turns.filter(|sine| (0.0..=1.0).contains(sine));
        power.turns = turns.map(|sine| (sine, power.at(sine))).collect();
        power
    }

    fn at(&self, sine: f64) -> f64 {
        // As a sum of two squares, it does not cancel at a resonance.
        let [over, under] = self.terms.map(|[c0, c1, c2]| {
            (c0 + c1 + c2 - 2.0 * (c0 + c2) * sine).powi(2)
                + 4.0 * (c0 - c2).powi(2) * sine * (1.0 - sine)
        });
        over / under
    }

    fn peak(&self, &Band { sines: [low, high], .. }: &Band) -> f64 {
        let inside = self.turns.iter().filter(|turn| (low..=high).contains(&turn.0));
        inside.map(|turn| turn.1).fold(self.at(low).max(self.at(high)), f64::max)
    }
}

/// An FIR's squared magnitude lies within a known distance of any chord.
struct FirPower {
    pulses: Vec<Pulse<f64>>,
    table: Vec<f64>,
    /// Bounds on it, and on its second derivative.
    ceiling: f64,
    curvature: f64,
}

impl FirPower {
    fn new(pulses: Vec<Pulse<f64>>) -> Self {
        let span = span(&pulses);
        let size = (OVERSAMPLING * (span + 1)).next_power_of_two().min(MAX_TABLE);
        // Wrapping the taps leaves the transform's bins as they are.
        let mut taps = vec![0.0; size];
        pulses.iter().for_each(|pulse| taps[pulse.age % size] += pulse.gain);
        let table: Vec<f64> =
            spectrum::forward(&taps, size).iter().map(|bin| bin.norm_sqr()).collect();
        // Bernstein's inequality bounds the curvature by the peak, and so the peak by the table.
        let slack = (2.0 * PI * span as f64 / size as f64).powi(2) / 8.0;
        let of_table = table.iter().copied().fold(0.0, f64::max) / (1.0 - slack).max(0.0);
        let ceiling =
            pulses.iter().map(|pulse| pulse.gain.abs()).sum::<f64>().powi(2).min(of_table);
        Self { pulses, table, ceiling, curvature: (span as f64).powi(2) * ceiling / 2.0 }
    }

    fn peak(&self, &Band { ends: [low, high], .. }: &Band) -> f64 {
        let cell = PI / (self.table.len() - 1) as f64;
        let (samples, width) = if high - low > cell {
            let last = ((high / cell).ceil() as usize).min(self.table.len() - 1);
            (self.table[(low / cell) as usize..=last].iter().copied().fold(0.0, f64::max), cell)
        } else {
            (self.at(low).max(self.at(high)), high - low)
        };
        (samples + self.curvature * width * width / 8.0).min(self.ceiling)
    }

    fn at(&self, radians: f64) -> f64 {
        let term =
            |pulse: &Pulse<f64>| crate::Complex::cis(radians * pulse.age as f64) * pulse.gain;
        self.pulses.iter().map(term).sum::<crate::Complex>().norm_sqr()
    }
}
