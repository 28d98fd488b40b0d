//! The shelf and the peaks of an equaliser, and their magnitude response.

use std::f64::consts::{LN_10, PI};

use crate::iir::{Analog, Biquad};

pub(super) const LOWEST_PEAK_HZ: f64 = 62.5;
/// A loss beyond this is as good as silence.
pub(super) const MAX_LOSS_DB: f64 = 150.0;
const CHECKS_PER_OCTAVE: f64 = 24.0;
pub(super) const MAX_PEAK_Q: f64 = 60.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    Full,
    ShelfOnly,
}

/// A place where the curve is followed. `warped` is tan(π · cycles).
#[derive(Clone, Copy)]
pub(super) struct CurvePoint {
    pub warped: f64,
    pub level_db: f64,
    pub weight: f64,
}

#[derive(Clone, Copy)]
pub(super) struct BandFilter {
    pub warped: f64,
    pub q: f64,
    pub is_shelf: bool,
}

impl BandFilter {
    /// The power gain, and the change of its level with the section's gain in dB. `a` is 10^(gain/40).
    pub fn power(&self, a: f64, warped: f64) -> (f64, f64) {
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
#[derive(Clone)]
pub(super) struct StageGains {
    pub stages: Vec<BandFilter>,
    pub gains_db: Vec<f64>,
}

impl StageGains {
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
    pub fn amplitudes(&self) -> Vec<f64> {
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

    pub fn residuals(&self, points: &[CurvePoint]) -> impl Iterator<Item = f64> {
        let level_db = self.level_db();
        points.iter().map(move |point| point.weight * (level_db(point.warped) - point.level_db))
    }

    pub fn error(&self, points: &[CurvePoint]) -> f64 {
        self.residuals(points).map(|residual| residual * residual).sum()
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
