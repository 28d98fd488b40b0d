//! All state that changes while audio runs, and the interpreter's tasks on whole blocks.

use std::ops::Range;

use fearless_simd::Level;

use super::bank::Bank;
use super::delay::Delays;
use super::instruction::InPlace;
use super::matrix::MatrixProduct;
use super::smoothed_filter::SmoothedFilter;
use super::transfer::StateLocation;
use super::{cascade, smoothed_cascade};
use crate::circuit::{Combiner, Shaper};
use crate::contract::{AlignedBuffer, Buffers, Chunk, Processor, Smoothers, peak};
use crate::jit::Code;

/// A stretch of time within one pass, in ticks.
#[derive(Clone, Copy, Debug)]
pub(super) struct FrameRange {
    pub pass_start: u64,
    pub start: u64,
    pub end: u64,
}

impl FrameRange {
    /// The samples that fall in the span, at one every `period` ticks from time zero.
    #[inline(always)]
    pub fn chunk(self, period: u64) -> Chunk {
        let sample = |ticks: u64| if period == 1 { ticks } else { ticks.div_ceil(period) };
        let position = sample(self.start);
        let (offset, frames) = (position - sample(self.pass_start), sample(self.end) - position);
        Chunk { position, offset: offset as usize, frames: frames as usize }
    }
}

pub(super) struct BlockTask {
    pub action: BlockAction,
    pub buffers: Buffers,
    pub input_period: u64,
    pub output_period: u64,
}

/// Numbers index the [`Machine`]'s state.
pub(super) enum BlockAction {
    Shape(Shaper),
    Combine(Combiner),
    Matrix(MatrixProduct),
    Cascade { banks: Range<usize>, stages: usize, lines: Vec<Option<InPlace>> },
    SmoothedCascade { filters: Range<usize>, stages: usize },
    Tap { delay: usize },
    Custom { processor: usize },
}

/// Everything that changes while audio runs.
pub(super) struct Machine {
    pub level: Level,
    pub code: Code,
    pub arena: AlignedBuffer,
    pub scratch: AlignedBuffer,
    pub banks: Vec<Bank>,
    pub smoothed_filters: Vec<SmoothedFilter>,
    pub delays: Delays,
    pub processors: Vec<Box<dyn Processor>>,
    /// The first delay in a loop that was given a runaway sample in this pass.
    pub runaway: Option<usize>,
}

impl Machine {
    #[inline(always)]
    pub fn run_block(&mut self, task: &BlockTask, input: Chunk, output: Chunk) {
        if input.frames == 0 && output.frames == 0 {
            return;
        }
        let mut io = task.buffers.io(&mut self.arena, input, output, self.level);
        match &task.action {
            BlockAction::Shape(shaper) => {
                for channel in 0..io.outputs.channels() {
                    let (input, output) = (io.inputs.vectors(channel), io.outputs.vectors(channel));
                    (shaper.block)(self.level, input.as_flattened(), output.as_flattened_mut());
                }
            }
            BlockAction::Combine(combiner) => {
                let width = io.outputs.channels();
                for channel in 0..width {
                    let inputs = [channel, width + channel]
                        .map(|input| io.inputs.vectors(input).as_flattened());
                    let output = io.outputs.vectors(channel).as_flattened_mut();
                    (combiner.block)(self.level, inputs, output);
                }
            }
            BlockAction::Cascade { banks, stages, lines } => {
                let mut channels = cascade::CascadeIo { io, lines, rings: &self.delays.rings };
                let banks = &mut self.banks[banks.clone()];
                cascade::run(banks, *stages, &mut self.scratch, &mut channels);
            }
            BlockAction::SmoothedCascade { filters, stages } => {
                let filters = &mut self.smoothed_filters[filters.clone()];
                smoothed_cascade::run(filters, *stages, &mut self.scratch, io);
            }
            BlockAction::Matrix(product) => product.run(io),
            BlockAction::Tap { delay } => self.delays.read_tap(*delay, io),
            BlockAction::Custom { processor } => self.processors[*processor].process(io),
        }
    }

    pub fn smoothers(&mut self, location: StateLocation) -> Option<&mut Smoothers> {
        match location {
            StateLocation::Delay(delay) => self.delays.smoothers(delay),
            StateLocation::Processor(processor) => self.processors[processor].smoothers(),
            StateLocation::SmoothedFilter(filter) => self.smoothed_filters[filter].smoothers(),
            StateLocation::BankLanes(_) => None,
        }
    }

    /// One number of the state that a tap or a processor shares with the engine.
    pub fn own_state(&mut self, location: StateLocation, index: usize) -> f32 {
        self.shared_state(location).get(index).copied().unwrap_or(0.0)
    }

    pub fn set_own_state(&mut self, location: StateLocation, index: usize, value: f32) {
        self.shared_state(location).get_mut(index).into_iter().for_each(|state| *state = value);
    }

    /// It is empty while the part has moved to another engine.
    fn shared_state(&mut self, location: StateLocation) -> &mut [f32] {
        match location {
            StateLocation::Delay(delay) => self.delays.last_outputs(delay),
            StateLocation::Processor(processor) => self.processors[processor].state(),
            StateLocation::SmoothedFilter(_) | StateLocation::BankLanes(_) => &mut [],
        }
    }

    pub fn is_settled(&self, location: StateLocation) -> bool {
        match location {
            StateLocation::Delay(delay) => self.delays.is_settled(delay),
            StateLocation::Processor(processor) => self.processors[processor].is_settled(),
            StateLocation::SmoothedFilter(filter) => self.smoothed_filters[filter].is_settled(),
            StateLocation::BankLanes(_) => true,
        }
    }

    /// The largest magnitude in a part's state.
    pub fn level(&self, location: StateLocation) -> f32 {
        match location {
            StateLocation::Delay(delay) => self.delays.level(delay, self.level),
            StateLocation::Processor(processor) => self.processors[processor].level(),
            StateLocation::SmoothedFilter(filter) => self.smoothed_filters[filter].level(),
            StateLocation::BankLanes(lanes) => {
                let signals = lanes.places().map(|(bank, lane)| self.banks[bank].signals(lane).1);
                signals.map(|signals| peak(&signals)).fold(0.0, f32::max)
            }
        }
    }

    /// Clears the state of one part.
    pub fn clear(&mut self, location: StateLocation) {
        match location {
            StateLocation::Delay(delay) => self.delays.clear(delay),
            StateLocation::Processor(processor) => self.processors[processor].reset(),
            StateLocation::SmoothedFilter(filter) => self.smoothed_filters[filter].reset(),
            StateLocation::BankLanes(lanes) => {
                for (bank, lane) in lanes.places() {
                    self.banks[bank].state.iter_mut().for_each(|row| row[lane] = 0.0);
                }
            }
        }
    }

    pub fn rewind(&mut self) {
        self.banks.iter_mut().for_each(|bank| bank.state = Default::default());
        self.delays.rewind();
        for processor in self.all_processors() {
            processor.smoothers().into_iter().for_each(|smoothers| smoothers.set_now(None));
            processor.rewind();
        }
    }

    pub fn reset(&mut self) {
        self.delays.reset();
        self.reset_filters();
    }

    /// And all other processors.
    pub fn reset_filters(&mut self) {
        self.banks.iter_mut().for_each(|bank| bank.state = Default::default());
        self.all_processors().for_each(Processor::reset);
    }

    fn all_processors(&mut self) -> impl Iterator<Item = &mut dyn Processor> {
        let filters = self.smoothed_filters.iter_mut().map(|filter| filter as &mut dyn Processor);
        self.processors.iter_mut().map(|processor| &mut **processor).chain(filters)
    }
}
