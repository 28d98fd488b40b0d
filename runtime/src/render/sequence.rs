//! An instance that is stepped in lockstep, and reloaded at set frames.

use std::collections::VecDeque;
use std::time::Instant;

use velour_core::Fault;
use velour_core::engine::Engine;
use velour_patchlang::CompiledPatch;

use super::options::RenderOptions;
use super::reloads::Reload;
use crate::compiler::CachingCompiler;
use crate::instance::{AudioProcessor, Controller, LivePatch, News, describe};
use crate::routing::{Origin, Surroundings};
use crate::{Notices, Result, loops};

pub(super) struct Sequence {
    controller: Controller,
    /// It has the channels of the widest patch.
    processor: AudioProcessor,
    /// In order of time.
    reloads: VecDeque<Reload>,
    notices: Notices,
}

impl Sequence {
    pub fn new(
        first: CompiledPatch,
        reloads: Vec<Reload>,
        options: &RenderOptions,
    ) -> Result<Self> {
        let mut outside = Surroundings { origin: Origin::File, inputs: 0, outputs: 0 };
        for patch in reloads.iter().map(|reload| &reload.patch).chain([&first]) {
            outside.inputs = outside.inputs.max(patch.program.circuit().input_channels);
            outside.outputs = outside.outputs.max(patch.program.circuit().output_channels);
        }
        for Reload { patch, name, .. } in &reloads {
            if patch.rate_hz != first.rate_hz {
                let message = format!(
                    "{name} runs at {} Hz, but the render at {} Hz",
                    patch.rate_hz, first.rate_hz
                );
                return Err(Fault::new(message)
                    .hint("a reload cannot change the rate of a file")
                    .into());
            }
            outside.routing(patch.program.circuit())?;
        }
        // The channels in between are the render's own, so how a patch meets them is no news.
        let live = LivePatch::compiled(first, CachingCompiler::new(Notices::ignored()));
        let mut controller = Controller::new(live, options.instructions);
        Ok(Self {
            processor: controller.connect(outside)?,
            controller,
            reloads: reloads.into(),
            notices: options.notices.clone(),
        })
    }

    pub fn engine(&self) -> &Engine {
        self.processor.running.engine()
    }

    /// The longest memory among the patches.
    pub fn memory_frames(&self) -> u64 {
        let later =
            self.reloads.iter().map(|reload| reload.patch.program.circuit().memory_frames());
        later.fold(self.controller.patch().program.circuit().memory_frames(), u64::max)
    }

    /// The frame by which the last patch has had time to sound.
    pub fn unsettled_frames(&self) -> u64 {
        self.reloads.back().map_or(0, |last| {
            last.frame + self.memory_frames() + u64::from(last.patch.rate_hz) / 10
        })
    }

    pub fn process(&mut self, mut input: &[f32], mut output: &mut [f32]) -> Result<()> {
        let (inputs, outputs) = (self.engine().input_channels(), self.engine().output_channels());
        while !output.is_empty() {
            self.begin_what_is_due()?;
            let wait = |next: &Reload| {
                let fade = self.processor.running.fade_frames_left() as u64;
                next.frame.saturating_sub(self.engine().position()).max(fade)
            };
            let frames =
                self.reloads.front().map_or(u64::MAX, wait).min((output.len() / outputs) as u64);
            let now;
            (now, output) = output.split_at_mut(frames as usize * outputs);
            self.run(input, now)?;
            input = &input[frames as usize * inputs..];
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
    fn begin_what_is_due(&mut self) -> Result<()> {
        self.controller.poll();
        let position = self.engine().position();
        let due = self.reloads.partition_point(|reload| reload.frame <= position);
        if !self.controller.is_ready() {
            return Ok(());
        }
        let Some(Reload { patch, name, .. }) = self.reloads.drain(..due).next_back() else {
            return Ok(());
        };
        let (start, seconds) = (Instant::now(), position as f64 / f64::from(patch.rate_hz));
        self.controller.change(|live| live.accept(patch, &name))?;
        self.controller.send()?;
        // An empty block begins the swap, and so tells how long its fade is.
        self.run(&[], &mut [])?;
        for news in self.controller.poll() {
            if let News::Swapped { at, changes } = news {
                let summary = describe(&changes, at - start);
                self.notices.note(format!("at {seconds:.3} s, reloaded {name} {summary}"));
            }
        }
        Ok(())
    }

    /// A file must not hide a blow-up, so here it ends the render.
    fn run(&mut self, input: &[f32], output: &mut [f32]) -> Result<()> {
        let outcome = self.processor.running.process(input, output);
        Ok(outcome.map_err(|blow_up| loops::explain(self.controller.running(), blow_up))?)
    }
}
