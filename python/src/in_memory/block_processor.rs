//! A patch that its host steps block by block, and changes between blocks.
//!
//! It runs in lockstep as a render does, so the samples are those of `render` with the same reloads.

use velour_core::Fault;
use velour_core::data::fingerprint;
use velour_core::motion::Timing;
use velour_files::stream::{self, CHUNK_SAMPLES, Clip, Format};
use velour_files::{Notices, Result};
use velour_patchlang::CompiledPatch;
use velour_runtime::instance::{LivePatch, ParamChange};
use velour_runtime::instruction_set;
use velour_runtime::render::LockstepInstance;

use super::patch::InMemoryPatch;
use super::value::ParamValue;

pub struct BlockProcessor {
    instance: LockstepInstance,
    /// As it was handed over, and what has been set since.
    unchanged: CompiledPatch,
    values: Vec<(String, ParamValue)>,
    beats_per_minute: Option<f64>,
    /// Why it stopped in the middle of a block.
    halt: Option<String>,
    /// A block with other channels than the patch's is remarked on once.
    has_fitted_channels: bool,
}

impl BlockProcessor {
    pub fn new(
        patch: &InMemoryPatch,
        rate_hz: u32,
        beats_per_minute: Option<f64>,
        notices: &Notices,
    ) -> Result<Self> {
        let live = at_rate(patch, rate_hz, beats_per_minute, notices)?;
        Ok(Self {
            unchanged: live.patch().clone(),
            instance: LockstepInstance::of_live(live, None, instruction_set()?)?,
            values: Vec::new(),
            beats_per_minute,
            halt: None,
            has_fitted_channels: false,
        })
    }

    pub fn rate_hz(&self) -> u32 {
        self.unchanged.rate_hz
    }

    /// `go_on` is asked now and then during a long block, and an error from it halts the stream.
    pub fn process(
        &mut self,
        block: Clip,
        go_on: &dyn Fn() -> Result<()>,
        notices: &Notices,
    ) -> Result<Clip> {
        if let Some(reason) = &self.halt {
            return Err(Fault::new(format!("the stream has stopped: {reason}"))
                .hint("`reset` it")
                .into());
        }
        let (frames, engine) = (block.frames(), self.instance.engine());
        let (inputs, outputs) = (engine.input_channels(), engine.output_channels());
        let input = self.fitted(block, inputs, notices)?;
        let format = Format { rate_hz: self.rate_hz(), channels: outputs };
        let (mut samples, step) = (vec![0.0; frames * outputs], CHUNK_SAMPLES.div_ceil(outputs));
        for (output, start) in samples.chunks_mut(step * outputs).zip((0..).step_by(step)) {
            let input = &input[start * inputs..][..output.len() / outputs * inputs];
            let outcome = self.instance.process(input, output).and_then(|()| go_on());
            outcome.inspect_err(|failure| self.halt = Some(failure.to_string()))?;
        }
        Ok(Clip { format, samples })
    }

    pub fn set(&mut self, name: &str, value: ParamValue, notices: &Notices) -> Result<()> {
        self.instance.change(notices, |controller| {
            let change = value.to_change(name, controller.live_mut())?;
            controller.apply(&[change], 0)
        })?;
        self.values.retain(|(other, _)| other != name);
        self.values.push((name.into(), value));
        Ok(())
    }

    pub fn set_tempo(&mut self, beats_per_minute: f64, notices: &Notices) -> Result<()> {
        self.instance.change(notices, |controller| {
            controller.apply(&[ParamChange::tempo(beats_per_minute)?], 0)
        })?;
        self.beats_per_minute = Some(beats_per_minute);
        Ok(())
    }

    /// A value that was set is kept, unless the new patch has another than the old one had.
    pub fn reload(&mut self, patch: &InMemoryPatch, notices: &Notices) -> Result<()> {
        let mut live = at_rate(patch, self.rate_hz(), self.beats_per_minute, notices)?;
        let (unchanged, mut kept) = (live.patch().clone(), Vec::new());
        for (name, value) in &self.values {
            let own = |patch: &CompiledPatch| {
                patch.param(name).ok().map(|param| fingerprint(&param.value))
            };
            let mut set = || {
                value.to_change(name, &mut live).is_ok_and(|change| live.apply(&[change]).is_ok())
            };
            if own(&unchanged) == own(&self.unchanged) && set() {
                kept.push((name.clone(), value.clone()));
            } else {
                notices.note(format!(
                    "the new patch changes `{name}`, so the value that it was set to is dropped"
                ));
            }
        }
        self.instance.change(notices, |controller| {
            controller.change_by(Timing::Cut, |own| own.take_over(live))
        })?;
        (self.unchanged, self.values) = (unchanged, kept);
        Ok(())
    }

    /// Starts again from silence, with the latest patch and values.
    pub fn reset(&mut self) -> Result<()> {
        let engine = self.instance.engine();
        let channels = [engine.input_channels(), engine.output_channels()];
        self.instance = LockstepInstance::of_live(
            self.instance.live().with_notices(&Notices::ignored()),
            Some(channels),
            instruction_set()?,
        )?;
        self.halt = None;
        Ok(())
    }

    fn fitted(&mut self, block: Clip, inputs: usize, notices: &Notices) -> Result<Vec<f32>> {
        if block.format.channels == inputs || inputs == 0 {
            return Ok(block.samples);
        }
        let is_news = !std::mem::replace(&mut self.has_fitted_channels, true);
        let notices = if is_news { notices.clone() } else { Notices::ignored() };
        let ports = self.instance.live().patch().program.graph().inputs();
        let mut fitted = stream::for_inputs(block.into_stream(), ports, "the block", &notices)?;
        let mut samples = Vec::new();
        while fitted.pull(&mut samples)? {}
        Ok(samples)
    }
}

fn at_rate(
    patch: &InMemoryPatch,
    rate_hz: u32,
    beats_per_minute: Option<f64>,
    notices: &Notices,
) -> Result<LivePatch> {
    let live = patch.to_run(rate_hz, beats_per_minute, notices)?;
    let own_hz = live.patch().rate_hz;
    if own_hz != rate_hz {
        let fault = Fault::new(format!(
            "{} pins the rate {own_hz} Hz, but the stream has {rate_hz} Hz",
            patch.name()
        ));
        return Err(fault.hint("a stream is not resampled, though `render` is").into());
    }
    Ok(live)
}
