//! The equaliser as the attenuation filter of a feedback loop. The error that counts is the relative
//! one, which is that of the decay time, and the gain stays under 1 everywhere.

use std::cmp::Ordering;

use super::fitting::Unknowns;
use super::points::{OCTAVE_POINT_WEIGHT, points, warped};
use super::stages::{CurvePoint, MAX_LOSS_DB, Size, StageGains};
use crate::iir::Biquad;

/// A band that loses this much in one trip has decayed, so any greater loss is as good.
const DECAYED_DB: f64 = -60.0;
/// Such a band may take a second trip to get there. It is still gone before T30 could be read from it.
const HALF_DECAYED_DB: f64 = DECAYED_DB / 2.0;
/// No frequency may ring longer than this many times the curve's longest decay.
const MAX_OVERHANG: f64 = 1.25;
/// The error in a decay time that can just be noticed, and what is expected of a shelf alone.
const TOLERANCE: f64 = 0.05;
const SHELF_TOLERANCE: f64 = 0.1;
/// A graphic equaliser rounds a corner that lies between two octaves, and may do so by this much.
pub(super) const CORNER_TOLERANCE: f64 = 0.2;
/// The curve is checked at these and at its own points, within this range.
pub(super) const OCTAVES_HZ: [f64; 7] = [125.0, 250.0, 500.0, 1000.0, 2000.0, 4000.0, 8000.0];
const LOWEST_CHECK_HZ: f64 = 30.0;
const HIGHEST_CHECK_HZ: f64 = 18e3;
const HIGHEST_CHECK_CYCLES: f64 = 0.42;
/// Of a curve with more points, only some are checked.
const MAX_CORNERS: usize = 64;
/// Searches start from peaks that are so many times as narrow as usual.
const STARTS: [f64; 4] = [1.0, 3.0, 9.0, 20.0];
/// After each search a point weighs more by its error, up to this factor.
pub(super) const MAX_REWEIGHTING: f64 = 4.0;

pub struct Absorber {
    pub sections: Vec<Biquad>,
    pub worst: Miss,
    pub is_inexact: bool,
}

/// The level that is wanted at a frequency, and that which the filter has.
#[derive(Clone, Copy, Debug, Default)]
pub struct Miss {
    pub hertz: f64,
    pub wanted_db: f64,
    pub actual_db: f64,
}

impl Miss {
    /// The relative error in the decay time.
    pub fn error(self) -> f64 {
        let [wanted, actual] =
            [self.wanted_db, self.actual_db].map(|level| level.clamp(DECAYED_DB, -1e-9));
        let is_gone = wanted < DECAYED_DB + 1e-6 && actual <= HALF_DECAYED_DB;
        if is_gone { 0.0 } else { (wanted / actual - 1.0).abs() }
    }

    pub fn compare(&self, other: &Self) -> Ordering {
        self.error().total_cmp(&other.error())
    }
}

/// The levels that one trip round a loop should have.
pub struct Attenuation<'a> {
    /// By the frequency in hertz.
    pub level_db: &'a dyn Fn(f64) -> f64,
    /// The curve's own points.
    pub corners_hz: &'a [f64],
    pub size: Size,
    pub rate_hz: f64,
}

impl Attenuation<'_> {
    /// With a peak of fixed width in each octave.
    pub fn graphic(&self) -> Absorber {
        let points = self.points(-MAX_LOSS_DB);
        let mut design = StageGains::new(&points, self.size, self.rate_hz);
        if self.size == Size::Full {
            design.refine(&points, Unknowns::Gains);
        }
        self.finish(&design, &points, Unknowns::Gains)
    }

    /// The best of `best` and of filters whose frequencies and widths are tuned too, and which take
    /// off no more than it takes for a band to have decayed. It is many times the work.
    pub fn parametric(&self, mut best: Absorber) -> Absorber {
        let mut points = self.points(DECAYED_DB);
        let start = StageGains::new(&points, self.size, self.rate_hz);
        let checks: Vec<CurvePoint> =
            self.checks().map(|hertz| self.point(hertz, OCTAVE_POINT_WEIGHT)).collect();
        points.retain(|point| checks.iter().all(|check| check.warped != point.warped));
        let first_check = points.len();
        points.extend(checks);
        let corners: Vec<f64> = self.corners().map(|hertz| warped(hertz, self.rate_hz)).collect();
        for &narrowing in &STARTS[..if self.size == Size::Full { STARTS.len() } else { 1 }] {
            let mut design = start.clone();
            design.focus(&corners, narrowing);
            design.refine(&points, Unknowns::Gains);
            design.refine(&points, Unknowns::GainsAndShapes);
            // Too little loss is an error of 100% at most, so a search can give a narrow dip up.
            let level_db = design.level_db();
            for point in &mut points[first_check..] {
                let miss = Miss {
                    hertz: 0.0,
                    wanted_db: point.level_db,
                    actual_db: level_db(point.warped),
                };
                point.weight *= MAX_REWEIGHTING.min(1.0 + miss.error());
            }
            let next = self.finish(&design, &points, Unknowns::GainsAndShapes);
            if next.worst.error() < best.worst.error() {
                best = next;
            }
            if !best.is_inexact {
                break;
            }
        }
        best
    }

    fn points(&self, lowest_db: f64) -> Vec<CurvePoint> {
        let level_db = |hertz| (self.level_db)(hertz).clamp(lowest_db, -1e-9);
        points(level_db, |level| -1.0 / level, self.rate_hz)
    }

    /// It takes off no more than it takes for a band to have decayed.
    pub(super) fn point(&self, hertz: f64, emphasis: f64) -> CurvePoint {
        let level_db = (self.level_db)(hertz).clamp(DECAYED_DB, -1e-9);
        CurvePoint { warped: warped(hertz, self.rate_hz), level_db, weight: -emphasis / level_db }
    }

    /// `design`, less whatever would ring too long.
    pub(super) fn pressed_down(
        &self,
        design: &StageGains,
        points: &[CurvePoint],
        unknowns: Unknowns,
    ) -> StageGains {
        let (mut design, mut points) = (design.clone(), points.to_vec());
        let least_loss_db = points.iter().map(|point| point.level_db).fold(f64::MIN, f64::max);
        let ceiling_db = least_loss_db / MAX_OVERHANG;
        for retries_left in (0..5).rev() {
            let (warped, highest_db) = design.highest(self.rate_hz);
            if highest_db <= ceiling_db {
                break;
            } else if retries_left == 0 {
                design.gains_db[0] -= highest_db - ceiling_db;
            } else {
                let weight = -OCTAVE_POINT_WEIGHT / least_loss_db;
                points.push(CurvePoint { warped, level_db: least_loss_db, weight });
                design.refine(&points, unknowns);
            }
        }
        design
    }

    fn finish(&self, design: &StageGains, points: &[CurvePoint], unknowns: Unknowns) -> Absorber {
        let design = self.pressed_down(design, points, unknowns);
        let level_db = design.level_db();
        let miss = |hertz: f64| Miss {
            hertz,
            wanted_db: (self.level_db)(hertz),
            actual_db: level_db(warped(hertz, self.rate_hz)),
        };
        let misses: Vec<Miss> = self.checks().map(miss).collect();
        let tolerance = |hertz: f64| match (unknowns, self.size) {
            (Unknowns::Gains, _) if !is_octave_centre(hertz) => CORNER_TOLERANCE,
            (_, Size::Full) => TOLERANCE,
            (_, Size::ShelfOnly) => SHELF_TOLERANCE,
        };
        Absorber {
            sections: design.sections(),
            is_inexact: misses.iter().any(|miss| miss.error() > tolerance(miss.hertz)),
            worst: misses.into_iter().max_by(Miss::compare).unwrap_or_default(),
        }
    }

    fn corners(&self) -> impl Iterator<Item = f64> {
        let stride = self.corners_hz.len().div_ceil(MAX_CORNERS).max(1);
        self.corners_hz.iter().copied().step_by(stride).filter(|&hertz| self.is_checked(hertz))
    }

    fn checks(&self) -> impl Iterator<Item = f64> {
        self.corners().chain(OCTAVES_HZ.into_iter().filter(|&hertz| self.is_checked(hertz)))
    }

    fn is_checked(&self, hertz: f64) -> bool {
        (LOWEST_CHECK_HZ..=HIGHEST_CHECK_HZ.min(HIGHEST_CHECK_CYCLES * self.rate_hz))
            .contains(&hertz)
    }
}

/// The nominal centres, such as 63 Hz, count too.
fn is_octave_centre(hertz: f64) -> bool {
    let octaves = (hertz / 1000.0).log2();
    (octaves - octaves.round()).abs() < 0.02
}
