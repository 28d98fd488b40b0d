//! The ringing of a linear patch and its exact gradient, from the frequency response with no render.
//!
//! The cost looks at a longer stretch of the tail too. That resolves the modes, so the search evens
//! out their residues and cannot just arrange their beats in the stretch of the figure.
//!
//! One long comb has perfectly even modes, and a search would gladly turn an FDN into one. So the cost
//! also rises if the tail's samples become more peaked than they were, as sparse echoes are.

use std::f64::consts::{LN_10, TAU};
use std::ops::Range;

use velour_acoustics::measure::ringing::{self, EARLY_S, RINGING_OCTAVES_HZ, STRETCH, WAIT};
use velour_acoustics::measure::{Band, Impulse, Resolution};
use velour_acoustics::spectrum::{self, Complex};
use velour_acoustics::statistics::smooth_rise;
use velour_files::stream::Clip;
use velour_linear::LinearSystem;
use velour_patchlang::testing::FigureAssertion;

use crate::parallel::{self, AllCores};
use crate::subject::origin_of_render;

/// As shares of the decay time.
const STRETCHES: [f64; 2] = [STRETCH, 1.0];
const COARSE_OCTAVES: usize = 3;
/// Above an octave, the spectrum fades out over this share of its frequency.
const FADE: f64 = 0.06;
/// The ringing of that fade wraps round into the period's end.
const GUARD_S: f64 = 0.05;
/// The cost of each squared dB by which the energy is off.
const ENERGY_WEIGHT: f64 = 0.1;
/// The cost of each squared neper by which the tail's kurtosis is too high, and the least that is.
const SPARSITY_WEIGHT: f64 = 0.3;
const DENSE_KURTOSIS: f64 = 3.5;
/// Times the outputs.
const MAX_BINS: usize = 1 << 21;

/// The coarse cost has only the lowest octaves, and takes a quarter of the time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    Coarse,
    Full,
}

pub struct Colouration {
    octaves: Vec<Octave>,
    /// The frequency response is sampled at the multiples of one over this.
    period_s: f64,
    points: Vec<Complex>,
    outputs: usize,
    /// Of those bins.
    energy: f64,
}

struct Octave {
    channel: usize,
    band: Band,
    onset_s: f64,
    decay_s: f64,
    /// Of all up to its top, if it is its channel's highest.
    max_kurtosis: Option<f64>,
}

impl Colouration {
    /// For patches that decay as `response` does. Their energy is to be that of `system`, less
    /// `excess_db`.
    pub fn new(
        figure: &FigureAssertion,
        response: &Clip,
        system: &LinearSystem,
        excess_db: f64,
        detail: Detail,
    ) -> Option<Self> {
        let (rate_hz, mut octaves) = (f64::from(response.format.rate_hz), Vec::new());
        let count =
            if detail == Detail::Coarse { COARSE_OCTAVES } else { RINGING_OCTAVES_HZ.len() };
        let centres =
            figure.frequency.map_or(RINGING_OCTAVES_HZ[..count].into(), |hertz| vec![hertz.0]);
        for channel in figure.channel.map_or(0..system.outputs(), |only| only..only + 1) {
            let samples = response.channel(channel);
            let impulse = Impulse::from(origin_of_render(response), &samples, rate_hz);
            let bands = centres
                .iter()
                .map(|&hertz| Resolution::Octave.at(hertz))
                .filter(|own| own.fits(rate_hz));
            octaves.extend(bands.filter_map(|band| {
                let decay_s = impulse.figures(Some(band)).decay_time_s().ok()?;
                Some(Octave {
                    channel,
                    band,
                    onset_s: impulse.onset_s(),
                    decay_s,
                    max_kurtosis: None,
                })
            }));
        }
        let ends =
            octaves.iter().map(|own| own.onset_s + EARLY_S + (WAIT + STRETCHES[1]) * own.decay_s);
        let period_s = ends.reduce(f64::max)? + GUARD_S;
        let top_hz = octaves.iter().map(Octave::top_hz).fold(0.0, f64::max).min(rate_hz / 2.0);
        let (bins, outputs) = ((top_hz * period_s) as usize, system.outputs());
        (bins * outputs <= MAX_BINS).then_some(())?;
        // Just outside the unit circle, a pole on it, as of a DC blocker's loop, does no harm.
        let point = |bin: usize| Complex::new(1e-9, TAU * bin as f64 / (period_s * rate_hz));
        let mut own = Self {
            octaves,
            period_s,
            points: (0..bins).map(point).collect(),
            outputs,
            energy: 1.0,
        };
        let spectra = own.spectra(system);
        for index in 0..own.octaves.len() {
            let octave = &own.octaves[index];
            if own.octaves.get(index + 1).is_none_or(|next| next.channel != octave.channel) {
                let (samples, rate_hz) = own.lowpassed(octave, &spectra);
                let kurtosis = octave.kurtosis(&samples, rate_hz)?.0;
                own.octaves[index].max_kurtosis = Some(kurtosis.max(DENSE_KURTOSIS));
            }
        }
        let energy: f64 = spectra.iter().map(Complex::norm_sqr).sum();
        own.energy = energy * 10f64.powf(-excess_db / 10.0);
        Some(own)
    }

    /// What the cost and its gradient take, in nanoseconds on a desktop CPU.
    pub fn work(&self, system: &LinearSystem) -> f64 {
        self.points.len() as f64 * (2.5 * system.work() + 400.0 * self.outputs as f64)
    }

    /// Each output's response to an impulse in all inputs, in the order (bin, output).
    fn spectra(&self, system: &LinearSystem) -> Vec<Complex> {
        system
            .at(&self.points, &AllCores)
            .chunks(system.inputs())
            .map(|row| row.iter().sum())
            .collect()
    }

    /// The cost, and the weights of the spectra in its differential. `None` if it has no value.
    pub fn cost(&self, system: &LinearSystem) -> Option<(f64, Vec<Complex>)> {
        (system.outputs() == self.outputs).then_some(())?;
        let spectra = self.spectra(system);
        let energy: f64 = spectra.iter().map(Complex::norm_sqr).sum();
        let off_db = 10.0 * (energy / self.energy).log10();
        let slope = 4.0 * ENERGY_WEIGHT * off_db * 10.0 / (LN_10 * energy);
        let mut weights: Vec<Complex> = spectra.iter().map(|bin| bin.conj() * slope).collect();
        let mut cost = ENERGY_WEIGHT * off_db * off_db;
        for (octave, found) in self
            .octaves
            .iter()
            .zip(parallel::map(&self.octaves, |own| self.in_octave(own, &spectra)))
        {
            let (part, own) = found?;
            cost += part;
            let places = weights.iter_mut().skip(octave.channel).step_by(self.outputs);
            places.zip(own).for_each(|(weight, own)| *weight += own);
        }
        cost.is_finite().then_some((cost, weights))
    }

    /// By the coefficients of `system`, from the `weights` of its cost.
    pub fn gradient(&self, system: &LinearSystem, weights: &[Complex]) -> Vec<f64> {
        system.gradient(&self.points, weights, &AllCores)
    }

    /// The gain of each bin that an octave takes in.
    fn fades(&self, octave: &Octave) -> impl ExactSizeIterator<Item = f64> + use<> {
        let count = ((octave.top_hz() * self.period_s) as usize).min(self.points.len());
        (0..count).map(move |bin| match (1.0 - bin as f64 / count as f64) / FADE {
            1.0.. => 1.0,
            share => smooth_rise(share),
        })
    }

    /// One period of the response up to the octave's top, and its sample rate.
    fn lowpassed(&self, octave: &Octave, spectra: &[Complex]) -> (Vec<f64>, f64) {
        let own = spectra.iter().skip(octave.channel).step_by(self.outputs);
        let mut bins: Vec<Complex> =
            own.zip(self.fades(octave)).map(|(bin, fade)| bin * fade).collect();
        let size = spectrum::fast_size(2 * bins.len() + 2);
        bins.resize(size / 2 + 1, Complex::ZERO);
        (spectrum::inverse(bins), size as f64 / self.period_s)
    }

    /// The octave's cost, and the weights of its bins.
    fn in_octave(&self, octave: &Octave, spectra: &[Complex]) -> Option<(f64, Vec<Complex>)> {
        let (samples, rate_hz) = self.lowpassed(octave, spectra);
        let (mut cost, mut slopes) = (0.0, vec![0.0; samples.len()]);
        let mut add = |weight: f64, first: usize, own: Vec<f64>| {
            slopes[first..].iter_mut().zip(own).for_each(|(slope, own)| *slope += weight * own);
        };
        let share = 1.0 / (STRETCHES.len() * self.octaves.len()) as f64;
        for stretch in STRETCHES {
            let frames = octave.frames(WAIT, stretch, rate_hz);
            let tail = samples.get(frames.clone())?;
            let (figure, own) = ringing::with_gradient(tail, octave.band, octave.decay_s, rate_hz)?;
            cost += share * figure;
            add(share, frames.start, own);
        }
        if let Some(most) = octave.max_kurtosis {
            let (kurtosis, own) = octave.kurtosis(&samples, rate_hz)?;
            let excess = (kurtosis / most).ln().max(0.0);
            cost += SPARSITY_WEIGHT * excess * excess;
            add(2.0 * SPARSITY_WEIGHT * excess, octave.frames(0.0, STRETCH, rate_hz).start, own);
        }
        let (transform, scale) =
            (spectrum::forward(&slopes, slopes.len()), 2.0 / slopes.len() as f64);
        Some((
            cost,
            transform
                .iter()
                .zip(self.fades(octave))
                .map(|(bin, fade)| bin.conj() * (scale * fade))
                .collect(),
        ))
    }
}

impl Octave {
    fn top_hz(&self) -> f64 {
        ringing::highest_hz(self.band) / (1.0 - FADE)
    }

    /// A stretch of the tail. It and the `wait` after the early part are shares of the decay time.
    fn frames(&self, wait: f64, stretch: f64, rate_hz: f64) -> Range<usize> {
        let first = ((self.onset_s + EARLY_S + wait * self.decay_s) * rate_hz) as usize;
        first..first + (stretch * self.decay_s * rate_hz) as usize
    }

    /// That of the tail with its decay undone, and its logarithm's derivative by each sample there.
    fn kurtosis(&self, samples: &[f64], rate_hz: f64) -> Option<(f64, Vec<f64>)> {
        let tail = samples.get(self.frames(0.0, STRETCH, rate_hz))?;
        let growth = (3.0 * LN_10 / (self.decay_s * rate_hz)).exp();
        let gains = || std::iter::successors(Some(1.0), move |gain| Some(gain * growth));
        let levelled: Vec<f64> =
            tail.iter().zip(gains()).map(|(sample, gain)| sample * gain).collect();
        let [second, fourth] =
            [2, 4].map(|power| levelled.iter().map(|x| x.powi(power)).sum::<f64>());
        let slope = |(x, gain): (&f64, f64)| 4.0 * gain * x * (x * x / fourth - 1.0 / second);
        Some((
            tail.len() as f64 * fourth / (second * second),
            levelled.iter().zip(gains()).map(slope).collect(),
        ))
    }
}
