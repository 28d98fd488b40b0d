//! An instance that is stepped in lockstep, and changed at set frames.
//!
//! The controller acts only at frames that it has named, so the size of the blocks cannot matter.

use std::collections::VecDeque;
use std::time::Instant;

use velour_core::Fault;
use velour_core::contract::InstructionSet;
use velour_core::engine::Engine;
use velour_patchlang::CompiledPatch;

use super::options::RenderOptions;
use super::reloads::Reload;
use crate::automation::Automation;
use crate::compiler::CachingCompiler;
use crate::instance::{
    AudioProcessor, Controller, LivePatch, ParamDriver, PatchSource, ProcessorEvent, describe,
};
use crate::routing::{HostKind, IoLayout};
use crate::tail_detector::TailDetector;
use crate::{Notices, Result, loops};

pub(crate) struct LockstepInstance {
    controller: Controller,
    /// It has the channels of the widest patch.
    processor: AudioProcessor,
    /// In order of time.
    reloads: VecDeque<Reload>,
    automation: Option<Automation>,
    /// The next frame at which the controller has something to do.
    deadline: u64,
    /// The longest among the patches so far and those of the reloads.
    memory_frames: u64,
    swaps_seen: u64,
    notices: Notices,
}

impl LockstepInstance {
    /// Takes the reloads and the automation out of `options`.
    pub fn new(first: CompiledPatch, options: &mut RenderOptions) -> Result<Self> {
        let (reloads, mut memory_frames) = (std::mem::take(&mut options.reloads), 0);
        let mut outside = IoLayout { host: HostKind::File, inputs: 0, outputs: 0 };
        for patch in reloads.iter().map(|reload| &reload.patch).chain([&first]) {
            outside.inputs = outside.inputs.max(patch.program.circuit().input_channels);
            outside.outputs = outside.outputs.max(patch.program.circuit().output_channels);
            memory_frames = patch.program.circuit().memory_frames().max(memory_frames);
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
            outside.routing(&patch.program)?;
        }
        // The channels in between are the render's own, so how a patch meets them is no news.
        let unmoved =
            || (LivePatch::compiled(first, CachingCompiler::new(Notices::ignored())), Vec::new());
        let (live, lanes) = options.automation.take().unwrap_or_else(unmoved);
        let mut controller = Controller::new(live, options.instructions);
        controller.set_driver(ParamDriver::Planned);
        let processor = controller.connect(outside)?;
        controller.live_mut().hold_rate();
        Ok(Self {
            processor,
            automation: (!lanes.is_empty())
                .then(|| Automation::new(&lanes, &controller, 0.0, !reloads.is_empty())),
            deadline: 0,
            memory_frames,
            swaps_seen: 0,
            controller,
            reloads: reloads.into(),
            notices: options.notices.clone(),
        })
    }

    /// For a host that makes the changes itself. By default the inputs and outputs are the patch's.
    pub fn of_live(
        live: LivePatch,
        channels: Option<[usize; 2]>,
        instructions: InstructionSet,
    ) -> Result<Self> {
        let circuit = live.patch().program.circuit();
        let [inputs, outputs] =
            channels.unwrap_or([circuit.input_channels, circuit.output_channels]);
        let (memory_frames, notices) = (circuit.memory_frames(), live.notices().clone());
        let mut controller = Controller::new(live, instructions);
        let processor = controller.connect(IoLayout { host: HostKind::Host, inputs, outputs })?;
        controller.live_mut().hold_rate();
        Ok(Self {
            controller,
            processor,
            reloads: VecDeque::new(),
            automation: None,
            deadline: 0,
            memory_frames,
            swaps_seen: 0,
            notices,
        })
    }

    /// The change begins at the next frame, or when the fade of the last one is over.
    pub fn change(
        &mut self,
        notices: &Notices,
        edit: impl FnOnce(&mut Controller) -> Result<()>,
    ) -> Result<()> {
        let known = self.live().warnings().to_vec();
        self.controller.live_mut().compiler_mut().files.tell(notices);
        edit(&mut self.controller)?;
        self.live().tell_new_warnings(&known);
        self.deadline = self.engine().position();
        Ok(())
    }

    pub fn live(&self) -> &LivePatch {
        self.controller.live()
    }

    pub fn engine(&self) -> &Engine {
        self.processor.running.engine()
    }

    /// As [`TailDetector::look`].
    pub fn show_to(&mut self, tail: &mut TailDetector) -> u64 {
        tail.remember(self.memory_frames);
        tail.look(self.processor.running.engine_mut(), self.controller.running().circuit())
    }

    pub fn memory_frames(&self) -> u64 {
        self.memory_frames
    }

    /// The frame by which the last change has had time to sound, and the parts that glided are at rest.
    pub fn unsettled_frames(&self) -> u64 {
        let last_move = self.automation.as_ref().map(Automation::end).filter(|&end| end > 0);
        let last_change = self.reloads.back().map(|last| last.frame).max(last_move);
        last_change.map_or(0, |frame| {
            frame + self.memory_frames + u64::from(self.controller.rate_hz()) / 2
        })
    }

    pub fn process(&mut self, mut input: &[f32], mut output: &mut [f32]) -> Result<()> {
        let (inputs, outputs) = (self.engine().input_channels(), self.engine().output_channels());
        while !output.is_empty() {
            if self.engine().position() == self.deadline {
                self.do_what_is_due()?;
            }
            let frames =
                (self.deadline - self.engine().position()).min((output.len() / outputs) as u64);
            let now;
            (now, output) = output.split_at_mut(frames as usize * outputs);
            self.run(input, now)?;
            input = &input[frames as usize * inputs..];
        }
        Ok(())
    }

    /// Tells of the reloads and the ends of envelopes that the render did not reach.
    pub fn finish(&mut self) {
        for Reload { name, .. } in self.reloads.drain(..) {
            self.notices.warn(format!("the render ends before the reload of {name}"));
        }
        let position = self.engine().position();
        for param_id in
            self.automation.take().iter().flat_map(|automation| automation.unfinished(position))
        {
            self.notices.note(format!("the render ends before the envelope of `{param_id}` does"));
        }
    }

    fn do_what_is_due(&mut self) -> Result<()> {
        let now = self.engine().position();
        self.controller.poll();
        if let Some(automation) = &mut self.automation {
            automation.anticipate(&mut self.controller, now);
            self.take_what_is_sent()?;
        }
        self.begin_reload()?;
        while self
            .automation
            .as_mut()
            .map_or(Ok(false), |automation| automation.step(&mut self.controller, now))?
        {
            self.catch_up()?;
        }
        self.catch_up()?;
        let others = [
            self.reloads.front().map(|next| next.frame),
            Some(now + self.processor.running.fade_frames_left() as u64),
        ];
        let of_automation = self.automation.iter().flat_map(Automation::deadlines);
        let of_link = self.controller.link().into_iter().flat_map(|link| link.deadlines());
        let deadlines = others.into_iter().flatten().chain(of_automation).chain(of_link);
        self.deadline = deadlines.filter(|&frame| frame > now).min().unwrap_or(u64::MAX);
        Ok(())
    }

    /// Sends until the processor has all that it can take at this frame.
    fn catch_up(&mut self) -> Result<()> {
        loop {
            self.take_what_is_sent()?;
            self.controller.send()?;
            self.take_what_is_sent()?;
            if !self.controller.link().is_some_and(|link| link.is_ready() && link.is_behind()) {
                return Ok(());
            }
        }
    }

    /// An empty block begins a swap or a cue.
    fn take_what_is_sent(&mut self) -> Result<Vec<ProcessorEvent>> {
        if self.controller.link().is_none_or(|link| link.is_idle()) {
            return Ok(Vec::new());
        }
        self.run(&[], &mut [])?;
        let event = self.controller.poll();
        let swaps = self.controller.link().map_or(0, |link| link.swaps_begun());
        if std::mem::replace(&mut self.swaps_seen, swaps) != swaps && self.automation.is_some() {
            // A gliding delay counts with all of its leeway, which no replay goes beyond.
            let frames = self.controller.running().circuit().memory_frames();
            self.memory_frames = self.memory_frames.max(frames);
        }
        Ok(event)
    }

    /// Of several that are due, only the latest counts.
    fn begin_reload(&mut self) -> Result<()> {
        let position = self.engine().position();
        let due = self.reloads.partition_point(|reload| reload.frame <= position);
        if !self.controller.is_ready() {
            return Ok(());
        }
        let Some(Reload { patch, name, path, .. }) = self.reloads.drain(..due).next_back() else {
            return Ok(());
        };
        let (start, seconds) = (Instant::now(), position as f64 / f64::from(patch.rate_hz));
        // The envelopes need its text, and it needs their values.
        let is_automated = self.automation.is_some();
        self.controller.change(|live| {
            if is_automated {
                live.open(PatchSource::File(path))
            } else {
                live.accept(patch, &name)
            }
        })?;
        self.controller.send()?;
        for event in self.take_what_is_sent()? {
            if let ProcessorEvent::Swapped { at, changes } = event {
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
