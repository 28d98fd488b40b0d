//! The start of the impulse response, where it is more than a sum of modes.

use std::f64::consts::TAU;

use velour_acoustics::spectrum;

use super::mode::Mode;
use crate::Complex;
use crate::system::{LinearSystem, Step};
use crate::workers::Workers;

/// The first `frames` of the impulse response, for each output and input. No pole may lie outside the
/// circle whose radius has the logarithm `log_radius`.
pub fn impulse_response(
    system: &LinearSystem,
    frames: usize,
    log_radius: f64,
    workers: &impl Workers,
) -> Vec<Vec<f64>> {
    // On a wider circle the response is damped. This leaves its aliases 240 dB down, and raises the
    // rounding error by 60 dB where the damping is undone.
    let size = spectrum::fast_size(4 * frames);
    let damping = log_radius + 27.6 / size as f64;
    let point = |bin: usize| Complex::new(damping, TAU * bin as f64 / size as f64);
    let values = system.at(&(0..=size / 2).map(point).collect::<Vec<_>>(), workers);
    let entries = system.outputs() * system.inputs();
    let response = |entry: usize| {
        let damped =
            spectrum::inverse(values.iter().skip(entry).step_by(entries).copied().collect());
        (0..frames).map(|frame| damped[frame] * (damping * frame as f64).exp()).collect()
    };
    (0..entries).map(response).collect()
}

/// Takes the modes out of such responses.
pub fn subtract(responses: &mut [Vec<f64>], modes: &[Mode], workers: &impl Workers) {
    let (entries, frames) = (responses.len(), responses.first().map_or(0, Vec::len));
    let shares: Vec<&[Mode]> = modes.chunks(modes.len().div_ceil(8).max(1)).collect();
    let sums = workers.map(&shares, |modes| synthesise(modes, entries, frames));
    for share in sums {
        for (sample, sum) in responses.iter_mut().flatten().zip(share.into_iter().flatten()) {
            *sample -= sum;
        }
    }
}

fn synthesise(modes: &[Mode], entries: usize, frames: usize) -> Vec<Vec<f64>> {
    let (mut sums, mut powers) = (vec![vec![0.0; frames]; entries], Vec::with_capacity(frames));
    for Mode { pole, residue, .. } in modes {
        // A pole above the axis stands for its conjugate too.
        let first = Complex::from(if pole.im > 0.0 { 2.0 } else { 1.0 });
        let all = std::iter::successors(Some(first), |power| Some(power * pole));
        powers.clear();
        powers.extend(all.take(frames).take_while(|power| power.l1_norm() > 1e-30));
        for (sums, weight) in sums.iter_mut().zip(residue) {
            for (sum, power) in sums.iter_mut().zip(&powers) {
                *sum += weight.re * power.re - weight.im * power.im;
            }
        }
    }
    sums
}

/// A bound on the order of the transfer matrix's pole at the origin. `at_origin` gives that of each
/// loop in turn.
pub fn longest_path(system: &LinearSystem, mut at_origin: impl Iterator<Item = usize>) -> usize {
    let mut lengths = vec![0; system.graph.vertices];
    for step in &system.steps {
        match step {
            Step::Gain(gain) => lengths[gain.to] = lengths[gain.to].max(lengths[gain.from]),
            Step::Branch(edge) => {
                let edge = &system.graph.edges[*edge];
                let (numerator, denominator) = edge.cascade.degrees();
                let length = lengths[edge.from] + numerator.saturating_sub(denominator);
                lengths[edge.to] = lengths[edge.to].max(length);
            }
            Step::Loop(own) => {
                let entering = own.vertices.iter().map(|&vertex| lengths[vertex]).max();
                let length = entering.unwrap_or(0) + at_origin.next().unwrap_or(0);
                own.vertices.iter().for_each(|&vertex| lengths[vertex] = length);
            }
        }
    }
    system.graph.outputs.iter().map(|&output| lengths[output]).max().unwrap_or(0)
}
