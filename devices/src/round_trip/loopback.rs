//! The output and input channels through which the round-trip latency is measured.

use velour_core::Program;
use velour_core::call::Arguments;
use velour_core::circuit::PartKind;
use velour_core::data::Metres;
use velour_core::graph::Operation;

/// The way from an output channel back to an input channel, both counted from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Loopback {
    pub output: usize,
    pub input: usize,
    /// The air on that way, which is not part of the interface's round trip.
    pub distance: Metres,
}

impl Loopback {
    /// The way through a scale model that lies outside the patch, if there is one.
    pub fn through_model(program: &Program) -> Option<Self> {
        let (graph, parts) = (program.graph(), &program.circuit().parts);
        let is = |part: usize, kind: &str| graph.operation(parts[part].owner).kind() == kind;
        let upstream = |part: usize| {
            let (mut found, mut seen, mut next) =
                (parts[part].inputs.concat(), std::collections::HashSet::new(), 0);
            while let Some(channel) = found.get(next).copied() {
                next += 1;
                if seen.insert(channel.part) {
                    found.extend(parts[channel.part].inputs.iter().flatten());
                }
            }
            found
        };
        let passes =
            |part: usize, kind: &str| upstream(part).iter().any(|channel| is(channel.part, kind));
        let output = (0..parts.len()).find_map(|part| match parts[part].kind {
            PartKind::Output(first)
                if passes(part, "scale_send") && !passes(part, "scale_return") =>
            {
                Some(first)
            }
            _ => None,
        })?;
        let receiver = (0..parts.len())
            .find(|&part| is(part, "scale_return") && !passes(part, "scale_send"))?;
        let input =
            upstream(receiver).into_iter().find_map(|channel| match parts[channel.part].kind {
                PartKind::Input(first) => Some(first + channel.index),
                _ => None,
            })?;
        let Operation::Call { arguments, .. } = graph.operation(parts[receiver].owner) else {
            return None;
        };
        let distance = arguments
            .one::<std::sync::Arc<Arguments>>("bridge")
            .and_then(|bridge| bridge.one("min_distance"))
            .ok()?;
        Some(Self { output, input, distance })
    }
}
