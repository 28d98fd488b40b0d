//! Turns a schedule into an engine: allocates its state, and resolves every step to plain indices.

use std::collections::HashSet;

use super::bank::Bank;
use super::delay::DelayState;
use super::handover::{Carry, Home, Transfer, Vacancy};
use super::io::Buffers;
use super::per_sample::SampleLoop;
use super::task::{Action, BlockTask, Machine, Task};
use super::{AlignedBuffer, Engine, InstructionSet, LANES, Terminal};
use crate::circuit::{Channel, PartKind, Reading};
use crate::schedule::{MAX_FRAMES, Schedule, Step, period};

pub(super) fn engine(
    schedule: &Schedule,
    transfers: Vec<Transfer>,
    instructions: InstructionSet,
) -> Engine {
    let circuit = &schedule.circuit;
    let live = circuit.live_parts();
    let live_parts = || circuit.parts.iter().enumerate().filter(|&(index, _)| live[index]);
    let longest_chunk =
        live_parts().map(|(_, part)| (part.rate * schedule.pass_frames as u64).ceil().to_integer());
    // The spare vector takes kernels' overruns, and keeps channels from sharing cache sets.
    let stride = (longest_chunk.max().unwrap_or(0) as usize).next_multiple_of(LANES) + LANES;

    let machine = Machine {
        level: instructions.level,
        arena: AlignedBuffer::new(schedule.buffers * stride),
        scratch: AlignedBuffer::new(MAX_FRAMES * LANES),
        banks: Vec::new(),
        delays: Vec::new(),
        processors: Vec::new(),
        runaway: None,
    };
    let in_loops = schedule.loops.iter().flat_map(|found| found.parts.iter().copied()).collect();
    let moves = transfers.iter().filter(|transfer| transfer.carry == Carry::Move);
    let mut emitter = Emitter {
        schedule,
        stride,
        in_loops,
        moved_in: moves.map(|transfer| transfer.to).collect(),
        delay_parts: Vec::new(),
        homes: vec![None; circuit.parts.len()],
        machine,
    };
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
                emitter.homes[index] = Some(Home::Delay(emitter.delay_parts.len()));
                emitter.delay_parts.push(index);
                emitter.machine.delays.push(match emitter.moved_in.contains(&index) {
                    true => DelayState::default(),
                    false => DelayState::new(delay, circuit.rate, part.rate),
                });
            }
            _ => {}
        }
    }
    outputs.sort_by_key(|terminal| terminal.channel);
    Engine {
        tasks: emitter.tasks(&schedule.steps),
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
    in_loops: HashSet<usize>,
    moved_in: HashSet<usize>,
    homes: Vec<Option<Home>>,
    /// The part of each of the machine's delays, in rising order.
    delay_parts: Vec<usize>,
    machine: Machine,
}

impl Emitter<'_> {
    fn tasks(&mut self, mut steps: &[Step]) -> Vec<Task> {
        let mut tasks = Vec::new();
        while let Some((&step, rest)) = steps.split_first() {
            let body;
            (body, steps) = rest.split_at(step.body_length());
            match step {
                Step::Chunked { chunk_ticks, .. } => {
                    let body = self.tasks(body);
                    tasks.push(Task::Chunked { tasks: body.len(), chunk_ticks });
                    tasks.extend(body);
                }
                Step::PerSample { .. } => {
                    let body = body.iter().filter_map(|&step| self.block_task(step)).collect();
                    let ages = |delay: usize| match &self.schedule.circuit.parts
                        [self.delay_parts[delay]]
                        .kind
                    {
                        PartKind::Delay(delay) if matches!(delay.reading, Reading::Whole) => {
                            Some(delay.longest.clone())
                        }
                        _ => None,
                    };
                    tasks.push(Task::PerSample(SampleLoop::new(body, &ages)));
                }
                Step::Run(_) | Step::Write(_) => {
                    tasks.extend(self.block_task(step).map(Task::Block))
                }
            }
        }
        tasks
    }

    fn block_task(&mut self, step: Step) -> Option<BlockTask> {
        let (Step::Run(index) | Step::Write(index)) = step else { return None };
        let (schedule, stride) = (self.schedule, self.stride);
        let part = &schedule.circuit.parts[index];
        let inputs = step
            .reads(&schedule.circuit)
            .map(|channel| schedule.buffer(channel) * stride)
            .collect();
        let (action, output, output_channels) = if step == Step::Write(index) {
            let part_in_loop = self.in_loops.get(&index).copied();
            (
                Action::Write { delay: self.delay_parts.binary_search(&index).ok()?, part_in_loop },
                0,
                0,
            )
        } else {
            (self.action(index)?, schedule.first_buffer[index] * stride, part.width)
        };
        Some(BlockTask {
            action,
            buffers: Buffers { inputs, output, output_channels, stride },
            input_period: period(schedule.circuit.input_rate(part), schedule.ticks_per_frame),
            output_period: period(part.rate, schedule.ticks_per_frame),
        })
    }

    fn action(&mut self, index: usize) -> Option<Action> {
        let parts = &self.schedule.circuit.parts;
        let machine = &mut self.machine;
        Some(match &parts[index].kind {
            PartKind::Input(_) | PartKind::Output(_) | PartKind::Wiring => return None,
            PartKind::Constant(levels) => Action::Constant(levels.clone()),
            PartKind::Weighted(rows) => Action::Weighted(rows.clone()),
            PartKind::Multiply => Action::Multiply,
            PartKind::Divide => Action::Divide,
            PartKind::Shape(shaper) => Action::Shape(*shaper),
            PartKind::Delay(_) => {
                Action::Read { delay: self.delay_parts.binary_search(&index).ok()? }
            }
            PartKind::Filter(_) => {
                let (first, stages) = (machine.banks.len(), &self.schedule.cascades[&index]);
                for first_channel in (0..parts[index].width).step_by(LANES) {
                    machine.banks.extend(stages.iter().filter_map(
                        |&stage| match &parts[stage].kind {
                            PartKind::Filter(filter) => {
                                Some(Bank::new(stage, filter, first_channel))
                            }
                            _ => None,
                        },
                    ));
                }
                let count = parts[index].width.div_ceil(LANES);
                for (first, &stage) in (first..).zip(stages) {
                    self.homes[stage] = Some(Home::Banks { first, stride: stages.len(), count });
                }
                Action::Cascade { banks: first..machine.banks.len(), stages: stages.len() }
            }
            PartKind::Custom(custom) => {
                self.homes[index] = Some(Home::Processor(machine.processors.len()));
                let is_vacant = self.moved_in.contains(&index);
                machine.processors.push(if is_vacant {
                    Box::new(Vacancy)
                } else {
                    custom.processor()
                });
                Action::Custom { processor: machine.processors.len() - 1 }
            }
        })
    }
}
