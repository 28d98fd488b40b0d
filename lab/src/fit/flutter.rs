//! Fits the flutter synthesiser, and the early part beside it.

use velour_acoustics::measure::flutter::{self, Flutter};
use velour_acoustics::measure::{Band, Figures, Impulse, power_db};
use velour_acoustics::spectrum::energy;
use velour_core::Fault;
use velour_runtime::Result;
use velour_runtime::stream::Clip;

use super::early_part::{EarlyPart, EarlySetting, early_times_s};
use super::flutter_loop::{FlutterLoop, decimation};
use super::flutter_pulses;
use super::likeness::{self, DECAY_STEP};
use super::octaves::{decay_time_s, octaves};
use super::solver::Fitting;
use super::workshop::{Fitted, Workshop, added, curve};

/// The octaves that the loop can reach.
const LOOP_BANDS_HZ: [f64; 6] = [125.0, 250.0, 500.0, 1000.0, 2000.0, 4000.0];
const ENVELOPE_POINTS: usize = 37;
/// The frames that the trials of one fit may render, which bounds its time.
const MOST_FRAMES: usize = 9_000_000;
const MOST_TRIALS: usize = 120;
/// A repetition time that is further off is another peak of the autocorrelation.
const LARGEST_TRIM_S: f64 = 4e-4;
const STEEPEST_DB_PER_OCTAVE: f64 = 24.0;

/// The flutter's half of the patch.
#[derive(Clone)]
struct Synthesiser {
    repetition_s: f64,
    ring: FlutterLoop,
    envelope: Vec<f64>,
    predelay_s: f64,
    trim_s: f64,
    gain_db: f64,
    colour_db: Vec<f64>,
}

impl Synthesiser {
    fn statements(&self) -> String {
        let FlutterLoop { decay_s, tone_hz, high_hz, ripple, mode_spacing, .. } = self.ring;
        let shape: Vec<String> = self.envelope.iter().map(|level| format!("{level:.2}")).collect();
        let shape: Vec<String> = shape.chunks(13).map(|line| line.join(", ")).collect();
        format!(
            "param repetition = {:.3}ms in 5ms..300ms\n\
             param decay = {decay_s:.3}s in 10ms..1000s\n\
             param level = 0dB in -60dB..20dB\n\n\
             # The pulses within one repetition, and their spectrum.\n\
             let pulses = [\n    {},\n]\n\
             let colour = {}\n\n\
             echoes = dry\n    -> delay({:.3}ms)\n    \
             -> flutter(repetition, decay, tone: {tone_hz:.0}Hz, high: {high_hz:.0}Hz, ripple: {ripple:.3}, spacing: {mode_spacing}, envelope: pulses, trim: {:.3}ms)\n    \
             -> equalizer(colour)\n    -> gain({:.1}dB + level)\n",
            self.repetition_s * 1e3,
            shape.join(",\n    "),
            curve(&LOOP_BANDS_HZ, self.colour_db.iter().map(|level| format!("{level:.1}dB"))),
            self.predelay_s * 1e3,
            self.trim_s * 1e3,
            self.gain_db,
        )
    }

    fn render(&self, workshop: &Workshop<'_>, rate_hz: u32, frames: usize) -> Result<Vec<f64>> {
        workshop.try_out(
            &format!("use std.flutter\ninput dry\noutput echoes\n{}", self.statements()),
            rate_hz,
            frames,
        )
    }

    /// An equaliser cannot follow a cliff, so a band is kept within reach of the loudest.
    fn tame(&mut self) {
        let levels = self.colour_db.clone();
        let floor = |band: usize| {
            (0..levels.len())
                .map(|other| levels[other] - STEEPEST_DB_PER_OCTAVE * other.abs_diff(band) as f64)
                .fold(f64::MIN, f64::max)
        };
        self.colour_db = (0..levels.len()).map(|band| floor(band).clamp(-100.0, 60.0)).collect();
    }
}

/// `reference` and `diffuse` are single channels at `rate_hz`.
pub fn fit(
    workshop: &Workshop<'_>,
    reference: &[f64],
    diffuse: Option<&[f64]>,
    rate_hz: u32,
) -> Result<Fitted> {
    let (rate, name) = (f64::from(rate_hz), workshop.reference_name());
    let impulse = Impulse::new(reference, rate);
    let none = || {
        Fault::new(format!("{name} has no flutter: its tail does not repeat"))
            .hint("`velour fit fdn` imitates a diffuse room")
    };
    let (found, targets) = (flutter::find(&impulse).ok_or_else(none)?, octaves(reference, rate));
    let too_faint = || {
        Fault::new(format!("the flutter in {name} is too short or too near the noise to be fitted"))
    };
    let mut synthesiser = analyse(&impulse, &found).ok_or_else(too_faint)?;
    let times_s = early_times_s(&targets).ok_or_else(too_faint)?;
    let early = match diffuse {
        Some(diffuse) => EarlyPart::measured(&Impulse::new(diffuse, rate), impulse.lead.len())
            .ok_or_else(|| Fault::new("the response of `--early` has no decay to measure"))?,
        None => EarlyPart::synthetic(&impulse, &times_s, found.repetition_s),
    };
    let mut settings: Vec<EarlySetting> =
        times_s.iter().map(|&decay_s| EarlySetting { gain_db: 0.0, decay_s }).collect();
    let unscaled = octaves(&early.render(&settings), rate);
    settings
        .iter_mut()
        .zip(targets.iter().zip(&unscaled))
        .for_each(|(setting, (target, own))| setting.gain_db = level_lack_db(target, own));

    let frames = rendered_frames(&impulse, &targets);
    set_levels(&mut synthesiser, &impulse, &found, &early.render(&settings), |trial| {
        trial.render(workshop, rate_hz, frames)
    })?;
    let turned = |synthesiser: &Synthesiser, knobs: &[[f64; 3]]| {
        let (mut synthesiser, mut settings) = (synthesiser.clone(), settings.clone());
        for (setting, [gain, decay, _]) in settings.iter_mut().zip(knobs) {
            setting.gain_db += gain;
            setting.decay_s *= (decay * DECAY_STEP).exp();
        }
        // The loop's bands begin at the second octave.
        synthesiser
            .colour_db
            .iter_mut()
            .zip(&knobs[1..])
            .for_each(|(level, knobs)| *level += knobs[2]);
        synthesiser.tame();
        (synthesiser, early.render(&settings))
    };
    let whole = |(synthesiser, early): (Synthesiser, Vec<f64>)| -> Result<Vec<f64>> {
        Ok(added(synthesiser.render(workshop, rate_hz, frames)?, &early))
    };
    let trim = |synthesiser: &mut Synthesiser, knobs: &[[f64; 3]]| -> Result<()> {
        let own = flutter::find(&Impulse::new(&whole(turned(synthesiser, knobs))?, rate));
        let late_s = own.map(|own| own.repetition_s - found.repetition_s);
        synthesiser.trim_s -= late_s.filter(|late_s| late_s.abs() < LARGEST_TRIM_S).unwrap_or(0.0);
        Ok(())
    };
    trim(&mut synthesiser, &vec![[0.0; 3]; targets.len()])?;
    let errors = |knobs: &[[f64; 3]]| {
        let errors = likeness::errors(&targets, &whole(turned(&synthesiser, knobs))?, rate);
        Ok(errors.iter().map(|own| [own.decay, 0.3 * own.level]).collect())
    };
    // More flutter and a slower early part both lengthen a decay; whichever rules the band does the work.
    let (slopes, trials) =
        ([[0.0, 0.7, 0.7], [0.3, 0.05, 0.0]], (MOST_FRAMES / frames).clamp(12, MOST_TRIALS));
    let (knobs, _) = Fitting {
        octaves: targets.len(),
        reach: [30.0, 16.0, 40.0],
        slopes,
        trials,
        errors: &errors,
    }
    .solve()?;
    trim(&mut synthesiser, &knobs)?;
    let (synthesiser, early) = turned(&synthesiser, &knobs);

    let text = format!(
        "# A flutter echo, fitted to {name} by `velour fit flutter`.\nuse std.flutter\nrate {rate_hz}Hz\n\ninput dry\noutput wet\n\n{}\n\
         # The direct sound, and the reverberation that does not flutter.\nwet = echoes + dry -> convolve({})\n",
        synthesiser.statements(),
        workshop.load_early(),
    );
    Ok(Fitted {
        text,
        early: Clip::from_channels(rate_hz, &[early]),
        findings: findings(&found, &synthesiser),
        frames,
    })
}

/// Long enough for the slowest octave to fall by 60 dB.
fn rendered_frames(impulse: &Impulse<'_>, targets: &[Figures]) -> usize {
    let slowest = |figures: &Figures| {
        Some(figures.two_slopes.map_or(decay_time_s(figures)?, |slopes| slopes.late_s))
    };
    impulse.lead.len()
        + impulse.frames(targets.iter().skip(1).filter_map(slowest).fold(0.5, f64::max).min(20.0))
}

fn analyse(impulse: &Impulse<'_>, found: &Flutter) -> Option<Synthesiser> {
    // The block's two rate filters take 32 samples of the loop's rate.
    let latency_s = 32.0 * decimation(impulse.rate_hz) / impulse.rate_hz;
    let predelay_s = (impulse.onset_s() - latency_s).max(0.0);
    Some(Synthesiser {
        repetition_s: found.repetition_s,
        ring: FlutterLoop::new(impulse, found)?,
        envelope: flutter_pulses::envelope(
            impulse,
            found,
            predelay_s + latency_s - impulse.onset_s(),
            ENVELOPE_POINTS,
        )?,
        predelay_s,
        trim_s: 0.0,
        gain_db: 0.0,
        colour_db: vec![0.0; LOOP_BANDS_HZ.len()],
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
    for (level_db, hertz) in synthesiser.colour_db.iter_mut().zip(LOOP_BANDS_HZ) {
        let band = Band::between(hertz * 0.71, (hertz * 1.41).min(0.49 * reference.rate_hz));
        let [wanted, had] =
            [&whole, &synthetic].map(|signal| band.filter(signal, reference.rate_hz));
        // Where the loop dies fast, its late level would ask for more than the whole band has.
        let ratio = (energy(&late(&wanted)) / energy(&late(&had)))
            .min(0.2 * energy(&wanted) / energy(&had));
        *level_db = if ratio.is_normal() { power_db(ratio) - synthesiser.gain_db } else { -60.0 };
    }
    synthesiser.tame();
    Ok(())
}

fn level_lack_db(target: &Figures, own: &Figures) -> f64 {
    target.level_db.value().zip(own.level_db.value()).map_or(0.0, |(target, own)| target - own)
}

fn findings(found: &Flutter, synthesiser: &Synthesiser) -> Vec<String> {
    let by_steps = found.steps_s.map_or(String::new(), |steps_s| {
        format!(", {:.2} ms by the decay curve's steps", steps_s * 1e3)
    });
    let FlutterLoop { decay_s, tone_hz, mode_spacing, ref modes_hz, .. } = synthesiser.ring;
    let modes: Vec<String> = modes_hz.iter().map(|hertz| format!("{hertz:.0}")).collect();
    vec![
        format!("repetition time: {:.2} ms by autocorrelation{by_steps}", found.repetition_s * 1e3),
        format!("late time: {:.0} ms after the onset", found.late_time_s * 1e3),
        format!("ringing modes: {} Hz, about {mode_spacing} harmonics apart", modes.join(", ")),
        format!("slowest decay: {decay_s:.2} s near {tone_hz:.0} Hz"),
    ]
}
