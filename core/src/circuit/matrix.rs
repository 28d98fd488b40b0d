//! The matrix part: its gains, their structure, and the product in SSA form for the JIT.

use std::sync::Arc;

use super::real::Real;
use super::ssa::SsaValue;

/// Which algorithm computes the product.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MatrixStructure {
    /// Sylvester's Hadamard matrix times `scale`, by the fast transform: n log₂ n additions.
    Hadamard {
        scale: f64,
    },
    /// `identity` · I + `ones` · 1 1ᵀ, which includes Householder's reflection: n additions.
    Householder {
        identity: f64,
        ones: f64,
    },
    Dense,
}

/// Mixes the channels of one wire. Row `i` holds the gains from each input to output `i`.
#[derive(Clone, Debug)]
pub struct MatrixPart {
    rows: Arc<[Vec<f64>]>,
    structure: MatrixStructure,
}

impl MatrixPart {
    /// The structure is found from the numbers, so a matrix that is scaled or typed out is fast too.
    /// The rows must be equally long, with at least three gains.
    pub fn new(rows: Vec<Vec<f64>>) -> Self {
        let (size, corner, beside) = (rows.len(), rows[0][0], rows[0][1]);
        let is = |entry: &dyn Fn(usize, usize) -> f64| {
            rows[0].len() == size && (0..size).all(|i| (0..size).all(|j| rows[i][j] == entry(i, j)))
        };
        let hadamard = |i: usize, j: usize| [corner, -corner][(i & j).count_ones() as usize % 2];
        let structure = if size.is_power_of_two() && is(&hadamard) {
            MatrixStructure::Hadamard { scale: corner }
        } else if is(&|i, j| if i == j { corner } else { beside }) {
            MatrixStructure::Householder { identity: corner - beside, ones: beside }
        } else {
            MatrixStructure::Dense
        };
        Self { rows: rows.into(), structure }
    }

    pub fn rows(&self) -> &[Vec<f64>] {
        &self.rows
    }

    pub fn structure(&self) -> MatrixStructure {
        self.structure
    }

    /// About how many operations the product takes for one frame.
    pub(crate) fn operations(&self) -> usize {
        let size = self.rows.len();
        match self.structure {
            MatrixStructure::Hadamard { .. } => (size.ilog2() as usize + 1) * size,
            MatrixStructure::Householder { .. } => 2 * size,
            MatrixStructure::Dense => {
                size + self.rows.iter().flatten().filter(|&&gain| gain as f32 != 0.0).count()
            }
        }
    }

    /// The product for the JIT, which rounds exactly as the interpreter's does.
    pub(crate) fn formula<'a>(&self, inputs: &[SsaValue<'a>]) -> Vec<SsaValue<'a>> {
        let (size, zero) = (inputs.len(), || inputs[0].constant(0.0));
        match self.structure {
            MatrixStructure::Hadamard { scale } => {
                let mut values: Vec<_> = inputs.iter().map(|&x| x * scale as f32).collect();
                for span in (0..size.ilog2()).map(|power| 1 << power) {
                    for low in (0..size).filter(|low| low & span == 0) {
                        let (left, right) = (values[low], values[low + span]);
                        (values[low], values[low + span]) = (left + right, left - right);
                    }
                }
                values
            }
            MatrixStructure::Householder { identity, ones } => {
                let total = inputs.iter().fold(zero(), |total, &x| total + x);
                inputs.iter().map(|x| x.mul_add(identity as f32, total * ones as f32)).collect()
            }
            // Both leave out gains of zero, and add +0 last so that a zero has the same sign in both.
            MatrixStructure::Dense => {
                let row = |gains: &Vec<f64>| {
                    let terms = inputs.iter().zip(gains.iter().map(|&gain| gain as f32));
                    let mut terms = terms.filter(|term| term.1 != 0.0);
                    let first = terms.next().map_or(zero(), |(&x, gain)| x * gain);
                    terms.fold(first, |sum, (x, gain)| x.mul_add(gain, sum)) + 0.0
                };
                self.rows.iter().map(row).collect()
            }
        }
    }
}
