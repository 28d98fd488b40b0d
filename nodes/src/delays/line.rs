//! The delay line that `delay`, `allpass` and `comb` share, and the arguments that set it.

use velour_core::Fault;
use velour_core::call::{Kind, NodeBuilder, Parameter};
use velour_core::circuit::{Delay, Wire};
use velour_core::fault::counted;
use velour_core::tape::Traced;

use super::interpolation::Interpolation;
use super::reach::{Reach, rounded};
use super::settings::{LineSettings, mobility};
use super::tap::Taps;
use crate::modulation;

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
        let depths = if control.is_some() {
            node.traced_in_samples(DEPTH.name)?
        } else {
            vec![0.0.into(); times.len()]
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
        let mobility = mobility(&settings, control.is_some(), node.rate());
        let settings: Vec<Reach> = settings.iter().map(LineSettings::reach).collect();
        let delay = if control.is_none()
            && settings.iter().all(|setting| setting.interpolation == Interpolation::None)
        {
            Delay::whole(settings.iter().map(|setting| rounded(setting.time)).collect())
        } else {
            let nearest = settings.iter().map(Reach::nearest).min().unwrap_or(0);
            let longest = settings.iter().map(Reach::farthest).collect();
            let is_moving = control.is_some();
            let pulses = if is_moving { None } else { Taps::pulses(&settings) };
            let delay = Delay::tapped(nearest, longest, move || Taps::new(&settings, is_moving));
            match pulses {
                Some(pulses) => delay.summing(&pulses),
                None => delay,
            }
        };
        let delayed = node.delay(input, delay, control.as_ref())?;
        Ok(node.mobile(delayed, mobility))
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
