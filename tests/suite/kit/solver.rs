//! Levenberg–Marquardt on a problem that falls into blocks.

use velour_acoustics::least_squares::{
    Backtracking, DMatrix, LeastSquaresProblem, LevenbergMarquardt, NormalEquations,
    SeparableProblem,
};

/// Residuals 100 (x − 3), of which the model has the slopes wrong by these factors.
#[derive(Clone, Copy)]
struct Skewed {
    factors: [f64; 2],
    kept: [f64; 2],
    latest: [f64; 2],
}

impl Skewed {
    fn residuals(&self, x: &[f64]) -> Vec<f64> {
        let own = |n: usize| self.kept[n] - 3.0 + self.factors[n] * (x[n] - self.kept[n]);
        vec![100.0 * own(0), 100.0 * own(1)]
    }
}

impl LeastSquaresProblem for Skewed {
    fn cost(&self, x: &[f64]) -> f64 {
        self.modelled_costs(x).iter().sum()
    }

    fn linearise(&self, x: &[f64]) -> NormalEquations {
        let slope = |row, column| if row == column { 100.0 * self.factors[row] } else { 0.0 };
        NormalEquations::new(&DMatrix::from_fn(2, 2, slope), &self.residuals(x))
    }
}

impl SeparableProblem for Skewed {
    fn block_of(&self, parameter: usize) -> usize {
        parameter
    }

    fn model(&self) -> impl LeastSquaresProblem {
        *self
    }

    fn modelled_costs(&self, x: &[f64]) -> Vec<f64> {
        self.residuals(x).iter().map(|residual| residual * residual).collect()
    }

    fn evaluate(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        self.latest = [x[0], x[1]];
        Some(x.iter().map(|x| (100.0 * (x - 3.0)).powi(2)).collect())
    }

    fn keep(&mut self, is_kept: &[bool]) {
        (0..2).filter(|&n| is_kept[n]).for_each(|n| self.kept[n] = self.latest[n]);
    }
}

#[test]
fn a_block_with_a_wrong_model_holds_up_no_other() {
    let solved = |factors: [f64; 2]| {
        let solver = LevenbergMarquardt {
            max_iterations: 40,
            backtracking: Backtracking::Damping(&[1.0, 10.0]),
            initial_damping: 10.0,
            damping_range: 0.0..=f64::INFINITY,
            damping_decay: 0.7,
            tolerance: 0.0,
        };
        let mut problem = Skewed { factors, kept: [0.0; 2], latest: [0.0; 2] };
        solver.minimise_by_blocks(&mut problem, vec![0.0; 2], 40).x
    };
    // With the wrong sign, no step that both blocks share lowers the cost.
    let x = solved([1.0, -0.5]);
    assert!((x[0] - 3.0).abs() < 1e-6 && x[1].abs() < 0.5, "{x:?}");
    // An undamped step would go five times too far.
    let x = solved([1.0, 0.2]);
    assert!(x.iter().all(|x| (x - 3.0).abs() < 0.05), "{x:?}");
}
