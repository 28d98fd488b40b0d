//! The control thread's half of an instance.

#![warn(missing_docs)]

use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver};
use std::time::Instant;

use velour_core::contract::InstructionSet;
use velour_core::motion::{SettingsUpdate, TimeVaryingScope, Timing};
use velour_core::{Fault, Program, limits};
use velour_patchlang::{CompiledPatch, ParamId};

use super::change::ParamChange;
use super::debouncer::SaveDebouncer;
use super::event::{Event, ProcessorEvent};
use super::hosted::{HostBinding, ParamPublisher};
use super::link::ProcessorLink;
use super::live_patch::LivePatch;
use super::param::Param;
use super::param_input::ParamInput;
use super::patch_source::PatchSource;
use super::processor::AudioProcessor;
use super::summary::summary;
use super::tail::Tail;
use super::watch::Detection;
use crate::compiler::CachingCompiler;
use crate::error::Result;
use crate::notices::{Notice, Notices};
use crate::public_error::Error;
use crate::routing::{HostKind, IoLayout};

/// How a host moves params.
#[derive(Clone, Debug)]
pub(crate) enum ParamDriver {
    /// Along envelopes that are known from the start, if at all.
    Planned,
    /// At any time, through the controller.
    Live,
    /// These on the audio thread too.
    Hosted(Vec<HostBinding>),
}

/// Holds a patch that can change while its [`AudioProcessor`] runs. It compiles, allocates and
/// frees, so keep it off the audio thread.
///
/// A change is checked at once, and after an error nothing has changed. It is heard after the next
/// [`update`](Self::update), and keeps the tail: a param glides to its value, and an edit crossfades.
pub struct Controller {
    live: LivePatch,
    link: Option<ProcessorLink>,
    instructions: InstructionSet,
    debouncer: Option<SaveDebouncer>,
    /// How the latest patch is to take over, until the link has it.
    unsent: Option<Timing>,
    /// What a replay has computed, if that is all that is unsent.
    settings_update: Option<SettingsUpdate>,
    driver: ParamDriver,
    tail: Option<Tail>,
    /// The notices for [`Self::update`], unless a host takes them as they come.
    remarks: Option<Receiver<Notice>>,
}

impl Controller {
    /// Makes the processor, with the channels of the patch's ports. An earlier one plays on, but no
    /// longer follows.
    pub fn activate(&mut self) -> Result<AudioProcessor, Error> {
        let circuit = self.patch().program.circuit();
        self.activate_with_channels(circuit.input_channels, circuit.output_channels)
    }

    /// The same, for a host that has its own channels.
    ///
    /// One input feeds all of the patch's, and several are averaged into a patch that has one; any
    /// other mismatch is an error. A mono patch sounds on the first two outputs, and channels beyond
    /// the last output are summed into those that there are. Later patches are fitted alike.
    pub fn activate_with_channels(
        &mut self,
        inputs: usize,
        outputs: usize,
    ) -> Result<AudioProcessor, Error> {
        if outputs == 0 || inputs.max(outputs) > limits::CHANNELS {
            return Err(Error::of(Fault::new(format!(
                "a processor needs an output, and has at most {} channels on each side",
                limits::CHANNELS
            ))));
        }
        let processor = self.connect(IoLayout { host: HostKind::Host, inputs, outputs })?;
        self.live.hold_rate();
        Ok(processor)
    }

    /// Watches the patch's file and all that it reads, on a thread of its own, so that
    /// [`update`](Self::update) reloads it after each save.
    pub fn watch(&mut self) {
        self.watch_by(Detection::Events, || {});
    }

    /// Reads the patch and its files again. A param that was set keeps its value, unless its default
    /// has been edited or the value no longer fits.
    pub fn reload(&mut self) -> Result<(), Error> {
        Ok(self.change(LivePatch::reload)?)
    }

    /// Goes on with another patch file or bundle, as if this one had been edited into it.
    pub fn load_file(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        Ok(self.change(|live| live.open(PatchSource::File(path.as_ref().into())))?)
    }

    /// The same, for text whose paths are relative to the working folder.
    pub fn load_str(&mut self, text: &str) -> Result<(), Error> {
        Ok(self.change(|live| live.open(PatchSource::text(text)))?)
    }

    /// Gives a param a value, written as in `--set name=value`.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), Error> {
        Ok(self.set_param(name, &ParamInput::Text(value.into()))?)
    }

    /// Gives a param a number, in the unit of [`Param`]. It is clamped to the range, with a remark.
    pub fn set_number(&mut self, name: &str, number: f64) -> Result<(), Error> {
        self.set_param(name, &ParamInput::Numbers(vec![number]))?;
        let is_clamped = |param: &Param| {
            param.name == name && param.range.as_ref().is_some_and(|range| !range.contains(&number))
        };
        if let Some(Param { text, .. }) = self.params().into_iter().find(is_clamped) {
            self.live
                .notices()
                .note(format!("{number} is outside the range of `{name}`, so it is {text}"));
        }
        Ok(())
    }

    /// Moves a param to a place from 0 to 1 along its range. A range whose top is eight times its
    /// bottom or more is travelled in ratios.
    pub fn set_position(&mut self, name: &str, position: f64) -> Result<(), Error> {
        Ok(self.set_param(name, &ParamInput::Position(position))?)
    }

    /// Sets `beat` from a tempo in beats per minute. It moves as a param does.
    pub fn set_tempo(&mut self, beats_per_minute: f64) -> Result<(), Error> {
        Ok(self.apply(&[ParamChange::tempo(beats_per_minute).map_err(Error::of)?], 0)?)
    }

    /// Fades to the input or back, at once. The patch runs on meanwhile.
    pub fn set_bypassed(&mut self, is_bypassed: bool) {
        self.link.iter().for_each(|link| link.flags().is_bypassed.store(is_bypassed, Relaxed));
    }

    /// Fades out at once, forgets all sound, and fades in again.
    pub fn clear_tails(&mut self) {
        self.link.iter().for_each(|link| link.flags().wants_clearing.store(true, Relaxed));
    }

    /// Frees what the processor has retired, takes a save, and sends what it can of the latest
    /// changes. It never waits. Call it every few milliseconds, or offline before each block.
    pub fn update(&mut self) -> Vec<Event> {
        let as_event = |event| match event {
            ProcessorEvent::Swapped { changes, .. } => Event::Swapped(summary(&changes)),
            ProcessorEvent::BlewUp(fault) => Event::BlewUp(Error::of(fault)),
        };
        let mut events: Vec<Event> = self.poll().into_iter().map(as_event).collect();
        let saved = self.take_save().map(|(_, outcome)| outcome.map(|()| Event::Reloaded));
        let outcomes = saved.into_iter().chain(self.send().err().map(Err));
        events.extend(
            outcomes
                .map(|outcome| outcome.unwrap_or_else(|failure| Event::Refused(failure.into()))),
        );
        let notices = self.remarks.iter().flat_map(Receiver::try_iter);
        events.extend(notices.map(|notice| Event::Remark(notice.to_string())));
        events
    }

    /// Whether every change has faded in or arrived, as far as the latest [`update`](Self::update) knew.
    pub fn is_settled(&self) -> bool {
        self.link.as_ref().is_none_or(|link| link.has_arrived() && self.unsent.is_none())
    }

    /// The params, in the order that they are declared.
    pub fn params(&self) -> Vec<Param> {
        self.patch().params.iter().map(|param| Param::new(param, self.rate_hz())).collect()
    }

    /// The rate that the patch runs at: the compiler's, unless it pins its own. While there is a
    /// processor, a patch that pins another is refused.
    pub fn rate_hz(&self) -> u32 {
        self.patch().rate_hz
    }

    /// The latency of the first output.
    pub fn latency_samples(&self) -> f64 {
        self.patch().latency_frames()
    }

    /// How long the patch rings. The first call after a change renders its response to find out.
    pub fn tail(&mut self) -> Tail {
        *self.tail.get_or_insert_with(|| {
            Tail::measure(&self.live.clone().into_refreshed(), self.instructions)
        })
    }

    /// What is allowed in the patch but is probably a mistake, a line each.
    pub fn warnings(&self) -> Vec<String> {
        self.live.warnings().iter().map(ToString::to_string).collect()
    }
}

/// The steps of the above, for the hosts in this crate.
impl Controller {
    pub(crate) fn new(live: LivePatch, instructions: InstructionSet) -> Self {
        Self {
            live,
            link: None,
            instructions,
            debouncer: None,
            unsent: None,
            settings_update: None,
            driver: ParamDriver::Live,
            tail: None,
            remarks: None,
        }
    }

    /// With the nodes and settings of `like`, and with its notices kept for [`Self::update`].
    pub(crate) fn load(like: &CachingCompiler, entry: PatchSource, rate_hz: u32) -> Result<Self> {
        let (sender, remarks) = mpsc::channel();
        let mut compiler =
            CachingCompiler::new(Notices::new(move |notice| _ = sender.send(notice)));
        (compiler.registry, compiler.settings) = (like.registry.clone(), like.settings.clone());
        compiler.moved.clone_from(&like.moved);
        let live = LivePatch::new(compiler, entry, rate_hz)?;
        Ok(Self { remarks: Some(remarks), ..Self::new(live, InstructionSet::best()) })
    }

    /// The program that the processor was running at the latest poll.
    pub(crate) fn running(&self) -> &Program {
        self.link.as_ref().map_or(&self.patch().program, ProcessorLink::running)
    }

    pub(crate) fn live(&self) -> &LivePatch {
        &self.live
    }

    /// For what changes no sound; the rest goes through [`Self::change`].
    pub(crate) fn live_mut(&mut self) -> &mut LivePatch {
        &mut self.live
    }

    pub(crate) fn link(&mut self) -> Option<&mut ProcessorLink> {
        self.link.as_mut()
    }

    pub(crate) fn patch(&self) -> &CompiledPatch {
        self.live.patch()
    }

    /// It holds from the next connection on, and new bindings from the next change.
    pub(crate) fn set_driver(&mut self, driver: ParamDriver) {
        self.driver = driver;
    }

    /// As [`ProcessorLink::serve_request`].
    pub(crate) fn serve_request(&mut self) -> Option<LivePatch> {
        self.link.as_mut().filter(|_| self.unsent.is_none())?.serve_request(&self.live)
    }

    /// From now on a patch that does not fit `surroundings` is refused. Another rate is not: the
    /// host must then connect again before it sends.
    pub(crate) fn connect(&mut self, io_layout: IoLayout) -> Result<AudioProcessor> {
        self.live.refresh()?;
        let (mut link, processor) =
            ProcessorLink::new(self.patch(), io_layout, self.time_varying(), self.instructions)?;
        if let ParamDriver::Hosted(bindings) = &self.driver {
            link.publish_params(&mut self.live, bindings);
            link.offer_resting_engine(self.live.patch());
        }
        (self.link, self.unsent, self.settings_update) = (Some(link), None, None);
        self.live.confine(Some(io_layout));
        Ok(processor)
    }

    pub(crate) fn disconnect(&mut self) {
        self.link = None;
        self.live.confine(None);
    }

    /// `wake` is called on another thread whenever a file changes.
    pub(crate) fn watch_by(
        &mut self,
        detection: Detection,
        wake: impl Fn() + Send + Sync + 'static,
    ) {
        self.debouncer = Some(SaveDebouncer::new(detection, wake, self.live.notices().clone()));
        self.watch_files();
    }

    pub(crate) fn set_param(&mut self, name: &str, input: &ParamInput) -> Result<()> {
        self.apply(&[ParamChange::Set(name.into(), input.clone())], 0)
    }

    /// A choice crossfades, and all else glides. The next wishes come after `pause_frames` or more.
    pub(crate) fn apply(&mut self, changes: &[ParamChange], pause_frames: u64) -> Result<()> {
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

    pub(crate) fn change(&mut self, edit: impl FnOnce(&mut LivePatch) -> Result<()>) -> Result<()> {
        self.change_by(Timing::Cut, edit)
    }

    pub(crate) fn change_by(
        &mut self,
        timing: Timing,
        edit: impl FnOnce(&mut LivePatch) -> Result<()>,
    ) -> Result<()> {
        if self.link.as_ref().is_some_and(ProcessorLink::is_abandoned) {
            self.disconnect();
        }
        let outcome = edit(&mut self.live);
        if self.debouncer.as_ref().is_some_and(|debouncer| debouncer.watched() != self.live.files())
        {
            self.watch_files();
        }
        let timing = timing.after(self.unsent);
        outcome.inspect(|()| {
            (self.unsent, self.settings_update, self.tail) = (Some(timing), None, None)
        })
    }

    /// If a save is over, when it began and how the reload went.
    pub(crate) fn take_save(&mut self) -> Option<(Instant, Result<()>)> {
        let began = self.debouncer.as_mut()?.take_finished()?;
        let outcome = self.change(LivePatch::reload);
        // A folder that has been made anew has the same files, but needs a new watch.
        self.watch_files();
        Some((began, outcome))
    }

    /// Whether a save or a fade is under way, so that there will soon be more to do.
    #[cfg(feature = "devices")]
    pub(crate) fn is_busy(&mut self) -> bool {
        self.debouncer.as_mut().is_some_and(SaveDebouncer::is_under_way) || !self.is_ready()
    }

    pub(crate) fn is_ready(&self) -> bool {
        self.link.as_ref().is_none_or(ProcessorLink::is_ready)
    }

    pub(crate) fn poll(&mut self) -> Vec<ProcessorEvent> {
        self.link.as_mut().map(ProcessorLink::poll).unwrap_or_default()
    }

    /// Sends as much of the way to the latest patch as the processor is ready for.
    pub(crate) fn send(&mut self) -> Result<()> {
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
    #[cfg(feature = "devices")]
    pub(crate) fn send_again(&mut self) {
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

    /// A save may have come between reading a file and watching it.
    fn watch_files(&mut self) {
        let Some(debouncer) = &mut self.debouncer else { return };
        debouncer.watch(self.live.files());
        if self.live.has_changed_on_disk() {
            debouncer.record(Instant::now());
        }
    }
}
