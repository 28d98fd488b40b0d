//! The attenuation filter for a curve with more detail than octaves can follow: a shelf, and then a
//! third-octave graphic equaliser. After Välimäki, Prawda and Schlecht, "Two-Stage Attenuation Filter
//! for Artificial Reverberation", but both stages are solved together, for the error in decay time, and
//! the peaks lie on the curve's own points.

use super::absorber::{Absorber, Attenuation, CORNER_TOLERANCE, MAX_REWEIGHTING, Miss, OCTAVES_HZ};
use super::fitting::Unknowns;
use super::points::{OCTAVE_POINT_WEIGHT, warped};
use super::stages::{BandFilter, CurvePoint, Size, StageGains};
use crate::iir::Biquad;

/// The error in decay time that is allowed at the curve's points.
const TOLERANCE: f64 = 0.03;
/// The search ends at this error.
const GOOD_ENOUGH: f64 = 0.01;
/// The third octaves from 20 Hz to 20 kHz lie in this range, whichever way they are rounded.
const LOWEST_HZ: f64 = 19.0;
const HIGHEST_HZ: f64 = 20_500.0;
const HIGHEST_CYCLES: f64 = 0.47;
/// A curve has detail if two points, or three in a row, lie within so many octaves.
const DETAIL_OCTAVES: [f64; 2] = [0.51, 1.5];
/// The least distance between two peaks in octaves: the first that leaves few enough of them.
const MIN_GAPS: [f64; 2] = [0.08, 0.28];
const MAX_CORNER_PEAKS: usize = 36;
/// A wider gap between two of the curve's points is filled with peaks.
const MAX_GAP: f64 = 0.45;
/// Peaks so many octaves beyond the curve's ends keep it flat there.
const OUTER_OCTAVES: [f64; 3] = [0.33, 0.9, 1.8];
/// The weight of a peak's centre where the curve has no point. Between the peaks it is 1.
const FILLER_WEIGHT: f64 = 3.0;
/// Searches start from peaks that are so many times as narrow as usual.
const NARROWINGS: [f64; 3] = [1.0, 1.6, 2.6];
const REWEIGHTINGS: usize = 2;
/// Of a curve with more points, only some are followed.
const MAX_CORNERS: usize = 128;

impl Attenuation<'_> {
    /// Whether the curve's points are much closer than octaves anywhere.
    pub fn has_detail(&self) -> bool {
        let corners = self.audible_corners();
        let is_close = |(gaps, octaves): (usize, f64)| {
            corners.windows(gaps + 1).any(|run| (run[gaps] / run[0]).log2() <= octaves)
        };
        self.size == Size::Full && (1..).zip(DETAIL_OCTAVES).any(is_close)
    }

    /// Whether `absorber` is as near to a curve with detail as [`Self::third_octave`] has to be.
    pub fn has_detail_of(&self, absorber: &Absorber) -> bool {
        self.misses(&absorber.sections).iter().all(|miss| miss.error() <= TOLERANCE)
    }

    /// With a peak at each of the curve's points, and in each third of an octave between them. It is
    /// `coarse` if that is nearer.
    pub fn third_octave(&self, coarse: Absorber) -> Absorber {
        let on_corners = self.corner_peaks();
        let centres = self.centres(&on_corners);
        let start = self.points_around(&centres, &on_corners);
        let shelf = StageGains::shelf(&start, Size::Full);
        let excess = |miss: &Miss| {
            miss.error()
                / if on_corners.contains(&miss.hertz) { TOLERANCE } else { CORNER_TOLERANCE }
        };
        let judged = |sections: Vec<Biquad>| {
            let misses = self.misses(&sections).into_iter();
            let worst = misses.max_by(|one, other| excess(one).total_cmp(&excess(other)));
            let worst = worst.unwrap_or_default();
            Absorber { sections, worst, is_inexact: excess(&worst) > 1.0 }
        };
        let mut best = judged(coarse.sections);
        for narrowing in NARROWINGS {
            let (mut design, mut points) = (shelf.clone(), start.clone());
            design.add_peaks(self.peaks(&centres, narrowing));
            for _ in 0..=REWEIGHTINGS {
                design.refine(&points, Unknowns::Gains);
                let next = judged(self.pressed_down(&design, &points, Unknowns::Gains).sections());
                let is_met = excess(&next.worst) <= GOOD_ENOUGH / TOLERANCE;
                if is_met || excess(&next.worst) < excess(&best.worst) {
                    best = next;
                }
                if is_met {
                    return best;
                }
                self.reweight(&design, &on_corners, &mut points);
            }
            if !best.is_inexact {
                break;
            }
        }
        best
    }

    fn is_audible(&self, hertz: f64) -> bool {
        (LOWEST_HZ..=HIGHEST_HZ.min(HIGHEST_CYCLES * self.rate_hz)).contains(&hertz)
    }

    fn audible_corners(&self) -> Vec<f64> {
        let all = Vec::from_iter(self.corners_hz.iter().copied().filter(|&at| self.is_audible(at)));
        all.iter().copied().step_by(all.len().div_ceil(MAX_CORNERS).max(1)).collect()
    }

    /// The curve's points that get a peak of their own.
    fn corner_peaks(&self) -> Vec<f64> {
        let mut corners = Vec::new();
        for gap in MIN_GAPS {
            corners = self.audible_corners();
            corners.dedup_by(|next, kept| (*next / *kept).log2() < gap);
            if corners.len() <= MAX_CORNER_PEAKS {
                break;
            }
        }
        corners
    }

    /// Of all peaks, rising.
    fn centres(&self, on_corners: &[f64]) -> Vec<f64> {
        let (Some(first), Some(&last)) = (on_corners.first(), on_corners.last()) else {
            return Vec::new();
        };
        let below = OUTER_OCTAVES.into_iter().rev().map(|octaves| first / octaves.exp2());
        let inner = on_corners.windows(2).flat_map(|pair| {
            evenly(pair[0], pair[1], ((pair[1] / pair[0]).log2() / MAX_GAP).ceil() as usize)
        });
        let above = OUTER_OCTAVES.into_iter().map(|octaves| last * octaves.exp2());
        let all = below.chain(inner).chain([last]).chain(above);
        all.filter(|&hertz| self.is_audible(hertz)).collect()
    }

    /// Each is as wide as the distance to its neighbours asks.
    fn peaks(&self, centres: &[f64], narrowing: f64) -> impl Iterator<Item = BandFilter> {
        centres.iter().enumerate().map(move |(index, hertz)| {
            let (below, above) = (index.saturating_sub(1), (index + 1).min(centres.len() - 1));
            let gap = (centres[above] / centres[below]).log2() / (above - below).max(1) as f64;
            let half_width = (gap.max(MIN_GAPS[0]) / narrowing / 2.0).exp2();
            BandFilter::peak(hertz / self.rate_hz, half_width)
        })
    }

    /// From DC to Nyquist: each centre and two points after it, and the rest of the curve's own.
    fn points_around(&self, centres: &[f64], on_corners: &[f64]) -> Vec<CurvePoint> {
        let edges = [&[LOWEST_HZ / 4.0], centres, &[self.rate_hz / 2.0]].concat();
        let grid = edges.windows(2).flat_map(|pair| {
            let octaves = (pair[1] / pair[0]).log2();
            evenly(pair[0], pair[1], 3.max((3.0 * octaves) as usize))
        });
        let corners = self.audible_corners();
        let mut all: Vec<f64> = grid.chain(corners.iter().copied()).collect();
        all.extend([1.0, self.rate_hz / 2.0]);
        all.sort_by(f64::total_cmp);
        all.dedup();
        let emphasis = |hertz: f64| match hertz {
            _ if on_corners.contains(&hertz) => OCTAVE_POINT_WEIGHT,
            _ if centres.contains(&hertz) || corners.contains(&hertz) => FILLER_WEIGHT,
            _ => 1.0,
        };
        all.into_iter().map(|hertz| self.point(hertz, emphasis(hertz))).collect()
    }

    /// The curve's points that are missed count for more.
    fn reweight(&self, design: &StageGains, on_corners: &[f64], points: &mut [CurvePoint]) {
        let level_db = design.level_db();
        for &hertz in on_corners {
            let warped = warped(hertz, self.rate_hz);
            let miss =
                Miss { hertz, wanted_db: (self.level_db)(hertz), actual_db: level_db(warped) };
            for point in points.iter_mut().filter(|point| point.warped == warped) {
                point.weight *= MAX_REWEIGHTING.min(1.0 + miss.error() / GOOD_ENOUGH);
            }
        }
    }

    /// At the curve's points and at the octaves.
    fn misses(&self, sections: &[Biquad]) -> Vec<Miss> {
        let octaves = OCTAVES_HZ.into_iter().filter(|&hertz| self.is_audible(hertz));
        let miss = |hertz: f64| {
            let powers = sections.iter().map(|own| own.response(hertz / self.rate_hz).norm_sqr());
            let actual_db = 10.0 * powers.product::<f64>().log10();
            Miss { hertz, wanted_db: (self.level_db)(hertz), actual_db }
        };
        self.audible_corners().into_iter().chain(octaves).map(miss).collect()
    }
}

/// `count` frequencies in equal ratios from `low`, of which `high` would be the next.
fn evenly(low: f64, high: f64, count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(move |step| low * (high / low).powf(step as f64 / count as f64))
}
