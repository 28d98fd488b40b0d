//! Linear systems and the matrix exponential, for square matrices as lists of rows.

use nalgebra::DMatrix;

use crate::matrix::{Matrix, from_rows, to_rows};

/// The largest norm at which the Padé approximant of degree 13 is exact to double precision.
const PADE_NORM: f64 = 5.371_920_351_148_152;
const PADE_DEGREE: usize = 13;

/// The inverse, unless the matrix is singular to working precision.
pub fn inverse(matrix: &[Vec<f64>]) -> Option<Matrix> {
    let matrix = from_rows(matrix);
    let inverse = matrix.clone().lu().try_inverse()?;
    is_regular(&matrix, &inverse).then(|| to_rows(&inverse))
}

/// X in A X = B, unless A is singular to working precision.
pub fn solve(a: &[Vec<f64>], b: &[Vec<f64>]) -> Option<Matrix> {
    let a = from_rows(a);
    let factors = a.clone().lu();
    let is_regular = is_regular(&a, &factors.try_inverse()?);
    is_regular.then(|| factors.solve(&from_rows(b)))?.map(|solution| to_rows(&solution))
}

/// By Skeel's condition numbers, of which one ignores the scale of the rows and the other that of
/// the columns. Rounding seldom leaves a singular matrix with a pivot of exactly zero.
fn is_regular(matrix: &DMatrix<f64>, inverse: &DMatrix<f64>) -> bool {
    let (matrix, inverse) = (matrix.abs(), inverse.abs());
    let limit = 1.0 / (matrix.nrows() as f64 * f64::EPSILON);
    (&inverse * matrix.column_sum()).iter().all(|&sum| sum < limit)
        || (matrix.row_sum() * &inverse).iter().all(|&sum| sum < limit)
}

/// How often [`exponential`] squares its result.
pub fn squarings(matrix: &[Vec<f64>]) -> i32 {
    let norm = from_rows(matrix).abs().row_sum().max();
    (norm / PADE_NORM).log2().ceil().clamp(0.0, 1024.0) as i32
}

/// By scaling and squaring, after Higham (2005). nalgebra has its own only with `std`, whose
/// products round differently from one CPU to the next.
pub fn exponential(matrix: &[Vec<f64>]) -> Option<Matrix> {
    let squarings = squarings(matrix);
    let a = from_rows(matrix) * 0.5f64.powi(squarings);
    let mut c = [1.0; PADE_DEGREE + 1];
    for k in 0..PADE_DEGREE {
        c[k + 1] = c[k] * (PADE_DEGREE - k) as f64 / ((2 * PADE_DEGREE - k) * (k + 1)) as f64;
    }
    let a2 = &a * &a;
    let a4 = &a2 * &a2;
    let a6 = &a2 * &a4;
    // Every other term of the numerator from `first` on, as a polynomial in A².
    let terms = |first: usize| {
        let three = |k: usize| &a2 * c[k] + &a4 * c[k + 2] + &a6 * c[k + 4];
        let constant = DMatrix::from_diagonal_element(a.nrows(), a.nrows(), c[first]);
        &a6 * three(first + 8) + three(first + 2) + constant
    };
    let (even, odd) = (terms(0), &a * terms(1));
    let scaled = (&even - &odd).lu().solve(&(even + odd))?;
    Some(to_rows(&(0..squarings).fold(scaled, |power, _| &power * &power)))
}
