//! Double-slope decay: the two decay times of a curve that bends, as that of coupled rooms does.
//!
//! Straight lines through the curve find the bend. Their slopes are not the decay times, since each
//! decay adds to the other's stretch, so a sum of two exponentials is then fitted to the curve.

use std::f64::consts::LN_10;

use super::decay::{Decay, SAFE_MARGIN_DB};
use super::decay_curve::{DB_PER_NEPER, Grid};
use crate::least_squares::{
    DMatrix, LeastSquaresProblem, LevenbergMarquardt, NormalEquations, Solution,
};
use crate::statistics::{Moments, Regression};

/// The bend is looked for between these levels. Each line must span a part of that, and the later must
/// be slower by a ratio.
const TOP_DB: f64 = -5.0;
const DEEPEST_DB: f64 = -60.0;
const MIN_SPAN_DB: f64 = 10.0;
const MIN_RATIO: f64 = 1.6;
/// The sum is fitted from this level down, at points this far apart.
const FIT_FROM_DB: f64 = -2.0;
const FIT_STEP_DB: f64 = 0.25;
const MAX_ITERATIONS: usize = 40;
/// A curve that is further from the sum, as a root mean square, has another shape.
const MAX_ERROR_DB: f64 = 1.0;
/// The lines are fitted to so many points in each decibel.
const POINTS_PER_DB: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TwoSlopes {
    pub early_s: f64,
    pub late_s: f64,
    /// The level of the decay curve where the later takes over.
    pub knee_db: f64,
}

/// Fits a sum of two exponentials to points of (seconds, dB). The parameters are, for each in turn,
/// the logarithms of its energy and of its rate of decay.
struct ExponentialsFit<'a>(&'a [(f64, f64)]);

impl Decay {
    /// The two exponentials whose sum fits the curve best, if it bends that much.
    pub fn two_slopes(&self) -> Option<TwoSlopes> {
        let bottom_db = (SAFE_MARGIN_DB - self.range_db()).max(DEEPEST_DB);
        let [early, late] = self.two_lines(bottom_db)?;
        let start = [early, late]
            .map(|line| [line.intercept / DB_PER_NEPER, (-line.gradient / DB_PER_NEPER).ln()]);
        let points = self.points_by_level(FIT_FROM_DB, bottom_db, FIT_STEP_DB);
        let iterations = if points.len() > 4 { MAX_ITERATIONS } else { 0 };
        let solver =
            LevenbergMarquardt::gauss_newton(iterations, &[1.0, 0.3, 0.1, 0.02], 1e-6, 1e-4);
        let Solution { x: sum, cost } = solver.minimise(&ExponentialsFit(&points), start.concat());
        let [early_rate, late_rate] = [sum[1].exp(), sum[3].exp()];
        let knee_s = (sum[0] - sum[2]) / (early_rate - late_rate);
        let knee_db = DB_PER_NEPER * level_and_gradient(&sum, knee_s).0;
        let is_seen = points.first()?.0 < knee_s && knee_db > bottom_db;
        let is_close = (cost / points.len() as f64).sqrt() * DB_PER_NEPER < MAX_ERROR_DB;
        (early_rate >= MIN_RATIO * late_rate && is_seen && is_close).then(|| TwoSlopes {
            early_s: 6.0 * LN_10 / early_rate,
            late_s: 6.0 * LN_10 / late_rate,
            knee_db: knee_db.round(),
        })
    }

    /// The two straight lines that fit the curve best, if the later is enough slower.
    fn two_lines(&self, bottom_db: f64) -> Option<[Regression; 2]> {
        let top_of = |step: usize| TOP_DB - step as f64;
        let decibel = |step: usize| {
            let frames = self.frames_between(top_of(step), top_of(step + 1).max(bottom_db));
            self.curve.moments(Grid::over(frames, POINTS_PER_DB))
        };
        let decibels: Vec<Moments> =
            (0..(TOP_DB - bottom_db).ceil() as usize).map(decibel).collect();
        let error = |decibels: &[Moments], span_db: f64| {
            Some(decibels.iter().copied().sum::<Moments>().residual_variance()? * span_db)
        };
        let steps =
            (MIN_SPAN_DB as usize..).take_while(|&step| top_of(step) - bottom_db >= MIN_SPAN_DB);
        let fits = steps.filter_map(|step| {
            let ((early, late), knee_db) = (decibels.split_at(step), top_of(step));
            Some((knee_db, error(early, TOP_DB - knee_db)? + error(late, knee_db - bottom_db)?))
        });
        let (knee_db, _) = fits.min_by(|one, other| one.1.total_cmp(&other.1))?;
        let lines = [self.line_between(TOP_DB, knee_db)?, self.line_between(knee_db, bottom_db)?];
        (lines[0].gradient <= MIN_RATIO * lines[1].gradient).then_some(lines)
    }
}

/// The logarithm of the sum at a time, and its derivatives by the four parameters.
fn level_and_gradient(sum: &[f64], seconds: f64) -> (f64, [f64; 4]) {
    let [early_fall, late_fall] = [sum[1], sum[3]].map(|rate| rate.exp() * seconds);
    let [early, late] = [(sum[0] - early_fall).exp(), (sum[2] - late_fall).exp()];
    let gradient = [early, -early * early_fall, late, -late * late_fall];
    ((early + late).ln(), gradient.map(|slope| slope / (early + late)))
}

impl ExponentialsFit<'_> {
    /// Each point's residual and its gradient.
    fn rows(&self, sum: &[f64]) -> impl Iterator<Item = (f64, [f64; 4])> {
        self.0.iter().map(|&(seconds, level_db)| {
            let (level, gradient) = level_and_gradient(sum, seconds);
            (level - level_db / DB_PER_NEPER, gradient)
        })
    }
}

impl LeastSquaresProblem for ExponentialsFit<'_> {
    fn cost(&self, sum: &[f64]) -> f64 {
        self.rows(sum).map(|(residual, _)| residual * residual).sum()
    }

    fn linearise(&self, sum: &[f64]) -> NormalEquations {
        let (residuals, rows): (Vec<_>, Vec<_>) = self.rows(sum).unzip();
        NormalEquations::new(
            &DMatrix::from_row_slice(rows.len(), 4, rows.as_flattened()),
            &residuals,
        )
    }
}
