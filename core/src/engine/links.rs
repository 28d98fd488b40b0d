//! Points a kernel's streams at the engine's memory, for one run at a time.

use std::ops::Range;

use super::delay::has_run_away;
use super::gliding_sums::write_gains;
use super::instruction::LineId;
use super::machine::Machine;
use crate::contract::{AlignedBuffer, Chunk, Course, LANES, MAX_FRAMES, OVERRUN, Ring, TILE};
use crate::kernel::MAX_STAGES;

/// The buffer of one dial, with room for a skewed kernel at both ends.
const DIAL_SAMPLES: usize = (TILE + 2 * OVERRUN) | LANES;

/// What one stream is in this engine.
pub(super) enum Link {
    /// Its offset in the arena.
    Buffer(usize),
    Read {
        line: LineId,
        age: usize,
    },
    /// With the delay's part, if that is in a loop.
    Write {
        line: LineId,
        watched: Option<usize>,
    },
    /// One of a processor's `dials`.
    Dial {
        processor: usize,
        dial: usize,
        dials: usize,
    },
    Banks(Range<usize>),
}

/// Each list has the numbers of its pointers.
#[derive(Default)]
pub(super) struct Links {
    pointers: Vec<usize>,
    buffers: Vec<(usize, usize)>,
    reads: Vec<(usize, LineId, usize)>,
    writes: Vec<(usize, LineId, Option<usize>)>,
    banks: Vec<(usize, Range<usize>)>,
    /// Each gliding processor, and the buffers of its dials.
    gliders: Vec<(usize, AlignedBuffer)>,
    dials: Vec<(usize, usize, usize)>,
    /// The ends and the lengths of the rings' courses, in step with the pointers. Following those
    /// for all at once is much quicker than asking each ring.
    ends: Vec<usize>,
    laps: Vec<usize>,
    /// Of the last run. The rings change places only before the first.
    position: Option<u64>,
    /// Readers find a sample by its position, so a ring need not be told of it until its mirror has to be.
    uncommitted: usize,
    leeway: usize,
}

impl Links {
    pub fn new(all: impl Iterator<Item = Link>) -> Self {
        let mut links = Self::default();
        for (pointer, link) in all.enumerate() {
            links.pointers.push(0);
            match link {
                Link::Buffer(offset) => links.buffers.push((pointer, offset)),
                Link::Read { line, age } => links.reads.push((pointer, line, age)),
                Link::Write { line, watched } => links.writes.push((pointer, line, watched)),
                Link::Banks(banks) => links.banks.push((pointer, banks)),
                Link::Dial { processor, dial, dials } => {
                    let gliders = &mut links.gliders;
                    let known = gliders.iter().position(|known| known.0 == processor);
                    let glider = known.unwrap_or_else(|| {
                        gliders.push((processor, AlignedBuffer::new(dials * DIAL_SAMPLES)));
                        gliders.len() - 1
                    });
                    links.dials.push((pointer, glider, dial * DIAL_SAMPLES));
                }
            }
        }
        (links.ends, links.laps) = (links.pointers.clone(), links.pointers.clone());
        links
    }

    /// Gives the address of the table of pointers. Each is good for `run`, which is a tile at most,
    /// and unless it is written to a ring for [`MAX_STAGES`] samples before and after.
    #[inline(always)]
    pub fn open(&mut self, machine: &mut Machine, run: Chunk) -> usize {
        match self.position.replace(run.position).map(|last| run.position.wrapping_sub(last)) {
            Some(frames) if frames <= MAX_FRAMES as u64 => self.follow(frames as usize),
            _ => self.find(&mut machine.delays.rings, run.position),
        }
        let with_margins = |samples: &mut [f32], start: usize| {
            let samples = &mut samples[start - MAX_STAGES..start + run.frames + MAX_STAGES];
            samples.as_mut_ptr().wrapping_add(MAX_STAGES).expose_provenance()
        };
        let pointers = &mut self.pointers[..];
        for &(pointer, offset) in &self.buffers {
            pointers[pointer] = with_margins(&mut machine.arena, offset + run.offset);
        }
        for (pointer, banks) in &self.banks {
            pointers[*pointer] = machine.banks[banks.clone()].as_mut_ptr().expose_provenance();
        }
        for (processor, gains) in &mut self.gliders {
            if let Some(dials) = machine.processors[*processor].dials() {
                let buffers = gains.chunks_exact_mut(DIAL_SAMPLES).map(|own| &mut own[OVERRUN..]);
                write_gains(machine.level, dials, run.position, run.frames, buffers);
            }
        }
        for &(pointer, glider, offset) in &self.dials {
            pointers[pointer] = with_margins(&mut self.gliders[glider].1, offset + OVERRUN);
        }
        pointers.as_ptr().expose_provenance()
    }

    /// No ring is as short as `frames`.
    #[inline(always)]
    fn follow(&mut self, frames: usize) {
        for (pointer, (&end, &lap)) in
            self.pointers.iter_mut().zip(self.ends.iter().zip(&self.laps))
        {
            let next = pointer.wrapping_add(frames * size_of::<f32>());
            *pointer = next.wrapping_sub(if next >= end { lap } else { 0 });
        }
    }

    #[cold]
    fn find(&mut self, rings: &mut [Ring], position: u64) {
        let mut set = |pointer: usize, Course { now, end, bytes }| {
            (self.pointers[pointer], self.ends[pointer], self.laps[pointer]) = (now, end, bytes);
        };
        for &(pointer, line, age) in &self.reads {
            set(pointer, rings[line.index()].read_course(position, age));
        }
        for &(pointer, line, _) in &self.writes {
            set(pointer, rings[line.index()].write_course());
        }
    }

    #[inline(always)]
    pub fn close(&mut self, rings: &mut [Ring], frames: usize) {
        self.uncommitted += frames;
        if self.uncommitted > self.leeway {
            self.leeway = self.commit(rings);
        }
    }

    /// Brings the rings up to date for another writer.
    pub fn release(&mut self, rings: &mut [Ring]) {
        if self.uncommitted > 0 {
            self.commit(rings);
        }
        self.leeway = 0;
    }

    /// For rings that are going to jump in time.
    pub fn forget(&mut self, rings: &mut [Ring]) {
        self.release(rings);
        self.position = None;
    }

    /// Gives the new leeway.
    #[inline(always)]
    fn commit(&mut self, rings: &mut [Ring]) -> usize {
        let frames = std::mem::take(&mut self.uncommitted);
        let mut leeway = u32::MAX as usize;
        for &(_, line, _) in &self.writes {
            rings[line.index()].commit(frames);
            leeway = leeway.min(rings[line.index()].unmirrored());
        }
        leeway
    }

    /// The delay that was the first to be given a runaway sample in a run that is closed.
    pub fn runaway(&self, machine: &Machine, run: Chunk) -> Option<usize> {
        let first = |&(_, line, watched): &(usize, LineId, Option<usize>)| {
            let samples = machine.delays.rings[line.index()].window::<TILE>(run.position, 0);
            Some((samples[..run.frames].iter().copied().position(has_run_away)?, watched?))
        };
        self.writes.iter().filter_map(first).min().map(|(_, part)| part)
    }
}
