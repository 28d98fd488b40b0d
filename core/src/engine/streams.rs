//! Keeps the table of pointers through which a JIT kernel reaches the engine's memory.

use std::ops::Range;

use super::delay::has_run_away;
use super::instruction::LineId;
use super::machine::Machine;
use super::smoothed_sums::write_gains;
use crate::contract::{
    AlignedBuffer, Chunk, LANES, MAX_FRAMES, OVERRUN, RingBuffer, RingCursor, TILE,
};
use crate::jit::MAX_STAGES;

/// The buffer of one smoother, with room for a pipelined kernel at both ends.
const SMOOTHER_SAMPLES: usize = (TILE + 2 * OVERRUN) | LANES;

/// The memory behind one pointer.
pub(super) enum StreamBinding {
    /// Its offset in the arena.
    Buffer(usize),
    Read {
        line: LineId,
        age: usize,
    },
    /// With the delay's part, if that is in a loop.
    Write {
        line: LineId,
        monitored: Option<usize>,
    },
    /// The ring holds at least `longest` samples.
    RingStart {
        line: LineId,
        longest: usize,
    },
    RingBytes(LineId),
    /// One of a processor's `smoothers`.
    Smoother {
        processor: usize,
        smoother: usize,
        smoothers: usize,
    },
    Banks(Range<usize>),
}

/// Each entry of a list starts with the index of its pointer.
#[derive(Default)]
pub(super) struct StreamPointers {
    pointers: Vec<usize>,
    buffers: Vec<(usize, usize)>,
    reads: Vec<(usize, LineId, usize)>,
    writes: Vec<(usize, LineId, Option<usize>)>,
    banks: Vec<(usize, Range<usize>)>,
    ring_starts: Vec<(usize, LineId, usize)>,
    ring_sizes: Vec<(usize, LineId)>,
    /// Each time-varying processor, and the buffers of its smoothers.
    variants: Vec<(usize, AlignedBuffer)>,
    smoothers: Vec<(usize, usize, usize)>,
    /// Where each pointer wraps, and by how much. Advancing all in one loop is much faster than
    /// asking each ring.
    ends: Vec<usize>,
    wrap_bytes: Vec<usize>,
    /// Of the last run. Rings are swapped only before the first.
    position: Option<u64>,
    /// Readers find a sample by its position, so a commit can wait until the mirror has to be
    /// copied.
    uncommitted: usize,
    commit_slack: usize,
}

impl StreamPointers {
    pub fn new(all: impl Iterator<Item = StreamBinding>) -> Self {
        let mut streams = Self::default();
        for (pointer, link) in all.enumerate() {
            streams.pointers.push(0);
            match link {
                StreamBinding::Buffer(offset) => streams.buffers.push((pointer, offset)),
                StreamBinding::Read { line, age } => streams.reads.push((pointer, line, age)),
                StreamBinding::Write { line, monitored } => {
                    streams.writes.push((pointer, line, monitored))
                }
                StreamBinding::RingStart { line, longest } => {
                    streams.ring_starts.push((pointer, line, longest))
                }
                StreamBinding::RingBytes(line) => streams.ring_sizes.push((pointer, line)),
                StreamBinding::Banks(banks) => streams.banks.push((pointer, banks)),
                StreamBinding::Smoother { processor, smoother, smoothers } => {
                    let variants = &mut streams.variants;
                    let known = variants.iter().position(|known| known.0 == processor);
                    let variant = known.unwrap_or_else(|| {
                        variants
                            .push((processor, AlignedBuffer::new(smoothers * SMOOTHER_SAMPLES)));
                        variants.len() - 1
                    });
                    streams.smoothers.push((pointer, variant, smoother * SMOOTHER_SAMPLES));
                }
            }
        }
        (streams.ends, streams.wrap_bytes) = (streams.pointers.clone(), streams.pointers.clone());
        streams
    }

    /// Returns the address of the table. Each pointer is valid for `run`, which is a tile at most.
    /// All but those that write a ring are also valid for [`MAX_STAGES`] samples before and after.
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
        for &(pointer, line, longest) in &self.ring_starts {
            pointers[pointer] = machine.delays.rings[line.index()].start_address(longest);
        }
        for &(pointer, line) in &self.ring_sizes {
            pointers[pointer] = machine.delays.rings[line.index()].circle_bytes();
        }
        for (processor, gains) in &mut self.variants {
            if let Some(smoothers) = machine.processors[*processor].smoothers() {
                let buffers =
                    gains.chunks_exact_mut(SMOOTHER_SAMPLES).map(|own| &mut own[OVERRUN..]);
                write_gains(machine.level, smoothers, run.position, run.frames, buffers);
            }
        }
        for &(pointer, variant, offset) in &self.smoothers {
            pointers[pointer] = with_margins(&mut self.variants[variant].1, offset + OVERRUN);
        }
        pointers.as_ptr().expose_provenance()
    }

    /// `frames` is less than the length of any ring.
    #[inline(always)]
    fn follow(&mut self, frames: usize) {
        for (pointer, (&end, &wrap)) in
            self.pointers.iter_mut().zip(self.ends.iter().zip(&self.wrap_bytes))
        {
            let next = pointer.wrapping_add(frames * size_of::<f32>());
            *pointer = next.wrapping_sub(if next >= end { wrap } else { 0 });
        }
    }

    #[cold]
    fn find(&mut self, rings: &mut [RingBuffer], position: u64) {
        let mut set = |pointer: usize, RingCursor { now, end, bytes }| {
            (self.pointers[pointer], self.ends[pointer], self.wrap_bytes[pointer]) =
                (now, end, bytes);
        };
        for &(pointer, line, age) in &self.reads {
            set(pointer, rings[line.index()].read_cursor(position, age));
        }
        for &(pointer, line, _) in &self.writes {
            set(pointer, rings[line.index()].write_cursor());
        }
    }

    #[inline(always)]
    pub fn close(&mut self, rings: &mut [RingBuffer], frames: usize) {
        self.uncommitted += frames;
        if self.uncommitted > self.commit_slack {
            self.commit_slack = self.commit(rings);
        }
    }

    /// Brings the rings up to date for another writer.
    pub fn release(&mut self, rings: &mut [RingBuffer]) {
        if self.uncommitted > 0 {
            self.commit(rings);
        }
        self.commit_slack = 0;
    }

    /// Call it before the rings' positions jump.
    pub fn forget(&mut self, rings: &mut [RingBuffer]) {
        self.release(rings);
        self.position = None;
    }

    /// Returns how many frames the next commit can wait.
    #[inline(always)]
    fn commit(&mut self, rings: &mut [RingBuffer]) -> usize {
        let frames = std::mem::take(&mut self.uncommitted);
        let mut commit_slack = u32::MAX as usize;
        for &(_, line, _) in &self.writes {
            rings[line.index()].commit(frames);
            commit_slack = commit_slack.min(rings[line.index()].unmirrored());
        }
        commit_slack
    }

    /// The first delay that was given a runaway sample in `run`. Call it after [`Self::close`].
    pub fn runaway(&self, machine: &Machine, run: Chunk) -> Option<usize> {
        let first = |&(_, line, monitored): &(usize, LineId, Option<usize>)| {
            let samples = machine.delays.rings[line.index()].window::<TILE>(run.position, 0);
            Some((samples[..run.frames].iter().copied().position(has_run_away)?, monitored?))
        };
        self.writes.iter().filter_map(first).min().map(|(_, part)| part)
    }
}
