//! Deinterleaves the patch's input into the engine's buffers, and interleaves its output.

use fearless_simd::{Level, dispatch};

use crate::circuit::{Channel, Part, PartKind};

/// Where a channel of the patch's input or output is in the engine's memory.
pub(super) struct PortBuffer {
    pub channel: usize,
    pub offset: usize,
    pub part: usize,
}

/// Those of the inputs and of the outputs among `parts`.
pub(super) fn ports<'a>(
    parts: impl Iterator<Item = (usize, &'a Part)>,
    buffer: impl Fn(Channel) -> usize,
) -> (Vec<PortBuffer>, Vec<PortBuffer>) {
    let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
    for (part, own) in parts {
        let port = |(channel, source)| PortBuffer { channel, offset: buffer(source), part };
        let channels = (0..own.width).map(|index| Channel { part, index });
        match own.kind {
            PartKind::Input(first) => inputs.extend((first..).zip(channels).map(port)),
            PartKind::Output(first) => outputs.extend((first..).zip(own.sources()).map(port)),
            _ => {}
        }
    }
    outputs.sort_by_key(|port| port.channel);
    (inputs, outputs)
}

pub(super) fn deinterleave(
    input: &[f32],
    channels: usize,
    ports: &[PortBuffer],
    arena: &mut [f32],
) {
    for port in ports {
        let buffer = &mut arena[port.offset..];
        if channels == 1 {
            buffer[..input.len()].copy_from_slice(input);
        } else {
            for (sample, frame) in buffer.iter_mut().zip(input.chunks_exact(channels)) {
                *sample = frame[port.channel];
            }
        }
    }
}

/// Returns whether every sample is finite.
pub(super) fn interleave(
    level: Level,
    arena: &[f32],
    ports: &[PortBuffer],
    output: &mut [f32],
) -> bool {
    dispatch!(level, _ => interleave_inline(arena, ports, output))
}

#[inline(always)]
fn interleave_inline(arena: &[f32], ports: &[PortBuffer], output: &mut [f32]) -> bool {
    // A gain of 1 flushes a denormal of the input, and only some paths through the engine apply
    // one.
    let (mut largest, one) = (0, std::hint::black_box(1.0));
    let mut flushed = |sample: f32| {
        largest = sample.abs().to_bits().max(largest);
        sample * one
    };
    match ports {
        [only] => {
            for (output, &sample) in output.iter_mut().zip(&arena[only.offset..]) {
                *output = flushed(sample);
            }
        }
        [left, right] => {
            let pairs = arena[left.offset..].iter().zip(&arena[right.offset..]);
            for (frame, (&left, &right)) in output.as_chunks_mut().0.iter_mut().zip(pairs) {
                *frame = [flushed(left), flushed(right)];
            }
        }
        _ => {
            for port in ports {
                for (frame, sample) in
                    output.chunks_exact_mut(ports.len()).zip(&arena[port.offset..])
                {
                    frame[port.channel] = *sample;
                }
            }
            for sample in output {
                *sample = flushed(*sample);
            }
        }
    }
    f32::from_bits(largest).is_finite()
}
