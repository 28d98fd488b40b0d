//! Finds a diagonal D that makes the norm of D M D⁻¹ small. Such a scaling changes no pole, and it
//! turns an allpass or a scattering junction into the orthogonal matrix that it is equivalent to.

use nalgebra::{Cholesky, DMatrix, DVector};

pub type Matrix = DMatrix<f64>;

/// D M D⁻¹.
pub fn scaled(matrix: &Matrix, scales: &[f64]) -> Matrix {
    matrix.map_with_location(|row, column, entry| entry * scales[row] / scales[column])
}

/// Osborne's balancing, which gives the least Frobenius norm. If any scaling makes the matrix
/// orthogonal, this one does. `spend` is given the work of each sweep, and can end the search.
pub fn balance(matrix: &Matrix, spend: &mut impl FnMut(f64) -> bool) -> Vec<f64> {
    const MAX_SWEEPS: usize = 5000;
    let size = matrix.nrows();
    let squares = |entry: &dyn Fn(usize) -> f64, own: usize| -> Vec<(usize, f64)> {
        let others = (0..size).filter(|&other| other != own && entry(other) != 0.0);
        others.map(|other| (other, entry(other).powi(2))).collect()
    };
    let lines =
        |own| [squares(&|to| matrix[(own, to)], own), squares(&|from| matrix[(from, own)], own)];
    let lines: Vec<_> = (0..size).map(lines).collect();
    let work = lines.iter().flatten().map(|line| 10 + line.len()).sum::<usize>() as f64;
    let mut powers = vec![1.0; size];
    for _ in 0..MAX_SWEEPS {
        let mut largest_change: f64 = 0.0;
        for (own, [row, column]) in lines.iter().enumerate() {
            let row: f64 = row.iter().map(|&(other, square)| square / powers[other]).sum();
            let column: f64 = column.iter().map(|&(other, square)| square * powers[other]).sum();
            let power = (column / row).sqrt();
            if power.is_normal() {
                largest_change = largest_change.max((power / powers[own] - 1.0).abs());
                powers[own] = power;
            }
        }
        if largest_change < 1e-14 || !spend(work) {
            break;
        }
    }
    powers.into_iter().map(f64::sqrt).collect()
}

/// Improves `scales` until the spectral norm is safely under 1, or stops falling. This is the method
/// of centres for the linear matrix inequality γ P − Mᵀ P M ≻ 0, with P = D².
pub fn minimise_norm(matrix: &Matrix, scales: &mut [f64], spend: &mut impl FnMut(f64) -> bool) {
    const MAX_STEPS: usize = 80;
    /// How much of the gap between γ and the squared norm is left for the next step.
    const KEPT_GAP: f64 = 0.5;
    let (size, mut level) = (matrix.nrows(), f64::INFINITY);
    for _ in 0..MAX_STEPS {
        if !spend(4.0 * size.pow(3) as f64 + 3000.0) {
            return;
        }
        let current = scaled(matrix, scales);
        let gram = current.tr_mul(&current);
        let squared_norm = gram.symmetric_eigenvalues().max();
        let gap = (KEPT_GAP * (level - squared_norm)).min(0.2 * squared_norm);
        // The best norm is within a few gaps for each dimension.
        if gap * (size as f64) < 0.25 * (1.0 - squared_norm).abs() || gap < 1e-9 {
            return;
        }
        level = squared_norm + gap;
        let slack = Matrix::identity(size, size) * level - gram;
        let Some(step) = Cholesky::new(slack).and_then(|slack| newton_step(&current, level, slack))
        else {
            return;
        };
        scales.iter_mut().zip(&step).for_each(|(scale, step)| *scale *= (1.0 + step).sqrt());
    }
}

/// A damped Newton step on −ln det(γ P − Mᵀ P M) − ln det P from P = I, which keeps P's trace.
fn newton_step(
    matrix: &Matrix,
    level: f64,
    slack: Cholesky<f64, nalgebra::Dyn>,
) -> Option<DVector<f64>> {
    let (size, inverse) = (matrix.nrows(), slack.inverse());
    let mixed = matrix * &inverse;
    let outer = &mixed * matrix.transpose();
    let descent = DVector::from_fn(size, |i, _| level * inverse[(i, i)] - outer[(i, i)] + 1.0);
    let hessian = Matrix::from_fn(size, size, |i, j| {
        (level * inverse[(i, j)]).powi(2) + outer[(i, j)].powi(2) + f64::from(i == j)
            - level * (mixed[(i, j)].powi(2) + mixed[(j, i)].powi(2))
    });
    let factors = Cholesky::new(hessian)?;
    let (free, along_trace) = (factors.solve(&descent), factors.solve(&DVector::repeat(size, 1.0)));
    let step = &free - &along_trace * (free.sum() / along_trace.sum());
    // A step that is shorter than 1 in the Hessian's norm stays feasible.
    let decrement = step.dot(&descent).max(0.0).sqrt();
    Some(step / (1.0 + decrement))
}
