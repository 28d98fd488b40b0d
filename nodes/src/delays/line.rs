//! The delay line that `delay`, `allpass` and `comb` share, and the arguments that set it.

use velour_core::circuit::Delay;
use velour_core::fault::counted;

use super::fixed_tap::FixedTap;
use super::interpolation::Interpolation;
use super::moving_tap::MovingTap;
use super::settings::{LineSettings, tunable};
use super::tap::Taps;
use super::tap_position::{TapPosition, rounded};
use crate::modulation;
use crate::prelude::*;

pub const TIME: Parameter =
    Parameter::new("time", Kind::TIME, "the length of the delay").traced().per_channel();

pub const INTERP: Parameter = Parameter::new(
    "interp",
    Kind::Choice(&Interpolation::NAMES),
    "how to read between samples. The default is \"none\", which rounds, or \"cubic\" with `mod`",
)
.per_channel()
.optional();

pub const DEPTH: Parameter = Parameter::new("depth", Kind::TIME, "how far `mod` moves the time")
    .traced()
    .per_channel()
    .optional();

pub struct DelayLine {
    settings: Vec<LineSettings>,
    control: Option<Wire>,
}

impl DelayLine {
    pub fn new(node: &mut NodeBuilder<'_>) -> Result<Self, Fault> {
        let control = modulation::control(node, "1ms")?;
        let times = node.traced_in_samples(TIME.name)?;
        let depths = match control {
            Some(_) => node.traced_in_samples(DEPTH.name)?,
            None => vec![0.0.into(); times.len()],
        };
        let chosen: Vec<Interpolation> = node.each(INTERP.name)?;
        let default = if control.is_some() { Interpolation::Cubic } else { Interpolation::None };
        let mut settings = Vec::new();
        for (channel, (time, depth)) in times.into_iter().zip(depths).enumerate() {
            let interpolation = *chosen.get(channel).unwrap_or(&default);
            let line = LineSettings { time, depth, interpolation };
            if control.is_some() && line.shortest().is(|shortest| shortest < 0.0) {
                let (time, depth) = (time.value(), depth.value());
                let message =
                    format!("`depth` ({depth} samples) is longer than `time` ({time} samples)");
                return Err(Fault::new(message)
                    .hint("the delay would have to read the future")
                    .at(DEPTH.name));
            }
            settings.push(line);
        }
        Ok(Self { settings, control })
    }

    pub fn delay(self, node: &mut NodeBuilder<'_>, input: &Wire) -> Result<Wire, Fault> {
        if let Some(reason) = self.why_too_short() {
            node.explain_direct_path(reason);
        }
        let Self { settings, control } = self;
        let tunable = tunable(&settings, control.is_some(), node.rate());
        let settings: Vec<TapPosition> = settings.iter().map(LineSettings::reach).collect();
        let delayed = node.delay(input, part(settings, control.is_some()), control.as_ref())?;
        Ok(node.make_tunable(delayed, tunable))
    }

    /// Feeds the line its own output times `gains`, plus the node's input. Returns what enters the
    /// line and what leaves it.
    pub fn recirculate(
        self,
        node: &mut NodeBuilder<'_>,
        gains: &[Traced],
    ) -> Result<(Wire, Wire), Fault> {
        if let Some(reason) = self.why_too_short() {
            let name = node.arguments().definition().name;
            return Err(Fault::new(format!("`time` is too short for the loop inside `{name}`"))
                .hint(reason)
                .at(TIME.name));
        }
        let (feedback, returning) = node.feedback();
        let entering = node
            .traced_sum(&[(&node.input()?, &vec![1.0.into(); gains.len()]), (&returning, gains)]);
        let leaving = self.delay(node, &entering)?;
        node.close(feedback, &leaving);
        Ok((entering, leaving))
    }

    fn why_too_short(&self) -> Option<String> {
        let setting =
            self.settings.iter().map(LineSettings::reach).find(|setting| setting.nearest() == 0)?;
        let (name, reach) =
            (setting.interpolation.name(), counted(setting.interpolation.reach(), "sample"));
        Some(format!(
            "with `interp: \"{name}\"` a delay closes a loop when its shortest time is at least {reach}, \
             and this one's is {}",
            setting.shortest()
        ))
    }
}

fn part(lines: Vec<TapPosition>, is_modulated: bool) -> Delay {
    if !is_modulated && lines.iter().all(|line| line.interpolation == Interpolation::None) {
        return Delay::whole(lines.iter().map(|line| rounded(line.time)).collect());
    }
    let nearest = lines.iter().map(TapPosition::nearest).min().unwrap_or(0);
    let (longest, own) = (lines.iter().map(TapPosition::farthest).collect(), lines.clone());
    let delay = Delay::tapped(nearest, longest, move || Taps::new(&own, is_modulated));
    let has_sinc = lines.iter().any(|line| matches!(line.interpolation, Interpolation::Sinc(_)));
    if is_modulated {
        if has_sinc {
            return delay;
        }
        let is_recursive = lines.iter().any(|line| line.interpolation == Interpolation::Allpass);
        let taps: Vec<MovingTap> = lines.into_iter().map(MovingTap::new).collect();
        return delay.with_formula(is_recursive, move |channel, control, line| {
            taps[channel].formula(control, line)
        });
    }
    let pole = |line: &TapPosition| match line.interpolation {
        Interpolation::Allpass => FixedTap::design(*line).pole,
        _ => 0.0,
    };
    let delay = delay.followed_by_poles(lines.iter().map(pole).collect());
    let time = |line: &TapPosition| match line.interpolation {
        Interpolation::None => rounded(line.time) as f64,
        _ => line.time,
    };
    let delay = delay.linear(Some(lines.iter().map(time).collect()), move || {
        (0..).zip(&lines).map(|(index, line)| FixedTap::design(line.causal()).path(index)).collect()
    });
    if has_sinc { delay } else { delay.inlined() }
}
