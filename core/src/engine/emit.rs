//! Turns a schedule into an engine: allocates its state, and resolves every step to plain indices.

use foldhash::{HashMap, HashSet};
use std::any::Any;
use std::collections::VecDeque;
use std::ops::Range;

use super::Engine;
use super::bank::Bank;
use super::delay::Delays;
use super::directives::{self, Places};
use super::handover::{Carry, Home, Lanes, Transfer, Vacancy, whole_moves};
use super::instruction::{Assembler, Directive, Instruction};
use super::linking::Linking;
use super::machine::{BlockAction, BlockTask, Machine};
use super::matrix::MatrixProduct;
use super::native::Chore;
use super::per_sample::SampleLoop;
use super::task::Task;
use super::terminal::terminals;
use crate::circuit::{Channel, Circuit, Part, PartKind};
use crate::contract::{AlignedBuffer, Buffers, InstructionSet, LANES, MAX_FRAMES, OVERRUN};
use crate::kernel::{self, Errand, Kernel, WIDTH};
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
        let schedule = if instructions.rearranges { Schedule::rearranged } else { Schedule::new };
        engine(schedule(circuit), transfers, instructions)
    }
}

fn engine(
    mut schedule: Schedule,
    transfers: Vec<Transfer>,
    instructions: InstructionSet,
) -> Engine {
    let live = schedule.circuit.live_parts();
    let carried = |carry: Carry| -> HashSet<usize> {
        let own = transfers.iter().filter(|transfer| transfer.carry == carry);
        own.map(|transfer| transfer.to).collect()
    };
    let moved_in = carried(Carry::Move);
    schedule.lent_delays = carried(Carry::Lend);
    let mut in_place = directives::read_in_place(&schedule, &live);
    let compiled =
        instructions.has_kernels.then(|| kernel::compile(&schedule, &mut in_place, Bank::LAYOUT));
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

    let (mut homes, mut first_lines) = (vec![None; circuit.parts.len()], HashMap::default());
    let mut delays = Delays::default();
    for (index, part) in live_parts() {
        if let PartKind::Delay(delay) = &part.kind {
            let lent = schedule.lent_delays.contains(&index).then_some(Carry::Lend);
            let carry = moved_in.contains(&index).then_some(Carry::Move).or(lent);
            let number = delays.add(delay, circuit.rate, part.rate, carry);
            homes[index] = Some(Home::Delay(number));
            first_lines.insert(index, delays.first_line(number));
        }
    }
    let places = Places::new(schedule, stride, first_lines, &in_place);
    let (inputs, outputs) = terminals(live_parts(), |channel| places.buffer(schedule, channel));
    let machine = Machine {
        level: instructions.level,
        code,
        arena: AlignedBuffer::new(places.arena_samples(schedule)),
        scratch: AlignedBuffer::new(MAX_FRAMES * LANES),
        banks: Vec::new(),
        gliding_filters: Vec::new(),
        delays,
        processors: Vec::new(),
        runaway: None,
    };

    let kernels = kernels.into();
    let mut emitter = Emitter { schedule, instructions, places, moved_in, homes, machine, kernels };
    let tasks = emitter.tasks(0..schedule.steps.len());
    let glider = |(index, part): (usize, &Part)| {
        Some((part.stands_in?.id, emitter.homes[index]?, part.rate))
    };
    let mut gliders: Vec<_> = circuit.parts.iter().enumerate().filter_map(glider).collect();
    gliders.sort_by_key(|glider| glider.0);
    Engine {
        tasks,
        gliders,
        machine: emitter.machine,
        inputs,
        outputs,
        input_channels: circuit.input_channels,
        ticks_per_frame: schedule.ticks_per_frame,
        pass_frames: schedule.pass_frames,
        position: 0,
        homes: emitter.homes,
        whole_moves: whole_moves(&transfers),
        transfers,
    }
}

struct Emitter<'a> {
    schedule: &'a Schedule,
    instructions: InstructionSet,
    places: Places,
    moved_in: HashSet<usize>,
    homes: Vec<Option<Home>>,
    machine: Machine,
    /// Those whose steps are still to come.
    kernels: VecDeque<Kernel>,
}

impl Emitter<'_> {
    fn tasks(&mut self, mut steps: Range<usize>) -> Vec<Task> {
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

    /// Adds the first task of `range`, and gives the steps that it takes.
    fn add_next(&mut self, range: Range<usize>, tasks: &mut Vec<Task>) -> usize {
        let next_kernel = self.kernels.front().map(|kernel| kernel.region.clone());
        let (all, step) = (&self.schedule.steps, self.schedule.steps[range.start]);
        let body = range.start + 1..range.start + 1 + step.body_length();
        match step {
            Step::Chunked { mut chunk_ticks, .. } => {
                if let Some(inner) = next_kernel.filter(|region| body.contains(&region.steps.start))
                    && inner.lanes == kernel::Lanes::Frames
                {
                    chunk_ticks -= chunk_ticks % (WIDTH as u64 * inner.period);
                }
                let body = self.tasks(body);
                tasks.push(Task::Chunked { tasks: body.len(), chunk_ticks });
                tasks.extend(body);
            }
            Step::PerSample { .. } => tasks.push(Task::PerSample(self.sample_loop(&all[body]))),
            Step::Run(part) | Step::Write(part) => {
                let end = next_kernel.map_or(range.end, |region| region.steps.start.min(range.end));
                let period = self.period_of(step);
                let run = all[range.start..end]
                    .iter()
                    .take_while(|&&step| self.period_of(step) == period);
                let run: Vec<_> = run
                    .map_while(|&step| self.places.directives(&self.schedule.circuit, step))
                    .collect();
                if let taken @ 1.. = run.len() {
                    let code = self.assemble(&run.into_iter().flatten().collect::<Vec<_>>());
                    tasks.extend((!code.is_empty()).then_some(Task::Tiles { code, period }));
                    return taken;
                }
                tasks.extend(self.block_task(part).map(Task::Block));
            }
        }
        1 + step.body_length()
    }

    /// Gives the steps that it takes.
    fn add_kernel(&mut self, kernel: Kernel, tasks: &mut Vec<Task>) -> usize {
        let steps = kernel.region.steps.clone();
        let chores = kernel.errands.iter().map(|&errand| match errand {
            Errand::Shape(shaper) => Chore::Shape(shaper),
            Errand::Combine(combiner) => Chore::Combine(combiner),
            Errand::Step(Step::Run(part)) if let Some(task) = self.block_task(part) => {
                Chore::Block(task)
            }
            Errand::Step(step) => Chore::Write(self.sample_loop(&[step])),
        });
        let chores = chores.collect();
        let mut body = Vec::new();
        if kernel.region.lanes == kernel::Lanes::Frames {
            body = self.tasks(steps.clone());
        } else {
            // It leaves no frames, but a reload still looks for its parts' state in their homes.
            for &step in &self.schedule.steps[steps.clone()] {
                if let Step::Run(part) = step
                    && self.homes[part].is_none()
                {
                    self.action(part);
                }
            }
        }
        let Self { schedule, instructions, ref places, ref homes, .. } = *self;
        let kernel = Linking { schedule, places, homes, instructions }.native(kernel, chores);
        tasks.push(Task::Native { kernel: Box::new(kernel), tasks: body.len() });
        tasks.extend(body);
        steps.len()
    }

    fn sample_loop(&mut self, body: &[Step]) -> SampleLoop {
        let (circuit, mut all, mut tasks) = (&self.schedule.circuit, Vec::new(), Vec::new());
        for &step in body {
            if let Some(directives) = self.places.directives(circuit, step) {
                all.extend(directives);
            } else if let Step::Run(part) = step
                && let Some(task) = self.block_task(part)
            {
                match directives::for_one_sample(circuit, part, &task.action) {
                    Some(directives) => all.extend(directives),
                    None => {
                        all.push(Directive::Block { task: tasks.len() as u32 });
                        tasks.push(task);
                    }
                }
            }
        }
        let period = body.iter().map(|&step| self.period_of(step)).max().unwrap_or(1);
        SampleLoop { code: self.assemble(&all), tasks, period }
    }

    fn assemble(&self, directives: &[Directive]) -> Vec<Instruction> {
        let buffer = |channel| self.places.buffer(self.schedule, channel) as u32;
        Assembler::new(&self.schedule.readers, &self.places.in_place, &buffer).assemble(directives)
    }

    /// A loop's header has none.
    fn period_of(&self, step: Step) -> u64 {
        let (Step::Run(part) | Step::Write(part)) = step else { return 0 };
        period(self.schedule.circuit.parts[part].rate, self.schedule.ticks_per_frame)
    }

    fn block_task(&mut self, index: usize) -> Option<BlockTask> {
        let (schedule, stride) = (self.schedule, self.places.stride);
        let part = &schedule.circuit.parts[index];
        let buffer = |channel| self.places.buffer(schedule, channel);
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
                let Home::Delay(delay) = self.homes[index]? else { return None };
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
                        let lanes = Lanes { first, stride: stages, first_lane, width };
                        for (channel, (bank, lane)) in lanes.places().enumerate() {
                            machine.banks[bank].tune(lane, stage, filter, channel);
                        }
                        self.homes[stage] = Some(Home::Lanes(lanes));
                    }
                    first_lane += width;
                }
                let in_place = |source| self.places.in_place.get(&source).copied();
                let lines = parts[index].sources().map(in_place).collect();
                BlockAction::Cascade { banks: first..machine.banks.len(), stages, lines }
            }
            PartKind::Custom(_) if let Some(chains) = self.schedule.cascades.get(&index) => {
                let first = machine.gliding_filters.len();
                for &stage in chains.iter().flatten() {
                    let PartKind::Custom(custom) = &parts[stage].kind else { continue };
                    let filter = (custom.processor() as Box<dyn Any>).downcast();
                    self.homes[stage] = Some(Home::GlidingFilter(machine.gliding_filters.len()));
                    machine.gliding_filters.push(*filter.expect("it replaces a filter"));
                }
                let filters = first..machine.gliding_filters.len();
                BlockAction::GlidingCascade { filters, stages: chains[0].len() }
            }
            PartKind::Custom(custom) => {
                self.homes[index] = Some(Home::Processor(machine.processors.len()));
                let is_vacant = self.moved_in.contains(&index);
                let processor = if is_vacant { Box::new(Vacancy) } else { custom.processor() };
                machine.processors.push(processor);
                BlockAction::Custom { processor: machine.processors.len() - 1 }
            }
            _ => return None,
        })
    }
}
