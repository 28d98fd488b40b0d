//! The sizes of a convolver's partitions, and the paths through them.

/// The taps that are summed directly. Stages do their work at multiples of this position.
pub(super) const TICK: usize = 64;
/// Each stage's block size. A stage starts two of its blocks into the response, which gives it a
/// whole block of time to spread its work over. The first is small enough to work at once.
pub(super) const BLOCKS: [usize; 3] = [TICK, 512, 4096];
/// The input that is kept as samples: enough for a successor with any response to fill all but the
/// last of its stages, and that one's two latest windows.
pub(super) const HISTORY: usize = 4 * BLOCKS[2];

/// One filter that feeds an output.
#[derive(Clone, Copy)]
pub(super) struct FilterPath {
    pub input: usize,
    pub filter: usize,
}
