//! Builds an engine from a schedule: allocates its state, and resolves every step to plain indices.

use foldhash::{HashMap, HashSet};
use std::any::Any;
use std::collections::VecDeque;
use std::ops::Range;

use super::Engine;
use super::bank::Bank;
use super::binding::KernelBinder;
use super::channel_ops::{self, MemoryLayout};
use super::delay::Delays;
use super::instruction::{Assembler, ChannelOp, Instruction};
use super::kernel_runner::BoundCallback;
use super::machine::{BlockAction, BlockTask, Machine};
use super::matrix::MatrixProduct;
use super::per_sample::SampleLoop;
use super::ports::ports;
use super::sliced_filters::SlicedFilters;
use super::tap_poles::TapPoles;
use super::task::EngineTask;
use super::transfer::{BankLanes, Placeholder, StateLocation, Transfer, TransferMode, whole_moves};
use crate::circuit::{Channel, Circuit, Part, PartKind, RestAnalysis, Wire};
use crate::contract::{
    AlignedBuffer, Buffers, InstructionSet, LANES, MAX_FRAMES, OVERRUN, Transport,
};
use crate::jit::{self, JitCallback, Kernel, WIDTH};
use crate::schedule::{Schedule, Step, period};

impl Engine {
    /// Schedules `circuit`, and allocates all that it will need.
    pub fn new(circuit: &Circuit, instructions: InstructionSet) -> Self {
        Self::receiving(circuit, Vec::new(), instructions)
    }

    /// An engine that cannot run until it has taken over from another, since it lacks the state
    /// that `transfers` move in.
    pub(crate) fn receiving(
        circuit: &Circuit,
        transfers: Vec<Transfer>,
        instructions: InstructionSet,
    ) -> Self {
        engine(Schedule::reassociated(circuit), transfers, instructions)
    }
}

fn engine(
    mut schedule: Schedule,
    transfers: Vec<Transfer>,
    instructions: InstructionSet,
) -> Engine {
    let live = schedule.circuit.live_parts();
    let carried = |mode: TransferMode| -> HashSet<usize> {
        let own = transfers.iter().filter(|transfer| transfer.mode == mode);
        own.map(|transfer| transfer.to).collect()
    };
    let moved_in = carried(TransferMode::Move);
    schedule.lent_delays = carried(TransferMode::Lend);
    let mut in_place = channel_ops::read_in_place(&schedule, &live);
    let compiled =
        instructions.has_jit.then(|| jit::compile(&schedule, &mut in_place, Bank::LAYOUT));
    let (code, kernels) = compiled.flatten().unwrap_or_default();
    if !kernels.is_empty() {
        schedule.hold_inputs(&live, kernels.iter().map(|kernel| kernel.region.steps.clone()));
    }

    let (schedule, circuit) = (&schedule, &schedule.circuit);
    let live_parts = || circuit.parts.iter().enumerate().filter(|&(index, _)| live[index]);
    let longest_chunk =
        live_parts().map(|(_, part)| (part.rate * schedule.pass_frames as u64).ceil().to_integer());
    // An odd number of vectors keeps channels from sharing cache sets.
    let stride =
        ((longest_chunk.max().unwrap_or(0) as usize + OVERRUN).div_ceil(LANES) | 1) * LANES;

    let (mut locations, mut lines) = (vec![None; circuit.parts.len()], HashMap::default());
    let mut delays = Delays::default();
    let origins: Vec<usize> = (0..live.len()).map(|part| schedule.origin(part)).collect();
    for (own, _) in live_parts().filter(|(_, part)| matches!(part.kind, PartKind::Delay(_))) {
        // The slices of a delay use its rings, so that a reload finds it whole.
        let (index, part) = (origins[own], &circuit.parts[origins[own]]);
        if let (PartKind::Delay(delay), None) = (&part.kind, locations[index]) {
            let lent = schedule.lent_delays.contains(&index).then_some(TransferMode::Lend);
            let mode = moved_in.contains(&index).then_some(TransferMode::Move).or(lent);
            let number = delays.add(delay, circuit.rate, part.rate, mode);
            locations[index] = Some(StateLocation::Delay(number));
            let (first, channels) = (delays.first_line(number), Wire::of_part(index, part.width).0);
            lines.extend(channels.into_iter().map(|channel| (channel, first.after(channel.index))));
        }
        for (new, old) in schedule.slices.get(&own).iter().flat_map(|slice| slice.replacements(own))
        {
            lines.insert(new, lines[&old]);
        }
    }
    let layout = MemoryLayout::new(schedule, stride, lines, &in_place);
    let (inputs, outputs) = ports(live_parts(), |channel| layout.buffer(schedule, channel));
    let machine = Machine {
        level: instructions.level,
        code,
        arena: AlignedBuffer::new(layout.arena_samples(schedule)),
        scratch: AlignedBuffer::new(MAX_FRAMES * LANES),
        banks: Vec::new(),
        smoothed_filters: Vec::new(),
        delays,
        processors: Vec::new(),
        runaway: None,
    };

    let kernels = kernels.into();
    let mut builder = EngineBuilder { schedule, layout, moved_in, locations, machine, kernels };
    let tasks = builder.tasks(0..schedule.steps.len());
    let sliced_filters =
        SlicedFilters::new(schedule, &mut builder.locations, &mut builder.machine.banks);
    let variant = |(index, part): (usize, &Part)| {
        Some((part.time_varying?.id, builder.locations[index]?, part.rate))
    };
    let mut variants: Vec<_> = circuit.parts.iter().enumerate().filter_map(variant).collect();
    variants.sort_by_key(|variant| variant.0);
    Engine {
        tasks,
        variants,
        machine: builder.machine,
        inputs,
        outputs,
        input_channels: circuit.input_channels,
        ticks_per_frame: schedule.ticks_per_frame,
        pass_frames: schedule.pass_frames,
        position: 0,
        transport: Transport::starting_at(0.0),
        rest: RestAnalysis::of(circuit, &live),
        tap_poles: TapPoles::new(schedule, &builder.locations),
        sliced_filters,
        origins,
        locations: builder.locations,
        whole_moves: whole_moves(&transfers),
        transfers,
    }
}

struct EngineBuilder<'a> {
    schedule: &'a Schedule,
    layout: MemoryLayout,
    moved_in: HashSet<usize>,
    locations: Vec<Option<StateLocation>>,
    machine: Machine,
    /// Those that have no task yet, in the order of their steps.
    kernels: VecDeque<Kernel>,
}

impl EngineBuilder<'_> {
    fn tasks(&mut self, mut steps: Range<usize>) -> Vec<EngineTask> {
        let mut tasks = Vec::new();
        while !steps.is_empty() {
            steps.start +=
                match self.kernels.pop_front_if(|next| next.region.steps.start == steps.start) {
                    Some(kernel) => self.add_kernel(kernel, &mut tasks),
                    None => self.add_next(steps.clone(), &mut tasks),
                };
        }
        tasks
    }

    /// Adds the first task of `range`, and returns the number of steps that it covers.
    fn add_next(&mut self, range: Range<usize>, tasks: &mut Vec<EngineTask>) -> usize {
        let next_kernel = self.kernels.front().map(|kernel| kernel.region.clone());
        let (all, step) = (&self.schedule.steps, self.schedule.steps[range.start]);
        let body = range.start + 1..range.start + 1 + step.body_length();
        match step {
            Step::Chunked { mut chunk_ticks, .. } => {
                if let Some(inner) = next_kernel.filter(|region| body.contains(&region.steps.start))
                    && inner.lanes == jit::LaneAxis::Frames
                {
                    chunk_ticks -= chunk_ticks % (WIDTH as u64 * inner.period);
                }
                let body = self.tasks(body);
                tasks.push(EngineTask::Chunked { tasks: body.len(), chunk_ticks });
                tasks.extend(body);
            }
            Step::PerSample { .. } => {
                tasks.push(EngineTask::PerSample(self.sample_loop(&all[body])))
            }
            Step::Run(part) | Step::Write(part) => {
                let end = next_kernel.map_or(range.end, |region| region.steps.start.min(range.end));
                let period = self.period_of(step);
                let run = all[range.start..end]
                    .iter()
                    .take_while(|&&step| self.period_of(step) == period);
                let run: Vec<_> = run
                    .map_while(|&step| self.layout.channel_ops(&self.schedule.circuit, step))
                    .collect();
                if let taken @ 1.. = run.len() {
                    let code = self.assemble(&run.into_iter().flatten().collect::<Vec<_>>());
                    tasks.extend((!code.is_empty()).then_some(EngineTask::Tiles { code, period }));
                    return taken;
                }
                tasks.extend(self.block_task(part).map(EngineTask::Block));
            }
        }
        1 + step.body_length()
    }

    /// Returns the number of steps that it covers.
    fn add_kernel(&mut self, kernel: Kernel, tasks: &mut Vec<EngineTask>) -> usize {
        let steps = kernel.region.steps.clone();
        let callbacks = kernel.callbacks.iter().map(|&callback| match callback {
            JitCallback::Shape(shaper) => BoundCallback::Shape(shaper),
            JitCallback::Combine(combiner) => BoundCallback::Combine(combiner),
            JitCallback::Step(Step::Run(part)) if let Some(task) = self.block_task(part) => {
                BoundCallback::Block(task)
            }
            JitCallback::Step(step) => BoundCallback::Write(self.sample_loop(&[step])),
        });
        let callbacks = callbacks.collect();
        let mut body = Vec::new();
        if kernel.region.lanes == jit::LaneAxis::Frames {
            body = self.tasks(steps.clone());
        } else {
            // It needs no interpreted tasks, but a reload still needs its parts' state locations.
            for &step in &self.schedule.steps[steps.clone()] {
                if let Step::Run(part) = step
                    && self.locations[part].is_none()
                {
                    self.action(part);
                }
            }
        }
        let Self { schedule, ref layout, ref locations, .. } = *self;
        let kernel = KernelBinder { schedule, layout, locations }.bind(kernel, callbacks);
        tasks.push(EngineTask::Jit { kernel: Box::new(kernel), tasks: body.len() });
        tasks.extend(body);
        steps.len()
    }

    fn sample_loop(&mut self, body: &[Step]) -> SampleLoop {
        let (circuit, mut all, mut tasks) = (&self.schedule.circuit, Vec::new(), Vec::new());
        for &step in body {
            if let Some(channel_ops) = self.layout.channel_ops(circuit, step) {
                all.extend(channel_ops);
            } else if let Step::Run(part) = step
                && let Some(task) = self.block_task(part)
            {
                match channel_ops::for_one_sample(circuit, part, &task.action) {
                    Some(channel_ops) => all.extend(channel_ops),
                    None => {
                        all.push(ChannelOp::Block { task: tasks.len() as u32 });
                        tasks.push(task);
                    }
                }
            }
        }
        let period = body.iter().map(|&step| self.period_of(step)).max().unwrap_or(1);
        SampleLoop { code: self.assemble(&all), tasks, period }
    }

    fn assemble(&self, channel_ops: &[ChannelOp]) -> Vec<Instruction> {
        let buffer = |channel| self.layout.buffer(self.schedule, channel) as u32;
        Assembler::new(&self.schedule.readers, &self.layout.in_place, &buffer).assemble(channel_ops)
    }

    /// A loop's header has none.
    fn period_of(&self, step: Step) -> u64 {
        let (Step::Run(part) | Step::Write(part)) = step else { return 0 };
        period(self.schedule.circuit.parts[part].rate, self.schedule.ticks_per_frame)
    }

    fn block_task(&mut self, index: usize) -> Option<BlockTask> {
        let (schedule, stride) = (self.schedule, self.layout.stride);
        let part = &schedule.circuit.parts[index];
        let buffer = |channel| self.layout.buffer(schedule, channel);
        let inputs = Step::Run(index).reads(&schedule.circuit).map(buffer).collect();
        let output = buffer(Channel { part: index, index: 0 });
        Some(BlockTask {
            action: self.action(index)?,
            buffers: Buffers { inputs, output, output_channels: part.width, stride },
            input_period: period(schedule.circuit.input_rate(part), schedule.ticks_per_frame),
            output_period: period(part.rate, schedule.ticks_per_frame),
        })
    }

    fn action(&mut self, index: usize) -> Option<BlockAction> {
        let parts = &self.schedule.circuit.parts;
        let machine = &mut self.machine;
        Some(match &parts[index].kind {
            PartKind::Shape(shaper) => BlockAction::Shape(*shaper),
            PartKind::Combine(combiner) => BlockAction::Combine(*combiner),
            PartKind::Matrix(matrix) => BlockAction::Matrix(MatrixProduct::new(matrix)),
            PartKind::Delay(_) => {
                let StateLocation::Delay(delay) = self.locations[index]? else { return None };
                BlockAction::Tap { delay }
            }
            PartKind::Filter(_) => {
                let (first, chains) = (machine.banks.len(), &self.schedule.cascades[&index]);
                let (stages, mut first_lane) = (chains[0].len(), 0);
                let count = parts[index].width.div_ceil(LANES) * stages;
                machine.banks.resize(first + count, Bank::default());
                for chain in chains {
                    let mut width = 0;
                    for (first, &stage) in (first..).zip(chain) {
                        let PartKind::Filter(filter) = &parts[stage].kind else { continue };
                        width = filter.channels();
                        let lanes = BankLanes { first, stride: stages, first_lane, width };
                        lanes.tune(&mut machine.banks, stage, filter);
                        self.locations[stage] = Some(StateLocation::BankLanes(lanes));
                    }
                    first_lane += width;
                }
                let in_place = |source| self.layout.in_place.get(&source).copied();
                let lines = parts[index].sources().map(in_place).collect();
                BlockAction::Cascade { banks: first..machine.banks.len(), stages, lines }
            }
            PartKind::Custom(_) if let Some(chains) = self.schedule.cascades.get(&index) => {
                let first = machine.smoothed_filters.len();
                for &stage in chains.iter().flatten() {
                    let PartKind::Custom(custom) = &parts[stage].kind else { continue };
                    let filter = (custom.processor() as Box<dyn Any>).downcast();
                    self.locations[stage] =
                        Some(StateLocation::SmoothedFilter(machine.smoothed_filters.len()));
                    machine.smoothed_filters.push(*filter.expect("it replaces a filter"));
                }
                let filters = first..machine.smoothed_filters.len();
                BlockAction::SmoothedCascade { filters, stages: chains[0].len() }
            }
            PartKind::Custom(custom) => {
                self.locations[index] = Some(StateLocation::Processor(machine.processors.len()));
                let is_moved_in = self.moved_in.contains(&index);
                let processor =
                    if is_moved_in { Box::new(Placeholder) } else { custom.processor() };
                machine.processors.push(processor);
                BlockAction::Custom { processor: machine.processors.len() - 1 }
            }
            _ => return None,
        })
    }
}
