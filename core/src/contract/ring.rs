//! The ring buffer of one delay line.

use fearless_simd::{Simd, f32x16};

use super::io::{AlignedBuffer, MAX_FRAMES};
use super::simd::LANES;
use super::smoothstep::smoothstep;
use super::tile::{OVERRUN, TILE, store};

/// A line keeps this much beyond its length. A longer line that inherits it fades that part in.
pub(crate) const SPARE_HISTORY_S: f64 = 0.005;
/// A tile before the ring and one after its mirror take what a write at either end spills.
const PADDING: usize = 3 * TILE + LANES;

/// An address that moves on with time, and goes back by `bytes` when it reaches `end`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RingCursor {
    pub now: usize,
    pub end: usize,
    pub bytes: usize,
}

/// A circular buffer whose first tile is mirrored after its end, so that no read wraps.
#[derive(Debug)]
pub(crate) struct RingBuffer {
    /// The ring itself starts at [`TILE`].
    samples: AlignedBuffer,
    capacity: usize,
    /// Where the next sample goes, and its position in time. Reads run before or behind it.
    cursor: usize,
    pub written: u64,
}

impl RingBuffer {
    /// A ring from which samples up to `longest` old can be read, even after a whole chunk is written.
    /// Between chunks it holds `spare` more.
    pub fn new(longest: usize, spare: usize) -> Self {
        let capacity = Self::history_samples(longest, spare) + OVERRUN;
        Self { samples: AlignedBuffer::new(capacity + PADDING), capacity, cursor: 0, written: 0 }
    }

    /// How many samples such a ring transfers in a reload.
    pub fn history_samples(longest: usize, spare: usize) -> usize {
        Self::capacity(longest + spare.saturating_sub(MAX_FRAMES)) - OVERRUN
    }

    /// Holds the place of a ring that is going to be moved in.
    pub fn placeholder() -> Self {
        Self { samples: AlignedBuffer::new(0), capacity: 0, cursor: 0, written: 0 }
    }

    /// Near enough, for the limit on memory.
    pub fn bytes(longest: usize) -> usize {
        (Self::capacity(longest) + 3 * TILE) * size_of::<f32>()
    }

    /// A write can overrun, and spoils the oldest samples. With round capacities, rings wrap in the
    /// same few passes, so the branch is predicted in all the others.
    fn capacity(longest: usize) -> usize {
        let least = longest + MAX_FRAMES + OVERRUN;
        least.next_multiple_of(least.next_power_of_two().min(1024))
    }

    /// Fills a new ring with the latest samples of `old`. If those do not reach back to `longest`,
    /// the oldest `ramp` of them are faded in.
    pub fn inherit(&mut self, old: &Self, longest: usize, ramp: usize) {
        let count = self.capacity.min(old.capacity) - OVERRUN;
        let (start, samples) = (old.index(-(count as isize)), &mut self.samples[TILE..]);
        let (first, second) = samples[..count].split_at_mut(count.min(old.capacity - start));
        first.copy_from_slice(&old.samples[TILE + start..][..first.len()]);
        second.copy_from_slice(&old.samples[TILE..][..second.len()]);
        if count < longest {
            for (index, sample) in samples[..ramp].iter_mut().enumerate() {
                *sample *= smoothstep(index as f32 / ramp as f32);
            }
        }
        samples.copy_within(..TILE, self.capacity);
        self.cursor = count;
    }

    /// The samples that it transfers in a reload, oldest first, in two pieces.
    pub fn history(&self) -> [&[f32]; 2] {
        let (newer, older) = self.samples[TILE..][..self.capacity].split_at(self.cursor);
        [older.get(OVERRUN..).unwrap_or(&[]), &newer[OVERRUN.saturating_sub(older.len())..]]
    }

    /// Has `fill` replace those samples.
    pub fn rewrite(&mut self, fill: impl FnOnce(&mut [f32])) {
        self.cursor = self.capacity - OVERRUN;
        fill(&mut self.samples[TILE..][..self.cursor]);
        self.samples[TILE..].copy_within(..TILE, self.capacity);
    }

    pub fn clear(&mut self) {
        self.samples.fill(0.0);
    }

    /// Up to a tile of samples, from `age` before `position` on.
    #[inline(always)]
    pub fn window<const FRAMES: usize>(&self, position: u64, age: isize) -> &[f32; FRAMES] {
        let index = self.index(position.wrapping_sub(self.written) as isize - age);
        // A narrow index cannot overflow, which saves a check.
        let start = TILE + index as u32 as usize;
        self.samples[start..start + FRAMES].as_array().expect("the range has that length")
    }

    /// Appends the first `frames` samples of a tile.
    #[inline(always)]
    pub fn write<S: Simd, const N: usize>(&mut self, tile: &[f32x16<S>; N], frames: usize) {
        let (start, capacity, samples) = (self.cursor, self.capacity, &mut *self.samples);
        store(tile, samples, (TILE + start) as u32);
        if start < TILE {
            store(tile, samples, (TILE + start + capacity) as u32);
        } else if start + N * LANES > capacity {
            store(tile, samples, (TILE + start - capacity) as u32);
        }
        self.advance(frames);
    }

    /// A cursor that follows [`Self::window`]. Half a tile on either side of each window is in the
    /// ring's memory too.
    pub fn read_cursor(&self, position: u64, age: usize) -> RingCursor {
        let index = self.index(position.wrapping_sub(self.written) as isize - age as isize);
        self.cursor_at(self.samples.as_ptr().expose_provenance(), 0, index)
    }

    /// Where up to a tile of samples can be put for [`Self::commit`]. The latest tile lies just before.
    pub fn write_cursor(&mut self) -> RingCursor {
        let start = self.samples.as_mut_ptr().expose_provenance();
        self.cursor_at(start, TILE, self.unwrapped_cursor())
    }

    /// For a kernel that reads up to `longest` samples behind [`Self::write_cursor`]. An address
    /// before this one wraps by [`Self::circle_bytes`]. From there, and from any address in a tile
    /// after the cursor, a vector of samples lies in the ring's memory.
    pub fn start_address(&self, longest: usize) -> usize {
        assert!(longest <= self.capacity);
        self.samples[TILE..].as_ptr().expose_provenance()
    }

    pub fn circle_bytes(&self) -> usize {
        self.capacity * size_of::<f32>()
    }

    fn cursor_at(&self, start: usize, first: usize, index: usize) -> RingCursor {
        assert!(index < first + self.capacity && self.samples.len() == self.capacity + PADDING);
        let [now, end] =
            [index, first + self.capacity].map(|index| start + (TILE + index) * size_of::<f32>());
        RingCursor { now, end, bytes: self.circle_bytes() }
    }

    /// How many samples can be committed before any must be copied from the mirror. Until then,
    /// commits can be deferred.
    #[inline(always)]
    pub fn unmirrored(&self) -> usize {
        self.capacity.saturating_sub(self.unwrapped_cursor())
    }

    #[inline(always)]
    pub fn commit(&mut self, frames: usize) {
        if frames > self.unmirrored() {
            let start = self.unwrapped_cursor();
            let (ring, mirror) = self.samples[TILE..].split_at_mut(self.capacity);
            let mut index = start.saturating_sub(self.capacity);
            // A call to copy these few would take longer.
            while index + self.capacity < start + frames {
                ring[index..][..LANES]
                    .copy_from_slice(&std::hint::black_box(&mirror[index..])[..LANES]);
                index += LANES;
            }
        }
        self.advance(frames);
    }

    /// Near the ring's start it is in the mirror.
    #[inline(always)]
    fn unwrapped_cursor(&self) -> usize {
        if self.cursor < TILE { self.cursor + self.capacity } else { self.cursor }
    }

    #[inline(always)]
    pub fn push(&mut self, sample: f32) {
        self.samples[TILE + self.cursor] = sample;
        if self.cursor < TILE {
            self.samples[TILE + self.cursor + self.capacity] = sample;
        }
        self.advance(1);
    }

    #[inline(always)]
    fn advance(&mut self, frames: usize) {
        let next = self.cursor + frames;
        self.cursor = next.min(next.wrapping_sub(self.capacity));
        self.written += frames as u64;
    }

    /// Of the three candidates the one within the ring is the least, so this needs no branch.
    #[inline(always)]
    fn index(&self, offset: isize) -> usize {
        let index = self.cursor.wrapping_add_signed(offset);
        index.min(index.wrapping_add(self.capacity)).min(index.wrapping_sub(self.capacity))
    }
}
