//! An instance that is stepped in lockstep, and changed at set frames.
//!
//! The controller acts only at frames that it has named, so the size of the blocks cannot matter.

use std::collections::VecDeque;
use std::time::Duration;

use velour_core::contract::{InstructionSet, Transport};
use velour_core::engine::Engine;
use velour_core::{Circuit, Fault};
use velour_files::{Notices, Result};
use velour_patchlang::CompiledPatch;

use super::options::RenderOptions;
use super::reloads::Reload;
use crate::automation::Automation;
use crate::compiler::CachingCompiler;
use crate::control_loop::{ControlLoop, Host, Pacing, Report};
use crate::instance::{
    AudioProcessor, InstanceController, LivePatch, ParamDriver, PatchSource, ProcessorEvent,
    summary,
};
use crate::io_layout::{HostKind, IoLayout};
use crate::loops;
use crate::tail_detector::TailDetector;

pub struct LockstepInstance {
    control: ControlLoop,
    host: OfflineHost,
    /// The next frame at which the control loop has something to do.
    deadline: u64,
}

/// Has the processor take each change at once, by giving it an empty block.
struct OfflineHost {
    /// It has the channels of the widest patch.
    processor: AudioProcessor,
    /// In order of time.
    reloads: VecDeque<Reload>,
    is_automated: bool,
    /// The longest among the patches so far and those of the reloads.
    memory_frames: u64,
    swaps_seen: u64,
    notices: Notices,
}

impl LockstepInstance {
    /// Takes the reloads and the automation out of `options`.
    pub fn new(first: CompiledPatch, options: &mut RenderOptions) -> Result<Self> {
        let reloads = std::mem::take(&mut options.reloads);
        let widest = |measure: fn(&Circuit) -> u64| {
            let patches = reloads.iter().map(|reload| &reload.patch).chain([&first]);
            patches.map(|patch| measure(patch.program.circuit())).max().unwrap_or(0)
        };
        let (inputs, outputs) =
            (widest(|own| own.input_channels as u64), widest(|own| own.output_channels as u64));
        let layout = IoLayout::new(HostKind::File, inputs as usize, outputs as usize);
        let memory_frames = widest(Circuit::memory_frames);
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
            layout.check(&patch.program)?;
        }
        // The channels in between are the render's own, so how a patch meets them needs no notice.
        let unmoved =
            || (LivePatch::compiled(first, CachingCompiler::new(Notices::ignored())), Vec::new());
        let (live, lanes) = options.automation.take().unwrap_or_else(unmoved);
        let mut instance = Self::connect(live, layout, ParamDriver::Planned, options.instructions)?;
        let Self { control, host, .. } = &mut instance;
        control.automation = (!lanes.is_empty())
            .then(|| Automation::new(&lanes, &control.instance, 0.0, !reloads.is_empty()));
        (host.is_automated, host.memory_frames) = (!lanes.is_empty(), memory_frames);
        host.processor.realtime.engine_mut().locate(Transport::starting_at(options.start_s));
        (host.reloads, host.notices) = (reloads.into(), options.notices.clone());
        Ok(instance)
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
        let layout = IoLayout::new(HostKind::Program, inputs, outputs);
        Self::connect(live, layout, ParamDriver::Live, instructions)
    }

    fn connect(
        live: LivePatch,
        layout: IoLayout,
        driver: ParamDriver,
        instructions: InstructionSet,
    ) -> Result<Self> {
        let mut control = ControlLoop::new(live, instructions);
        control.instance.set_driver(driver);
        control.instance.has_bypass = false;
        let host = OfflineHost {
            processor: control.instance.connect(layout)?,
            reloads: VecDeque::new(),
            is_automated: false,
            memory_frames: control.instance.patch().program.circuit().memory_frames(),
            swaps_seen: 0,
            notices: control.instance.live().notices().clone(),
        };
        control.instance.live_mut().lock_rate();
        Ok(Self { control, host, deadline: 0 })
    }

    /// The change begins at the next frame, or when the fade of the last one is over.
    pub fn change(
        &mut self,
        notices: &Notices,
        edit: impl FnOnce(&mut InstanceController) -> Result<()>,
    ) -> Result<()> {
        let known = self.live().warnings().to_vec();
        self.control.instance.live_mut().compiler_mut().notices = notices.clone();
        edit(&mut self.control.instance)?;
        self.live().report_new_warnings(&known);
        self.deadline = self.engine().position();
        Ok(())
    }

    /// Goes back to frame 0. Its patch must never have changed, which leaves the control loop idle.
    pub(super) fn rewind(&mut self, start_s: f64) {
        let realtime = &mut self.host.processor.realtime;
        realtime.rewind();
        realtime.engine_mut().locate(Transport::starting_at(start_s));
        self.deadline = u64::MAX;
    }

    pub fn live(&self) -> &LivePatch {
        self.control.instance.live()
    }

    pub fn engine(&self) -> &Engine {
        self.host.processor.realtime.engine()
    }

    /// As [`TailDetector::look`].
    pub fn inspect_with(&mut self, tail: &mut TailDetector) -> u64 {
        tail.remember(self.host.memory_frames);
        tail.look(
            self.host.processor.realtime.engine_mut(),
            self.control.instance.running().circuit(),
        )
    }

    pub fn memory_frames(&self) -> u64 {
        self.host.memory_frames
    }

    /// The frame by which the last change has had time to sound, and the parts that glided are at rest.
    pub fn unsettled_frames(&self) -> u64 {
        let last_move =
            self.control.automation.as_ref().map(Automation::end).filter(|&end| end > 0);
        let last_change = self.host.reloads.back().map(|last| last.frame).max(last_move);
        last_change.map_or(0, |frame| {
            frame + self.host.memory_frames + u64::from(self.control.instance.rate_hz()) / 2
        })
    }

    pub fn process(&mut self, mut input: &[f32], mut output: &mut [f32]) -> Result<()> {
        let (inputs, outputs) = (self.engine().input_channels(), self.engine().output_channels());
        while !output.is_empty() {
            if self.engine().position() == self.deadline {
                self.tick()?;
            }
            let frames =
                (self.deadline - self.engine().position()).min((output.len() / outputs) as u64);
            let now;
            (now, output) = output.split_at_mut(frames as usize * outputs);
            self.host.run(&self.control.instance, input, now)?;
            input = &input[frames as usize * inputs..];
        }
        Ok(())
    }

    /// Tells of the reloads and the ends of envelopes that the render did not reach.
    pub fn finish(&mut self) {
        for Reload { name, .. } in self.host.reloads.drain(..) {
            self.host.notices.warn(format!("the render ends before the reload of {name}"));
        }
        let position = self.engine().position();
        for param_id in self
            .control
            .automation
            .take()
            .iter()
            .flat_map(|automation| automation.unfinished(position))
        {
            self.host
                .notices
                .note(format!("the render ends before the envelope of `{param_id}` does"));
        }
    }

    /// A file must not hide a failure, so any ends the render.
    fn tick(&mut self) -> Result<()> {
        let now = self.engine().position();
        let time = Duration::from_secs(now) / self.control.instance.rate_hz();
        for report in self.control.tick(Pacing::Lockstep(time), &mut self.host).reports {
            if let Report::Refused(failure) | Report::AutomationFailed(failure) = report {
                return Err(failure);
            }
        }
        let of_host = [
            self.host.reloads.front().map(|next| next.frame),
            Some(now + self.host.processor.realtime.fade_frames_left() as u64),
        ];
        let of_automation = self.control.automation.iter().flat_map(Automation::deadlines);
        let of_link = self.control.instance.link().into_iter().flat_map(|link| link.deadlines());
        let deadlines = of_host.into_iter().flatten().chain(of_automation).chain(of_link);
        self.deadline = deadlines.filter(|&frame| frame > now).min().unwrap_or(u64::MAX);
        Ok(())
    }
}

impl Host for OfflineHost {
    /// Of several reloads that are due, only the latest counts.
    fn edit(&mut self, instance: &mut InstanceController) -> Result<()> {
        if self.is_automated {
            self.deliver(instance)?;
        }
        let position = self.processor.realtime.engine().position();
        let due = self.reloads.partition_point(|reload| reload.frame <= position);
        if due == 0 || !instance.is_ready() {
            return Ok(());
        }
        let Some(Reload { patch, name, path, .. }) = self.reloads.drain(..due).next_back() else {
            return Ok(());
        };
        let seconds = position as f64 / f64::from(patch.rate_hz);
        // The envelopes need its text, and it needs their values.
        instance.change(|live| match self.is_automated {
            true => live.open(PatchSource::File(path)),
            false => live.accept(patch, &name),
        })?;
        instance.send()?;
        for event in self.deliver(instance)? {
            if let ProcessorEvent::Swapped(changes) = event {
                self.notices
                    .note(format!("at {seconds:.3} s, reloaded {name}: {}", summary(&changes)));
            }
        }
        Ok(())
    }

    /// Sends until the processor has all that it can take at this frame.
    fn send(&mut self, instance: &mut InstanceController) -> Result<()> {
        loop {
            self.deliver(instance)?;
            instance.send()?;
            self.deliver(instance)?;
            if !instance.link().is_some_and(|link| link.is_ready() && link.is_behind()) {
                return Ok(());
            }
        }
    }
}

impl OfflineHost {
    fn deliver(&mut self, instance: &mut InstanceController) -> Result<Vec<ProcessorEvent>> {
        if instance.link().is_none_or(|link| link.is_idle()) {
            return Ok(Vec::new());
        }
        self.run(instance, &[], &mut [])?;
        let events = instance.poll();
        let swaps = instance.link().map_or(0, |link| link.swaps_begun());
        if std::mem::replace(&mut self.swaps_seen, swaps) != swaps && self.is_automated {
            // A time-varying delay counts with all of its range, which no replay goes beyond.
            self.memory_frames =
                self.memory_frames.max(instance.running().circuit().memory_frames());
        }
        Ok(events)
    }

    fn run(
        &mut self,
        instance: &InstanceController,
        input: &[f32],
        output: &mut [f32],
    ) -> Result<()> {
        let outcome = self.processor.realtime.process(input, output);
        Ok(outcome.map_err(|blow_up| loops::explain(instance.running(), blow_up))?)
    }
}
