//! Fits the flutter synthesiser, and the early part beside it.

use std::sync::atomic::{AtomicUsize, Ordering};

use velour_acoustics::measure::flutter::{self, Flutter};
use velour_acoustics::measure::{Band, Figures, Impulse, power_db};
use velour_acoustics::spectrum::energy;
use velour_core::Fault;
use velour_core::host_option::HostOption;
use velour_files::Result;
use velour_files::stream::Clip;

use super::context::{FitContext, Fitted, added};
use super::early_part::{EarlyPart, EarlySetting, early_times_s};
use super::flutter_loop::FlutterLoop;
use super::flutter_patch::{LoopKind, Synthesiser};
use super::flutter_pulses;
use super::flutter_search::OctaveSearch;
use super::octaves::{filled, late_slope_s, octaves};
use super::residuals::{self, DECAY_STEP};

const ENVELOPE_POINTS: usize = 37;
/// The frames that the trials of one fit may render, which bounds its time.
const MAX_FRAMES: usize = 20_000_000;
const MAX_TRIALS: usize = 120;
/// A repetition time that is further off is another peak of the autocorrelation.
const LARGEST_TRIM_S: f64 = 4e-4;
/// A flutter is bright if it rings at 8 kHz for this share of its longest time.
const BRIGHT_SHARE: f64 = 0.45;
/// The other loop is tried too if the first leaves an error of so many just-noticeable differences.
const WORTH_ANOTHER: f64 = 0.6;
/// The error that is charged if no flutter is found in the patch.
const NO_FLUTTER: f64 = 0.9;

/// The room, as both loops are fitted to it.
struct FlutterFit<'a> {
    context: &'a FitContext<'a>,
    impulse: Impulse<'a>,
    found: Flutter,
    targets: Vec<Figures>,
    early: EarlyPart,
    settings: Vec<EarlySetting>,
    rate_hz: u32,
    frames: usize,
    loops: usize,
    /// The trials that each loop may have, and those that have been made.
    trials: (usize, AtomicUsize),
}

struct Attempt {
    synthesiser: Synthesiser,
    early: Vec<f64>,
    worst: f64,
}

/// `reference` and `diffuse` are single channels at `rate_hz`.
pub fn fit(
    context: &FitContext<'_>,
    reference: &[f64],
    diffuse: Option<&[f64]>,
    rate_hz: u32,
) -> Result<Fitted> {
    let (rate, name) = (f64::from(rate_hz), context.reference_name());
    let impulse = Impulse::new(reference, rate);
    let fit_fdn = context.notices.spell(HostOption::FitFdn);
    let early = context.notices.spell(HostOption::Early);
    let none = || {
        Fault::new(format!("{name} has no flutter: its tail does not repeat"))
            .hint(format!("{fit_fdn} imitates a diffuse room"))
    };
    let (found, targets) = (flutter::find(&impulse).ok_or_else(none)?, octaves(reference, rate));
    let too_faint = || {
        Fault::new(format!("the flutter in {name} is too short or too near the noise to be fitted"))
    };
    let times_s = early_times_s(&targets).ok_or_else(too_faint)?;
    let early = match diffuse {
        Some(diffuse) => EarlyPart::measured(&Impulse::new(diffuse, rate), impulse.lead.len())
            .ok_or_else(|| {
                Fault::new(format!("the response of {early} has no decay to measure"))
            })?,
        None => EarlyPart::synthetic(&impulse, &times_s, found.repetition_s),
    };
    let mut settings: Vec<EarlySetting> =
        times_s.iter().map(|&decay_s| EarlySetting { gain_db: 0.0, decay_s }).collect();
    let unscaled = octaves(&early.render(&settings), rate);
    settings
        .iter_mut()
        .zip(targets.iter().zip(&unscaled))
        .for_each(|(setting, (target, own))| setting.gain_db = level_deficit_db(target, own));

    let frames = rendered_frames(&impulse, &targets);
    let loop_kinds = loop_kinds(&impulse, &found, &targets);
    let trials = ((MAX_FRAMES / frames / loop_kinds.len().max(1)).clamp(12, MAX_TRIALS), 0.into());
    let task = FlutterFit {
        context,
        impulse,
        found,
        targets,
        early,
        settings,
        rate_hz,
        frames,
        loops: loop_kinds.len(),
        trials,
    };
    let mut best: Option<Attempt> = None;
    for synthesiser in
        loop_kinds.into_iter().filter_map(|loop_kind| analyse(&impulse, &found, loop_kind))
    {
        if best.as_ref().is_none_or(|best| best.worst > WORTH_ANOTHER) {
            let next = task.attempt(synthesiser)?;
            best = best.filter(|best| best.worst <= next.worst).or(Some(next));
        }
    }
    let Attempt { synthesiser, early, .. } = best.ok_or_else(too_faint)?;

    let text = format!(
        "# A flutter echo, fitted to {name} by `velour fit flutter`.\nuse {}\nrate {rate_hz}Hz\n\ninput dry\noutput wet\n\n{}\n\
         # The direct sound, and the reverberation that does not flutter.\nwet = echoes + dry -> convolve({})\n",
        synthesiser.loop_kind.module(),
        synthesiser.statements(),
        context.load_early(),
    );
    Ok(Fitted {
        text,
        early: Some(Clip::from_channels(rate_hz, &[early])),
        rate_hz,
        findings: findings(&found, &synthesiser),
        frames,
    })
}

impl FlutterFit<'_> {
    fn attempt(&self, mut synthesiser: Synthesiser) -> Result<Attempt> {
        let early = self.early.render(&self.settings);
        set_levels(&mut synthesiser, &self.impulse, &self.found, &early, |trial| {
            trial.render(self.context, self.rate_hz, self.frames)
        })?;
        // More flutter and a slower early part both lengthen a decay; whichever rules the band does
        // the work. Only the bright loop has a decay time for each octave.
        match synthesiser.loop_kind {
            LoopKind::Narrow(_) => {
                self.solve(synthesiser, [30.0, 16.0, 40.0], [[0.0, 0.7, 0.7], [0.3, 0.05, 0.0]])
            }
            LoopKind::Bright { .. } => self.solve(
                synthesiser,
                [30.0, 16.0, 40.0, 16.0],
                [[0.0, 0.2, 0.2, 0.9], [0.25, 0.05, 0.05, 0.0]],
            ),
        }
    }

    fn solve<const PARAMS: usize>(
        &self,
        mut synthesiser: Synthesiser,
        limits: [f64; PARAMS],
        jacobian: [[f64; PARAMS]; 2],
    ) -> Result<Attempt> {
        let octaves = self.targets.len();
        self.trim(&mut synthesiser, &vec![[0.0; PARAMS]; octaves])?;
        let errors = |params: &[[f64; PARAMS]]| {
            let errors = residuals::errors(
                &self.targets,
                &self.whole(&synthesiser, params)?,
                self.impulse.rate_hz,
            );
            Ok(errors.iter().map(|own| [own.decay, 0.3 * own.level]).collect())
        };
        let (params, worst) =
            OctaveSearch { octaves, limits, jacobian, trials: self.trials.0, errors: &errors }
                .solve()?;
        let flutters = self.trim(&mut synthesiser, &params)?;
        let (synthesiser, early) = self.with_params(&synthesiser, &params);
        Ok(Attempt {
            synthesiser,
            early,
            worst: if flutters { worst } else { worst.max(NO_FLUTTER) },
        })
    }

    /// Each octave's parameters are the early part's gain and decay, and the loop's gain and decay.
    fn with_params<const PARAMS: usize>(
        &self,
        synthesiser: &Synthesiser,
        params: &[[f64; PARAMS]],
    ) -> (Synthesiser, Vec<f64>) {
        let (mut synthesiser, mut settings) = (synthesiser.clone(), self.settings.clone());
        for (setting, params) in settings.iter_mut().zip(params) {
            setting.gain_db += params[0];
            setting.decay_s *= (params[1] * DECAY_STEP).exp();
        }
        let reached = &params[synthesiser.loop_kind.octaves().0..];
        synthesiser
            .colour_db
            .iter_mut()
            .zip(reached)
            .for_each(|(level, params)| *level += params[2]);
        if let LoopKind::Bright { decays_s, .. } = &mut synthesiser.loop_kind {
            decays_s
                .iter_mut()
                .zip(params)
                .for_each(|(time, params)| *time *= (params[PARAMS - 1] * DECAY_STEP).exp());
        }
        synthesiser.limit_colour_slopes();
        (synthesiser, self.early.render(&settings))
    }

    fn whole<const PARAMS: usize>(
        &self,
        synthesiser: &Synthesiser,
        params: &[[f64; PARAMS]],
    ) -> Result<Vec<f64>> {
        let made = self.trials.1.fetch_add(1, Ordering::Relaxed);
        (self.context.progress)((made as f64 / (self.loops * self.trials.0) as f64).min(1.0))?;
        let (synthesiser, early) = self.with_params(synthesiser, params);
        Ok(added(synthesiser.render(self.context, self.rate_hz, self.frames)?, &early))
    }

    /// Gives the patch the room's repetition time. Returns whether it has that flutter at all.
    fn trim<const PARAMS: usize>(
        &self,
        synthesiser: &mut Synthesiser,
        params: &[[f64; PARAMS]],
    ) -> Result<bool> {
        let own =
            flutter::find(&Impulse::new(&self.whole(synthesiser, params)?, self.impulse.rate_hz));
        let late_s = own.map(|own| own.repetition_s - self.found.repetition_s);
        let late_s = late_s.filter(|late_s| late_s.abs() < LARGEST_TRIM_S);
        synthesiser.trim_s -= late_s.unwrap_or(0.0);
        Ok(late_s.is_some())
    }
}

/// The loops that could be the room's, the likelier first.
fn loop_kinds(impulse: &Impulse<'_>, found: &Flutter, targets: &[Figures]) -> Vec<LoopKind> {
    let mut loop_kinds = Vec::from_iter(FlutterLoop::new(impulse, found).map(LoopKind::Narrow));
    let slopes = targets.iter().map(|figures| Some(late_slope_s(figures)?.clamp(0.05, 30.0)));
    if let Some(decays_s) = filled(&slopes.collect::<Vec<_>>()) {
        let centres_hz: Vec<f64> =
            targets.iter().filter_map(|figures| Some(figures.band?.nominal_hz)).collect();
        let longest_s = decays_s.iter().skip(1).copied().fold(0.0, f64::max);
        let is_bright = centres_hz
            .iter()
            .zip(&decays_s)
            .any(|(&hertz, &time)| hertz == 8000.0 && time > BRIGHT_SHARE * longest_s);
        if is_bright {
            loop_kinds.clear();
        }
        loop_kinds.push(LoopKind::Bright { centres_hz, decays_s });
    }
    loop_kinds
}

/// Long enough for the slowest octave to fall by 60 dB.
fn rendered_frames(impulse: &Impulse<'_>, targets: &[Figures]) -> usize {
    let slowest = |figures: &Figures| {
        Some(figures.two_slopes.map_or(figures.decay_time_s().ok()?, |jacobian| jacobian.late_s))
    };
    impulse.lead.len()
        + impulse.frames(targets.iter().skip(1).filter_map(slowest).fold(0.5, f64::max).min(20.0))
}

fn analyse(impulse: &Impulse<'_>, found: &Flutter, loop_kind: LoopKind) -> Option<Synthesiser> {
    let latency_s = loop_kind.latency_s(impulse.rate_hz);
    let predelay_s = (impulse.onset_s() - latency_s).max(0.0);
    Some(Synthesiser {
        repetition_s: found.repetition_s,
        envelope: flutter_pulses::envelope(
            impulse,
            found,
            predelay_s + latency_s - impulse.onset_s(),
            ENVELOPE_POINTS,
        )?,
        predelay_s,
        trim_s: 0.0,
        gain_db: 0.0,
        colour_db: vec![0.0; loop_kind.octaves().1.len()],
        loop_kind,
    })
}

/// Gives the flutter the reference's late level, over all and in each octave. Going back from there
/// along the loop's own decay gives the pulses' first spectrum, as the paper's equation 2 does.
fn set_levels(
    synthesiser: &mut Synthesiser,
    reference: &Impulse<'_>,
    found: &Flutter,
    early: &[f64],
    render: impl Fn(&Synthesiser) -> Result<Vec<f64>>,
) -> Result<()> {
    let (whole, synthetic) = ([reference.lead, reference.samples].concat(), render(synthesiser)?);
    let start = reference.lead.len() + reference.frames(found.late_time_s);
    let late = |signal: &[f64]| {
        signal
            .iter()
            .copied()
            .skip(start)
            .chain(std::iter::repeat(0.0))
            .take(reference.frames(10.0 * found.repetition_s))
            .collect::<Vec<_>>()
    };
    let gain = flutter_pulses::gain(&late(&whole), &late(early), &late(&synthetic));
    synthesiser.gain_db = if gain.is_normal() { 2.0 * power_db(gain) } else { 0.0 };
    for (level_db, &hertz) in
        synthesiser.colour_db.iter_mut().zip(synthesiser.loop_kind.octaves().1)
    {
        let band = Band::between(hertz * 0.71, (hertz * 1.41).min(0.49 * reference.rate_hz));
        let [wanted, had] =
            [&whole, &synthetic].map(|signal| band.filter(signal, reference.rate_hz));
        // Where the loop dies fast, its late level would ask for more than the whole band has.
        let ratio = (energy(&late(&wanted)) / energy(&late(&had)))
            .min(0.2 * energy(&wanted) / energy(&had));
        *level_db = if ratio.is_normal() { power_db(ratio) - synthesiser.gain_db } else { -60.0 };
    }
    synthesiser.limit_colour_slopes();
    Ok(())
}

fn level_deficit_db(target: &Figures, own: &Figures) -> f64 {
    target.level_db.value().zip(own.level_db.value()).map_or(0.0, |(target, own)| target - own)
}

fn findings(found: &Flutter, synthesiser: &Synthesiser) -> Vec<String> {
    let by_steps = found.steps_s.map_or(String::new(), |steps_s| {
        format!(", {:.2} ms by the decay curve's steps", steps_s * 1e3)
    });
    let (decay_s, tone_hz) = synthesiser.loop_kind.slowest();
    let loop_kind = match &synthesiser.loop_kind {
        LoopKind::Narrow(FlutterLoop { modes_hz, mode_spacing, .. }) => {
            let modes: Vec<String> = modes_hz.iter().map(|hertz| format!("{hertz:.0}")).collect();
            format!("ringing modes: {} Hz, about {mode_spacing} harmonics apart", modes.join(", "))
        }
        LoopKind::Bright { .. } => {
            "loop: at the full rate, with a decay time for each octave".into()
        }
    };
    vec![
        format!("repetition time: {:.2} ms by autocorrelation{by_steps}", found.repetition_s * 1e3),
        format!("late time: {:.0} ms after the onset", found.late_time_s * 1e3),
        loop_kind,
        format!("slowest decay: {decay_s:.2} s near {tone_hz:.0} Hz"),
    ]
}
