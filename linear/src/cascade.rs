//! A branch with memory: a gain, a delay, FIR filters and second-order sections in series.

use velour_core::circuit::{LinearPath, Pulse, Section};

use crate::Complex;
use crate::lanes::{LANES, Lanes, Reals, each};

/// Four points of the z-plane.
pub struct Points {
    /// ln z.
    pub s: Lanes,
    /// z⁻¹.
    w: Lanes,
}

impl Points {
    #[inline(always)]
    pub fn new(s: Lanes) -> Self {
        Self { s, w: Lanes::from_fn(|lane| (-s.lane(lane)).exp()) }
    }

    /// z⁻ⁿ over its magnitude.
    #[inline(always)]
    fn phase(&self, samples: usize) -> Lanes {
        Lanes::from_fn(|lane| Complex::cis(-self.s.im[lane] * samples as f64))
    }

    /// z⁻ⁿ.
    #[inline(always)]
    pub fn delay(&self, samples: usize) -> Lanes {
        self.phase(samples).scaled(exp(each!(n => -self.s.re[n] * samples as f64)))
    }

    /// z⁻ⁿ as the ratio of a factor and a number, which both have a magnitude of at most 1.
    #[inline(always)]
    fn horner_step(&self, samples: usize) -> (Lanes, Reals) {
        let logs = each!(n => self.s.re[n] * samples as f64);
        (
            self.phase(samples).scaled(exp(each!(n => -logs[n].max(0.0)))),
            exp(each!(n => logs[n].min(0.0))),
        )
    }

    /// c₀ + c₁ z⁻¹ + c₂ z⁻². Expanding it about z = 1 keeps the digits of a filter in the bass.
    #[inline(always)]
    pub fn quadratic(&self, [c0, c1, c2]: [f64; 3]) -> Lanes {
        let offset = self.w - Lanes::ONE;
        (offset * c2 + Lanes::real(c1 + 2.0 * c2)) * offset + Lanes::real(c0 + c1 + c2)
    }

    /// Its derivative by s.
    #[inline(always)]
    fn quadratic_slope(&self, [_, c1, c2]: [f64; 3]) -> Lanes {
        (self.w * (-2.0 * c2) - Lanes::real(c1)) * self.w
    }
}

#[inline(always)]
fn exp(logs: Reals) -> Reals {
    if logs == [0.0; LANES] { [1.0; LANES] } else { each!(n => logs[n].exp()) }
}

pub fn denominator(section: &Section) -> [f64; 3] {
    [1.0, section.a[0], section.a[1]]
}

/// The poles of a section that are not at the origin.
pub fn section_poles(section: &Section) -> Vec<Complex> {
    let [a1, a2] = section.a;
    let discriminant = (a1 / 2.0).mul_add(a1 / 2.0, -a2);
    if discriminant < 0.0 {
        let pole = Complex::new(-a1 / 2.0, (-discriminant).sqrt());
        return vec![pole, pole.conj()];
    }
    let larger = -a1 / 2.0 - discriminant.sqrt().copysign(a1);
    [larger, a2 / larger].into_iter().filter(|pole| pole.abs() > 0.0).map(Complex::from).collect()
}

#[derive(Clone, Debug)]
pub struct Cascade {
    pub gain: f64,
    pub delay: usize,
    /// The pulses of each are in the order of their ages, of which the first is 0.
    pub firs: Vec<Vec<Pulse<f64>>>,
    pub sections: Vec<Section>,
}

/// A cascade's transfer function δ at some points. Inside the unit circle a long delay's gain
/// overflows, so δ is `mantissa` · e^`exponent`.
#[derive(Clone, Copy, Default)]
pub struct Transfer {
    mantissa: Lanes,
    exponent: Reals,
    /// The derivatives by s of ln δ, and of the logarithm of its denominator.
    pub log_slope: Lanes,
    pub denominator_log_slope: Lanes,
}

impl Transfer {
    #[inline(always)]
    pub fn value(&self) -> Lanes {
        self.mantissa.scaled(exp(self.exponent))
    }

    /// δ and 1, both divided by the larger of their magnitudes.
    #[inline(always)]
    pub fn normalised(&self) -> (Lanes, Reals) {
        let scale = exp(each!(n => -self.exponent[n].abs()));
        let is_large = |lane: usize| self.exponent[lane] > 0.0;
        let value = self.mantissa.scaled(each!(n => if is_large(n) { 1.0 } else { scale[n] }));
        let (one, norms): (Reals, _) =
            (each!(n => if is_large(n) { scale[n] } else { 1.0 }), value.norm_sqr());
        let inverse: Reals = each!(n => 1.0 / norms[n].sqrt().max(one[n]));
        (value.scaled(inverse), each!(n => one[n] * inverse[n]))
    }
}

impl Cascade {
    pub fn gain(gain: f64) -> Self {
        Self { gain, delay: 0, firs: Vec::new(), sections: Vec::new() }
    }

    /// `None` if the path passes nothing.
    pub fn of(LinearPath { mut pulses, sections, .. }: LinearPath) -> Option<Self> {
        pulses.retain(|pulse| pulse.gain != 0.0);
        pulses.sort_by_key(|pulse| pulse.age);
        let Pulse { age: delay, gain } = *pulses.first()?;
        if sections.iter().any(|section| section.b == [0.0; 3]) {
            return None;
        }
        let mut cascade = Self { delay, sections, ..Self::gain(gain) };
        if pulses.len() > 1 {
            pulses.iter_mut().for_each(|pulse| pulse.age -= delay);
            cascade.gain = 1.0;
            match cascade.sections.first_mut() {
                // An interpolating allpass has its gain of 1 only as a whole.
                Some(Section { b: zeros @ [_, 0.0, 0.0], .. }) if span(&pulses) <= 2 => {
                    let gain = std::mem::take(zeros)[0];
                    pulses.iter().for_each(|pulse| zeros[pulse.age] += gain * pulse.gain);
                }
                _ => cascade.firs.push(pulses),
            }
        }
        // A shelf of 0 dB has poles that its zeros cancel.
        cascade.sections.retain(|section| section.b != denominator(section));
        Some(cascade)
    }

    pub fn has_memory(&self) -> bool {
        self.delay > 0 || !self.firs.is_empty() || !self.sections.is_empty()
    }

    pub fn append(&mut self, mut next: Self) {
        self.gain *= next.gain;
        self.delay += next.delay;
        self.firs.append(&mut next.firs);
        self.sections.append(&mut next.sections);
    }

    /// The degrees in z⁻¹ of its numerator and its denominator.
    pub fn degrees(&self) -> (usize, usize) {
        let degree = |terms: [f64; 3]| terms.iter().rposition(|&term| term != 0.0).unwrap_or(0);
        let spans: usize = self.firs.iter().map(|pulses| span(pulses)).sum();
        let zeros: usize = self.sections.iter().map(|section| degree(section.b)).sum();
        let poles = self.sections.iter().map(|section| degree(denominator(section))).sum();
        (self.delay + spans + zeros, poles)
    }

    pub fn order(&self) -> usize {
        let (numerator, denominator) = self.degrees();
        numerator.max(denominator)
    }

    /// About how many complex products one evaluation is worth.
    pub fn work(&self) -> usize {
        const EXPONENTIAL: usize = 80;
        let pairs = self.firs.iter().flat_map(|pulses| pulses.windows(2));
        let steps = pairs.map(|pair| if pair[1].age > pair[0].age + 1 { EXPONENTIAL } else { 3 });
        EXPONENTIAL + steps.sum::<usize>() + 12 * self.sections.len()
    }

    /// The slopes are only computed `WITH_SLOPES`.
    #[inline(always)]
    pub fn at<const WITH_SLOPES: bool>(&self, points: &Points) -> Transfer {
        let phase = if self.delay == 0 { Lanes::ONE } else { points.phase(self.delay) };
        let mut transfer = Transfer {
            mantissa: phase * self.gain,
            exponent: each!(n => -points.s.re[n] * self.delay as f64),
            log_slope: Lanes::real(-(self.delay as f64)),
            denominator_log_slope: Lanes::ZERO,
        };
        for pulses in &self.firs {
            let (value, slope, exponent) = fir_at::<WITH_SLOPES>(pulses, points);
            transfer.mantissa = transfer.mantissa * value;
            transfer.exponent = each!(lane => transfer.exponent[lane] + exponent[lane]);
            transfer.log_slope += slope * value.recip();
        }
        for section in &self.sections {
            let (over, under) = (section.b, denominator(section));
            let (numerator, inverse) = (points.quadratic(over), points.quadratic(under).recip());
            transfer.mantissa = transfer.mantissa * (numerator * inverse);
            if WITH_SLOPES {
                let of_poles = points.quadratic_slope(under) * inverse;
                transfer.log_slope += points.quadratic_slope(over) * numerator.recip() - of_poles;
                transfer.denominator_log_slope += of_poles;
            }
        }
        transfer
    }
}

pub fn span(pulses: &[Pulse<f64>]) -> usize {
    pulses.last().map_or(0, |pulse| pulse.age)
}

/// By Horner's rule: an FIR's value and its derivative by s, both over e to the third result.
#[inline(always)]
pub fn fir_at<const WITH_SLOPE: bool>(
    pulses: &[Pulse<f64>],
    points: &Points,
) -> (Lanes, Lanes, Reals) {
    let (unit_step, mut weights, mut later) = (points.horner_step(1), [1.0; LANES], span(pulses));
    let (mut value, mut slope) = (Lanes::ZERO, Lanes::ZERO);
    for &Pulse { age, gain } in pulses.iter().rev() {
        let (factor, fade) =
            if later - age == 1 { unit_step } else { points.horner_step(later - age) };
        weights = each!(n => weights[n] * fade[n]);
        let term = Lanes { re: each!(n => gain * weights[n]), ..Lanes::ZERO };
        (value, later) = (value * factor + term, age);
        if WITH_SLOPE {
            slope = slope * factor - term * age as f64;
        }
    }
    (value, slope, each!(n => (-points.s.re[n]).max(0.0) * span(pulses) as f64))
}
