//! Fits an equaliser's stages to a curve by least squares. A section's level is not proportional to its
//! gain, so even the gains alone take several iterations.

use std::f64::consts::{LN_10, PI, SQRT_2};
use std::ops::RangeInclusive;

use super::stages::{
    BandFilter, CurvePoint, LOWEST_PEAK_HZ, MAX_LOSS_DB, MAX_PEAK_Q, Size, StageGains,
};
use crate::least_squares::{
    Backtracking, DMatrix, LeastSquaresProblem, LevenbergMarquardt, NormalEquations,
};

const HIGHEST_PEAK_CYCLES: f64 = 0.42;
/// Peaks this wide overlap enough to follow a slope without ripple.
const PEAK_Q: f64 = 0.95;
const SHELF_Q: f64 = 0.5;
const MAX_PEAK_DB: f64 = 70.0;
/// The bounds of a stage whose shape is tuned. A shelf with a higher Q would overshoot.
const MIN_Q: f64 = 0.2;
const MAX_SHELF_Q: f64 = 0.8;
const WARPED_RANGE: (f64, f64) = (1e-4, 30.0);
/// The finite-difference step in the logarithm of a frequency or a Q.
const DIFFERENCE_STEP: f64 = 1e-5;
const STEP_LENGTHS: &[f64] = &[1.0, 0.5, 0.2, 0.05];

/// What a solve may change.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unknowns {
    Gains,
    /// Each stage's frequency and Q too.
    GainsAndShapes,
}

impl BandFilter {
    /// A peak of a graphic equaliser, whose band reaches down by the ratio `half_width`.
    pub fn peak(cycles: f64, half_width: f64) -> Self {
        // The lower edge stays there, however the transform warps it.
        let (warped, edge) = ((PI * cycles).tan(), (PI * cycles / half_width).tan());
        Self { warped, q: PEAK_Q / SQRT_2 / (warped / edge - edge / warped), is_shelf: false }
    }
}

impl StageGains {
    /// The shelf that fits best, and for the full size a flat peak in each octave.
    pub fn new(points: &[CurvePoint], size: Size, rate_hz: f64) -> Self {
        let mut design = Self::shelf(points, size);
        if size == Size::Full {
            let centres = (0..9)
                .map(|octave| LOWEST_PEAK_HZ * f64::from(1 << octave) / rate_hz)
                .take_while(|&cycles| cycles < HIGHEST_PEAK_CYCLES);
            design.add_peaks(centres.map(|cycles| BandFilter::peak(cycles, SQRT_2)));
        }
        design
    }

    /// They start flat.
    pub fn add_peaks(&mut self, peaks: impl Iterator<Item = BandFilter>) {
        self.stages.extend(peaks);
        self.gains_db.resize(self.stages.len() + 1, 0.0);
    }

    /// The shelf that fits best. If peaks are to follow, it only joins the curve's ends.
    pub fn shelf(points: &[CurvePoint], size: Size) -> Self {
        let (low_db, high_db) = (points[0].level_db, points[points.len() - 1].level_db);
        let shelf_at = |point: &CurvePoint| Self {
            stages: vec![BandFilter { warped: point.warped, q: SHELF_Q, is_shelf: true }],
            gains_db: vec![low_db, high_db - low_db],
        };
        let shelves = points[1..points.len() - 1].iter().map(|point| {
            let mut design = shelf_at(point);
            if size == Size::ShelfOnly {
                design.refine(points, Unknowns::Gains);
            }
            (design.error(points), design)
        });
        shelves
            .min_by(|one, other| one.0.total_cmp(&other.0))
            .map_or_else(|| shelf_at(&points[0]), |best| best.1)
    }

    /// Stored patches sound as these iterations leave them, so the solver's settings must not change.
    pub fn refine(&mut self, points: &[CurvePoint], unknowns: Unknowns) {
        let mut start = self.gains_db.clone();
        let solver = match unknowns {
            Unknowns::Gains => {
                let lightest = points.iter().map(|point| point.weight).fold(f64::MAX, f64::min);
                LevenbergMarquardt::gauss_newton(8, STEP_LENGTHS, 1e-4 * lightest * lightest, 0.01)
            }
            Unknowns::GainsAndShapes => {
                start.extend(self.stages.iter().flat_map(|stage| [stage.warped, stage.q]));
                LevenbergMarquardt {
                    max_iterations: 40,
                    backtracking: Backtracking::Length(STEP_LENGTHS),
                    initial_damping: 1.0,
                    damping_range: 0.0..=f64::INFINITY,
                    damping_decay: 0.4,
                    tolerance: 0.0,
                }
            }
        };
        let fit = CurveFit { stages: &self.stages, points };
        *self = fit.design(&solver.minimise(&fit, start).x);
    }
}

/// The parameters are the gains, and then, if shapes are tuned, each stage's frequency and Q, whose
/// steps are in their logarithms.
struct CurveFit<'a> {
    stages: &'a [BandFilter],
    points: &'a [CurvePoint],
}

impl CurveFit<'_> {
    fn design(&self, x: &[f64]) -> StageGains {
        let (gains_db, shapes) = x.split_at(self.stages.len() + 1);
        let mut stages = self.stages.to_vec();
        for (stage, shape) in stages.iter_mut().zip(shapes.as_chunks().0) {
            [stage.warped, stage.q] = *shape;
        }
        StageGains { stages, gains_db: gains_db.to_vec() }
    }
}

impl LeastSquaresProblem for CurveFit<'_> {
    const HAS_ACTIVE_SET: bool = false;

    fn cost(&self, x: &[f64]) -> f64 {
        self.design(x).error(self.points)
    }

    fn linearise(&self, x: &[f64]) -> NormalEquations {
        let (design, points) = (self.design(x), self.points);
        let stages = || design.stages.iter().zip(design.amplitudes());
        let mut columns: Vec<f64> = points.iter().map(|point| point.weight).collect();
        for (stage, a) in stages() {
            columns
                .extend(points.iter().map(|point| stage.power(a, point.warped).1 * point.weight));
        }
        for (stage, a) in stages().filter(|_| x.len() > design.gains_db.len()) {
            for steps in [[DIFFERENCE_STEP, 0.0], [0.0, DIFFERENCE_STEP]] {
                let warped = (stage.warped * steps[0].exp()).clamp(WARPED_RANGE.0, WARPED_RANGE.1);
                let nudged = BandFilter {
                    warped,
                    q: (stage.q * steps[1].exp()).clamp(MIN_Q, max_q(stage)),
                    ..*stage
                };
                columns.extend(points.iter().map(|point| {
                    let ratio = nudged.power(a, point.warped).0 / stage.power(a, point.warped).0;
                    (ratio - 1.0) * (10.0 / LN_10 / DIFFERENCE_STEP) * point.weight
                }));
            }
        }
        let residuals: Vec<f64> = design.residuals(points).collect();
        NormalEquations::new(&DMatrix::from_vec(points.len(), x.len(), columns), &residuals)
    }

    fn advance(&self, x: &[f64], step: impl Iterator<Item = f64>) -> Vec<f64> {
        let moved = x.iter().zip(step).enumerate().map(|(parameter, (x, step))| {
            let (low, high) = self.bounds(parameter).into_inner();
            if parameter <= self.stages.len() { x + step } else { x * step.exp() }.clamp(low, high)
        });
        moved.collect()
    }

    fn bounds(&self, parameter: usize) -> RangeInclusive<f64> {
        match (parameter, parameter.checked_sub(self.stages.len() + 1)) {
            (0, _) => f64::NEG_INFINITY..=f64::INFINITY,
            (1, _) => -MAX_LOSS_DB..=MAX_LOSS_DB,
            (_, None) => -MAX_PEAK_DB..=MAX_PEAK_DB,
            (_, Some(shape)) if shape % 2 == 0 => WARPED_RANGE.0..=WARPED_RANGE.1,
            (_, Some(shape)) => MIN_Q..=max_q(&self.stages[shape / 2]),
        }
    }
}

fn max_q(stage: &BandFilter) -> f64 {
    if stage.is_shelf { MAX_SHELF_Q } else { MAX_PEAK_Q }
}
