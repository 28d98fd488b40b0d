//! Runs a kernel.

use std::ops::Range;

use fearless_simd::dispatch;

use super::delay::has_run_away;
use super::links::Links;
use super::machine::{BlockTask, Machine};
use super::per_sample::SampleLoop;
use super::rows::Rows;
use crate::circuit::{Combiner, Shaper};
use crate::contract::{AlignedBuffer, Chunk, TILE};
use crate::kernel::{Entry, Memory, PEAKS, STEPS, WIDTH};

/// An errand, ready to run.
pub(super) enum Chore {
    Shape(Shaper),
    Combine(Combiner),
    Block(BlockTask),
    /// Of a tap's lines.
    Write(SampleLoop),
}

pub(super) struct Native {
    pub steady: Entry,
    pub filling: Option<Entry>,
    pub own: AlignedBuffer,
    pub links: Links,
    pub rows: Rows,
    pub chores: Vec<Chore>,
    pub period: u64,
    /// The frames of one step.
    pub step_frames: usize,
    /// The interpreter is quicker for more frames than these.
    pub most_frames: usize,
}

impl Native {
    /// Gives the frames that it has done, which are whole steps.
    pub fn run(&mut self, machine: &mut Machine, chunk: Chunk) -> usize {
        dispatch!(machine.level, _ => self.run_inline(machine, chunk))
    }

    #[inline(always)]
    fn run_inline(&mut self, machine: &mut Machine, chunk: Chunk) -> usize {
        // A step's frames are a power of two.
        let whole_steps = chunk.frames & !(self.step_frames - 1);
        let frames = if chunk.frames > self.most_frames { 0 } else { whole_steps };
        let mut rest = Chunk { frames, ..chunk };
        while rest.frames > 0 {
            let room = if self.step_frames == 1 { self.rows.room().min(TILE) } else { TILE };
            let run = Chunk { frames: rest.frames.min(room), ..rest };
            self.run_once(machine, run);
            rest = rest.after(run.frames);
        }
        if frames < chunk.frames {
            self.links.release(&mut machine.delays.rings);
        }
        frames
    }

    /// Brings the rings and the banks up to date.
    pub fn put_state_back(&mut self, machine: &mut Machine) {
        self.links.release(&mut machine.delays.rings);
        self.rows.put_back(&mut machine.delays.rings, &mut machine.banks);
    }

    #[allow(unsafe_code)]
    #[inline(always)]
    fn run_once(&mut self, machine: &mut Machine, run: Chunk) {
        self.own[PEAKS..][..WIDTH].fill(0.0);
        self.own[STEPS..][..WIDTH].fill(0.0);
        let (own, stages) = (self.own.as_mut_ptr().expose_provenance(), self.rows.stages);
        let (pointers, code) = (self.links.open(machine, run), machine.code.address());
        let chores = &self.chores;
        let mut errands = |errand: usize, step: usize, [a, b]: [f32; 2]| match &chores[errand] {
            Chore::Shape(shaper) => (shaper.sample)(a),
            Chore::Combine(combiner) => (combiner.sample)(a, b),
            Chore::Block(task) => {
                let frame = Chunk { frames: 1, ..run.after(step) };
                machine.run_block(task, frame, frame);
                0.0
            }
            Chore::Write(task) => {
                task.run(machine, Chunk { frames: 1, ..run.after(step) });
                0.0
            }
        };
        let mut call = |entry: Entry, steps: Range<usize>| {
            let memory = Memory { own, pointers, row: self.rows.address(steps.start) };
            // SAFETY: the entry is in the machine's code, which lives as long as the tasks. It was
            // verified for runs of up to a tile against the kernel's `MemoryMap`. The own memory
            // has the size that the entries ask for, the rows follow the plan and have room for the
            // run, and `Links::open` gives each stream the margins of that map.
            unsafe { entry.run(code, memory, steps, &mut errands) };
        };
        if let Some(filling) = self.filling {
            call(filling, 0..stages);
        }
        call(self.steady, stages..stages + run.frames);
        self.links.close(&mut machine.delays.rings, run.frames);
        // A peak can come from a stage that has run past its last frame, so it is only a reason to look.
        if self.own[PEAKS..][..WIDTH].iter().fold(false, |any, &peak| any | has_run_away(peak)) {
            std::hint::cold_path();
            let found = self.rows.runaway(run.frames).or_else(|| self.links.runaway(machine, run));
            machine.runaway = machine.runaway.or(found);
        }
        if self.step_frames == 1 {
            self.rows.advance(run.frames);
        }
    }
}
