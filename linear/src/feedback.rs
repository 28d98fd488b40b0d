//! A feedback loop in the form of an FDN: y = Δ(z) (A y + u).

use std::collections::HashMap;

use fearless_simd::{Level, dispatch};

use crate::Complex;
use crate::cascade::{Cascade, Points, Transfer};
use crate::flow_graph::Edge;
use crate::lanes::{Equations, LANES, Lanes, Reals};

/// Each evaluation solves a dense system of this size.
pub const MAX_BRANCHES: usize = 1024;

#[derive(Clone, Debug)]
pub struct Feedback {
    /// The diagonal of Δ.
    pub branches: Vec<Cascade>,
    /// A by rows: the gains from each branch's output to one branch's input.
    pub matrix: Vec<f64>,
}

/// The characteristic polynomial p(z) = zᴺ det(I − Δ A) times the denominators of Δ, at one point.
#[derive(Clone, Copy, Debug)]
pub struct Characteristic {
    /// z p′/p. On a circle that is far from all roots, it is the number of roots inside.
    pub log_slope: Complex,
    /// Where this is near the rounding error, the determinant is only noise.
    pub smallest_pivot: f64,
}

impl Feedback {
    /// The edges are those of one strongly connected component, with the `gains` in the topological
    /// order of their ends. `None` if there are too many `branches`.
    pub fn new(branches: &[&Edge], gains: &[&Edge]) -> Option<Self> {
        let size = branches.len();
        if size > MAX_BRANCHES {
            return None;
        }
        // For each vertex, the branches whose outputs reach it through gains alone.
        let mut mixes: HashMap<usize, Vec<(usize, f64)>> = HashMap::new();
        for (column, branch) in branches.iter().enumerate() {
            mixes.entry(branch.to).or_default().push((column, 1.0));
        }
        let add = |row: &mut [f64], mix: Option<&Vec<(usize, f64)>>, gain: f64| {
            mix.into_iter().flatten().for_each(|&(column, level)| row[column] += gain * level);
        };
        for entering in gains.chunk_by(|one, other| one.to == other.to) {
            let (vertex, mut row) = (entering[0].to, vec![0.0; size]);
            add(&mut row, mixes.get(&vertex), 1.0);
            entering
                .iter()
                .for_each(|edge| add(&mut row, mixes.get(&edge.from), edge.cascade.gain));
            mixes.insert(vertex, row.into_iter().enumerate().filter(|own| own.1 != 0.0).collect());
        }
        let mut matrix = vec![0.0; size * size];
        for (row, branch) in matrix.chunks_mut(size.max(1)).zip(branches) {
            add(row, mixes.get(&branch.from), 1.0);
        }
        Some(Self { branches: branches.iter().map(|edge| edge.cascade.clone()).collect(), matrix })
    }

    pub fn size(&self) -> usize {
        self.branches.len()
    }

    /// The degree N of the characteristic polynomial, with its roots at the origin.
    pub fn order(&self) -> usize {
        self.branches.iter().map(Cascade::order).sum()
    }

    /// What the characteristic polynomial costs at one point, in nanoseconds on a desktop CPU.
    pub fn work(&self) -> f64 {
        let branches: usize = self.branches.iter().map(Cascade::work).sum();
        0.5 * (branches + self.size().pow(3)) as f64 + 100.0
    }

    /// Fills in a `row` of I − Δ A, scaled so that nothing overflows. Gives δ and 1 at that scale.
    #[inline(always)]
    pub fn fill_row(
        &self,
        row: usize,
        transfer: &Transfer,
        entries: &mut [Lanes],
    ) -> (Lanes, Reals) {
        let (value, one) = transfer.normalised();
        for (entry, &gain) in entries.iter_mut().zip(&self.matrix[row * self.size()..]) {
            *entry = value * -gain;
        }
        entries[row] += Lanes::ONE.scaled(one);
        (value, one)
    }

    /// At each of these values of ln z.
    pub fn characteristic(&self, points: &[Complex]) -> Vec<Characteristic> {
        let (size, order) = (self.size(), Lanes::real(self.order() as f64));
        let (mut equations, mut results) = (Equations::default(), Vec::with_capacity(points.len()));
        let mut rows = vec![(Transfer::default(), [0.0; LANES]); size];
        equations.reshape(size, size);
        dispatch!(Level::new(), _ => for group in points.chunks(LANES) {
            let points = Points::new(Lanes::padded(group));
            for (row, branch) in self.branches.iter().enumerate() {
                let (transfer, (entries, identity)) = (branch.at::<true>(&points), equations.row(row));
                rows[row] = (transfer, self.fill_row(row, &transfer, entries).1);
                identity.fill(Lanes::ZERO);
                identity[row] = Lanes::ONE;
            }
            let (pivots, mut log_slope) = (equations.solve(), order);
            // Jacobi's formula, with Δ A (I − Δ A)⁻¹ = (I − Δ A)⁻¹ − I.
            for (row, (transfer, scale)) in rows.iter().enumerate() {
                let inverse = equations.row(row).1[row].scaled(*scale);
                log_slope += transfer.denominator_log_slope + transfer.log_slope * (Lanes::ONE - inverse);
            }
            results.extend((0..group.len()).map(|lane| Characteristic {
                log_slope: log_slope.lane(lane),
                smallest_pivot: pivots[lane],
            }));
        });
        results
    }
}
