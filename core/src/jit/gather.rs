//! Gathers the windows of modulated delays into vectors, for both vectorisers.

use super::dataflow::{GatheredWindow, StreamId};
use super::program::Opcode;
use super::program_builder::ProgramBuilder;
use super::ring_window::{RingPointers, RingWindow};
use crate::circuit::ValueId;

/// A vector for each sample of the `windows`, which are equally long. Each has a lane, and the age in
/// that lane of `ages`.
///
/// A window's samples are loaded together, so that they share its address. The builder finds them
/// again in a second call, and drops those that go unused.
pub(super) fn gather(
    builder: &mut ProgramBuilder,
    ages: ValueId,
    windows: impl Iterator<Item = (usize, GatheredWindow)>,
) -> Vec<ValueId> {
    let mut vectors = Vec::new();
    for (lane, GatheredWindow { channel, longest, samples }) in windows {
        let ring = RingPointers {
            cursor: builder.pointer(StreamId::Write(channel)),
            start: builder.pointer(StreamId::RingStart { channel, longest }),
            bytes: builder.pointer(StreamId::RingBytes(channel)),
        };
        let window = RingWindow { ring, max_age: longest as u32, lane: lane as u8 };
        for sample in 0..samples {
            let own = builder.add(Opcode::Gather(window, sample as u8), &[ages]);
            match vectors.get_mut(sample) {
                Some(rest) => *rest = builder.add(Opcode::Blend(1 << lane), &[*rest, own]),
                None => vectors.push(own),
            }
        }
    }
    vectors
}
