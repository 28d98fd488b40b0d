//! A patch as a stream that pulls its input through an engine.

use velour_core::Fault;
use velour_core::host_option::HostOption;
use velour_files::Result;
use velour_files::stream::{self, BoxedStream, CHUNK_SAMPLES, Format, Stream};
use velour_patchlang::CompiledPatch;

use super::options::{RenderLength, RenderOptions};
use super::pool::{InstancePool, Lease};
use crate::tail_detector::TailDetector;

pub struct Rendering {
    format: Format,
    instance: Lease,
    options: RenderOptions,
    input: BoxedStream,
    pending_input: Vec<f32>,
    /// The input's length, once it has ended.
    input_frames: Option<u64>,
    tail: TailDetector,
    refuses_endless_tail: bool,
}

impl Rendering {
    /// `input`, called `name` in messages, is fitted to the patch's rate and channels.
    pub fn new(
        patch: CompiledPatch,
        input: BoxedStream,
        name: &str,
        options: RenderOptions,
    ) -> Result<Self> {
        Self::pooled(&InstancePool::default(), &patch, input, name, options)
    }

    /// The same, with an instance from `pool`.
    pub(super) fn pooled(
        pool: &InstancePool,
        patch: &CompiledPatch,
        input: BoxedStream,
        name: &str,
        mut options: RenderOptions,
    ) -> Result<Self> {
        let rate_hz = patch.rate_hz;
        let instance = pool.lend(patch, &mut options)?;
        let format = Format { rate_hz, channels: instance.engine().output_channels() };
        let ports = instance.live().patch().program.graph().inputs();
        let input = stream::for_inputs(input, ports, name, &options.notices)?;
        Ok(Self {
            input: stream::at_rate(input, rate_hz, name, &options.notices)?,
            pending_input: Vec::new(),
            input_frames: None,
            tail: TailDetector::new(
                instance.memory_frames(),
                instance.unsettled_frames(),
                format,
                options.instructions,
            )
            .with_floor(options.floor)
            .with_cache(instance.self_noise()),
            refuses_endless_tail: false,
            instance,
            format,
            options,
        })
    }

    /// For a loop, which cannot cut a tail short.
    pub(super) fn refusing_endless_tail(self) -> Self {
        Self { refuses_endless_tail: true, ..self }
    }

    /// The frame at which the output ends, as far as that is known.
    fn end(&self) -> Option<u64> {
        match self.options.ending {
            RenderLength::Length(frames) => Some(frames),
            RenderLength::Tail(frames) => Some(self.input_frames?.saturating_add(frames)),
            RenderLength::RungOut => Some(self.input_frames? + self.tail.cap_frames()),
        }
    }
}

impl Stream for Rendering {
    fn format(&self) -> Format {
        self.format
    }

    fn expected_frames(&self) -> Option<u64> {
        self.end()
            .filter(|_| self.options.ending != RenderLength::RungOut)
            .or_else(|| self.input.expected_frames())
    }

    fn pull(&mut self, samples: &mut Vec<f32>) -> Result<bool> {
        let (inputs, outputs) =
            (self.input.format().channels, self.instance.engine().output_channels());
        let (position, block) = (self.instance.engine().position(), self.options.block_frames);
        let mut frames = CHUNK_SAMPLES.div_ceil(inputs.max(outputs)).next_multiple_of(block);
        while self.input_frames.is_none() && self.pending_input.len() < frames * inputs {
            if !self.input.pull(&mut self.pending_input)? {
                self.input_frames = Some(position + (self.pending_input.len() / inputs) as u64);
            }
        }
        frames = frames.min(
            self.end().map_or(u64::MAX, |end| end - position).try_into().unwrap_or(usize::MAX),
        );
        if self.options.ending == RenderLength::RungOut {
            self.input_frames.into_iter().for_each(|end| self.tail.end_input_at(end));
            frames = self.instance.inspect_with(&mut self.tail).min(frames as u64) as usize;
            // A look may have cut a block short.
            if let done @ 1.. = (position % block as u64) as usize {
                frames = frames.min(block - done);
            }
        }
        if frames == 0 || self.tail.has_rung_out() {
            self.instance.finish();
            return Ok(self.tail.fade_out(samples));
        }

        self.pending_input.resize(self.pending_input.len().max(frames * inputs), 0.0);
        let mut output = vec![0.0; frames * outputs];
        for (input, output) in
            self.pending_input.chunks(block * inputs).zip(output.chunks_mut(block * outputs))
        {
            self.instance
                .process(input, output)
                .inspect_err(|_| self.instance.has_failed = true)?;
        }
        self.pending_input.drain(..frames * inputs);

        if self.options.ending == RenderLength::RungOut {
            self.tail.remember(self.instance.memory_frames());
            self.tail.pass(&output, samples);
            if self.end() == Some(position + frames as u64) && !self.tail.is_quiet() {
                let seconds = self.tail.cap_frames() as f64 / f64::from(self.format.rate_hz);
                if self.refuses_endless_tail {
                    return Err(Fault::new(format!(
                        "the patch is still ringing {seconds:.1} s after its input ended, and an endless tail cannot be looped"
                    ))
                    .hint("shorten its decay")
                    .into());
                }
                self.options.notices.warn(format!(
                    "the patch is still ringing {seconds:.1} s after its input ended, so the tail is cut there. \
                     Choose its length with {} or {}", self.options.notices.spell(HostOption::Tail), self.options.notices.spell(HostOption::Length)
                ));
            }
        } else {
            samples.extend(output);
        }
        Ok(true)
    }
}
