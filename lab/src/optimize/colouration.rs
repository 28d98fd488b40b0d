//! The ringing of a linear patch and its exact gradient, from the frequency response with no render.
//!
//! The cost looks at a longer stretch of the tail too. That resolves the modes, so the search evens
//! out their residues and cannot just arrange their beats in the stretch of the figure.

use std::f64::consts::{LN_10, TAU};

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
/// Above an octave, the spectrum fades out over this share of its frequency.
const FADE: f64 = 0.06;
/// The ringing of that fade wraps round into the period's end.
const GUARD_S: f64 = 0.05;
/// The cost of each squared dB by which the energy is off.
const ENERGY_WEIGHT: f64 = 0.1;
/// Times the outputs.
const MAX_BINS: usize = 1 << 21;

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
}

impl Colouration {
    /// For patches that decay as `response` does. Their energy is to be that of `system`, less
    /// `excess_db`.
    pub fn new(
        figure: &FigureAssertion,
        response: &Clip,
        system: &LinearSystem,
        excess_db: f64,
    ) -> Option<Self> {
        let (rate_hz, mut octaves) = (f64::from(response.format.rate_hz), Vec::new());
        let centres = figure.frequency.map_or(RINGING_OCTAVES_HZ.into(), |hertz| vec![hertz.0]);
        for channel in figure.channel.map_or(0..system.outputs(), |only| only..only + 1) {
            let samples = response.channel(channel);
            let impulse = Impulse::from(origin_of_render(response), &samples, rate_hz);
            let bands = centres
                .iter()
                .map(|&hertz| Resolution::Octave.at(hertz))
                .filter(|own| own.fits(rate_hz));
            octaves.extend(bands.filter_map(|band| {
                let decay_s = impulse.figures(Some(band)).decay_time_s().ok()?;
                Some(Octave { channel, band, onset_s: impulse.onset_s(), decay_s })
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
        let energy: f64 = own.spectra(system).iter().map(Complex::norm_sqr).sum();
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
        let (mut cost, share) =
            (ENERGY_WEIGHT * off_db * off_db, 1.0 / (STRETCHES.len() * self.octaves.len()) as f64);
        for (octave, found) in self
            .octaves
            .iter()
            .zip(parallel::map(&self.octaves, |own| self.in_octave(own, &spectra)))
        {
            let (ringing, own) = found?;
            cost += share * ringing;
            let places = weights.iter_mut().skip(octave.channel).step_by(self.outputs);
            places.zip(own).for_each(|(weight, own)| *weight += own * share);
        }
        cost.is_finite().then_some((cost, weights))
    }

    /// By the coefficients of `system`, from the `weights` of its cost.
    pub fn gradient(&self, system: &LinearSystem, weights: &[Complex]) -> Vec<f64> {
        system.gradient(&self.points, weights, &AllCores)
    }

    /// The sum of the stretches' figures, and the weights of the octave's bins.
    fn in_octave(&self, octave: &Octave, spectra: &[Complex]) -> Option<(f64, Vec<Complex>)> {
        let count = ((octave.top_hz() * self.period_s) as usize).min(self.points.len());
        let size = spectrum::fast_size(2 * count + 2);
        let fade = |bin: usize| smooth_rise(((1.0 - bin as f64 / count as f64) / FADE).min(1.0));
        let mut bins: Vec<Complex> = (0..count)
            .map(|bin| spectra[bin * self.outputs + octave.channel] * fade(bin))
            .collect();
        bins.resize(size / 2 + 1, Complex::ZERO);
        let (samples, rate_hz) = (spectrum::inverse(bins), size as f64 / self.period_s);
        let first = ((octave.onset_s + EARLY_S + WAIT * octave.decay_s) * rate_hz) as usize;
        let (mut sum, mut slopes) = (0.0, vec![0.0; size]);
        for stretch in STRETCHES {
            let tail = samples.get(first..first + (stretch * octave.decay_s * rate_hz) as usize)?;
            let (figure, own) = ringing::with_gradient(tail, octave.band, octave.decay_s, rate_hz)?;
            slopes[first..].iter_mut().zip(own).for_each(|(slope, own)| *slope += own);
            sum += figure;
        }
        let transform = spectrum::forward(&slopes, size);
        Some((
            sum,
            (0..count).map(|bin| transform[bin].conj() * (2.0 * fade(bin) / size as f64)).collect(),
        ))
    }
}

impl Octave {
    fn top_hz(&self) -> f64 {
        ringing::highest_hz(self.band) / (1.0 - FADE)
    }
}
