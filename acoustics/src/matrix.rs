//! Matrices as lists of rows.

use crate::random::Random;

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

/// An orthogonal matrix drawn evenly from all of them: Gram–Schmidt on normal entries.
pub fn random_orthogonal(size: usize, seed: i64) -> Matrix {
    let mut rows: Matrix = Vec::with_capacity(size);
    for index in 0..size {
        let mut random = Random::new(seed, index);
        let mut row: Vec<f64> = (0..size).map(|_| random.normal()).collect();
        for earlier in &rows {
            let overlap = dot(&row, earlier);
            row.iter_mut().zip(earlier).for_each(|(entry, earlier)| *entry -= overlap * earlier);
        }
        let norm = dot(&row, &row).sqrt();
        rows.push(row.into_iter().map(|entry| entry / norm).collect());
    }
    rows
}

pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}

/// The x for which `matrix` · x = `target`, by Cholesky's method; the matrix must be symmetric and
/// positive definite.
pub fn solve_positive_definite(mut matrix: Matrix, mut target: Vec<f64>) -> Vec<f64> {
    let size = target.len();
    for row in 0..size {
        for column in 0..=row {
            let rest = matrix[row][column] - dot(&matrix[row][..column], &matrix[column][..column]);
            matrix[row][column] =
                if column == row { rest.sqrt() } else { rest / matrix[column][column] };
        }
        target[row] = (target[row] - dot(&matrix[row][..row], &target)) / matrix[row][row];
    }
    for row in (0..size).rev() {
        let later: f64 = (row + 1..size).map(|other| matrix[other][row] * target[other]).sum();
        target[row] = (target[row] - later) / matrix[row][row];
    }
    target
}

/// The x that minimises |`rows` · x − `targets`|² + `ridge` · |x|².
pub fn least_squares(rows: &[Vec<f64>], targets: &[f64], ridge: f64) -> Vec<f64> {
    let columns = transposed(rows);
    let normal = from_fn(columns.len(), |row, column| {
        dot(&columns[row], &columns[column]) + ridge * f64::from(row == column)
    });
    solve_positive_definite(normal, columns.iter().map(|column| dot(column, targets)).collect())
}

pub fn product(left: &[Vec<f64>], right: &[Vec<f64>]) -> Matrix {
    let columns = transposed(right);
    left.iter().map(|row| columns.iter().map(|column| dot(row, column)).collect()).collect()
}

/// The orthogonal factor of a square matrix's polar decomposition, by the iteration of Newton and
/// Schulz. `None` if the matrix is singular, or nearly so, since no one is then the nearest.
pub fn nearest_orthogonal(matrix: &[Vec<f64>]) -> Option<Matrix> {
    let (size, norm) = (matrix.len(), matrix.iter().map(|row| dot(row, row)).sum::<f64>().sqrt());
    let mut nearest = from_fn(size, |row, column| matrix[row][column] / norm);
    for _ in 0..60 {
        let square = product(&transposed(&nearest), &nearest);
        let miss = |row: usize, column: usize| f64::from(row == column) - square[row][column];
        if (0..size).all(|row| (0..size).all(|column| miss(row, column).abs() < 1e-14)) {
            return Some(nearest);
        }
        nearest = product(
            &nearest,
            &from_fn(size, |row, column| f64::from(row == column) + miss(row, column) / 2.0),
        );
    }
    None
}

pub fn transposed(rows: &[Vec<f64>]) -> Matrix {
    (0..rows.first().map_or(0, Vec::len))
        .map(|column| rows.iter().map(|row| row[column]).collect())
        .collect()
}
