//! A signal that the player sends out in place of the patch, while it records what comes in.

use velour_acoustics::sweep;
use velour_core::Program;
use velour_core::call::Arguments;
use velour_core::circuit::PartKind;
use velour_core::data::Metres;
use velour_core::graph::Operation;

use crate::stream::{Clip, Format};

/// Silence before the signal, in which the live input starts to flow.
const SETTLING_S: f64 = 0.5;

pub struct Probe {
    signal: Vec<f32>,
    outputs: Vec<usize>,
    settling: usize,
    position: usize,
    recording: Clip,
}

impl Probe {
    /// Plays `signal` on these output channels, and records for `frames` from its start.
    pub fn new(signal: &[f64], outputs: Vec<usize>, input: Format, frames: usize) -> Box<Self> {
        // The pages of `vec![0.0; n]` would be mapped on first use, on the audio thread.
        let mut samples = Vec::new();
        samples.resize(frames * input.channels, std::hint::black_box(0.0));
        let recording = Clip { format: input, samples };
        let settling = (SETTLING_S * f64::from(input.rate_hz)) as usize;
        Box::new(Self {
            signal: signal.iter().map(|&sample| sample as f32).collect(),
            outputs,
            settling,
            position: 0,
            recording,
        })
    }

    pub(super) fn is_settling(&self) -> bool {
        self.position < self.settling
    }

    pub fn recording(&self) -> &Clip {
        &self.recording
    }

    /// The response from the outputs to an input channel.
    pub fn response(&self, input: usize) -> Option<Vec<f64>> {
        let signal: Vec<f64> = self.signal.iter().map(|&sample| sample.into()).collect();
        Some(sweep::deconvolve(
            self.recording.channels().get(input)?,
            &signal,
            self.recording.frames() - signal.len(),
        ))
    }

    /// Runs on the audio thread. Returns whether it is finished.
    pub(super) fn exchange(
        &mut self,
        input: &[f32],
        output: &mut [f32],
        output_channels: usize,
    ) -> bool {
        let inputs = self.recording.format.channels;
        output.fill(0.0);
        for (heard, frame) in
            input.chunks_exact(inputs).zip(output.chunks_exact_mut(output_channels))
        {
            if let Some(elapsed) = self.position.checked_sub(self.settling) {
                let sample = *self.signal.get(elapsed).unwrap_or(&0.0);
                self.outputs
                    .iter()
                    .filter(|&&channel| channel < output_channels)
                    .for_each(|&channel| frame[channel] = sample);
                if let Some(stored) =
                    self.recording.samples.get_mut(elapsed * inputs..(elapsed + 1) * inputs)
                {
                    stored.copy_from_slice(heard);
                }
            }
            self.position += 1;
        }
        self.position >= self.settling + self.recording.frames()
    }
}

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
