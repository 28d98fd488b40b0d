//! The engine, which runs a schedule with the interpreter and JIT kernels. Once it is built,
//! nothing here allocates, frees, locks or does I/O.

mod bank;
mod binding;
mod builder;
mod cascade;
mod channel_ops;
mod delay;
mod filter_ramp;
mod instruction;
mod kernel_runner;
mod machine;
mod matrix;
mod migration;
mod param_event;
mod per_sample;
mod ports;
mod ramps;
mod rows;
mod sleep;
mod sliced_filters;
mod smoothed_cascade;
mod smoothed_filter;
mod smoothed_sums;
mod streams;
mod tap_poles;
mod task;
mod tiles;
mod transfer;
mod transpose;

pub use param_event::ParamEvent;
pub(crate) use param_event::RampTarget;
pub(crate) use smoothed_filter::SmoothedFilter;
pub(crate) use smoothed_sums::{SmoothedConstants, SmoothedSums, Summation};
pub(crate) use transfer::{Transfer, TransferMode};
#[doc(hidden)]
pub use transpose::transposed;

use self::machine::{FrameRange, Machine};
use self::ports::{PortBuffer, deinterleave, interleave};
use self::sliced_filters::SlicedFilters;
use self::tap_poles::TapPoles;
use self::task::EngineTask;
use self::transfer::StateLocation;
use crate::circuit::{RestAnalysis, VariantId};
use crate::contract::{Transport, without_denormals};
use crate::rate::RateRatio;

/// A signal grew without bound or stopped being a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlowUp {
    /// The delay, filter or output in the circuit where it was found.
    pub part: usize,
    /// The start of the pass in which it happened.
    pub frame: u64,
}

/// A scheduled circuit and its state.
pub struct Engine {
    tasks: Vec<EngineTask>,
    machine: Machine,
    inputs: Vec<PortBuffer>,
    outputs: Vec<PortBuffer>,
    input_channels: usize,
    ticks_per_frame: u64,
    pass_frames: usize,
    position: u64,
    transport: Transport,
    rest: RestAnalysis,
    /// The state of each part of the circuit.
    locations: Vec<Option<StateLocation>>,
    tap_poles: TapPoles,
    sliced_filters: SlicedFilters,
    /// For each part of the schedule, the one of the circuit that a blow-up names.
    origins: Vec<usize>,
    /// What it gets from the engine that it takes over from.
    transfers: Vec<Transfer>,
    /// The old and the new part of each move whose state is not also copied, in order.
    whole_moves: Vec<(usize, usize)>,
    /// The time-varying parts with their rates, in the order of their ids.
    variants: Vec<(VariantId, StateLocation, RateRatio)>,
}

impl Engine {
    pub fn input_channels(&self) -> usize {
        self.input_channels
    }

    pub fn output_channels(&self) -> usize {
        self.outputs.len()
    }

    /// The frames processed so far.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// The size of its JIT code, which is zero if all is interpreted.
    pub fn code_bytes(&self) -> usize {
        self.machine.code.bytes()
    }

    /// Fills `output` from as many frames of `input`; both are interleaved. After a blow-up the
    /// rest of the output is silence, and the state is useless until [`Self::reset`].
    ///
    /// # Panics
    /// If `input` has fewer frames than `output`.
    pub fn process(&mut self, input: &[f32], output: &mut [f32]) -> Result<(), BlowUp> {
        self.machine.code.prepare_thread();
        without_denormals(|| self.run_passes(input, output))
    }

    /// The largest magnitude in the state of each of `parts`. It allocates.
    pub fn levels(&mut self, parts: &[usize]) -> Vec<f32> {
        self.write_back_state();
        let location = |&part: &usize| self.locations.get(part).copied().flatten();
        parts
            .iter()
            .map(|part| location(part).map_or(0.0, |location| self.machine.level(location)))
            .collect()
    }

    /// Says where the song stands, from the next frame on.
    pub fn locate(&mut self, transport: Transport) {
        self.transport = transport;
        self.machine.processors.iter_mut().for_each(|processor| processor.locate(&transport));
    }

    /// Clears all state.
    pub fn reset(&mut self) {
        self.machine.reset();
        self.clear_rows();
    }

    /// Goes back to frame 0. From there it is bit-identical to a new engine with every smoother at
    /// its target.
    pub fn rewind(&mut self) {
        self.position = 0;
        self.skip_to_position();
        self.machine.rewind();
        self.clear_rows();
    }

    fn clear_rows(&mut self) {
        self.tasks.iter_mut().filter_map(EngineTask::kernel).for_each(|kernel| kernel.rows.clear());
    }

    fn run_passes(&mut self, input: &[f32], output: &mut [f32]) -> Result<(), BlowUp> {
        let (input_channels, output_channels) = (self.input_channels, self.outputs.len());
        let frames = output.len().checked_div(output_channels).unwrap_or(0);
        let mut result = Ok(());
        for start in (0..frames).step_by(self.pass_frames) {
            let end = frames.min(start + self.pass_frames);
            let input = &input[start * input_channels..end * input_channels];
            let output = &mut output[start * output_channels..end * output_channels];
            result = result.and_then(|()| self.run_pass(end - start, input, output));
            if result.is_err() {
                output.fill(0.0);
            }
            self.position += (end - start) as u64;
        }
        if result.is_err() {
            self.skip_to_position();
        }
        result
    }

    /// Moves the rings' positions on over the passes that a blow-up has skipped.
    fn skip_to_position(&mut self) {
        for kernel in self.tasks.iter_mut().filter_map(EngineTask::kernel) {
            kernel.streams.forget(&mut self.machine.delays.rings);
        }
        self.machine.delays.resume_at(self.position);
    }

    fn run_pass(&mut self, frames: usize, input: &[f32], output: &mut [f32]) -> Result<(), BlowUp> {
        let machine = &mut self.machine;
        deinterleave(input, self.input_channels, &self.inputs, &mut machine.arena);
        let start = self.position * self.ticks_per_frame;
        let end = start + frames as u64 * self.ticks_per_frame;
        machine.run(&mut self.tasks, FrameRange { pass_start: start, start, end });
        let is_finite = interleave(machine.level, &machine.arena, &self.outputs, output);

        let culprit =
            machine.runaway.take().or_else(|| (!is_finite).then(|| self.find_blow_up(output)));
        culprit
            .map_or(Ok(()), |part| Err(BlowUp { part: self.origins[part], frame: self.position }))
    }

    /// The part to name for an output that is not finite.
    fn find_blow_up(&mut self, output: &[f32]) -> usize {
        self.write_back_state();
        let sample = output.iter().position(|sample| !sample.is_finite()).unwrap_or(0);
        let filter = self.machine.banks.iter().find_map(bank::Bank::broken_part);
        filter.unwrap_or(self.outputs[sample % self.outputs.len()].part)
    }

    /// Copies the state that kernels keep in rows back to its parts.
    fn write_back_state(&mut self) {
        for kernel in self.tasks.iter_mut().filter_map(EngineTask::kernel) {
            kernel.write_back_state(&mut self.machine);
        }
        self.tap_poles.write_back(&mut self.machine);
        self.sliced_filters.write_back(&mut self.machine.banks);
    }
}
