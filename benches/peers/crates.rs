//! The peers that are Rust.

use fft_convolver::TwoStageFFTConvolver;
use fundsp::prelude32::*;

use crate::race::{Entrant, Layout};

const LENGTHS: [u16; 16] = [
    1009, 1123, 1249, 1381, 1523, 1669, 1811, 1973, 2129, 2293, 2459, 2633, 2803, 2999, 3187, 3373,
];

pub fn fft_convolver(taps: &[f32], block: usize, tail: usize) -> Entrant {
    let mut convolver = TwoStageFFTConvolver::default();
    convolver.init(block, tail, taps).expect("the sizes are powers of two");
    Entrant::new(&format!("fft-convolver, tail {tail}"), 1, Layout::Planar, move |input, output| {
        convolver.process(input, output).expect("the buffers are equally long");
    })
}

/// The FunDSP twin of a workload, if it has one.
pub fn fundsp(workload: &str) -> Option<Entrant> {
    // Its feedback holds one sample of each loop.
    let line = |index: u64| delay(f32::from(LENGTHS[index as usize] - 1) / 48_000.0);
    let section = |index: u64, k: u64| {
        let (cut, a1) = (0.002 + 0.0001 * index as f32 + 0.001 * k as f32, -1.2 + 0.1 * k as f32);
        biquad(a1, 0.5, 1.0 - cut, a1, 0.5 + cut)
    };
    match workload {
        "fdn16" => Some(network(stacki::<U16, _, _>(|index| {
            line(index)
                >> biquad(-1.935, 0.937, 0.93, -1.8, 0.872)
                >> biquad(-0.95, 0.26, 0.7, -0.55, 0.15)
        }))),
        "fdn16-eq" => Some(network(stacki::<U16, _, _>(|index| {
            line(index) >> (pipei::<U10, _, _>(|k| section(index, k)) * 0.9)
        }))),
        _ => None,
    }
}

fn network(lines: An<impl AudioNode<Inputs = U16, Outputs = U16> + 'static>) -> Entrant {
    let mut unit = tick() >> split::<U16>() >> fdn(lines) >> (multijoin::<U2, U8>() * 8.0);
    unit.set_sample_rate(48_000.0);
    let (mut inputs, mut outputs) = (BufferVec::new(1), BufferVec::new(2));
    Entrant::new("FunDSP", 2, Layout::Planar, move |input, output| {
        for (start, chunk) in (0..).step_by(MAX_BUFFER_SIZE).zip(input.chunks(MAX_BUFFER_SIZE)) {
            inputs.channel_f32_mut(0)[..chunk.len()].copy_from_slice(chunk);
            unit.process(chunk.len(), &inputs.buffer_ref(), &mut outputs.buffer_mut());
            for (side, output) in output.chunks_mut(input.len()).enumerate() {
                output[start..][..chunk.len()]
                    .copy_from_slice(&outputs.channel_f32_mut(side)[..chunk.len()]);
            }
        }
    })
}
