//! Carries the patch's interleaved input and output to and from the engine's memory.

use fearless_simd::{Level, dispatch};

/// Where a channel of the patch's input or output is in the engine's memory.
pub(super) struct Terminal {
    pub channel: usize,
    pub offset: usize,
    pub part: usize,
}

pub(super) fn deinterleave(
    input: &[f32],
    channels: usize,
    terminals: &[Terminal],
    arena: &mut [f32],
) {
    for terminal in terminals {
        let buffer = &mut arena[terminal.offset..];
        if channels == 1 {
            buffer[..input.len()].copy_from_slice(input);
        } else {
            buffer
                .iter_mut()
                .zip(input.chunks_exact(channels))
                .for_each(|(sample, frame)| *sample = frame[terminal.channel]);
        }
    }
}

/// Returns whether every sample is finite.
pub(super) fn interleave(
    level: Level,
    arena: &[f32],
    terminals: &[Terminal],
    output: &mut [f32],
) -> bool {
    dispatch!(level, _ => interleave_inline(arena, terminals, output))
}

#[inline(always)]
fn interleave_inline(arena: &[f32], terminals: &[Terminal], output: &mut [f32]) -> bool {
    match terminals {
        [only] => output.copy_from_slice(&arena[only.offset..][..output.len()]),
        [left, right] => {
            let pairs = arena[left.offset..].iter().zip(&arena[right.offset..]);
            for (frame, (left, right)) in output.as_chunks_mut().0.iter_mut().zip(pairs) {
                *frame = [*left, *right];
            }
        }
        _ => {
            for terminal in terminals {
                for (frame, sample) in
                    output.chunks_exact_mut(terminals.len()).zip(&arena[terminal.offset..])
                {
                    frame[terminal.channel] = *sample;
                }
            }
        }
    }
    let mut is_finite = true;
    for sample in output {
        is_finite &= sample.is_finite();
    }
    is_finite
}
