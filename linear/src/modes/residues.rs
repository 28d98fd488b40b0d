//! Residues, as contour integrals of the transfer matrix around each pole. That needs no
//! eigenvectors, and works as well for a pole that is repeated.

use std::f64::consts::TAU;

use super::clusters::Cluster;
use crate::Complex;
use crate::system::LinearSystem;
use crate::workers::{OneThread, Workers, in_runs};

const RUN: usize = 32;
/// Where poles are closer than this, rounding calls for a wider circle, and so for more points.
const CROWDED: f64 = 1e-6;

pub struct Residue {
    /// The weight of pⁿ in the impulse response, for each output and input.
    pub matrix: Vec<Complex>,
    /// The largest weight of n pⁿ, which only a repeated pole can have.
    pub defect: f64,
}

pub fn of(system: &LinearSystem, clusters: &[Cluster], workers: &impl Workers) -> Vec<Residue> {
    let (order, entries) = (system.order() as f64, system.outputs() * system.inputs());
    // With k points on a circle of 1/r of the clearance, the trapezoidal rule is off by r⁻ᵏ.
    let offsets = |cluster: &Cluster| {
        // A long delay changes the response over 1/order of the radius, with no pole near.
        let clearance = cluster.clearance.min(8.0 * cluster.pole.norm() / order);
        let is_plain = clearance > CROWDED && cluster.multiplicity == 1;
        let (count, radius) = if is_plain { (4, clearance / 128.0) } else { (12, clearance / 6.0) };
        (0..count).map(move |point| Complex::from_polar(radius, TAU * point as f64 / count as f64))
    };
    in_runs(workers, clusters, RUN, |run| {
        let around = |cluster: &Cluster| {
            let pole = cluster.pole;
            offsets(cluster).map(move |offset| (pole + offset).ln())
        };
        let values = system.at(&run.iter().flat_map(around).collect::<Vec<_>>(), &OneThread);
        let mut matrices = values.chunks(entries.max(1));
        let residue = |cluster: &Cluster| {
            let (mut matrix, mut moments) =
                (vec![Complex::ZERO; entries], vec![Complex::ZERO; entries]);
            let count = offsets(cluster).len() as f64;
            for (offset, values) in offsets(cluster).zip(&mut matrices) {
                let weight = offset / (cluster.pole + offset) / count;
                for ((sum, moment), value) in matrix.iter_mut().zip(&mut moments).zip(values) {
                    *sum += value * weight;
                    *moment += value * weight * offset / cluster.pole;
                }
            }
            if cluster.pole.im == 0.0 {
                matrix.iter_mut().for_each(|entry| entry.im = 0.0);
            }
            let moments = moments.iter().filter(|_| cluster.multiplicity > 1);
            Residue { matrix, defect: moments.map(|moment| moment.norm()).fold(0.0, f64::max) }
        };
        run.iter().map(residue).collect()
    })
}
