//! Mixing matrices as lists of rows, which is how a patch holds them, and symmetric linear systems.

use nalgebra::{Cholesky, DMatrix, DVector};

use crate::random::Random;
use crate::statistics::sum_over_pairs;

pub type Matrix = Vec<Vec<f64>>;

pub fn from_fn(size: usize, entry: impl Fn(usize, usize) -> f64) -> Matrix {
    (0..size).map(|row| (0..size).map(|column| entry(row, column)).collect()).collect()
}

/// The sign of an entry of a Hadamard matrix in Sylvester's order.
pub fn hadamard_sign(row: usize, column: usize) -> f64 {
    if (row & column).count_ones().is_multiple_of(2) { 1.0 } else { -1.0 }
}

/// The orthonormal Hadamard matrix; `size` is a power of two.
pub fn hadamard(size: usize) -> Matrix {
    from_fn(size, |row, column| hadamard_sign(row, column) / (size as f64).sqrt())
}

/// I − (2/n) 1 1ᵀ.
pub fn householder(size: usize) -> Matrix {
    from_fn(size, |row, column| f64::from(row == column) - 2.0 / size as f64)
}

/// A Haar-distributed orthogonal matrix: modified Gram–Schmidt on normal entries, which is quicker
/// than forming Q by reflections.
pub fn random_orthogonal(size: usize, seed: i64) -> Matrix {
    let mut basis: Vec<DVector<f64>> = Vec::with_capacity(size);
    for index in 0..size {
        let mut random = Random::new(seed, index);
        let mut row = DVector::from_fn(size, |_, _| random.normal());
        for earlier in &basis {
            row.axpy(-row.dot(earlier), earlier, 1.0);
        }
        basis.push(row.normalize());
    }
    basis.into_iter().map(|row| row.data.into()).collect()
}

pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    sum_over_pairs(left, right, |left, right| left * right)
}

/// Solves the positive-definite Toeplitz system whose first row starts as `lags` does. A singular one
/// gives NaNs.
pub fn solve_toeplitz(lags: &[f64], target: &[f64]) -> Vec<f64> {
    let size = target.len();
    let matrix = DMatrix::from_fn(size, size, |row, column| lags[row.abs_diff(column)]);
    Cholesky::new_unchecked(matrix).solve(&DVector::from_column_slice(target)).data.into()
}

pub fn product(left: &[Vec<f64>], right: &[Vec<f64>]) -> Matrix {
    to_rows(&(from_rows(left) * from_rows(right)))
}

/// The orthogonal factor of a square matrix's polar decomposition. Unlike an SVD, the Newton–Schulz
/// iteration keeps exact zeros. `None` if the matrix is nearly singular, since none is then the nearest.
pub fn nearest_orthogonal(matrix: &[Vec<f64>]) -> Option<Matrix> {
    let (mut nearest, identity) =
        (from_rows(matrix).normalize(), DMatrix::<f64>::identity(matrix.len(), matrix.len()));
    for _ in 0..60 {
        let error = &identity - nearest.transpose() * &nearest;
        if error.iter().all(|entry| entry.abs() < 1e-14) {
            return Some(to_rows(&nearest));
        }
        nearest *= &identity + error / 2.0;
    }
    None
}

pub fn transposed(rows: &[Vec<f64>]) -> Matrix {
    (0..rows.first().map_or(0, Vec::len))
        .map(|column| rows.iter().map(|row| row[column]).collect())
        .collect()
}

pub(crate) fn from_rows(rows: &[Vec<f64>]) -> DMatrix<f64> {
    let columns = rows.first().map_or(0, Vec::len);
    DMatrix::from_fn(rows.len(), columns, |row, column| rows[row][column])
}

pub(crate) fn to_rows(matrix: &DMatrix<f64>) -> Matrix {
    matrix.row_iter().map(|row| row.iter().copied().collect()).collect()
}
