//! Fits a short FIR and an equalised feedback delay network to each channel of a room.
//!
//! The FIR is the room's own first 80 ms, so the early energy is nearly right by construction. Each
//! octave of the tail then has a decay time to match T30 with, and a gain to match the late energy.

use velour_acoustics::bandsplit::Bands;
use velour_acoustics::measure::{Figures, Impulse, power_db};
use velour_acoustics::statistics::smooth_rise;
use velour_core::Fault;
use velour_runtime::Result;
use velour_runtime::stream::Clip;

use super::likeness::{self, DECAY_STEP};
use super::octaves::{decay_time_s, filled, octaves};
use super::solver::Fitting;
use super::workshop::{Fitted, Workshop, added, curve};
use crate::parallel;

pub const MOST_CHANNELS: usize = 4;
/// Octaves up to 16 kHz need no more, and the patch runs at any rate.
const HIGHEST_RATE_HZ: u32 = 48_000;
/// The FIR begins before the onset, is whole until C80's border, and then fades.
const RISE_S: f64 = 0.002;
const WHOLE_S: f64 = 0.08;
const FADE_S: f64 = 0.017;
/// The tail takes a while to swell, so it starts before that fade.
const TAIL_START_S: f64 = 0.07;
const LONGEST_S: f64 = 30.0;
/// The frames that the trials of one fit may render, which bounds its time.
const MOST_FRAMES: usize = 20_000_000;
/// A network whose own resonances are in the way is given up for one with other lengths.
const TRIALS_PER_SEED: usize = 40;
const MOST_SEEDS: usize = 4;
const GOOD_SEED: f64 = 0.6;

#[derive(Clone)]
struct FittedTail {
    seed: usize,
    centres_hz: Vec<f64>,
    decays_s: Vec<f64>,
    levels_db: Vec<f64>,
}

impl FittedTail {
    fn call(&self) -> String {
        let decays =
            curve(&self.centres_hz, self.decays_s.iter().map(|time| format!("{time:.3}s")));
        let levels =
            curve(&self.centres_hz, self.levels_db.iter().map(|level| format!("{level:.2}dB")));
        format!(
            "late -> tail(\n    seed: {},\n    t60: {decays},\n    colour: {levels},\n)",
            self.seed
        )
    }

    fn turned(&self, knobs: &[[f64; 3]]) -> Self {
        let mut tail = self.clone();
        for (band, [decay, level, _]) in knobs.iter().enumerate() {
            let ratio = (decay * DECAY_STEP).exp();
            tail.decays_s[band] = (tail.decays_s[band] * ratio).max(0.02);
            // A slower decay holds more energy by itself.
            tail.levels_db[band] += level - power_db(ratio);
        }
        tail
    }
}

/// All of the patch but its ports and tails.
fn frame(start_s: f64, decay_s: f64) -> String {
    format!(
        "param decay = {decay_s:.2}s in 10ms..300s\nparam size = 1 in 0.25..4\n\n\
         block tail(x, seed, t60, colour) {{\n    return x -> equalizer(colour) -> dense_tail(t60 * (decay / {decay_s:.2}s), size, seed)\n}}\n\n\
         onset = dry -> delay({:.4}ms)\nlate = onset -> delay({}ms)\n",
        start_s * 1e3,
        ((RISE_S + TAIL_START_S) * 1e3).round(),
    )
}

pub fn fit(workshop: &Workshop<'_>, reference: &Clip) -> Result<Fitted> {
    let (own_rate, rate_hz) =
        (f64::from(reference.format.rate_hz), reference.format.rate_hz.min(HIGHEST_RATE_HZ));
    let rate = f64::from(rate_hz);
    let targets = parallel::map(&reference.channels(), |channel| octaves(channel, own_rate));
    let times = |targets: &Vec<Figures>| {
        // Any sound has a band or two that happen to fall.
        targets.iter().filter_map(|band| band.t20_s.value()).nth(2)?;
        filled(
            &targets
                .iter()
                .map(|band| Some(decay_time_s(band)?.min(LONGEST_S)))
                .collect::<Vec<_>>(),
        )
    };
    let decays: Vec<Vec<f64>> =
        targets.iter().map(times).collect::<Option<_>>().ok_or_else(|| no_decay(workshop))?;

    let channels = reference
        .clone()
        .as_filter_at(rate_hz, &workshop.reference_name(), &workshop.notices)?
        .channels();
    let onset =
        channels.iter().map(|channel| Impulse::new(channel, rate).lead.len()).min().unwrap_or(0);
    let start = onset.saturating_sub((RISE_S * rate) as usize);
    let middle_s = decays[0][decays[0].len().min(5) - 1].max(0.01);
    let common = frame(start as f64 / rate, middle_s);
    let slowest_s = decays
        .iter()
        .flat_map(|times| times.iter().skip(1))
        .fold(0.4, |slowest, &time| time.max(slowest));
    let frames = onset + (1.2 * slowest_s * rate) as usize;
    let trials = (MOST_FRAMES / frames / channels.len()).max(5);

    let fitted = parallel::map(&(0..channels.len()).collect::<Vec<_>>(), |&index| {
        let (targets, early) = (&targets[index], early_part(&channels[index], start, rate));
        ChannelFit { workshop, common: &common, targets, early, start, frames, rate_hz }.fit(
            index,
            &decays[index],
            trials,
        )
    });
    let (tails, earlies): (Vec<FittedTail>, Vec<Vec<f64>>) =
        fitted.into_iter().collect::<Result<_>>()?;
    let names: Vec<String> = (0..tails.len()).map(|index| format!("tail{index}")).collect();
    let statements: String = names
        .iter()
        .zip(&tails)
        .map(|(name, tail)| format!("{name} = {}\n", tail.call()))
        .collect();
    let text = format!(
        "# A room, fitted to {} by `velour fit fdn`: its first 80 ms, and then a network for each channel.\n\
         use std.reverb\n\ninput dry\noutput wet: {}\n\n{common}\n{statements}\nwet = onset -> convolve({}) + [{}]\n",
        workshop.reference_name(),
        tails.len(),
        workshop.load_early(),
        names.join(", "),
    );
    Ok(Fitted { text, early: Clip::from_channels(rate_hz, &earlies), findings: Vec::new(), frames })
}

fn no_decay(workshop: &Workshop<'_>) -> Fault {
    Fault::new(format!("{} has no decay that can be measured", workshop.reference_name()))
        .hint("`velour analyze` says why")
}

fn early_part(channel: &[f64], start: usize, rate_hz: f64) -> Vec<f64> {
    let faded = |frame: usize| {
        let fade = 1.0 - smooth_rise((frame as f64 / rate_hz - RISE_S - WHOLE_S) / FADE_S);
        channel.get(start + frame).map_or(0.0, |sample| sample * fade)
    };
    (0..((RISE_S + WHOLE_S + FADE_S) * rate_hz) as usize).map(faded).collect()
}

/// One channel's share of the work.
struct ChannelFit<'a> {
    workshop: &'a Workshop<'a>,
    common: &'a str,
    targets: &'a [Figures],
    early: Vec<f64>,
    /// The frames before `early`.
    start: usize,
    frames: usize,
    rate_hz: u32,
}

impl ChannelFit<'_> {
    fn fit(&self, index: usize, decays_s: &[f64], trials: usize) -> Result<(FittedTail, Vec<f64>)> {
        let mut best = self.fit_seed(index, decays_s, trials.min(TRIALS_PER_SEED))?;
        for attempt in 1..(trials / TRIALS_PER_SEED).min(MOST_SEEDS) {
            if best.0 <= GOOD_SEED {
                break;
            }
            let next = self.fit_seed(index + attempt * MOST_CHANNELS, decays_s, TRIALS_PER_SEED)?;
            if next.0 < best.0 {
                best = next;
            }
        }
        Ok((best.1, best.2))
    }

    /// The worst error, the tail and the FIR.
    fn fit_seed(
        &self,
        seed: usize,
        decays_s: &[f64],
        trials: usize,
    ) -> Result<(f64, FittedTail, Vec<f64>)> {
        let (tail, rate) = (self.first_guess(seed, decays_s)?, f64::from(self.rate_hz));
        let centres: Vec<f64> = tail.centres_hz.iter().map(|hertz| hertz / rate).collect();
        let bands = Bands::new(&centres, self.early.len()).split(&self.early, centres.len());
        let early = |knobs: &[[f64; 3]]| {
            bands.iter().zip(knobs).fold(self.early.clone(), |sum, (band, [.., level])| {
                let extra = 10f64.powf(level / 20.0) - 1.0;
                added(sum, &band.iter().map(|sample| extra * sample).collect::<Vec<_>>())
            })
        };
        let errors = |knobs: &[[f64; 3]]| {
            let early = [vec![0.0; self.start], early(knobs)].concat();
            let whole = added(self.render(&tail.turned(knobs))?, &early);
            let errors = likeness::errors(self.targets, &whole, rate).into_iter().zip(knobs);
            // The last keeps the FIR the room's own, unless that would cost more.
            Ok(errors
                .map(|(own, knobs)| [own.decay, own.clarity, own.level, 0.15 * knobs[2]])
                .collect())
        };
        let slopes = [[1.0, 0.0, 0.0], [0.0, -1.0, 1.0], [0.0, 0.3, 0.7], [0.0, 0.0, 0.15]];
        let problem = Fitting {
            octaves: centres.len(),
            reach: [18.0, 20.0, 3.0],
            slopes,
            trials,
            errors: &errors,
        };
        let (knobs, worst) = problem.solve()?;
        Ok((worst, tail.turned(&knobs), early(&knobs)))
    }

    /// The room's own decay times, at the level of what it has after 80 ms.
    fn first_guess(&self, seed: usize, decays_s: &[f64]) -> Result<FittedTail> {
        let mut tail = FittedTail {
            seed,
            centres_hz: self
                .targets
                .iter()
                .filter_map(|target| Some(target.band?.nominal_hz))
                .collect(),
            decays_s: decays_s.to_vec(),
            levels_db: vec![0.0; self.targets.len()],
        };
        let rendered = self.render(&tail)?;
        let alone = Impulse::new(&rendered, self.rate_hz.into());
        let lack_db = |target: &Figures| {
            let early_share = 10f64.powf(target.c80_db.value()? / 10.0);
            let late_db = target.level_db.value()? - power_db(1.0 + early_share);
            Some((late_db - alone.key_figures(target.band).level_db.value()?).clamp(-120.0, 60.0))
        };
        tail.levels_db = filled(&self.targets.iter().map(lack_db).collect::<Vec<_>>())
            .ok_or_else(|| no_decay(self.workshop))?;
        Ok(tail)
    }

    fn render(&self, tail: &FittedTail) -> Result<Vec<f64>> {
        let text =
            format!("use std.reverb\ninput dry\noutput wet\n{}wet = {}", self.common, tail.call());
        self.workshop.try_out(&text, self.rate_hz, self.frames)
    }
}
