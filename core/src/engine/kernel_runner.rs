//! Runs a JIT kernel over a chunk, and serves its callbacks into the interpreter.

use std::ops::Range;

use fearless_simd::dispatch;

use super::delay::has_run_away;
use super::machine::{BlockTask, Machine};
use super::per_sample::SampleLoop;
use super::rows::Rows;
use super::streams::StreamPointers;
use crate::circuit::{Combiner, Shaper};
use crate::contract::{AlignedBuffer, Chunk, TILE};
use crate::jit::{Entry, Memory, PEAKS, STEPS, WIDTH};

/// A callback with the task that it runs.
pub(super) enum BoundCallback {
    Shape(Shaper),
    Combine(Combiner),
    Block(BlockTask),
    /// Writes the lines of a delay with a tap.
    Write(SampleLoop),
}

pub(super) struct KernelRunner {
    pub steady: Entry,
    pub prologue: Option<Entry>,
    pub scratch: AlignedBuffer,
    pub streams: StreamPointers,
    pub rows: Rows,
    pub callbacks: Vec<BoundCallback>,
    pub period: u64,
    /// The frames of one iteration.
    pub step_frames: usize,
}

impl KernelRunner {
    /// Returns the frames that it has done, which are whole iterations.
    pub fn run(&mut self, machine: &mut Machine, chunk: Chunk) -> usize {
        dispatch!(machine.level, _ => self.run_inline(machine, chunk))
    }

    #[inline(always)]
    fn run_inline(&mut self, machine: &mut Machine, chunk: Chunk) -> usize {
        // `step_frames` is a power of two.
        let frames = chunk.frames & !(self.step_frames - 1);
        let mut rest = Chunk { frames, ..chunk };
        while rest.frames > 0 {
            let room = if self.step_frames == 1 { self.rows.room().min(TILE) } else { TILE };
            let run = Chunk { frames: rest.frames.min(room), ..rest };
            self.run_once(machine, run);
            rest = rest.after(run.frames);
        }
        if frames < chunk.frames {
            self.streams.release(&mut machine.delays.rings);
        }
        frames
    }

    /// Copies the state that it keeps in rows back to its parts.
    pub fn write_back_state(&mut self, machine: &mut Machine) {
        self.streams.release(&mut machine.delays.rings);
        self.rows.write_back(machine);
    }

    #[allow(unsafe_code)]
    #[inline(always)]
    fn run_once(&mut self, machine: &mut Machine, run: Chunk) {
        self.scratch[PEAKS..][..WIDTH].fill(0.0);
        self.scratch[STEPS..][..WIDTH].fill(0.0);
        let (scratch, stages) = (self.scratch.as_mut_ptr().expose_provenance(), self.rows.stages);
        let (pointers, code) = (self.streams.open(machine, run), machine.code.address());
        let callbacks = &self.callbacks;
        let mut run_callback =
            |callback: usize, step: usize, [a, b]: [f32; 2]| match &callbacks[callback] {
                BoundCallback::Shape(shaper) => (shaper.sample)(a),
                BoundCallback::Combine(combiner) => (combiner.sample)(a, b),
                BoundCallback::Block(task) => {
                    let frame = Chunk { frames: 1, ..run.after(step) };
                    machine.run_block(task, frame, frame);
                    0.0
                }
                BoundCallback::Write(task) => {
                    task.run(machine, Chunk { frames: 1, ..run.after(step) });
                    0.0
                }
            };
        let mut call = |entry: Entry, steps: Range<usize>| {
            let memory = Memory { scratch, pointers, row: self.rows.address(steps.start) };
            // SAFETY: the entry is in the machine's code, which lives as long as the tasks. It was
            // verified for runs of up to a tile against the kernel's `MemoryMap`. The scratch
            // memory has the size that the entries ask for, the rows follow the plan and have room
            // for the run, and `StreamPointers::open` gives each stream the margins of that map.
            unsafe { entry.run(code, memory, steps, &mut run_callback) };
        };
        if let Some(prologue) = self.prologue {
            call(prologue, 0..stages);
        }
        call(self.steady, stages..stages + run.frames);
        self.streams.close(&mut machine.delays.rings, run.frames);
        // A pipeline stage can run past its last frame, so a high peak has to be confirmed.
        if self.scratch[PEAKS..][..WIDTH].iter().fold(false, |any, &peak| any | has_run_away(peak))
        {
            std::hint::cold_path();
            let found =
                self.rows.runaway(run.frames).or_else(|| self.streams.runaway(machine, run));
            machine.runaway = machine.runaway.or(found);
        }
        if self.step_frames == 1 {
            self.rows.advance(run.frames);
        }
    }
}
