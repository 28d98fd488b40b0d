//! The solvers and matrices, against problems whose answers are known in closed form.

use std::ops::RangeInclusive;

use velour_acoustics::least_squares::{
    Backtracking, DMatrix, LeastSquaresProblem, LevenbergMarquardt, NormalEquations, solve_linear,
};
use velour_acoustics::matrix::{self, dot};
use velour_acoustics::random::Random;

fn assert_near(actual: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(actual.len(), expected.len());
    let is_near = actual.iter().zip(expected).all(|(a, b)| (a - b).abs() < tolerance);
    assert!(is_near, "{actual:?} for {expected:?}");
}

/// 100 (y − x²)² + (1 − x)², whose valley is y = x² and whose minimum is at (1, 1).
struct Rosenbrock {
    x_range: RangeInclusive<f64>,
}

impl Rosenbrock {
    fn residuals(x: &[f64]) -> [f64; 2] {
        [10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]]
    }
}

impl LeastSquaresProblem for Rosenbrock {
    fn cost(&self, x: &[f64]) -> f64 {
        dot(&Self::residuals(x), &Self::residuals(x))
    }

    fn linearise(&self, x: &[f64]) -> NormalEquations {
        let jacobian = DMatrix::from_row_slice(2, 2, &[-20.0 * x[0], 10.0, -1.0, 0.0]);
        NormalEquations::new(&jacobian, &Self::residuals(x))
    }

    fn bounds(&self, parameter: usize) -> RangeInclusive<f64> {
        if parameter == 0 { self.x_range.clone() } else { -10.0..=10.0 }
    }
}

fn solvers() -> [LevenbergMarquardt; 2] {
    let backtrackings = [
        Backtracking::Length(&[1.0, 0.5, 0.2, 0.05]),
        Backtracking::Damping(&[1.0, 10.0, 100.0, 1e3, 1e4]),
    ];
    backtrackings.map(|backtracking| LevenbergMarquardt {
        max_iterations: 100,
        backtracking,
        initial_damping: 1.0,
        damping_range: 1e-3..=1e6,
        damping_decay: 0.4,
        tolerance: 0.0,
    })
}

#[test]
fn the_solver_follows_rosenbrocks_valley_to_its_minimum() {
    for solver in solvers() {
        let found = solver.minimise(&Rosenbrock { x_range: -2.0..=2.0 }, vec![-1.2, 1.0]);
        assert_near(&found.x, &[1.0, 1.0], 1e-9);
    }
}

#[test]
fn at_a_bound_the_free_parameters_reach_the_constrained_minimum() {
    for (x_range, start, bound) in [(-2.0..=0.5, -1.2, 0.5), (1.5..=3.0, 2.5, 1.5)] {
        for solver in solvers() {
            let found = solver.minimise(&Rosenbrock { x_range: x_range.clone() }, vec![start, 1.0]);
            assert_near(&found.x, &[bound, bound * bound], 1e-7);
            assert_near(&[found.cost], &[0.25], 1e-9);
        }
    }
}

#[test]
fn singular_equations_leave_the_start_as_it_is() {
    struct Flat;
    impl LeastSquaresProblem for Flat {
        fn cost(&self, x: &[f64]) -> f64 {
            1.0 + 0.0 * x[0]
        }

        fn linearise(&self, _: &[f64]) -> NormalEquations {
            NormalEquations::new(&DMatrix::zeros(1, 1), &[1.0])
        }
    }
    let solver = LevenbergMarquardt::gauss_newton(5, &[1.0], 0.0, 0.0);
    assert_eq!(solver.minimise(&Flat, vec![3.0]).x, [3.0]);
}

#[test]
fn a_linear_fit_is_the_regression_line_and_a_ridge_shrinks_it() {
    // The columns are orthogonal, so each weight is (column · y) / (|column|² + ridge).
    let design = DMatrix::from_row_slice(3, 2, &[1.0, -1.0, 1.0, 0.0, 1.0, 1.0]);
    assert_near(&solve_linear(&design, &[1.0, 2.0, 6.0], 0.0), &[3.0, 2.5], 1e-12);
    assert_near(&solve_linear(&design, &[1.0, 2.0, 6.0], 3.0), &[1.5, 1.0], 1e-12);
}

#[test]
fn residuals_can_be_added_in_overlapping_blocks() {
    // x = 1, x + y = 3, y − z = −2, z = 4.
    let mut equations = NormalEquations::empty(3);
    equations.add(0, &DMatrix::from_row_slice(2, 2, &[1.0, 0.0, 1.0, 1.0]), &[-1.0, -3.0]);
    equations.add(1, &DMatrix::from_row_slice(2, 2, &[1.0, -1.0, 0.0, 1.0]), &[2.0, -4.0]);
    assert_near(&equations.step(|_| 0.0), &[1.0, 2.0, 4.0], 1e-12);
}

#[test]
fn the_yule_walker_equations_recover_a_first_order_process() {
    let lags = [1.0, 0.8, 0.64, 0.512];
    assert_near(&matrix::solve_toeplitz(&lags, &lags[1..]), &[0.8, 0.0, 0.0], 1e-12);
}

/// Stored patches depend on this: the rows are the normal draws, orthonormalised in order.
#[test]
fn a_random_orthogonal_matrix_is_the_gram_schmidt_basis_of_its_draws() {
    for (size, seed) in [(1, 0), (1, 1), (1, 2), (2, 7), (5, -3), (32, 1)] {
        let rows = matrix::random_orthogonal(size, seed);
        for (index, row) in rows.iter().enumerate() {
            let mut random = Random::new(seed, index);
            let draws: Vec<f64> = (0..size).map(|_| random.normal()).collect();
            assert!(dot(row, &draws) > 0.0);
            assert_near(&[dot(row, row)], &[1.0], 1e-12);
            for later in &rows[index + 1..] {
                assert_near(&[dot(later, row), dot(later, &draws)], &[0.0; 2], 1e-12);
            }
        }
    }
}
