//! How far a response is from a measured room: in decay and level by octave, and in echo density.

use velour_acoustics::measure::{
    Band, EchoDensity, Figures, Impulse, Provenance, Resolution, Wanted,
};
use velour_acoustics::statistics::mean;
use velour_core::Fault;
use velour_files::stream::Clip;
use velour_files::{Notices, Result};

use crate::analysis::echo_density;
use crate::subject::Subject;

const WANTED: Wanted = Wanted { level: true, ..Wanted::T30 };
/// The octaves in which rooms are measured well. The others count for less.
const MAIN_OCTAVES_HZ: std::ops::RangeInclusive<f64> = 125.0..=8000.0;
const CURVE_LEVELS_DB: [f64; 7] = [-5.0, -10.0, -15.0, -20.0, -30.0, -40.0, -50.0];
/// A decay curve is trusted down to this far above its end.
const HEADROOM_DB: f64 = 10.0;
/// The echo density is compared as its means over this many steps of this length.
const DENSITY_STEPS: usize = 8;
const DENSITY_STEP_S: f64 = 0.04;

/// Errors that count alike. T30 is held tightest, since a patch seldom can match all.
const T30_SHARE: f64 = 0.01;
const CURVE_DB: f64 = 4.0;
const LEVEL_DB: f64 = 1.0;
const DENSITY: f64 = 0.1;

pub struct Room {
    pub name: String,
    channels: Vec<Target>,
}

struct Target {
    octaves: Vec<Octave>,
    densities: Vec<f64>,
}

struct Octave {
    band: Band,
    t30_s: f64,
    level_db: f64,
    /// Frames from the onset, each with the level of the energy decay curve.
    curve: Vec<(usize, f64)>,
}

#[derive(Clone, Debug, Default)]
pub struct Likeness {
    pub residuals: Vec<f64>,
    /// The largest errors in the main octaves: of T30 in percent, of the decay curves and of the level
    /// in dB. Last is that of the echo density.
    pub worst: [f64; 4],
}

impl Room {
    pub fn new(subject: &Subject, rate_hz: u32, notices: &Notices) -> Result<Self> {
        let clip = subject.response.clone().as_filter_at(rate_hz, &subject.name, notices)?;
        let highest_hz = f64::from(subject.response.format.rate_hz.min(rate_hz));
        let target = |samples: &Vec<f64>| {
            let impulse = Impulse::from(subject.origin, samples, rate_hz.into());
            let octave = |figures: Figures| {
                let (band, decay) = (
                    figures.band.filter(|own| own.fits(highest_hz))?,
                    figures.decay.as_ref().ok()?,
                );
                let levels = CURVE_LEVELS_DB
                    .into_iter()
                    .filter(|level| -level < decay.range_db() - HEADROOM_DB);
                let curve = levels
                    .map(|level| decay.frame_at(level))
                    .map(|frame| (frame, level_db(decay.remaining(frame))));
                Some(Octave {
                    band,
                    t30_s: figures.decay_time_s().ok()?,
                    level_db: figures.level_db.value()?,
                    curve: curve.collect(),
                })
            };
            let octaves =
                impulse.in_bands(Resolution::Octave, Wanted::ALL).filter_map(octave).collect();
            Target {
                octaves,
                densities: densities(&echo_density(&impulse, &impulse.figures(None))),
            }
        };
        let channels: Vec<Target> =
            clip.channels().iter().map(target).filter(|own| !own.octaves.is_empty()).collect();
        if channels.is_empty() {
            let fault = Fault::new(format!("{} has no decay that can be measured", subject.name));
            return Err(fault.hint("a room to be like is an impulse response").into());
        }
        let name = subject.name.rsplit(std::path::is_separator).next().unwrap_or_default().into();
        Ok(Self { name, channels })
    }

    /// Each channel is compared with the room's of that number. Those are repeated if they are fewer.
    pub fn compare(&self, response: &Clip, origin: Provenance) -> Likeness {
        let mut likeness = Likeness::default();
        for (samples, target) in response.channels().iter().zip(self.channels.iter().cycle()) {
            let impulse = Impulse::from(origin, samples, response.format.rate_hz.into());
            let bands = target.octaves.iter().map(|octave| (impulse, octave.band)).collect();
            for (own, octave) in Figures::of_each(bands, WANTED).zip(&target.octaves) {
                likeness.add_octave(&own, octave);
            }
            let frames = impulse
                .frames((DENSITY_STEPS + 1) as f64 * DENSITY_STEP_S)
                .min(impulse.samples.len());
            let own = densities(&EchoDensity::new(&impulse, frames));
            for (step, wanted) in target.densities.iter().enumerate() {
                likeness.add(Some(3), own.get(step).unwrap_or(&0.0) - wanted, DENSITY);
            }
        }
        likeness
    }
}

impl Likeness {
    fn add_octave(&mut self, own: &Figures, octave: &Octave) {
        let is_main = MAIN_OCTAVES_HZ.contains(&octave.band.nominal_hz);
        let slack = if is_main { 1.0 } else { 10.0 };
        // A decay that cannot be measured counts as one that is far too short.
        let ratio = own.t30_s.value().map_or(0.01, |own| own / octave.t30_s);
        if is_main {
            self.worst[0] = self.worst[0].max(100.0 * (ratio - 1.0).abs());
            self.residuals.push(ratio.ln() / T30_SHARE);
        } else {
            self.add(None, ratio.ln(), slack * T30_SHARE);
        }
        for &(frame, wanted_db) in &octave.curve {
            let own_db = level_db(own.decay.as_ref().map_or(0.0, |decay| decay.remaining(frame)));
            self.add(is_main.then_some(1), own_db - wanted_db, slack * CURVE_DB);
        }
        let own_db = own.level_db.value().unwrap_or(level_db(0.0));
        self.add(is_main.then_some(2), own_db - octave.level_db, slack * LEVEL_DB);
    }

    /// With the pseudo-Huber loss, so that what no param can mend does not drag T30 along.
    fn add(&mut self, kind: Option<usize>, error: f64, scale: f64) {
        kind.into_iter().for_each(|kind| self.worst[kind] = self.worst[kind].max(error.abs()));
        self.residuals.push((2.0 * ((error / scale).hypot(1.0) - 1.0)).sqrt().copysign(error));
    }
}

fn level_db(share: f64) -> f64 {
    10.0 * share.max(1e-15).log10()
}

fn densities(profile: &EchoDensity) -> Vec<f64> {
    let steps = profile.points.chunk_by(|one, other| {
        (one.0 / DENSITY_STEP_S) as usize == (other.0 / DENSITY_STEP_S) as usize
    });
    steps
        .take(DENSITY_STEPS)
        .map(|points| mean(&points.iter().map(|own| own.1).collect::<Vec<_>>()))
        .collect()
}
