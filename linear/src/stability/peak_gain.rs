//! Upper bounds on a branch's gain over a band of frequencies.

use std::f64::consts::PI;
use std::rc::Rc;

use velour_acoustics::spectrum;
use velour_core::circuit::Pulse;

use crate::Complex;
use crate::cascade::{Cascade, denominator, span};

/// An FIR's table has this many points for each sample of its length, up to a limit.
const OVERSAMPLING: usize = 64;
const MAX_TABLE: usize = 1 << 20;

/// A branch on a circle that need not be the unit circle.
#[derive(Clone)]
pub enum PeakGain {
    /// A gain and a delay in samples.
    Delay(f64, f64),
    Section(SectionPower),
    Fir(Rc<FirPower>),
    Product(Vec<Self>),
    Sum(Vec<Self>),
}

/// The centre and the radius of a disc that holds all values in a band.
type Disc = (Complex, f64);

impl PeakGain {
    pub const ONE: Self = Self::Delay(1.0, 0.0);

    pub fn new(cascade: &Cascade, log_radius: f64) -> Self {
        let weight = |age: usize| (-log_radius * age as f64).exp();
        let section = |over: [f64; 3], under: [f64; 3]| {
            let weighted = |terms: [f64; 3]| std::array::from_fn(|age| terms[age] * weight(age));
            Self::Section(SectionPower::new(weighted(over), weighted(under)))
        };
        let fir = |pulses: &Vec<Pulse<f64>>| {
            if span(pulses) <= 2 {
                let mut taps = [0.0; 3];
                pulses.iter().for_each(|pulse| taps[pulse.age] += pulse.gain);
                return section(taps, [1.0, 0.0, 0.0]);
            }
            let weighted = |&Pulse { age, gain }| Pulse { age, gain: gain * weight(age) };
            Self::Fir(FirPower::new(pulses.iter().map(weighted).collect()).into())
        };
        let mut factors =
            vec![Self::Delay(cascade.gain * weight(cascade.delay), cascade.delay as f64)];
        factors.extend(cascade.firs.iter().map(fir));
        factors.extend(cascade.sections.iter().map(|own| section(own.b, denominator(own))));
        Self::Product(factors)
    }

    pub fn times(self, gain: f64) -> Self {
        Self::Product(vec![self, Self::Delay(gain, 0.0)])
    }

    /// It tends to the gain itself as the band narrows.
    pub fn within(&self, band: &Band) -> f64 {
        match self {
            Self::Delay(gain, _) => gain.abs(),
            Self::Section(section) => section.peak(band).sqrt(),
            Self::Fir(fir) => fir.peak(band).sqrt(),
            Self::Product(factors) => factors.iter().map(|own| own.within(band)).product(),
            Self::Sum(terms) => {
                let (centre, radius) = self.disc(band);
                terms.iter().map(|own| own.within(band)).sum::<f64>().min(centre.norm() + radius)
            }
        }
    }

    fn disc(&self, band: &Band) -> Disc {
        let times = |(one, r): Disc, (other, s): Disc| {
            (one * other, one.norm() * s + r * (other.norm() + s))
        };
        match self {
            &Self::Delay(gain, age) => band.disc_of([(age, gain)].into_iter()),
            Self::Fir(fir) => band.disc_of(fir.pulses.iter().map(|own| (own.age as f64, own.gain))),
            Self::Section(section) => {
                let [over, (under, radius)] =
                    section.terms.map(|terms| band.disc_of([0.0, 1.0, 2.0].into_iter().zip(terms)));
                // The reciprocals of a disc that misses the origin form a disc.
                match under.norm_sqr() - radius * radius {
                    room if room > 0.0 => times(over, (under.conj() / room, radius / room)),
                    _ => (Complex::ZERO, section.peak(band).sqrt()),
                }
            }
            Self::Product(factors) => {
                factors.iter().map(|own| own.disc(band)).fold((Complex::ONE, 0.0), times)
            }
            Self::Sum(terms) => {
                let discs = terms.iter().map(|own| own.disc(band));
                discs.fold((Complex::ZERO, 0.0), |sum, own| (sum.0 + own.0, sum.1 + own.1))
            }
        }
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

    /// For a sum of gains at these ages, by Taylor's theorem about the band's middle.
    fn disc_of(&self, terms: impl Iterator<Item = (f64, f64)>) -> Disc {
        let [low, high] = self.ends;
        let (middle, reach) = ((low + high) / 2.0, (high - low) / 2.0);
        let (mut centre, mut slope, mut curvature) = (Complex::ZERO, Complex::ZERO, 0.0);
        for (age, gain) in terms {
            let term = if age == 0.0 { gain.into() } else { Complex::cis(-middle * age) * gain };
            (centre, slope, curvature) =
                (centre + term, slope + term * age, curvature + gain.abs() * age * age);
        }
        (centre, reach * (slope.norm() + curvature * reach / 2.0))
    }
}

/// A section's squared magnitude is a ratio of quadratics in φ, so its peak has a closed form.
#[derive(Clone)]
pub struct SectionPower {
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
pub struct FirPower {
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
        let term = |pulse: &Pulse<f64>| Complex::cis(radians * pulse.age as f64) * pulse.gain;
        self.pulses.iter().map(term).sum::<Complex>().norm_sqr()
    }
}
