//! Proves that a loop has no pole outside a circle, by the scaled small-gain theorem.
//!
//! If at each frequency some diagonal D makes D A |Δ| D⁻¹ a contraction, no eigenvalue of A Δ can
//! reach 1. That holds for any phases, so the proof costs the same for delays of any length. A
//! smaller |Δ| keeps it true, so one test with the peak gains covers a whole band.

use std::f64::consts::PI;

use nalgebra::Cholesky;

use super::peak_gain::{Band, PeakGain};
use super::reduction;
use super::scaling::{self, Matrix};
use crate::cascade::section_poles;
use crate::feedback::Feedback;

/// A band is not split once it is this narrow, in radians per sample.
const MIN_BAND: f64 = 1e-9;

/// `Err` has a frequency at which the proof fails, in radians per sample. That shows nothing by
/// itself, since the phases may never line up. `spend` is given the work, and can end the attempt.
pub fn prove(
    feedback: &Feedback,
    log_radius: f64,
    spend: &mut impl FnMut(f64) -> bool,
) -> Result<(), f64> {
    let sections = feedback.branches.iter().flat_map(|branch| &branch.sections);
    if let Some(pole) = sections.flat_map(section_poles).find(|pole| pole.ln().re >= log_radius) {
        return Err(pole.arg().abs());
    }
    let branches: Vec<PeakGain> =
        feedback.branches.iter().map(|branch| PeakGain::new(branch, log_radius)).collect();
    let matrix = Matrix::from_row_slice(feedback.size(), feedback.size(), &feedback.matrix);
    let filters: usize = feedback.branches.iter().map(|branch| branch.work() - 70).sum();
    in_every_band(&matrix, &branches, 2 * filters, spend).or_else(|failure| {
        let (matrix, branches) = reduction::reduce(matrix, branches).ok_or(failure)?;
        in_every_band(&matrix, &branches, 10 * filters, spend)
    })
}

/// The bounds on all `branches` take `work` for each band.
fn in_every_band(
    matrix: &Matrix,
    branches: &[PeakGain],
    work: usize,
    spend: &mut impl FnMut(f64) -> bool,
) -> Result<(), f64> {
    let size = branches.len();
    let gains = |band: &Band| branches.iter().map(|own| own.within(band)).collect::<Vec<_>>();
    let band_work = (work + size * size * (4 + size / 16)) as f64 + 200.0;
    let mut grams = vec![gram(matrix)];
    let mut pending = vec![Band::new(0.0, PI)];
    while let Some(band) = pending.pop() {
        let [low, high] = band.ends;
        // Filters have their detail in the bass.
        let middle = if high > 4.0 * low { high / 3.0 } else { (low + high) / 2.0 };
        if is_contraction(&mut grams, &gains(&band)) {
            continue;
        }
        if high - low < MIN_BAND || !spend(grams.len() as f64 * band_work) {
            return Err(middle);
        }
        let at_middle = gains(&Band::new(middle, middle));
        if !is_contraction(&mut grams, &at_middle) {
            let looped = matrix.map_with_location(|_, column, entry| entry * at_middle[column]);
            let mut scales = scaling::balance(&looped, spend);
            let mut balanced = [gram(&scaling::scaled(matrix, &scales))];
            if !is_contraction(&mut balanced, &at_middle) {
                // The mean of the squared singular values is already the least that it can be.
                if scaling::scaled(&looped, &scales).norm_squared() >= size as f64 {
                    return Err(middle);
                }
                scaling::minimise_norm(&looped, &mut scales, spend);
            }
            grams.insert(0, gram(&scaling::scaled(matrix, &scales)));
            grams.truncate(3);
            if !is_contraction(&mut grams[..1], &at_middle) {
                return Err(middle);
            }
            if is_contraction(&mut grams[..1], &gains(&band)) {
                continue;
            }
        }
        pending.extend([Band::new(middle, high), Band::new(low, middle)]);
    }
    Ok(())
}

/// Mᵀ M, which is quick for a sparse M.
fn gram(matrix: &Matrix) -> Matrix {
    let mut gram = Matrix::zeros(matrix.ncols(), matrix.ncols());
    for row in matrix.row_iter() {
        let row = row.transpose();
        for (column, &entry) in row.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
            gram.column_mut(column).axpy(entry, &row, 1.0);
        }
    }
    gram
}

/// Whether I − G Mᵀ M G is positive definite for one of the `grams`, which then moves to the front.
fn is_contraction(grams: &mut [Matrix], gains: &[f64]) -> bool {
    let holds = |gram: &Matrix| {
        let slack = gram.map_with_location(|row, column, entry| {
            f64::from(row == column) - gains[row] * entry * gains[column]
        });
        // Gershgorin's theorem settles it for an orthogonal matrix.
        let is_dominant = |own: usize| 2.0 * slack[(own, own)] > slack.column(own).lp_norm(1);
        slack.diagonal().iter().all(|&entry| entry > 0.0)
            && ((0..gains.len()).all(is_dominant) || Cholesky::new(slack).is_some())
    };
    grams.iter().position(holds).map(|place| grams.swap(0, place)).is_some()
}
