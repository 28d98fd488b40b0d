//! How long a patch sounds after its input has stopped.

#![warn(missing_docs)]

use std::ops::ControlFlow;

use velour_acoustics::random::Random;
use velour_core::Circuit;
use velour_core::circuit::{InputReach, PartKind};
use velour_core::contract::InstructionSet;
use velour_core::engine::Engine;
use velour_files::stream::Format;
use velour_patchlang::CompiledPatch;

use crate::tail_detector::TailDetector;

const BLOCK_FRAMES: usize = 1024;
/// Noise is played for at least this long, and then until every part that shows a level has this one.
const SHORTEST_NOISE_S: f64 = 1.0;
const EXCITED: f32 = 1e-3;

/// How long a patch sounds after its input has stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tail {
    /// After this many samples, what the input excited stays 120 dB under its peak.
    Samples(u64),
    /// It is still sounding 90 s after its longest delays, or it blows up.
    Endless,
}

impl Tail {
    pub(super) fn measure(patch: &CompiledPatch, instructions: InstructionSet) -> Self {
        Self::measure_with(patch, instructions, |_| ControlFlow::Continue(()))
    }

    /// The same, with each stretch of the interleaved impulse response given to `hear`. If that breaks
    /// off, the tail counts as endless.
    #[doc(hidden)]
    pub fn measure_with(
        patch: &CompiledPatch,
        instructions: InstructionSet,
        mut sink: impl FnMut(&[f32]) -> ControlFlow<()>,
    ) -> Self {
        let (circuit, mut probe) = (patch.program.circuit(), TailProbe::new(patch, instructions));
        let excitation = InputReach::of(circuit);
        let mut frames =
            probe.feed_impulse(&mut sink).and_then(|()| probe.ring_out(false, &mut sink));
        // An impulse may not get past a gate, or may come while it is shut.
        if excitation.has_gates {
            let (mut probe, mut ask) = (TailProbe::new(patch, instructions), |_: &[f32]| sink(&[]));
            frames = frames.and_then(|frames| {
                probe.excite(&excitation, &mut ask)?;
                Some(frames.max(probe.ring_out(excitation.source_frames.is_some(), &mut ask)?))
            });
        }
        frames.map_or(Self::Endless, Self::Samples)
    }
}

type FrameSink<'a> = &'a mut dyn FnMut(&[f32]) -> ControlFlow<()>;

/// One run of a patch. Its methods give `None` if that blows up, never ends, or is broken off.
struct TailProbe<'a> {
    circuit: &'a Circuit,
    engine: Engine,
    ring_out: TailDetector,
    input: Vec<f32>,
    output: Vec<f32>,
}

impl<'a> TailProbe<'a> {
    fn new(patch: &'a CompiledPatch, instructions: InstructionSet) -> Self {
        let circuit = patch.program.circuit();
        let format = Format { rate_hz: patch.rate_hz, channels: circuit.output_channels };
        Self {
            circuit,
            engine: Engine::new(circuit, instructions),
            ring_out: TailDetector::new(circuit.memory_frames(), 0, format, instructions),
            input: vec![0.0; BLOCK_FRAMES * circuit.input_channels],
            output: vec![0.0; BLOCK_FRAMES * circuit.output_channels],
        }
    }

    fn feed_impulse(&mut self, sink: FrameSink<'_>) -> Option<()> {
        // Equal impulses would cancel in a patch that takes the difference of two channels.
        (1..)
            .zip(&mut self.input[..self.circuit.input_channels])
            .for_each(|(n, sample): (u16, _)| *sample = 1.0 / f32::from(n).sqrt());
        self.run(1, sink).map(drop)
    }

    /// Plays noise at full scale.
    fn excite(&mut self, excitation: &InputReach, sink: FrameSink<'_>) -> Option<()> {
        let (shortest, mut random) =
            ((SHORTEST_NOISE_S * self.circuit.rate.hertz()) as u64, Random::new(0, 0));
        let is_visible =
            |&part: &usize| !matches!(self.circuit.parts[part].kind, PartKind::Custom(_));
        let mut waiting: Vec<usize> = excitation.parts.iter().copied().filter(is_visible).collect();
        let mut next_look = shortest;
        while self.engine.position() < self.ring_out.cap_frames() {
            self.input.fill_with(|| (2.0 * random.uniform() - 1.0) as f32);
            self.run(BLOCK_FRAMES, sink)?;
            if self.engine.position() >= next_look {
                let mut levels = self.engine.levels(&waiting).into_iter();
                waiting.retain(|_| levels.next() < Some(EXCITED));
                if waiting.is_empty() {
                    break;
                }
                next_look += shortest / 8;
            }
        }
        Some(())
    }

    /// The frames until the output has ended, or if a gate `may_open` by itself, the state.
    fn ring_out(&mut self, may_open: bool, sink: FrameSink<'_>) -> Option<u64> {
        let (start, mut frames) = (self.engine.position(), 0);
        self.input.fill(0.0);
        self.ring_out.end_input_at(start);
        while !self.ring_out.has_rung_out() {
            (self.engine.position() - start <= self.ring_out.cap_frames()).then_some(())?;
            let room = self.ring_out.look(&mut self.engine, self.circuit);
            frames += self.run(room.min(BLOCK_FRAMES as u64) as usize, sink)?;
        }
        Some(if may_open { frames.max(self.ring_out.state_end()? - start) } else { frames })
    }

    /// Gives how many more frames belong to the output.
    fn run(&mut self, frames: usize, sink: FrameSink<'_>) -> Option<u64> {
        let (channels, mut kept) = (self.circuit.output_channels, Vec::new());
        let output = &mut self.output[..frames * channels];
        self.engine.process(&self.input, output).ok()?;
        sink(output).continue_value()?;
        self.ring_out.pass(output, &mut kept);
        Some((kept.len() / channels) as u64)
    }
}
