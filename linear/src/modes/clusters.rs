//! Groups the poles that coincide, and finds how much room there is around each group.

use crate::Complex;
use crate::poles::Root;

/// Poles that are nearer than this count as one that is repeated.
const COINCIDENT: f64 = 1e-10;

/// A pole on or above the real axis.
#[derive(Clone, Copy, Debug)]
pub struct Cluster {
    pub pole: Complex,
    pub multiplicity: usize,
    /// The distance to the nearest other pole, or to the origin.
    pub clearance: f64,
}

/// `roots` come in conjugate pairs, to within their errors.
pub fn of(roots: &[Root]) -> Vec<Cluster> {
    // Reflecting the lower half makes each pair one group, whose mean is exactly symmetric.
    let folded = |root: &Root| Root { z: Complex::new(root.z.re, root.z.im.abs()), ..*root };
    let mut roots: Vec<Root> = roots.iter().map(folded).collect();
    roots.sort_by(|one, other| one.z.arg().total_cmp(&other.z.arg()));
    let (mut clusters, mut is_taken) = (Vec::new(), vec![false; roots.len()]);
    for (index, root) in roots.iter().enumerate() {
        if is_taken[index] {
            continue;
        }
        let reach = COINCIDENT.max(2.0 * root.error);
        let last_angle = root.z.arg() + reach / root.z.norm();
        let (mut sum, mut count) = (Complex::ZERO, 0usize);
        for (other, is_taken) in roots[index..].iter().zip(&mut is_taken[index..]) {
            if other.z.arg() > last_angle {
                break;
            } else if !*is_taken && (other.z - root.z).norm() <= reach {
                (sum, count, *is_taken) = (sum + other.z, count + 1, true);
            }
        }
        let mean = sum / count as f64;
        let (pole, multiplicity) =
            if mean.im <= reach { (mean.re.into(), count) } else { (mean, count.div_ceil(2)) };
        let mirror = if pole.im > 0.0 { 2.0 * pole.im } else { f64::INFINITY };
        clusters.push(Cluster { pole, multiplicity, clearance: pole.norm().min(mirror) });
    }
    clusters.sort_by(|one, other| one.pole.arg().total_cmp(&other.pole.arg()));
    let angles: Vec<f64> = clusters.iter().map(|cluster| cluster.pole.arg()).collect();
    for index in 0..clusters.len() {
        let Cluster { pole, mut clearance, .. } = clusters[index];
        let (mut before, mut after) = ((0..index).rev(), index + 1..clusters.len());
        for side in [&mut before as &mut dyn Iterator<Item = usize>, &mut after] {
            for other in side {
                let turn = (angles[other] - angles[index]).abs().min(std::f64::consts::FRAC_PI_2);
                if pole.norm() * turn.sin() >= clearance {
                    break;
                }
                clearance = clearance.min((clusters[other].pole - pole).norm());
            }
        }
        clusters[index].clearance = clearance;
    }
    clusters
}
