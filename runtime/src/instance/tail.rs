//! How long a patch sounds after its input has stopped.

#![warn(missing_docs)]

use std::ops::ControlFlow;

use velour_core::contract::InstructionSet;
use velour_core::engine::Engine;
use velour_patchlang::CompiledPatch;

use crate::notices::Notices;
use crate::ring_out::RingOut;
use crate::stream::Format;

const BLOCK_FRAMES: usize = 1024;

/// How long a patch sounds after its input has stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tail {
    /// After this many samples the response to an impulse stays 120 dB under its peak.
    Samples(u64),
    /// It is still sounding 90 s after its longest delays, or it blows up.
    Endless,
}

impl Tail {
    pub(super) fn measure(patch: &CompiledPatch, instructions: InstructionSet) -> Self {
        Self::listen(patch, instructions, |_| ControlFlow::Continue(()))
    }

    /// The same, with each stretch of the interleaved response given to `hear`. If that breaks
    /// off, the tail counts as endless.
    pub(crate) fn listen(
        patch: &CompiledPatch,
        instructions: InstructionSet,
        mut hear: impl FnMut(&[f32]) -> ControlFlow<()>,
    ) -> Self {
        let circuit = patch.program.circuit();
        let (inputs, outputs) = (circuit.input_channels, circuit.output_channels);
        let format = Format { rate_hz: patch.rate_hz, channels: outputs };
        let mut ring_out = RingOut::new(circuit.memory_frames(), 0, format);
        let mut engine = Engine::new(circuit, instructions);
        let mut input = vec![0.0; BLOCK_FRAMES * inputs];
        let (mut output, mut heard) = (vec![0.0; BLOCK_FRAMES * outputs], Vec::new());
        // Equal impulses would cancel in a patch that takes the difference of two channels.
        (1..)
            .zip(&mut input[..inputs])
            .for_each(|(n, sample): (u16, _)| *sample = 1.0 / f32::from(n).sqrt());
        let mut heard_frames = 0;
        while !ring_out.has_rung_out() {
            let under_input = usize::from(engine.position() == 0);
            if engine.position() > ring_out.cap_frames()
                || engine.process(&input, &mut output).is_err()
                || hear(&output).is_break()
            {
                return Self::Endless;
            }
            input[..inputs].fill(0.0);
            ring_out.pass(&output, under_input, &mut heard, &Notices::ignored());
            heard_frames += (heard.len() / outputs) as u64;
            heard.clear();
        }
        Self::Samples(heard_frames - 1)
    }
}
