//! Turns a schedule into an engine: allocates its state, and resolves every step to plain indices.

use std::collections::{HashMap, HashSet};

use super::Engine;
use super::bank::Bank;
use super::delay::Delays;
use super::directives::{self, Places};
use super::handover::{Carry, Home, Lanes, Transfer, Vacancy};
use super::instruction::{Assembler, Directive, Instruction};
use super::machine::{BlockAction, BlockTask, Machine};
use super::per_sample::SampleLoop;
use super::task::Task;
use super::terminal::Terminal;
use crate::circuit::{Channel, Circuit, Part, PartKind};
use crate::contract::{AlignedBuffer, Buffers, InstructionSet, LANES, MAX_FRAMES, OVERRUN};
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
        engine(&Schedule::new(circuit), transfers, instructions)
    }
}

fn engine(schedule: &Schedule, transfers: Vec<Transfer>, instructions: InstructionSet) -> Engine {
    let circuit = &schedule.circuit;
    let live = circuit.live_parts();
    let live_parts = || circuit.parts.iter().enumerate().filter(|&(index, _)| live[index]);
    let longest_chunk =
        live_parts().map(|(_, part)| (part.rate * schedule.pass_frames as u64).ceil().to_integer());
    // An odd number of vectors keeps channels from sharing cache sets.
    let stride =
        ((longest_chunk.max().unwrap_or(0) as usize + OVERRUN).div_ceil(LANES) | 1) * LANES;

    let mut machine = Machine {
        level: instructions.level,
        arena: AlignedBuffer::new(schedule.buffers * stride),
        scratch: AlignedBuffer::new(MAX_FRAMES * LANES),
        banks: Vec::new(),
        delays: Delays::default(),
        processors: Vec::new(),
        runaway: None,
    };

    let moves = transfers.iter().filter(|transfer| transfer.carry == Carry::Move);
    let moved_in: HashSet<usize> = moves.map(|transfer| transfer.to).collect();
    let (mut homes, mut first_lines) = (vec![None; circuit.parts.len()], HashMap::new());
    let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
    for (index, part) in live_parts() {
        let terminal = |channel, source| Terminal {
            channel,
            offset: schedule.buffer(source) * stride,
            part: index,
        };
        match &part.kind {
            PartKind::Input(first) => {
                inputs.extend(
                    (0..part.width)
                        .map(|own| terminal(first + own, Channel { part: index, index: own })),
                );
            }
            PartKind::Output(first) => outputs.extend(
                (*first..).zip(part.sources()).map(|(channel, source)| terminal(channel, source)),
            ),
            PartKind::Delay(delay) => {
                let number = match moved_in.contains(&index) {
                    true => machine.delays.add_vacancy(delay),
                    false => machine.delays.add(delay, circuit.rate, part.rate),
                };
                homes[index] = Some(Home::Delay(number));
                first_lines.insert(index, machine.delays.first_line(number));
            }
            _ => {}
        }
    }
    outputs.sort_by_key(|terminal| terminal.channel);
    let places = Places::new(schedule, &live, first_lines);
    let mut emitter = Emitter { schedule, stride, places, moved_in, homes, machine };
    let tasks = emitter.tasks(&schedule.steps);
    let glider = |(index, part): (usize, &Part)| {
        Some((part.stands_in?.id, emitter.homes[index]?, part.rate))
    };
    let mut gliders: Vec<_> = live_parts().filter_map(glider).collect();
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
        transfers,
    }
}

struct Emitter<'a> {
    schedule: &'a Schedule,
    stride: usize,
    places: Places,
    moved_in: HashSet<usize>,
    homes: Vec<Option<Home>>,
    machine: Machine,
}

impl Emitter<'_> {
    fn tasks(&mut self, mut steps: &[Step]) -> Vec<Task> {
        let mut tasks = Vec::new();
        while let Some(&step) = steps.first() {
            let (body, mut taken) = (&steps[1..=step.body_length()], step.body_length() + 1);
            match step {
                Step::Chunked { chunk_ticks, .. } => {
                    let body = self.tasks(body);
                    tasks.push(Task::Chunked { tasks: body.len(), chunk_ticks });
                    tasks.extend(body);
                }
                Step::PerSample { .. } => tasks.push(Task::PerSample(self.sample_loop(body))),
                Step::Run(part) | Step::Write(part) => {
                    let period = self.period_of(step);
                    let run = steps.iter().take_while(|&&step| self.period_of(step) == period);
                    let run: Vec<_> = run
                        .map_while(|&step| self.places.directives(&self.schedule.circuit, step))
                        .collect();
                    if run.is_empty() {
                        tasks.extend(self.block_task(part).map(Task::Block));
                    } else {
                        taken = run.len();
                        let code = self.assemble(&run.into_iter().flatten().collect::<Vec<_>>());
                        tasks.extend((!code.is_empty()).then_some(Task::Tiles { code, period }));
                    }
                }
            }
            steps = &steps[taken..];
        }
        tasks
    }

    fn sample_loop(&mut self, body: &[Step]) -> SampleLoop {
        let (circuit, mut all, mut tasks) = (&self.schedule.circuit, Vec::new(), Vec::new());
        for &step in body {
            if let Some(directives) = self.places.directives(circuit, step) {
                all.extend(directives);
            } else if let Step::Run(part) = step
                && let Some(task) = self.block_task(part)
            {
                all.extend(directives::for_one_sample(circuit, part, &task.action).unwrap_or_else(
                    || {
                        tasks.push(task);
                        vec![Directive::Block { task: tasks.len() as u32 - 1 }]
                    },
                ));
            }
        }
        let period = body.iter().map(|&step| self.period_of(step)).max().unwrap_or(1);
        SampleLoop { code: self.assemble(&all), tasks, period }
    }

    fn assemble(&self, directives: &[Directive]) -> Vec<Instruction> {
        let buffer = |channel| (self.schedule.buffer(channel) * self.stride) as u32;
        Assembler::new(&self.schedule.readers, &self.places.in_place, &buffer).assemble(directives)
    }

    /// A loop's header has none.
    fn period_of(&self, step: Step) -> u64 {
        let (Step::Run(part) | Step::Write(part)) = step else { return 0 };
        period(self.schedule.circuit.parts[part].rate, self.schedule.ticks_per_frame)
    }

    fn block_task(&mut self, index: usize) -> Option<BlockTask> {
        let (schedule, stride) = (self.schedule, self.stride);
        let part = &schedule.circuit.parts[index];
        let inputs = Step::Run(index)
            .reads(&schedule.circuit)
            .map(|channel| schedule.buffer(channel) * stride)
            .collect();
        Some(BlockTask {
            action: self.action(index)?,
            buffers: Buffers {
                inputs,
                output: schedule.first_buffer[index] * stride,
                output_channels: part.width,
                stride,
            },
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
            PartKind::Delay(_) => {
                let Home::Delay(delay) = self.homes[index]? else { return None };
                BlockAction::Tap { delay }
            }
            PartKind::Filter(_) => {
                let (first, chains) = (machine.banks.len(), &self.schedule.cascades[&index]);
                let (stages, mut first_lane) = (chains[0].len(), 0);
                machine
                    .banks
                    .resize(first + parts[index].width.div_ceil(LANES) * stages, Bank::default());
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
                let lines = parts[index]
                    .sources()
                    .map(|source| self.places.in_place.get(&source).copied())
                    .collect();
                BlockAction::Cascade { banks: first..machine.banks.len(), stages, lines }
            }
            PartKind::Custom(custom) => {
                self.homes[index] = Some(Home::Processor(machine.processors.len()));
                let is_vacant = self.moved_in.contains(&index);
                machine.processors.push(if is_vacant {
                    Box::new(Vacancy)
                } else {
                    custom.processor()
                });
                BlockAction::Custom { processor: machine.processors.len() - 1 }
            }
            _ => return None,
        })
    }
}
