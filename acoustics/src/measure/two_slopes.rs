//! The two decay times of a curve that bends, as that of coupled rooms does.
//!
//! Straight lines through the curve find the bend. Their slopes are not the decay times, since each
//! decay adds to the other's stretch, so a sum of two exponentials is then fitted to the curve.

use std::f64::consts::LN_10;

use super::decay::{Decay, SAFE_MARGIN_DB};
use crate::matrix;
use crate::statistics::Regression;

/// The bend is looked for between these levels. Each line must span a part of that, and the later must
/// be slower by a ratio.
const TOP_DB: f64 = -5.0;
const DEEPEST_DB: f64 = -60.0;
const MIN_SPAN_DB: f64 = 10.0;
const MIN_RATIO: f64 = 1.6;
/// The sum is fitted from this level down, at points this far apart.
const FIT_FROM_DB: f64 = -2.0;
const FIT_STEP_DB: f64 = 0.25;
const MAX_STEPS: usize = 40;
/// A curve that is further from the sum, as a root mean square, has another shape.
const MAX_ERROR_DB: f64 = 1.0;
const DB_PER_NEPER: f64 = 10.0 / LN_10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TwoSlopes {
    pub early_s: f64,
    pub late_s: f64,
    /// The level of the decay curve where the later takes over.
    pub knee_db: f64,
}

/// For each exponential, the logarithms of its energy and of its rate of decay.
type Sum = [f64; 4];

impl Decay {
    /// The two exponentials whose sum fits the curve best, if it bends that much.
    pub fn two_slopes(&self) -> Option<TwoSlopes> {
        let bottom_db = (SAFE_MARGIN_DB - self.range_db()).max(DEEPEST_DB);
        let [early, late] = self.two_lines(bottom_db)?;
        let start = [early, late]
            .map(|line| [line.intercept / DB_PER_NEPER, (-line.gradient / DB_PER_NEPER).ln()]);
        let points = self.points_by_level(FIT_FROM_DB, bottom_db, FIT_STEP_DB);
        let (sum, error) = fitted([start[0][0], start[0][1], start[1][0], start[1][1]], &points);
        let [early_rate, late_rate] = [sum[1].exp(), sum[3].exp()];
        let knee_s = (sum[0] - sum[2]) / (early_rate - late_rate);
        let knee_db = DB_PER_NEPER * level_and_slopes(&sum, knee_s).0;
        let is_seen = points.first()?.0 < knee_s && knee_db > bottom_db;
        let is_close = (error / points.len() as f64).sqrt() * DB_PER_NEPER < MAX_ERROR_DB;
        (early_rate >= MIN_RATIO * late_rate && is_seen && is_close).then(|| TwoSlopes {
            early_s: 6.0 * LN_10 / early_rate,
            late_s: 6.0 * LN_10 / late_rate,
            knee_db: knee_db.round(),
        })
    }

    /// The two straight lines that fit the curve best, if the later is enough slower.
    fn two_lines(&self, bottom_db: f64) -> Option<[Regression; 2]> {
        let error = |from_db: f64, to_db: f64| {
            let points: Vec<_> = self.points(from_db, to_db).collect();
            let line = Regression::through(points.iter().copied())?;
            let squares: f64 = points.iter().map(|&(x, y)| (y - line.at(x)).powi(2)).sum();
            Some(squares / points.len() as f64 * (from_db - to_db))
        };
        let knees = (0..)
            .map(|step| TOP_DB - MIN_SPAN_DB - f64::from(step))
            .take_while(|knee| knee - bottom_db >= MIN_SPAN_DB);
        let fits =
            knees.filter_map(|knee| Some((knee, error(TOP_DB, knee)? + error(knee, bottom_db)?)));
        let (knee_db, _) = fits.min_by(|one, other| one.1.total_cmp(&other.1))?;
        let lines = [self.line_between(TOP_DB, knee_db)?, self.line_between(knee_db, bottom_db)?];
        (lines[0].gradient <= MIN_RATIO * lines[1].gradient).then_some(lines)
    }
}

/// The logarithm of the sum at a time, and how that follows each of its four numbers.
fn level_and_slopes(sum: &Sum, seconds: f64) -> (f64, Vec<f64>) {
    let [early_fall, late_fall] = [sum[1], sum[3]].map(|rate| rate.exp() * seconds);
    let [early, late] = [(sum[0] - early_fall).exp(), (sum[2] - late_fall).exp()];
    let slopes = [early, -early * early_fall, late, -late * late_fall];
    ((early + late).ln(), slopes.map(|slope| slope / (early + late)).to_vec())
}

/// By Gauss–Newton steps from `sum` to `points` of (seconds, dB), with the squared error that is left.
fn fitted(mut sum: Sum, points: &[(f64, f64)]) -> (Sum, f64) {
    let linearised = |sum: &Sum| -> (Vec<f64>, Vec<Vec<f64>>) {
        let at = |&(seconds, level_db): &(f64, f64)| {
            let (level, slopes) = level_and_slopes(sum, seconds);
            (level_db / DB_PER_NEPER - level, slopes)
        };
        points.iter().map(at).unzip()
    };
    let error_of = |sum: &Sum| crate::spectrum::energy(&linearised(sum).0);
    let mut error = error_of(&sum);
    for _ in 0..if points.len() > sum.len() { MAX_STEPS } else { 0 } {
        let (misses, rows) = linearised(&sum);
        let step = matrix::least_squares(&rows, &misses, 1e-6);
        let stepped = |share: f64| {
            let next: Sum = std::array::from_fn(|index| sum[index] + share * step[index]);
            (next, error_of(&next))
        };
        let better = [1.0, 0.3, 0.1, 0.02].into_iter().map(stepped);
        let Some(next) = better.into_iter().find(|next| next.1 < 0.9999 * error) else { break };
        (sum, error) = next;
    }
    (sum, error)
}
