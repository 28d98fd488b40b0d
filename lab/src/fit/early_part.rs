//! The part of a fluttering room that does not flutter, with a level and a decay to set per octave.

use std::f64::consts::LN_10;
use std::ops::Range;

use velour_acoustics::bandsplit::Bands;
use velour_acoustics::measure::{Figures, Impulse, Provenance, Resolution, flutter};
use velour_acoustics::random::Random;
use velour_acoustics::spectrum::energy;
use velour_acoustics::statistics::smooth_rise;

use super::octaves::{filled, octaves};

const LONGEST_S: f64 = 2.5;
const RISE_S: f64 = 0.002;
/// A band is kept until it has fallen this far.
const KEPT_DB: f64 = 66.0;
/// Where noise takes over from a measured part that flutters.
const HANDOVER_DB: [f64; 2] = [-20.0, -30.0];

pub struct EarlyPart {
    octaves: Vec<Octave>,
    /// The frames before the onset.
    lead: usize,
    rate_hz: f64,
}

struct Octave {
    samples: Vec<f64>,
    own_decay_s: f64,
}

/// What one octave should do.
#[derive(Clone, Copy, Debug)]
pub struct EarlySetting {
    pub gain_db: f64,
    pub decay_s: f64,
}

fn split(impulse: &Impulse<'_>, lead: usize, frames: usize) -> Vec<Vec<f64>> {
    let centres: Vec<f64> = Resolution::Octave
        .bands(impulse.rate_hz)
        .iter()
        .map(|band| band.nominal_hz / impulse.rate_hz)
        .collect();
    let rise = &impulse.lead[impulse.lead.len().saturating_sub(impulse.frames(RISE_S).min(lead))..];
    let mut samples = [&vec![0.0; lead - rise.len()], rise, impulse.samples].concat();
    samples.resize(lead + frames, 0.0);
    Bands::new(&centres, samples.len()).split(&samples, centres.len())
}

fn noises(like: &Impulse<'_>, lead: usize, frames: usize) -> Vec<Vec<f64>> {
    let mut random = Random::new(0, 0);
    let noise: Vec<f64> = (0..frames).map(|_| random.normal()).collect();
    split(&Impulse::with_onset(Some(0.0), Provenance::Render, &noise, like.rate_hz), lead, frames)
}

impl Octave {
    /// Fades into decaying `noise`, which has its energy over `matched`, from the start of that
    /// until `end`. Those frames count from `lead`.
    fn go_on_as(
        &mut self,
        noise: &[f64],
        lead: usize,
        rate_hz: f64,
        matched: Range<usize>,
        end: usize,
    ) {
        let fall = |frame: usize| (-3.0 * LN_10 * frame as f64 / rate_hz / self.own_decay_s).exp();
        let expected = matched.clone().map(|frame| fall(frame).powi(2)).sum::<f64>()
            * energy(noise)
            / (noise.len() - lead) as f64;
        let (start, samples) = (matched.start, &mut self.samples[lead..]);
        let level = (energy(&samples[matched]) / expected).sqrt();
        for (frame, (sample, noise)) in samples.iter_mut().zip(&noise[lead..]).enumerate() {
            let share = smooth_rise((frame as f64 - start as f64) / (end - start) as f64);
            *sample = *sample * (1.0 - share).sqrt() + level * noise * fall(frame) * share.sqrt();
        }
    }
}

/// The decay time of each octave's first 15 dB or so, where a flutter is still hidden.
pub fn early_times_s(figures: &[Figures]) -> Option<Vec<f64>> {
    let time = |figures: &Figures| {
        let early = figures
            .decay
            .as_ref()
            .ok()
            .filter(|decay| decay.range_db() > 20.0)
            .and_then(|decay| decay.time_between_s(-3.0, -15.0));
        Some(early?.min(figures.decay_time_s().ok()?))
    };
    filled(&figures.iter().map(time).collect::<Vec<_>>())
}

impl EarlyPart {
    /// From a measurement of a like room without flutter, with its onset moved to `lead`.
    pub fn measured(diffuse: &Impulse<'_>, lead: usize) -> Option<Self> {
        let figures = octaves(diffuse.samples, diffuse.rate_hz);
        let bands = split(diffuse, lead, diffuse.frames(LONGEST_S))
            .into_iter()
            .zip(&figures)
            .zip(early_times_s(&figures)?);
        // The same room, damped, may still flutter faintly, and only the loop is to do that.
        let mut noises = flutter::find(diffuse)
            .into_iter()
            .flat_map(|_| noises(diffuse, lead, diffuse.frames(LONGEST_S)));
        let octave = |((mut samples, figures), own_decay_s): ((Vec<f64>, &Figures), f64)| {
            if let (Some(noise), Ok(decay)) = (noises.next(), &figures.decay) {
                let [from, to] = HANDOVER_DB.map(|level_db| decay.frame_at(level_db));
                if from < to && lead + to < samples.len() {
                    let mut octave = Octave { samples, own_decay_s };
                    octave.go_on_as(&noise, lead, diffuse.rate_hz, from..to, to);
                    return octave;
                }
            }
            // Its noise must not be raised along with its tail.
            let end = figures
                .decay
                .as_ref()
                .map_or(diffuse.frames(own_decay_s), |decay| decay.frames())
                .max(1);
            samples.truncate(lead + end);
            samples.iter_mut().rev().zip(0..).for_each(|(sample, left)| {
                *sample *= smooth_rise(f64::from(left) / (0.15 * end as f64))
            });
            Octave { samples, own_decay_s }
        };
        Some(Self { octaves: bands.map(octave).collect(), lead, rate_hz: diffuse.rate_hz })
    }

    /// From the reference's first period, which holds no repetition yet, and then decaying noise.
    pub fn synthetic(reference: &Impulse<'_>, times_s: &[f64], period_s: f64) -> Self {
        let (lead, period, frames) =
            (reference.lead.len(), reference.frames(period_s), reference.frames(LONGEST_S));
        let octave = |((samples, noise), &own_decay_s): ((Vec<f64>, Vec<f64>), &f64)| {
            let mut octave = Octave { samples, own_decay_s };
            octave.go_on_as(&noise, lead, reference.rate_hz, period / 2..2 * period, period);
            octave
        };
        Self {
            octaves: split(reference, lead, frames)
                .into_iter()
                .zip(noises(reference, lead, frames))
                .zip(times_s)
                .map(octave)
                .collect(),
            lead,
            rate_hz: reference.rate_hz,
        }
    }

    pub fn render(&self, settings: &[EarlySetting]) -> Vec<f64> {
        let frames = |setting: &EarlySetting| {
            self.lead + (setting.decay_s * KEPT_DB / 60.0 * self.rate_hz) as usize
        };
        let longest = self
            .octaves
            .iter()
            .zip(settings)
            .map(|(octave, setting)| octave.samples.len().min(frames(setting)))
            .max();
        let mut sum = vec![0.0; longest.unwrap_or(0)];
        for (octave, setting) in self.octaves.iter().zip(settings) {
            let step = (3.0 * LN_10 / self.rate_hz
                * (1.0 / octave.own_decay_s - 1.0 / setting.decay_s))
                .exp();
            let mut gain = 10f64.powf(setting.gain_db / 20.0);
            for (frame, (sum, sample)) in sum.iter_mut().zip(&octave.samples).enumerate() {
                *sum += gain * sample;
                gain = (gain * if frame >= self.lead { step } else { 1.0 }).clamp(1e-30, 1e6);
            }
        }
        // Splitting into bands rings before the onset.
        let rise = (RISE_S * self.rate_hz) as usize;
        sum.iter_mut().take(self.lead.saturating_sub(rise)).for_each(|sample| *sample = 0.0);
        sum
    }
}
