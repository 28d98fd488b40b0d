//! The one control loop. Hosts differ only in their clock, and in how changes reach their processor.

use std::time::Duration;

use velour_core::Fault;
use velour_core::contract::InstructionSet;
use velour_core::reload::Changes;
#[cfg(feature = "os")]
use velour_files::watch::{Detection, SaveDebouncer};
use velour_files::{Failure, Result};

use crate::automation::Automation;
use crate::instance::{InstanceController, LivePatch, ParamChange, ParamQueue, ProcessorEvent};

/// In real time, a patch that is slow to compile must not keep its host from other work.
const MAX_CHANGES_PER_TICK: usize = 8;

/// A tick's clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pacing {
    /// Nothing has been heard yet, so all queued changes are applied at once.
    Silent,
    /// The processor runs meanwhile.
    RealTime,
    /// The processor waits, after so much sound. The same ticks give the same samples.
    Lockstep(Duration),
}

pub enum Report {
    /// A patch that was sent has started to sound.
    Swapped(Changes),
    /// The culprit is silenced until the next change.
    BlewUp(Fault),
    /// A save has compiled. Its first write came at this time.
    #[cfg(feature = "os")]
    Reloaded {
        saved: std::time::Instant,
    },
    /// A queued change, and how it went.
    Applied(ParamChange, Result<()>),
    /// An edit did not compile or does not fit, and the last good patch plays on.
    Refused(Failure),
    AutomationFailed(Failure),
}

pub struct Tick {
    pub reports: Vec<Report>,
    /// Whether a tick after the processor's next block, even an empty one, can do more.
    pub has_sent_swap: bool,
}

/// What a host adds to a tick.
pub trait Host {
    /// Makes the edits that are due. Automation comes after them.
    fn edit(&mut self, _: &mut InstanceController) -> Result<()> {
        Ok(())
    }

    /// Gets the latest changes to the processor.
    fn send(&mut self, instance: &mut InstanceController) -> Result<()> {
        instance.send()
    }
}

/// A host that adds nothing.
pub struct Direct;

impl Host for Direct {}

pub struct ControlLoop {
    pub instance: InstanceController,
    pub queue: ParamQueue,
    pub automation: Option<Automation>,
    #[cfg(feature = "os")]
    saves: Option<SaveDebouncer>,
}

impl ControlLoop {
    pub fn new(live: LivePatch, instructions: InstructionSet) -> Self {
        Self {
            instance: InstanceController::new(live, instructions),
            queue: ParamQueue::default(),
            automation: None,
            #[cfg(feature = "os")]
            saves: None,
        }
    }

    /// Frees what the processor has retired, and sends a save, or else the automation and the queued
    /// changes that are due.
    pub fn tick(&mut self, pacing: Pacing, host: &mut impl Host) -> Tick {
        let mut reports = self.poll();
        let was_ready = self.instance.is_ready();
        match self.take_save() {
            // The host may have to connect again before anything else can be sent.
            Some(report) => {
                reports.push(report);
                reports.extend(host.send(&mut self.instance).err().map(Report::Refused));
            }
            None => {
                self.follow_automation(pacing, host, &mut reports);
                self.apply_queue(pacing, host, &mut reports);
            }
        }
        Tick { reports, has_sent_swap: was_ready && !self.instance.is_ready() }
    }

    /// Sends the first ramps of real-time automation, before the processor's first block.
    pub fn prime(&mut self) -> Result<()> {
        let Some(automation) = &mut self.automation else { return Ok(()) };
        automation.anticipate(&mut self.instance);
        automation.keep_ahead(&mut self.instance, &mut self.queue)
    }

    /// The part of a tick that changes nothing.
    pub fn poll(&mut self) -> Vec<Report> {
        let report = |event| match event {
            ProcessorEvent::Swapped(changes) => Report::Swapped(changes),
            ProcessorEvent::BlewUp(fault) => Report::BlewUp(fault),
        };
        self.instance.poll().into_iter().map(report).collect()
    }

    fn follow_automation(
        &mut self,
        pacing: Pacing,
        host: &mut impl Host,
        reports: &mut Vec<Report>,
    ) {
        let Self { instance, queue, automation, .. } = self;
        automation.iter_mut().for_each(|automation| automation.anticipate(instance));
        reports.extend(host.edit(instance).err().map(Report::Refused));
        let Some(automation) = automation else { return };
        let outcome = match pacing {
            Pacing::RealTime => automation.keep_ahead(instance, queue),
            Pacing::Silent | Pacing::Lockstep(_) => {
                automation.catch_up(instance, |own| host.send(own))
            }
        };
        reports.extend(outcome.err().map(Report::AutomationFailed));
    }

    fn apply_queue(&mut self, pacing: Pacing, host: &mut impl Host, reports: &mut Vec<Report>) {
        let Self { instance, queue, .. } = self;
        let mut applied = Vec::new();
        match pacing {
            Pacing::Silent => applied = queue.apply_all(instance),
            Pacing::RealTime => queue.set_lockstep(None),
            Pacing::Lockstep(time) => queue.set_lockstep(Some(time)),
        }
        for count in 0.. {
            reports.extend(
                applied.drain(..).map(|(change, outcome)| Report::Applied(change, outcome)),
            );
            reports.extend(host.send(instance).err().map(Report::Refused));
            let has_time = pacing != Pacing::RealTime || count < MAX_CHANGES_PER_TICK;
            let Some(group) = has_time.then(|| queue.apply(instance)).flatten() else { break };
            applied = group;
        }
    }

    #[cfg(not(feature = "os"))]
    fn take_save(&mut self) -> Option<Report> {
        None
    }
}

#[cfg(feature = "os")]
impl ControlLoop {
    /// Has each tick reload the patch if it was saved. `wake` is called on another thread whenever a
    /// file changes.
    pub fn watch(&mut self, detection: Detection, wake: impl Fn() + Send + Sync + 'static) {
        let live = self.instance.live();
        let saves = SaveDebouncer::new(detection, wake, live.notices().clone());
        self.saves.insert(saves).follow(live.dependencies());
    }

    /// Whether a save or a crossfade is under way, so that there will soon be more to do.
    pub fn is_busy(&mut self) -> bool {
        self.saves.as_mut().is_some_and(SaveDebouncer::is_under_way) || !self.instance.is_ready()
    }

    fn take_save(&mut self) -> Option<Report> {
        let saves = self.saves.as_mut()?;
        let report =
            saves.take_finished().map(|saved| match self.instance.change(LivePatch::reload) {
                Ok(()) => Report::Reloaded { saved },
                Err(failure) => Report::Refused(failure),
            });
        // A folder that has been made anew has the same files, but needs a new watch.
        let read = self.instance.live().dependencies();
        if report.is_some() || saves.watched() != read.paths() {
            saves.follow(read);
        }
        report
    }
}
