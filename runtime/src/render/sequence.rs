//! An engine that swaps patches at set frames, by the same path as a live reload.

use std::collections::VecDeque;
use std::time::Instant;

use velour_core::contract::InstructionSet;
use velour_core::engine::Engine;
use velour_core::reload::{Plan, Reloadable};
use velour_core::{Fault, Program};
use velour_patchlang::CompiledPatch;

use super::RenderOptions;
use super::options::Reload;
use crate::instance::describe;
use crate::routing::{Origin, Surroundings};
use crate::{Notices, Result, loops};

pub(super) struct Sequence {
    engine: Reloadable,
    program: Program,
    /// In order of time, and all with the channels of the widest.
    reloads: VecDeque<Reload>,
    instructions: InstructionSet,
    notices: Notices,
}

impl Sequence {
    pub fn new(
        first: CompiledPatch,
        mut reloads: Vec<Reload>,
        options: &RenderOptions,
    ) -> Result<Self> {
        let mut outside = Surroundings { origin: Origin::File, inputs: 0, outputs: 0 };
        for patch in reloads.iter().map(|reload| &reload.patch).chain([&first]) {
            outside.inputs = outside.inputs.max(patch.program.circuit().input_channels);
            outside.outputs = outside.outputs.max(patch.program.circuit().output_channels);
        }
        for Reload { patch, name, .. } in &mut reloads {
            if patch.rate_hz != first.rate_hz {
                let message = format!(
                    "{name} runs at {} Hz, but the render at {} Hz",
                    patch.rate_hz, first.rate_hz
                );
                return Err(Fault::new(message)
                    .hint("a reload cannot change the rate of a file")
                    .into());
            }
            patch.program = outside.fit(&patch.program)?;
        }
        let program = outside.fit(&first.program)?;
        Ok(Self {
            engine: Reloadable::new(Engine::new(program.circuit(), options.instructions)),
            program,
            reloads: reloads.into(),
            instructions: options.instructions,
            notices: options.notices.clone(),
        })
    }

    pub fn input_channels(&self) -> usize {
        self.engine.engine().input_channels()
    }

    pub fn output_channels(&self) -> usize {
        self.engine.engine().output_channels()
    }

    pub fn position(&self) -> u64 {
        self.engine.engine().position()
    }

    /// The longest memory among the patches.
    pub fn memory_frames(&self) -> u64 {
        let later =
            self.reloads.iter().map(|reload| reload.patch.program.circuit().memory_frames());
        later.fold(self.program.circuit().memory_frames(), u64::max)
    }

    /// The frame by which the last patch has had time to sound.
    pub fn unsettled_frames(&self) -> u64 {
        self.reloads.back().map_or(0, |last| {
            last.frame + self.memory_frames() + u64::from(last.patch.rate_hz) / 10
        })
    }

    pub fn process(&mut self, mut input: &[f32], mut output: &mut [f32]) -> Result<()> {
        while !output.is_empty() {
            self.begin_what_is_due();
            let wait = |next: &Reload| {
                next.frame
                    .saturating_sub(self.position())
                    .max(self.engine.fade_frames_left() as u64)
            };
            let frames =
                self.reloads
                    .front()
                    .map_or(u64::MAX, wait)
                    .min((output.len() / self.output_channels()) as u64) as usize;
            let now;
            (now, output) = output.split_at_mut(frames * self.output_channels());
            self.engine
                .process(input, now)
                .map_err(|blow_up| loops::explain(&self.program, blow_up))?;
            input = &input[frames * self.input_channels()..];
        }
        Ok(())
    }

    /// Warns of the reloads that the render did not reach.
    pub fn finish(&mut self) {
        for Reload { name, .. } in self.reloads.drain(..) {
            self.notices.warn(format!("the render ends before the reload of {name}"));
        }
    }

    /// Of several that are due, only the latest counts.
    fn begin_what_is_due(&mut self) {
        drop(self.engine.take_spent());
        let due = self.reloads.partition_point(|reload| reload.frame <= self.position());
        if self.engine.is_ready()
            && let Some(Reload { patch, name, .. }) = self.reloads.drain(..due).next_back()
        {
            let (start, plan) = (Instant::now(), Plan::new(&self.program, &patch.program));
            self.engine.begin(plan.prepare(self.instructions));
            let seconds = self.engine.engine().position() as f64 / f64::from(patch.rate_hz);
            self.notices.note(format!(
                "at {seconds:.3} s, reloaded {name} {}",
                describe(&plan.changes, start.elapsed())
            ));
            self.program = patch.program;
        }
    }
}
