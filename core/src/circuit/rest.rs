//! Whether a circuit with no input and no state stays silent, so that it need not run.

use super::{Circuit, Part, PartKind};
use crate::rate::RateRatio;

#[derive(Clone, Debug)]
pub struct RestAnalysis {
    /// Whether no source or offset can reach an output by itself, whatever the gains are.
    pub is_silent: bool,
    /// How long a sound can stay in a delay line, and then in processors whose state is hidden.
    pub hold_frames: u64,
    /// The parts that have a clock, such as oscillators, with their rates.
    pub sources: Vec<(usize, RateRatio)>,
}

impl RestAnalysis {
    pub(crate) fn of(circuit: &Circuit, live: &[bool]) -> Self {
        let parts = || circuit.parts.iter().enumerate().filter(|part| live[part.0]);
        // Parts are mostly in the order of the signal flow, so a few passes reach the fixed point.
        let (mut may_sound, mut passes) = (vec![false; live.len()], 0..MAX_PASSES);
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) && passes.next().is_some() {
            for (index, part) in parts() {
                if !may_sound[index] && sounds(part, &may_sound) {
                    (may_sound[index], has_changed) = (true, true);
                }
            }
        }
        let keeps_awake = |(index, part): (usize, &Part)| match &part.kind {
            PartKind::Output(_) => may_sound[index],
            PartKind::Custom(custom) => custom.integrates,
            _ => false,
        };
        let (mut longest_line, mut hidden_frames, mut sources) = (0, 0, Vec::new());
        for (index, part) in parts() {
            match &part.kind {
                PartKind::Delay(delay) => {
                    let samples = delay.longest.iter().max().map_or(0, |&samples| samples as u64);
                    longest_line =
                        longest_line.max((part.rate.recip() * samples).ceil().to_integer());
                }
                PartKind::Custom(_) if part.inputs.is_empty() => {
                    sources.extend(part.is_source().then_some((index, part.rate)));
                }
                PartKind::Custom(_) => hidden_frames += part.memory_frames(),
                _ => {}
            }
        }
        let is_silent = !passes.is_empty() && !parts().any(keeps_awake);
        Self { is_silent, hold_frames: longest_line + hidden_frames, sources }
    }
}

/// A circuit that needs more is taken to sound.
const MAX_PASSES: usize = 32;

impl Part {
    /// The variant of a constant has no input either.
    fn is_source(&self) -> bool {
        self.fixed_kind() == std::mem::discriminant(&self.kind)
    }
}

fn sounds(part: &Part, may_sound: &[bool]) -> bool {
    let input = |index: usize| part.inputs[index].iter().any(|source| may_sound[source.part]);
    let mut inputs = 0..part.inputs.len();
    match &part.kind {
        PartKind::Input(_) => false,
        PartKind::Constant(levels) => levels.iter().any(|&level| level != 0.0),
        PartKind::Multiply => inputs.all(input),
        PartKind::Divide | PartKind::Delay(_) => input(0),
        PartKind::Shape(shaper) => input(0) || (shaper.sample)(0.0) != 0.0,
        PartKind::Combine(combiner) => inputs.any(input) || (combiner.sample)(0.0, 0.0) != 0.0,
        PartKind::Custom(custom) => {
            inputs.is_empty()
                || inputs.any(|index| custom.control_input != Some(index) && input(index))
        }
        _ => inputs.any(input),
    }
}
