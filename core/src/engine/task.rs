//! The steps of a schedule in the form that runs.

use super::instruction::Instruction;
use super::machine::{BlockTask, FrameRange, Machine};
use super::per_sample::SampleLoop;
use super::tiles;
use crate::contract::Chunk;

pub(super) enum Task {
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
}

impl Machine {
    pub fn run(&mut self, mut tasks: &[Task], span: FrameRange) {
        while let Some((task, rest)) = tasks.split_first() {
            tasks = rest;
            match task {
                Task::Block(task) => {
                    self.run_block(
                        task,
                        span.chunk(task.input_period),
                        span.chunk(task.output_period),
                    );
                }
                Task::Tiles { code, period } => {
                    let Chunk { position, offset, frames } = span.chunk(*period);
                    tiles::run(code, self, position, offset, frames);
                }
                Task::PerSample(sample_loop) => sample_loop.run(self, span),
                &Task::Chunked { tasks: count, chunk_ticks } => {
                    let body;
                    (body, tasks) = rest.split_at(count);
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
