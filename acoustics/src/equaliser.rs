//! A gain, a shelf and a graphic equaliser, solved together to follow a curve of levels.
//!
//! The shelf joins the curve's two ends, and a peak in each octave makes up the rest. The sections'
//! levels are not proportional to their gains, so they are found by Gauss–Newton steps.

use std::f64::consts::{LN_10, PI, SQRT_2};

use crate::iir::{Analog, Biquad};
use crate::matrix;

const LOWEST_PEAK_HZ: f64 = 62.5;
const HIGHEST_PEAK_CYCLES: f64 = 0.42;
const HIGHEST_CYCLES: f64 = 0.4999;
/// Peaks this wide overlap enough to follow a slope without ripple.
const PEAK_Q: f64 = 0.95;
const SHELF_Q: f64 = 0.5;
const POINTS_PER_OCTAVE: i32 = 3;
const OCTAVE_POINT_WEIGHT: f64 = 12.0;
const MOST_STEPS: usize = 8;
const MOST_PEAK_DB: f64 = 70.0;
/// A loss beyond this is as good as silence.
const MOST_LOSS_DB: f64 = 150.0;
/// No frequency may ring longer than this many times the curve's longest decay.
const MOST_OVERHANG: f64 = 1.25;
const CHECKS_PER_OCTAVE: f64 = 24.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    Full,
    ShelfOnly,
}

/// A place where the curve is followed. `warped` is tan(π · cycles).
#[derive(Clone, Copy)]
struct Point {
    warped: f64,
    level_db: f64,
    weight: f64,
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
}

/// `gains_db` holds the broadband gain, and then one for each stage.
struct StageGains {
    stages: Vec<BandFilter>,
    gains_db: Vec<f64>,
}

/// The sections whose level follows `level_db` at each frequency in hertz.
pub fn equaliser(level_db: impl Fn(f64) -> f64, rate_hz: f64) -> Vec<Biquad> {
    StageGains::new(&points(level_db, |_| 1.0, rate_hz), Size::Full, rate_hz).sections()
}

/// The same for a loss in a loop. The error that counts is the relative one, which is that of the
/// decay time, and the gain stays under 1 everywhere.
pub fn absorber(level_db: impl Fn(f64) -> f64, size: Size, rate_hz: f64) -> Vec<Biquad> {
    let mut points =
        points(|hertz| level_db(hertz).clamp(-MOST_LOSS_DB, -1e-9), |level| -1.0 / level, rate_hz);
    let least_loss_db = points.iter().map(|point| point.level_db).fold(f64::MIN, f64::max);
    let (mut design, ceiling_db) =
        (StageGains::new(&points, size, rate_hz), least_loss_db / MOST_OVERHANG);
    for retries_left in (0..5).rev() {
        let (warped, highest_db) = design.highest(rate_hz);
        if highest_db <= ceiling_db {
            break;
        } else if retries_left == 0 {
            design.gains_db[0] -= highest_db - ceiling_db;
        } else {
            points.push(Point {
                warped,
                level_db: least_loss_db,
                weight: -OCTAVE_POINT_WEIGHT / least_loss_db,
            });
            design.refine(&points);
        }
    }
    design.sections()
}

fn points(level_db: impl Fn(f64) -> f64, weight: impl Fn(f64) -> f64, rate_hz: f64) -> Vec<Point> {
    let point = |hertz: f64, emphasis: f64| {
        let level_db = level_db(hertz);
        Point {
            warped: (PI * (hertz / rate_hz).min(HIGHEST_CYCLES)).tan(),
            level_db,
            weight: emphasis * weight(level_db),
        }
    };
    let inner = (-POINTS_PER_OCTAVE..).map(|step| {
        (step, LOWEST_PEAK_HZ * (f64::from(step) / f64::from(POINTS_PER_OCTAVE)).exp2())
    });
    let inner = inner.take_while(|&(_, hertz)| hertz < 0.47 * rate_hz && hertz < 21e3).map(
        |(step, hertz)| {
            point(
                hertz,
                if step >= 0 && step % POINTS_PER_OCTAVE == 0 { OCTAVE_POINT_WEIGHT } else { 1.0 },
            )
        },
    );
    [point(1.0, 1.5)].into_iter().chain(inner).chain([point(rate_hz / 2.0, 1.0)]).collect()
}

impl StageGains {
    fn new(points: &[Point], size: Size, rate_hz: f64) -> Self {
        let (low_db, high_db) = (points[0].level_db, points[points.len() - 1].level_db);
        let shelf_at = |point: &Point| Self {
            stages: vec![BandFilter { warped: point.warped, q: SHELF_Q, is_shelf: true }],
            gains_db: vec![low_db, high_db - low_db],
        };
        let shelves = points[1..points.len() - 1].iter().map(|point| {
            let mut design = shelf_at(point);
            if size == Size::ShelfOnly {
                design.refine(points);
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
            design.refine(points);
        }
        design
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

    fn level_db(&self) -> impl Fn(f64) -> f64 {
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

    fn refine(&mut self, points: &[Point]) {
        let (mut error, lightest) =
            (self.error(points), points.iter().map(|point| point.weight).fold(f64::MAX, f64::min));
        for _ in 0..MOST_STEPS {
            let amplitudes = self.amplitudes();
            let row = |point: &Point| {
                let slopes = self
                    .stages
                    .iter()
                    .zip(&amplitudes)
                    .map(|(stage, &a)| stage.power(a, point.warped).1);
                [1.0].into_iter().chain(slopes).map(|slope| slope * point.weight).collect()
            };
            let level_db = self.level_db();
            let misses: Vec<f64> = points
                .iter()
                .map(|point| point.weight * (point.level_db - level_db(point.warped)))
                .collect();
            let step = matrix::least_squares(
                &points.iter().map(row).collect::<Vec<_>>(),
                &misses,
                1e-4 * lightest * lightest,
            );
            drop(level_db);
            let stepped = |share: f64| {
                let mut gains_db: Vec<f64> = self
                    .gains_db
                    .iter()
                    .zip(&step)
                    .map(|(gain, step)| gain + share * step)
                    .collect();
                gains_db[1] = gains_db[1].clamp(-MOST_LOSS_DB, MOST_LOSS_DB);
                gains_db[2..]
                    .iter_mut()
                    .for_each(|gain| *gain = gain.clamp(-MOST_PEAK_DB, MOST_PEAK_DB));
                let design = Self { stages: self.stages.clone(), gains_db };
                (design.error(points), design)
            };
            let Some((better, design)) =
                [1.0, 0.5, 0.2, 0.05].into_iter().map(stepped).find(|tried| tried.0 < error)
            else {
                return;
            };
            *self = design;
            if better > 0.99 * std::mem::replace(&mut error, better) {
                return;
            }
        }
    }

    /// Where the level is highest, and that level.
    fn highest(&self, rate_hz: f64) -> (f64, f64) {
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

    fn sections(&self) -> Vec<Biquad> {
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
