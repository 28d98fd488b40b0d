//! The stages of an equaliser, and the Gauss–Newton steps that tune them. A section's level is not
//! proportional to its gain, so one solve is not enough.

use std::f64::consts::{LN_10, PI, SQRT_2};

use crate::iir::{Analog, Biquad};
use crate::matrix;

pub(super) const LOWEST_PEAK_HZ: f64 = 62.5;
const HIGHEST_PEAK_CYCLES: f64 = 0.42;
/// Peaks this wide overlap enough to follow a slope without ripple.
const PEAK_Q: f64 = 0.95;
const SHELF_Q: f64 = 0.5;
const MAX_PEAK_DB: f64 = 70.0;
/// A loss beyond this is as good as silence.
pub(super) const MAX_LOSS_DB: f64 = 150.0;
const CHECKS_PER_OCTAVE: f64 = 24.0;
/// The bounds of a stage whose shape is tuned. A shelf with a higher Q would overshoot.
const MIN_Q: f64 = 0.2;
const MAX_PEAK_Q: f64 = 60.0;
const MAX_SHELF_Q: f64 = 0.8;
const WARPED_RANGE: (f64, f64) = (1e-4, 30.0);
/// The step in the logarithm of a frequency or a Q from which a slope is taken.
const NUDGE: f64 = 1e-5;

/// What a solve may change.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unknowns {
    Gains,
    /// Each stage's frequency and Q too.
    GainsAndShapes,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    Full,
    ShelfOnly,
}

/// A place where the curve is followed. `warped` is tan(π · cycles).
#[derive(Clone, Copy)]
pub(super) struct Point {
    pub warped: f64,
    pub level_db: f64,
    pub weight: f64,
}

#[derive(Clone, Copy)]
struct BandFilter {
    warped: f64,
    q: f64,
    is_shelf: bool,
}

impl BandFilter {
    /// The power gain, and the change of its level with the section's gain in dB. `a` is 10^(gain/40).
    fn power(&self, a: f64, warped: f64) -> (f64, f64) {
        let (x, damping) = ((warped / self.warped).powi(2), self.q.powi(-2));
        if self.is_shelf {
            let (top, bottom) =
                ((1.0 - a * x).powi(2) + a * x * damping, (a - x).powi(2) + a * x * damping);
            let slopes = (x * damping - 2.0 * x * (1.0 - a * x)) / top
                - (2.0 * (a - x) + x * damping) / bottom;
            return (a * a * top / bottom, 0.5 + a * slopes / 4.0);
        }
        let (away, near) = ((1.0 - x).powi(2), x * damping);
        let (top, bottom) = (away + near * a * a, away + near / (a * a));
        (top / bottom, 0.5 * (near * a * a / top + near / (a * a) / bottom))
    }

    /// With these steps in the logarithms of its frequency and its Q.
    fn reshaped(self, [of_frequency, of_q]: [f64; 2]) -> Self {
        let max_q = if self.is_shelf { MAX_SHELF_Q } else { MAX_PEAK_Q };
        Self {
            warped: (self.warped * of_frequency.exp()).clamp(WARPED_RANGE.0, WARPED_RANGE.1),
            q: (self.q * of_q.exp()).clamp(MIN_Q, max_q),
            ..self
        }
    }
}

/// `gains_db` holds the broadband gain, and then one for each stage.
#[derive(Clone)]
pub(super) struct StageGains {
    stages: Vec<BandFilter>,
    pub gains_db: Vec<f64>,
}

impl StageGains {
    /// The shelf that fits best, and for the full size a flat peak in each octave.
    pub fn new(points: &[Point], size: Size, rate_hz: f64) -> Self {
        let (low_db, high_db) = (points[0].level_db, points[points.len() - 1].level_db);
        let shelf_at = |point: &Point| Self {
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
        let mut design = shelves
            .min_by(|one, other| one.0.total_cmp(&other.0))
            .map_or_else(|| shelf_at(&points[0]), |best| best.1);
        if size == Size::Full {
            let centres = (0..9)
                .map(|octave| LOWEST_PEAK_HZ * f64::from(1 << octave) / rate_hz)
                .take_while(|&cycles| cycles < HIGHEST_PEAK_CYCLES);
            design.stages.extend(centres.map(|cycles| {
                // The lower edge stays half an octave down, however the transform warps it.
                let (warped, edge) = ((PI * cycles).tan(), (PI * cycles / SQRT_2).tan());
                BandFilter {
                    warped,
                    q: PEAK_Q / SQRT_2 / (warped / edge - edge / warped),
                    is_shelf: false,
                }
            }));
            design.gains_db.resize(design.stages.len() + 1, 0.0);
        }
        design
    }

    /// Moves each peak to the nearest of `warped`, if that is not much over half an octave away, and
    /// narrows it by `factor`.
    pub fn focus(&mut self, warped: &[f64], factor: f64) {
        for peak in &mut self.stages[1..] {
            let distance = |other: &f64| (other.atan() / peak.warped.atan()).log2().abs();
            let near = warped.iter().copied().filter(|other| distance(other) < 0.55);
            let nearest = near.min_by(|one, other| distance(one).total_cmp(&distance(other)));
            if let Some(warped) = nearest {
                (peak.warped, peak.q) = (warped, MAX_PEAK_Q.min(peak.q * factor));
            }
        }
    }

    /// Each stage's `a`.
    fn amplitudes(&self) -> Vec<f64> {
        self.gains_db[1..].iter().map(|gain| (gain * LN_10 / 40.0).exp()).collect()
    }

    /// The stages' power gain, without the broadband gain.
    fn power(&self) -> impl Fn(f64) -> f64 {
        let amplitudes = self.amplitudes();
        move |warped| {
            self.stages
                .iter()
                .zip(&amplitudes)
                .map(|(stage, &a)| stage.power(a, warped).0)
                .product()
        }
    }

    pub fn level_db(&self) -> impl Fn(f64) -> f64 {
        let power = self.power();
        move |warped| self.gains_db[0] + 10.0 * power(warped).log10()
    }

    fn error(&self, points: &[Point]) -> f64 {
        let level_db = self.level_db();
        points
            .iter()
            .map(|point| (point.weight * (level_db(point.warped) - point.level_db)).powi(2))
            .sum()
    }

    pub fn refine(&mut self, points: &[Point], unknowns: Unknowns) {
        let lightest = points.iter().map(|point| point.weight).fold(f64::MAX, f64::min);
        let mut error = self.error(points);
        // Shapes are far from linear, so their steps are damped as in Levenberg and Marquardt's method.
        let (max_steps, mut ridge) = match unknowns {
            Unknowns::Gains => (8, 1e-4 * lightest * lightest),
            Unknowns::GainsAndShapes => (40, 1.0),
        };
        for _ in 0..max_steps {
            let step = self.step(points, unknowns, ridge);
            let tried = [1.0, 0.5, 0.2, 0.05].into_iter().map(|share| {
                let design = self.stepped(&step, share);
                (design.error(points), design, share)
            });
            let Some((better, design, share)) = { tried }.find(|tried| tried.0 < error) else {
                return;
            };
            *self = design;
            let has_stalled = better > 0.99 * std::mem::replace(&mut error, better);
            match unknowns {
                Unknowns::Gains if has_stalled => return,
                Unknowns::Gains => {}
                Unknowns::GainsAndShapes => ridge *= 0.4 / share.powi(2),
            }
        }
    }

    /// The step in each gain, and then in the logarithms of each stage's frequency and Q.
    fn step(&self, points: &[Point], unknowns: Unknowns, ridge: f64) -> Vec<f64> {
        let (amplitudes, level_db) = (self.amplitudes(), self.level_db());
        let stages = || self.stages.iter().zip(amplitudes.iter().copied());
        let nudged: Vec<_> = (stages().filter(|_| unknowns == Unknowns::GainsAndShapes))
            .flat_map(|(stage, a)| {
                [[NUDGE, 0.0], [0.0, NUDGE]].map(|by| (stage, stage.reshaped(by), a))
            })
            .collect();
        let row = |&Point { warped, weight, .. }: &Point| {
            let of_gains = stages().map(|(stage, a)| stage.power(a, warped).1);
            let of_shapes = nudged.iter().map(|(stage, other, a)| {
                (other.power(*a, warped).0 / stage.power(*a, warped).0 - 1.0)
                    * (10.0 / LN_10 / NUDGE)
            });
            [1.0].into_iter().chain(of_gains).chain(of_shapes).map(|slope| slope * weight).collect()
        };
        let miss = |point: &Point| point.weight * (point.level_db - level_db(point.warped));
        let (rows, misses): (Vec<_>, Vec<_>) =
            points.iter().map(|point| (row(point), miss(point))).unzip();
        matrix::least_squares(&rows, &misses, ridge)
    }

    fn stepped(&self, step: &[f64], share: f64) -> Self {
        let (of_gains, of_shapes) = step.split_at(self.gains_db.len());
        let mut gains_db: Vec<f64> =
            self.gains_db.iter().zip(of_gains).map(|(gain, step)| gain + share * step).collect();
        gains_db[1] = gains_db[1].clamp(-MAX_LOSS_DB, MAX_LOSS_DB);
        gains_db[2..].iter_mut().for_each(|gain| *gain = gain.clamp(-MAX_PEAK_DB, MAX_PEAK_DB));
        let mut stages = self.stages.clone();
        for (stage, step) in stages.iter_mut().zip(of_shapes.as_chunks().0) {
            *stage = stage.reshaped(step.map(|step| share * step));
        }
        Self { stages, gains_db }
    }

    /// Where the level is highest, and that level.
    pub fn highest(&self, rate_hz: f64) -> (f64, f64) {
        let (power, step) = (self.power(), CHECKS_PER_OCTAVE.recip().exp2());
        let sweep = |from: f64, step: f64| {
            std::iter::successors(Some(from), move |warped| Some(warped * step))
        };
        let grid: Vec<f64> =
            sweep(2.0 / rate_hz, step).take_while(|&warped| warped < 300.0).chain([1e6]).collect();
        // Stage by stage, this is vectorised.
        let mut levels = vec![1.0; grid.len()];
        for (stage, a) in self.stages.iter().zip(self.amplitudes()) {
            levels
                .iter_mut()
                .zip(&grid)
                .for_each(|(level, &warped)| *level *= stage.power(a, warped).0);
        }
        let near_tops = crate::statistics::local_maxima(&levels, 0..levels.len())
            .flat_map(|top| sweep(grid[top - 1], step.powf(0.125)).take(17));
        let candidates = near_tops.chain([1e-9, 1e6]).map(|warped| (warped, power(warped)));
        let (warped, _) = candidates
            .fold((0.0, f64::MIN), |best, next| if next.1 > best.1 { next } else { best });
        (warped, self.level_db()(warped))
    }

    pub fn sections(&self) -> Vec<Biquad> {
        let section = |(stage, &gain_db): (&BandFilter, &f64)| {
            let prototype = if stage.is_shelf {
                Analog::high_shelf(gain_db, stage.q)
            } else {
                Analog::peak(gain_db, stage.q)
            };
            prototype.bilinear(stage.warped.atan() / PI)
        };
        let mut sections: Vec<Biquad> =
            self.stages.iter().zip(&self.gains_db[1..]).map(section).collect();
        sections[0].b = sections[0].b.map(|b| b * 10f64.powf(self.gains_db[0] / 20.0));
        sections
    }
}
