//! The control thread's half of a patch that changes while it runs.

use std::path::Path;
use std::sync::mpsc::{self, Receiver};

use velour_core::{Fault, limits};
use velour_files::Notices;
use velour_files::notices::Notice;
use velour_files::watch::Detection;
use velour_runtime::control_loop::{ControlLoop, Direct, Pacing};
use velour_runtime::instance::{
    AudioProcessor, InstanceController, LivePatch, Param, ParamChange, ParamInput, PatchSource,
    Scale, Tail,
};
use velour_runtime::io_layout::{HostKind, IoLayout};
use velour_runtime::{CachingCompiler, instruction_set};

use crate::error::Error;
use crate::event::Event;

/// Holds a patch that can change while its [`AudioProcessor`] runs. It compiles, allocates and
/// frees, so keep it off the audio thread.
///
/// A change is checked at once, and after an error nothing has changed. It is heard after the next
/// [`update`](Self::update), and keeps the tail: a param glides to its value, and an edit crossfades.
pub struct Controller {
    control: ControlLoop,
    remarks: Receiver<Notice>,
}

impl Controller {
    /// Makes the processor, with the channels of the patch's ports. An earlier one plays on, but no
    /// longer follows.
    pub fn activate(&mut self) -> Result<AudioProcessor, Error> {
        let circuit = self.instance().patch().program.circuit();
        self.activate_with_channels(circuit.input_channels, circuit.output_channels)
    }

    /// The same, for a host that has its own channels.
    ///
    /// One input feeds all of the patch's, and several are averaged into a patch that has one; any
    /// other mismatch is an error. A mono patch sounds on the first two outputs. A single output gets
    /// the average of the patch's; otherwise, channels beyond the last output are summed into those
    /// that there are. Later patches are fitted alike.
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
        let processor =
            self.control.instance.connect(IoLayout::new(HostKind::Program, inputs, outputs))?;
        self.control.instance.live_mut().lock_rate();
        Ok(processor)
    }

    /// Watches the patch's file and all that it reads, on a thread of its own, so that
    /// [`update`](Self::update) reloads it after each save.
    pub fn watch(&mut self) {
        self.control.watch(Detection::Events, || {});
    }

    /// Reads the patch and its files again. A param that was set keeps its value, unless its default
    /// has been edited or the value no longer fits.
    pub fn reload(&mut self) -> Result<(), Error> {
        Ok(self.control.instance.change(LivePatch::reload)?)
    }

    /// Goes on with another patch file or bundle, as if this one had been edited into it.
    pub fn load_file(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        Ok(self
            .control
            .instance
            .change(|live| live.open(PatchSource::File(path.as_ref().into())))?)
    }

    /// The same, for text whose paths are relative to the working folder.
    pub fn load_str(&mut self, text: &str) -> Result<(), Error> {
        Ok(self.control.instance.change(|live| live.open(PatchSource::text(text)))?)
    }

    /// Gives a param a value, written as in `--set name=value`.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), Error> {
        Ok(self.control.instance.set_param(name, &ParamInput::Text(value.into()))?)
    }

    /// Gives a param a number, in the unit of [`Param`]. It is clamped to the range, with a remark.
    pub fn set_number(&mut self, name: &str, number: f64) -> Result<(), Error> {
        self.control.instance.set_param(name, &ParamInput::Numbers(vec![number]))?;
        let (param, live) =
            (self.instance().patch().param(name).map_err(Error::of)?, self.instance().live());
        let range = Scale::of(param, self.rate_hz()).and_then(|scale| scale.range);
        if range.is_some_and(|(low, high)| !(low..=high).contains(&number)) {
            let value = &param.value;
            live.notices()
                .note(format!("{number} is outside the range of `{name}`, so it is {value}"));
        }
        Ok(())
    }

    /// Moves a param to a place from 0 to 1 along its range. A range whose top is eight times its
    /// bottom or more is travelled in ratios.
    pub fn set_position(&mut self, name: &str, position: f64) -> Result<(), Error> {
        Ok(self.control.instance.set_param(name, &ParamInput::Position(position))?)
    }

    /// Sets `beat` from a tempo in beats per minute. It moves as a param does.
    pub fn set_tempo(&mut self, beats_per_minute: f64) -> Result<(), Error> {
        Ok(self
            .control
            .instance
            .apply(&[ParamChange::tempo(beats_per_minute).map_err(Error::of)?], 0)?)
    }

    /// Fades to the input, which is delayed by the latency, or back. The patch runs on meanwhile.
    pub fn set_bypassed(&mut self, is_bypassed: bool) {
        self.instance().set_bypassed(is_bypassed);
    }

    /// Fades out at once, forgets all sound, and fades in again.
    pub fn clear_tails(&mut self) {
        self.instance().clear_tails();
    }

    /// Frees what the processor has retired, takes a save, and sends what it can of the latest
    /// changes. It never waits. Call it every few milliseconds, or offline before each block.
    pub fn update(&mut self) -> Vec<Event> {
        let reports = self.control.tick(Pacing::RealTime, &mut Direct).reports;
        let remarks = self.remarks.try_iter().map(|notice| Event::Remark(notice.to_string()));
        reports.into_iter().filter_map(Event::of).chain(remarks).collect()
    }

    /// Whether every change has faded in or arrived, as far as the latest [`update`](Self::update) knew.
    pub fn is_settled(&self) -> bool {
        self.instance().is_settled()
    }

    /// The params, in the order that they are declared.
    pub fn params(&self) -> Vec<Param> {
        self.instance()
            .patch()
            .params
            .iter()
            .map(|param| Param::new(param, self.rate_hz()))
            .collect()
    }

    /// The rate that the patch runs at: the compiler's, unless it pins its own. While there is a
    /// processor, a patch that pins another is refused.
    pub fn rate_hz(&self) -> u32 {
        self.instance().patch().rate_hz
    }

    /// The latency of the first output.
    pub fn latency_samples(&self) -> f64 {
        self.instance().patch().latency_frames()
    }

    /// How long the patch rings. The first call after a change renders its response to find out.
    pub fn tail(&mut self) -> Tail {
        self.control.instance.tail()
    }

    /// What is allowed in the patch but is probably a mistake, a line each.
    pub fn warnings(&self) -> Vec<String> {
        self.instance().live().warnings().iter().map(ToString::to_string).collect()
    }

    /// With the nodes and settings of `like`.
    pub(crate) fn load(
        like: &CachingCompiler,
        source: PatchSource,
        rate_hz: u32,
    ) -> Result<Self, Error> {
        let (sender, remarks) = mpsc::channel();
        let mut compiler =
            CachingCompiler::new(Notices::new(move |notice| _ = sender.send(notice)));
        (compiler.registry, compiler.settings) = (like.registry.clone(), like.settings.clone());
        let live = LivePatch::new(compiler, source, rate_hz)?;
        Ok(Self { control: ControlLoop::new(live, instruction_set()?), remarks })
    }

    fn instance(&self) -> &InstanceController {
        &self.control.instance
    }
}
