//! The control thread's half of an instance.

use std::sync::atomic::Ordering::Relaxed;

use velour_core::Program;
use velour_core::contract::InstructionSet;
use velour_core::motion::{SettingsUpdate, TimeVaryingScope, Timing};
use velour_files::Result;
use velour_patchlang::{CompiledPatch, ParamId};

use super::change::ParamChange;
use super::hosted::{HostBinding, ParamPublisher};
use super::link::{ProcessorEvent, ProcessorLink};
use super::live_patch::LivePatch;
use super::param_input::ParamInput;
use super::processor::AudioProcessor;
use super::tail::Tail;
use crate::io_layout::IoLayout;

/// How a host moves params.
#[derive(Clone, Debug)]
pub enum ParamDriver {
    /// Along envelopes that are known from the start, if at all.
    Planned,
    /// At any time, through the controller.
    Live,
    /// These on the audio thread too.
    Hosted(Vec<HostBinding>),
}

/// Holds a patch that can change while its [`AudioProcessor`] runs.
///
/// A change is checked at once, and after an error nothing has changed. It is heard once it is sent.
pub struct InstanceController {
    live: LivePatch,
    link: Option<ProcessorLink>,
    instructions: InstructionSet,
    /// How the latest patch is to take over, until the link has it.
    unsent: Option<Timing>,
    /// What a replay has computed, if that is all that is unsent.
    settings_update: Option<SettingsUpdate>,
    driver: ParamDriver,
    /// Whether the host may call [`Self::set_bypassed`]. It holds from the next connection on.
    pub has_bypass: bool,
    tail: Option<Tail>,
}

impl InstanceController {
    pub fn new(live: LivePatch, instructions: InstructionSet) -> Self {
        Self {
            live,
            link: None,
            instructions,
            unsent: None,
            settings_update: None,
            driver: ParamDriver::Live,
            has_bypass: true,
            tail: None,
        }
    }

    /// The program that the processor was running at the latest poll.
    pub fn running(&self) -> &Program {
        self.link.as_ref().map_or(&self.patch().program, ProcessorLink::running)
    }

    pub fn live(&self) -> &LivePatch {
        &self.live
    }

    /// For what changes no sound; the rest goes through [`Self::change`].
    pub fn live_mut(&mut self) -> &mut LivePatch {
        &mut self.live
    }

    pub fn link(&mut self) -> Option<&mut ProcessorLink> {
        self.link.as_mut()
    }

    pub fn patch(&self) -> &CompiledPatch {
        self.live.patch()
    }

    /// It holds from the next connection on, and new bindings from the next change.
    pub fn set_driver(&mut self, driver: ParamDriver) {
        self.driver = driver;
    }

    /// As [`ProcessorLink::serve_request`].
    pub fn serve_request(&mut self) -> Option<LivePatch> {
        self.link.as_mut().filter(|_| self.unsent.is_none())?.serve_request(&self.live)
    }

    /// From now on a patch that does not fit `io_layout` is refused. Another rate is not: the
    /// host must then connect again before it sends.
    pub fn connect(&mut self, io_layout: IoLayout) -> Result<AudioProcessor> {
        self.live.refresh()?;
        let (mut link, processor) = ProcessorLink::new(
            self.patch(),
            io_layout,
            self.has_bypass,
            self.time_varying(),
            self.instructions,
        )?;
        if let ParamDriver::Hosted(bindings) = &self.driver {
            link.publish_params(&mut self.live, bindings);
            link.offer_resting_engine(self.live.patch());
        }
        (self.link, self.unsent, self.settings_update) = (Some(link), None, None);
        self.live.set_io_layout(Some(io_layout));
        Ok(processor)
    }

    pub fn disconnect(&mut self) {
        self.link = None;
        self.live.set_io_layout(None);
    }

    pub fn set_param(&mut self, name: &str, input: &ParamInput) -> Result<()> {
        self.apply(&[ParamChange::Set(name.into(), input.clone())], 0)
    }

    /// A choice crossfades, and all else glides. The next changes come after `pause_frames` or more.
    pub fn apply(&mut self, changes: &[ParamChange], pause_frames: u64) -> Result<()> {
        let is_choice = |change: &ParamChange| matches!(change.param_id(), ParamId::Param(name) if self.patch().param(&name).is_ok_and(|param| !param.choices.is_empty()));
        let timing = if changes.iter().any(is_choice) {
            Timing::Jump
        } else {
            Timing::Ease { pause_frames }
        };
        self.apply_with(timing, changes)
    }

    /// By a replay where that can do it, and else by a compilation.
    pub(crate) fn apply_with(&mut self, timing: Timing, changes: &[ParamChange]) -> Result<()> {
        if self.replay(timing, changes).is_none() {
            self.change_by(timing, |live| live.apply(changes))?;
        }
        if let ParamDriver::Hosted(bindings) = &mut self.driver {
            bindings
                .iter_mut()
                .for_each(|binding| changes.iter().for_each(|change| binding.note(change)));
        }
        Ok(())
    }

    pub fn change(&mut self, edit: impl FnOnce(&mut LivePatch) -> Result<()>) -> Result<()> {
        self.change_by(Timing::Cut, edit)
    }

    pub fn change_by(
        &mut self,
        timing: Timing,
        edit: impl FnOnce(&mut LivePatch) -> Result<()>,
    ) -> Result<()> {
        if self.link.as_ref().is_some_and(ProcessorLink::is_abandoned) {
            self.disconnect();
        }
        let outcome = edit(&mut self.live);
        let timing = timing.after(self.unsent);
        outcome.inspect(|()| {
            (self.unsent, self.settings_update, self.tail) = (Some(timing), None, None)
        })
    }

    /// Fades to the input or back. The patch runs on meanwhile.
    pub fn set_bypassed(&self, is_bypassed: bool) {
        self.link.iter().for_each(|link| link.flags().is_bypassed.store(is_bypassed, Relaxed));
    }

    /// Fades out, forgets all sound, and fades in again.
    pub fn clear_tails(&self) {
        self.link.iter().for_each(|link| link.flags().wants_clearing.store(true, Relaxed));
    }

    /// The first call after a change renders the impulse response.
    pub fn tail(&mut self) -> Tail {
        let measure = || Tail::measure(&self.live.clone().into_refreshed(), self.instructions);
        *self.tail.get_or_insert_with(measure)
    }

    pub fn rate_hz(&self) -> u32 {
        self.patch().rate_hz
    }

    /// Whether every change has faded in or arrived, as far as the latest poll knew.
    pub fn is_settled(&self) -> bool {
        self.link.as_ref().is_none_or(|link| link.has_arrived() && self.unsent.is_none())
    }

    /// Whether no crossfade is under way.
    pub fn is_ready(&self) -> bool {
        self.link.as_ref().is_none_or(ProcessorLink::is_ready)
    }

    pub fn poll(&mut self) -> Vec<ProcessorEvent> {
        self.link.as_mut().map(ProcessorLink::poll).unwrap_or_default()
    }

    /// Sends as much of the way to the latest patch as the processor is ready for.
    pub fn send(&mut self) -> Result<()> {
        let Some(link) = self.link.as_mut().filter(|link| link.has_room()) else { return Ok(()) };
        let mut unsent = self.unsent.take();
        if let Some((settings_update, timing)) = self.settings_update.take().zip(unsent)
            && link.steer(settings_update, timing)
        {
            unsent = None;
        }
        let resting = link.needs_resting_patch().then_some(Timing::Ease { pause_frames: 0 });
        let sent = unsent.or(resting).map_or(Ok(()), |timing| self.send_program(timing));
        if let Some(link) = &mut self.link {
            link.pursue();
            if let ParamDriver::Hosted(bindings) = &self.driver {
                link.publish_params(&mut self.live, bindings);
            }
        }
        sent
    }

    /// Has the next [`Self::send`] send the patch even if it is the same, to end a halt.
    pub fn send_again(&mut self) {
        (self.unsent, self.settings_update) = (Some(Timing::Cut), None);
    }

    fn replay(&mut self, timing: Timing, changes: &[ParamChange]) -> Option<()> {
        let has_unsent_program = self.unsent.is_some() && self.settings_update.is_none();
        let link = self.link.as_mut().filter(|link| !link.is_abandoned() && !has_unsent_program)?;
        let settings_update = self
            .live
            .apply_by_replay(changes, |replay, params| link.settings_update(replay, params))?;
        self.tail = None;
        if matches!(self.driver, ParamDriver::Hosted(_)) {
            link.assume(settings_update);
        } else {
            self.unsent = Some(timing.after(self.unsent));
            match &mut self.settings_update {
                Some(earlier) => earlier.extend(settings_update),
                None => self.settings_update = Some(settings_update),
            }
        }
        Some(())
    }

    fn time_varying(&self) -> TimeVaryingScope {
        match &self.driver {
            ParamDriver::Planned => TimeVaryingScope::None,
            ParamDriver::Live => TimeVaryingScope::MutedBranches,
            ParamDriver::Hosted(bindings) => ParamPublisher::time_varying(bindings, self.patch()),
        }
    }

    /// Hands the link the program for the latest values.
    fn send_program(&mut self, timing: Timing) -> Result<()> {
        let (refreshed, time_varying) = (self.live.refresh(), self.time_varying());
        let want = |link: &mut ProcessorLink| link.want(self.live.patch(), time_varying, timing);
        self.link.as_mut().map_or(Ok(()), want).and(refreshed)
    }
}
