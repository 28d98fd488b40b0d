//! Joins a loop's branches that are in parallel or in series.
//!
//! The small-gain theorem lets each branch have any phase. That is too much for the bands of a
//! crossover or the taps of a short FIR, whose phases are what keeps their sum small.

use super::peak_gain::PeakGain;
use super::scaling::Matrix;

/// Rows or columns that are multiples of each other differ by no more than this share in rounding.
const ROUNDING: f64 = 1e-14;
/// Each merge compares all pairs of branches.
const MAX_BRANCHES: usize = 256;

/// An equivalent loop with fewer branches, if there is one. `matrix` leads from the branches' outputs
/// to their inputs.
pub fn reduce(mut matrix: Matrix, mut branches: Vec<PeakGain>) -> Option<(Matrix, Vec<PeakGain>)> {
    let size = branches.len();
    let (mut idle_passes, mut is_transposed) = (0, false);
    // A branch commutes with any other, so each rule holds for the transposed loop too.
    while idle_passes < 2 && size <= MAX_BRANCHES {
        let before = branches.len();
        for gone in (0..before).rev() {
            let merged = (0..branches.len())
                .find_map(|kept| Some((kept, merge(&mut matrix, &branches, kept, gone)?)));
            if let Some((kept, branch)) = merged {
                branches[kept] = branch;
                branches.remove(gone);
                matrix = matrix.remove_row(gone).remove_column(gone);
            }
        }
        idle_passes = if branches.len() < before { 0 } else { idle_passes + 1 };
        (matrix, is_transposed) = (matrix.transpose(), !is_transposed);
    }
    (branches.len() < size)
        .then(|| (if is_transposed { matrix.transpose() } else { matrix }, branches))
}

/// The branch that can stand for both. `matrix` is then right for it, once `gone` is taken out.
fn merge(matrix: &mut Matrix, branches: &[PeakGain], kept: usize, gone: usize) -> Option<PeakGain> {
    (kept != gone).then_some(())?;
    let (size, link) = (branches.len(), matrix[(gone, kept)]);
    let others = || (0..size).filter(|&own| own != gone);
    let both = |gain: f64| (branches[kept].clone(), branches[gone].clone().times(gain));
    let follows =
        link != 0.0 && (0..size).all(|column| column == kept || matrix[(gone, column)] == 0.0);
    if !follows {
        let fed = ratio((0..size).map(|column| (matrix[(gone, column)], matrix[(kept, column)])))?;
        let heard = ratio((0..size).map(|row| (matrix[(row, gone)], matrix[(row, kept)])))?;
        let (kept, gone) = both(fed * heard);
        return Some(PeakGain::Sum(vec![kept, gone]));
    }
    if others().all(|row| matrix[(row, kept)] == 0.0) {
        matrix.swap_columns(kept, gone);
        let (kept, gone) = both(link);
        return Some(PeakGain::Product(vec![kept, gone]));
    }
    // The second is bypassed by a gain.
    let (kept, gone) =
        both(link * ratio(others().map(|row| (matrix[(row, gone)], matrix[(row, kept)])))?);
    Some(PeakGain::Product(vec![kept, PeakGain::Sum(vec![PeakGain::ONE, gone])]))
}

/// The one ratio of each first number to its second, if there is one.
fn ratio(pairs: impl Iterator<Item = (f64, f64)>) -> Option<f64> {
    let mut ratios = pairs.filter(|&pair| pair != (0.0, 0.0)).map(|(over, under)| over / under);
    let first = ratios.next().filter(|ratio| ratio.is_normal())?;
    ratios.all(|ratio| (ratio / first - 1.0).abs() <= ROUNDING).then_some(first)
}
