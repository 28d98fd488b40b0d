//! What a circuit costs in the terms that papers use, before any fusion or vectorisation.

use velour_core::Circuit;
use velour_core::circuit::{Filter, LinearPath, MatrixStructure, Part, PartKind};
use velour_core::signal::Signal;

use crate::flow_graph::paths_of;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cost {
    /// For each frame at the patch's sample rate. Gains of 0, 1 and −1 are free.
    pub multiplications: f64,
    pub additions: f64,
    /// The lengths of all delay lines and FIR filters.
    pub delay_samples: usize,
    /// The nodes whose arithmetic is not of those two kinds, and is left out.
    pub uncounted: Vec<Signal>,
}

impl Cost {
    pub fn of(circuit: &Circuit) -> Self {
        let mut cost = Self::default();
        for (part, _) in circuit.parts.iter().zip(circuit.live_parts()).filter(|part| part.1) {
            let paths = paths_of(circuit, part);
            cost.delay_samples += match (&part.kind, &paths) {
                (PartKind::Delay(delay), _) => delay.longest.iter().sum(),
                (_, Some(paths)) => longest_ages(paths),
                _ => 0,
            };
            let Some((multiplications, additions)) = operations(part, paths.as_deref()) else {
                cost.uncounted.push(part.owner);
                continue;
            };
            let share = circuit.rate.scaled(part.rate).hertz() / circuit.rate.hertz();
            cost.multiplications += share * multiplications as f64;
            cost.additions += share * additions as f64;
        }
        cost.uncounted.dedup();
        cost
    }
}

/// The paths from one input share its delay line.
fn longest_ages(paths: &[LinearPath]) -> usize {
    let mut longest = vec![0; paths.iter().map(|path| path.input + 1).max().unwrap_or(0)];
    for path in paths {
        let ages = path.pulses.iter().map(|pulse| pulse.age);
        longest[path.input] = ages.fold(longest[path.input], usize::max);
    }
    longest.into_iter().sum()
}

/// Multiplications and additions for each sample.
fn operations(part: &Part, paths: Option<&[LinearPath]>) -> Option<(usize, usize)> {
    let is_product = |gain: f64| usize::from(gain != 0.0 && gain.abs() != 1.0);
    let size = part.width;
    let structure =
        if let PartKind::Matrix(matrix) = &part.kind { Some(matrix.structure()) } else { None };
    match (&part.kind, structure) {
        (_, Some(MatrixStructure::Hadamard { scale })) => {
            return Some((size * is_product(scale), size * size.ilog2() as usize));
        }
        (_, Some(MatrixStructure::Householder { identity, ones })) => {
            let additions = size - 1 + if identity == 0.0 { 0 } else { size };
            return Some((size * is_product(identity) + is_product(ones), additions));
        }
        (PartKind::Constant(_), _) => return Some((0, 0)),
        (PartKind::Multiply, _) => return Some((size, 0)),
        (PartKind::Filter(Filter::OnePole(_)), _) => return Some((2 * size, size)),
        _ => {}
    }
    // Filters are counted in direct form, where a sum of n terms takes n − 1 additions.
    let (mut multiplications, mut additions, mut terms) = (0, 0, vec![0usize; size]);
    for path in paths? {
        let taps: Vec<f64> = path.pulses.iter().map(|pulse| pulse.gain).collect();
        let sections = path.sections.iter().map(|own| own.b.into_iter().chain(own.a).collect());
        for gains in sections.chain([taps.clone()]) {
            multiplications += gains.iter().map(|&gain| is_product(gain)).sum::<usize>();
            additions += gains.iter().filter(|&&gain| gain != 0.0).count().saturating_sub(1);
        }
        terms[path.output] += usize::from(taps.iter().any(|&gain| gain != 0.0));
    }
    Some((multiplications, additions + terms.iter().map(|n| n.saturating_sub(1)).sum::<usize>()))
}
