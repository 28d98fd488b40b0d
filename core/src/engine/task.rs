//! The tasks that an engine runs for the steps of its schedule.

use super::instruction::Instruction;
use super::kernel_runner::KernelRunner;
use super::machine::{BlockTask, FrameRange, Machine};
use super::per_sample::SampleLoop;
use super::tiles;

pub(super) enum EngineTask {
    Block(BlockTask),
    Tiles {
        code: Vec<Instruction>,
        period: u64,
    },
    /// Repeats the next `tasks` tasks over chunks.
    Chunked {
        tasks: usize,
        chunk_ticks: u64,
    },
    PerSample(SampleLoop),
    /// The next `tasks` tasks are the interpreter's version, for the frames that are left over.
    Jit {
        kernel: Box<KernelRunner>,
        tasks: usize,
    },
}

impl EngineTask {
    pub fn kernel(&mut self) -> Option<&mut KernelRunner> {
        if let Self::Jit { kernel, .. } = self { Some(kernel) } else { None }
    }
}

impl Machine {
    pub fn run(&mut self, mut tasks: &mut [EngineTask], span: FrameRange) {
        while let Some((task, rest)) = tasks.split_first_mut() {
            tasks = rest;
            match task {
                EngineTask::Block(task) => {
                    let (input, output) = (task.input_period, task.output_period);
                    self.run_block(task, span.chunk(input), span.chunk(output));
                }
                EngineTask::Tiles { code, period } => tiles::run(code, self, span.chunk(*period)),
                EngineTask::PerSample(sample_loop) => {
                    sample_loop.run(self, span.chunk(sample_loop.period))
                }
                EngineTask::Jit { kernel, tasks: count } => {
                    let body;
                    (body, tasks) = tasks.split_at_mut(*count);
                    let chunk = span.chunk(kernel.period);
                    let left = chunk.after(kernel.run(self, chunk));
                    if left.frames > 0 {
                        self.run(body, FrameRange { start: left.position * kernel.period, ..span });
                    }
                }
                &mut EngineTask::Chunked { tasks: count, chunk_ticks } => {
                    let body;
                    (body, tasks) = tasks.split_at_mut(count);
                    let mut start = span.start;
                    while start < span.end {
                        let end = span.end.min(start + chunk_ticks);
                        self.run(body, FrameRange { start, end, ..span });
                        start = end;
                    }
                }
            }
        }
    }
}
