//! Runs cascades of biquads side by side, one in each SIMD lane.
//!
//! A signal's result does not depend on what is in the other lanes.

use std::array::from_fn;

use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch, f64x4};

use crate::biquad::Biquad;

/// This many cascades take as long as one.
pub const LANES: usize = 4;
/// The sections whose states fit in the CPU's registers.
const SECTIONS: usize = 5;
const BLOCK: usize = 64;
/// A smaller state is cleared, since subnormal numbers would slow a long silence a hundredfold.
const TINY: f64 = 1e-100;
const WIRE: Biquad = Biquad { b: [1.0, 0.0, 0.0], a: [0.0; 2] };

/// Filters each signal in place by its own sections. Their lengths may differ.
pub fn filter(cascades: &[impl AsRef<[Biquad]>], signals: &mut [Vec<f64>]) {
    for (cascades, signals) in cascades.chunks(LANES).zip(signals.chunks_mut(LANES)) {
        let cascades = from_fn(|lane| cascades.get(lane).map_or(&[][..], AsRef::as_ref));
        in_lanes(cascades, signals);
    }
}

fn in_lanes(cascades: [&[Biquad]; LANES], signals: &mut [Vec<f64>]) {
    let longest = cascades.iter().map(|cascade| cascade.len()).max().unwrap_or(0);
    for first in (0..longest).step_by(SECTIONS) {
        let sections = from_fn(|n| cascades.map(|own| *own.get(first + n).unwrap_or(&WIRE)));
        dispatch!(Level::new(), simd => run(simd, &sections, signals));
    }
}

#[inline(always)]
fn run<S: Simd>(simd: S, sections: &[[Biquad; LANES]; SECTIONS], signals: &mut [Vec<f64>]) {
    let coefficients = sections.map(|lanes| {
        let lanes = lanes.map(|Biquad { b, a }| [b[0], b[1], b[2], -a[0], -a[1]]);
        from_fn::<_, 5, _>(|term| f64x4::simd_from(simd, lanes.map(|lane| lane[term])))
    });
    let zero = f64x4::splat(simd, 0.0);
    let (mut states, mut padded) = ([[zero; 2]; SECTIONS], [[0.0; BLOCK]; LANES]);
    for start in (0..signals.iter().map(Vec::len).max().unwrap_or(0)).step_by(BLOCK) {
        let mut rests =
            signals.iter_mut().map(|signal| signal.get_mut(start..).unwrap_or_default());
        // A lane with less than a block left is filtered in a copy.
        let mut ends: [&mut [f64]; LANES] = from_fn(|_| rests.next().unwrap_or_default());
        let mut lanes = ends.iter_mut().zip(&mut padded);
        let [first, second, third, fourth] = from_fn(|_| {
            let (rest, padded) = lanes.next().expect("there are as many as lanes");
            if rest.len() >= BLOCK {
                return rest.first_chunk_mut().expect("it is long enough");
            }
            *padded = [0.0; BLOCK];
            padded.iter_mut().zip(&**rest).for_each(|(padded, sample)| *padded = *sample);
            padded
        });
        for frame in 0..BLOCK {
            let lanes = [first[frame], second[frame], third[frame], fourth[frame]];
            let mut x = f64x4::simd_from(simd, lanes);
            for (&[b0, b1, b2, a1, a2], state) in coefficients.iter().zip(&mut states) {
                let y = b0.mul_add(x, state[0]);
                *state = [a1.mul_add(y, b1.mul_add(x, state[1])), a2.mul_add(y, b2 * x)];
                x = y;
            }
            [first[frame], second[frame], third[frame], fourth[frame]] = x.into();
        }
        for state in states.as_flattened_mut() {
            *state = state.abs().simd_lt(TINY).select(zero, *state);
        }
        for (rest, padded) in ends.into_iter().zip(&padded) {
            if (1..BLOCK).contains(&rest.len()) {
                rest.copy_from_slice(&padded[..rest.len()]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{iir, spectrum};

    #[test]
    fn each_lane_has_the_frequency_response_of_its_own_sections() {
        let cascades = [0, 1, 5, 7, 12, 3].map(|order| iir::butterworth_bandpass(order, 0.1, 0.2));
        let impulse = |lane: usize| [vec![1.0], vec![0.0; 3000 + 37 * lane]].concat();
        let mut signals: Vec<_> = (0..cascades.len()).map(impulse).collect();
        filter(&cascades, &mut signals);
        for (lane, (sections, signal)) in cascades.iter().zip(&signals).enumerate() {
            assert_eq!(*signal, iir::filter(sections, &impulse(lane)));
            for cycles in [0.02, 0.1, 0.15, 0.3] {
                let wanted: spectrum::Complex =
                    sections.iter().map(|section| section.response(cycles)).product();
                assert!((spectrum::at(signal, cycles) - wanted).norm() < 1e-9);
            }
        }
    }
}
