//! Fits a short FIR and an equalised feedback delay network to each channel of a room.
//!
//! The FIR is the room's own first 80 ms, so the early energy is right by construction. Each octave
//! of the tail then has a decay time to match T30 with, and a gain to match the late energy.

use velour_acoustics::fit::{decay_times_s, filled, octaves};
use velour_acoustics::measure::{Figures, Impulse, power_db};
use velour_acoustics::statistics::smooth_rise;
use velour_core::Fault;

use super::{Fitted, Workshop, added, curve, refine};
use crate::stream::Clip;
use crate::{Result, parallel};

pub const MOST_CHANNELS: usize = 4;
/// Octaves up to 16 kHz need no more, and the patch runs at any rate.
const HIGHEST_RATE_HZ: u32 = 48_000;
/// The FIR begins before the onset, is whole until C80's border, and then fades.
const RISE_S: f64 = 0.002;
const WHOLE_S: f64 = 0.08;
const FADE_S: f64 = 0.017;
/// The tail takes a while to swell, so it starts before that fade.
const TAIL_START_S: f64 = 0.07;
const MOST_ROUNDS: usize = 10;
/// Errors are counted in just-noticeable differences.
const GOOD_ENOUGH: f64 = 0.25;
const LONGEST_S: f64 = 30.0;

#[derive(Clone)]
struct Tail {
    seed: usize,
    centres_hz: Vec<f64>,
    decays_s: Vec<f64>,
    levels_db: Vec<f64>,
}

impl Tail {
    fn call(&self) -> String {
        let decays =
            curve(&self.centres_hz, self.decays_s.iter().map(|time| format!("{time:.3}s")));
        let levels =
            curve(&self.centres_hz, self.levels_db.iter().map(|level| format!("{level:.1}dB")));
        format!(
            "late -> tail(\n    seed: {},\n    t60: {decays},\n    colour: {levels},\n)",
            self.seed
        )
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

/// Also gives the frames that it takes to measure the result.
pub fn fit(workshop: &Workshop<'_>, reference: &Clip) -> Result<(Fitted, usize)> {
    let (own_rate, rate_hz) =
        (f64::from(reference.format.rate_hz), reference.format.rate_hz.min(HIGHEST_RATE_HZ));
    let (rate, name) = (f64::from(rate_hz), workshop.reference_name());
    let targets = parallel::map(&reference.channels(), |channel| octaves(channel, own_rate));
    let times = |targets: &Vec<Figures>| {
        filled(
            &targets
                .iter()
                .map(|band| decay_times_s(band, band).map(|times| times.0.min(LONGEST_S)))
                .collect::<Vec<_>>(),
        )
    };
    let no_decay = || {
        Fault::new(format!("{name} has no decay that can be measured"))
            .hint("`velour analyze` says why")
    };
    let decays: Vec<Vec<f64>> =
        targets.iter().map(times).collect::<Option<_>>().ok_or_else(no_decay)?;

    let channels = reference.clone().as_filter_at(rate_hz)?.channels();
    let onset =
        channels.iter().map(|channel| Impulse::new(channel, rate).lead.len()).min().unwrap_or(0);
    let start = onset.saturating_sub((RISE_S * rate) as usize);
    let fade = |frame: usize| 1.0 - smooth_rise((frame as f64 / rate - RISE_S - WHOLE_S) / FADE_S);
    let cut = |channel: &Vec<f64>| {
        channel
            .iter()
            .skip(start)
            .take(((RISE_S + WHOLE_S + FADE_S) * rate) as usize)
            .enumerate()
            .map(|(frame, x)| x * fade(frame))
            .collect()
    };
    let earlies: Vec<Vec<f64>> = channels.iter().map(cut).collect();

    let middle_s = decays[0][decays[0].len().min(5) - 1].max(0.01);
    let common = frame(start as f64 / rate, middle_s);
    let slowest_s = decays
        .iter()
        .flat_map(|times| times.iter().skip(1))
        .fold(0.3, |slowest, &time| time.max(slowest));
    let frames = onset + (1.2 * slowest_s * rate) as usize;
    let tails = parallel::map(&(0..channels.len()).collect::<Vec<_>>(), |&seed| {
        let (targets, early) = (&targets[seed], [&vec![0.0; start][..], &earlies[seed]].concat());
        let centres_hz =
            targets.iter().filter_map(|figures| Some(figures.band?.nominal_hz)).collect();
        let mut tail = Tail {
            seed,
            centres_hz,
            decays_s: decays[seed].clone(),
            levels_db: vec![0.0; targets.len()],
        };
        let render = |tail: &Tail| {
            workshop.try_out(
                &format!("use std.reverb\ninput dry\noutput wet\n{common}wet = {}", tail.call()),
                rate_hz,
                frames,
            )
        };
        let lacks = targets
            .iter()
            .zip(octaves(&render(&tail)?, rate))
            .map(|(target, alone)| Some(late_db(target)? - alone.level_db.value()?));
        tail.levels_db = filled(
            &lacks.map(|lack| lack.map(|lack| lack.clamp(-120.0, 60.0))).collect::<Vec<_>>(),
        )
        .ok_or_else(no_decay)?;
        refine(MOST_ROUNDS, GOOD_ENOUGH, || {
            let tried = tail.clone();
            Ok((adjust(&mut tail, targets, &octaves(&added(render(&tried)?, &early), rate)), tried))
        })
    });

    let tails: Vec<Tail> = tails.into_iter().collect::<Result<_>>()?;
    let statements: String =
        tails.iter().map(|tail| format!("tail{} = {}\n", tail.seed, tail.call())).collect();
    let names: Vec<String> = tails.iter().map(|tail| format!("tail{}", tail.seed)).collect();
    let text = format!(
        "# A room, fitted to {name} by `velour fit fdn`: its first 80 ms, and then a network for each channel.\n\
         use std.reverb\n\ninput dry\noutput wet: {}\n\n{common}\n{statements}\nwet = onset -> convolve({}) + [{}]\n",
        tails.len(),
        workshop.load_early(),
        names.join(", "),
    );
    Ok((
        Fitted { text, early: Clip::from_channels(rate_hz, &earlies), findings: Vec::new() },
        frames,
    ))
}

/// The level of what comes after 80 ms.
fn late_db(figures: &Figures) -> Option<f64> {
    Some(figures.level_db.value()? - power_db(1.0 + 10f64.powf(figures.c80_db.value()? / 10.0)))
}

/// Moves each octave towards its targets. Returns the worst error from 125 Hz to 8 kHz.
fn adjust(tail: &mut Tail, targets: &[Figures], measured: &[Figures]) -> f64 {
    let mut worst: f64 = 0.0;
    for (band, (target, own)) in targets.iter().zip(measured).enumerate() {
        let slow = decay_times_s(target, own)
            .and_then(|(wanted, own)| Some((wanted / own?).ln()))
            .unwrap_or(0.0);
        let lack_db =
            own.c80_db.value().zip(target.c80_db.value()).map_or(0.0, |(own, wanted)| own - wanted);
        let step = slow.clamp(-0.25, 0.25);
        tail.decays_s[band] = (tail.decays_s[band] * step.exp()).clamp(0.02, LONGEST_S);
        // A slower decay holds more energy by itself.
        tail.levels_db[band] = (tail.levels_db[band]
            + (lack_db - power_db(step.exp())).clamp(-3.0, 3.0))
        .clamp(-130.0, 70.0);
        if (125.0..=8000.0).contains(&tail.centres_hz[band]) {
            worst = worst.max(slow.abs() / 0.05).max(lack_db.abs());
        }
    }
    worst
}
