//! Means, medians, linear regression, fades and peak picking.

use std::iter::Sum;
use std::ops::Add;

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// Σ `term`(left[n], right[n]), as far as both go. Eight sums are kept, so that it is vectorised.
#[inline(always)]
pub fn sum_over_pairs(left: &[f64], right: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let count = left.len().min(right.len());
    let [(lefts, left), (rights, right)] = [left, right].map(|own| own[..count].as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (left, right) in lefts.iter().zip(rights) {
        sums = std::array::from_fn(|n| sums[n] + term(left[n], right[n]));
    }
    sums.into_iter().chain(left.iter().zip(right).map(|(&left, &right)| term(left, right))).sum()
}

/// # Panics
/// If there are no values.
pub fn median(mut values: Vec<f64>) -> f64 {
    let count = values.len();
    let (lower, &mut upper, _) = values.select_nth_unstable_by(count / 2, f64::total_cmp);
    let lower = lower.iter().copied().max_by(f64::total_cmp).filter(|_| count.is_multiple_of(2));
    (lower.unwrap_or(upper) + upper) / 2.0
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Regression {
    pub intercept: f64,
    pub gradient: f64,
}

impl Regression {
    /// The least-squares fit; `None` without two different x.
    pub fn through(points: impl Iterator<Item = (f64, f64)>) -> Option<Self> {
        Moments::of(points.map(|(x, y)| (x, y, 1.0))).line()
    }

    pub fn at(&self, x: f64) -> f64 {
        self.intercept + self.gradient * x
    }

    pub fn where_is(&self, y: f64) -> f64 {
        (y - self.intercept) / self.gradient
    }
}

/// The weighted means and central moments of points in a plane. Those of two sets add up.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moments {
    weight: f64,
    x: f64,
    y: f64,
    xx: f64,
    xy: f64,
    yy: f64,
}

impl Moments {
    /// Of points that are (x, y, weight).
    pub fn of(mut points: impl Iterator<Item = (f64, f64, f64)>) -> Self {
        // Sums about the first point lose few digits.
        let Some((x0, y0, mut weight)) = points.next() else { return Self::default() };
        let [mut x, mut y, mut xx, mut xy, mut yy] = [0.0; 5];
        for (own_x, own_y, own) in points {
            let (dx, dy) = (own_x - x0, own_y - y0);
            (weight, x, y) = (weight + own, x + own * dx, y + own * dy);
            (xx, xy, yy) = (xx + own * dx * dx, xy + own * dx * dy, yy + own * dy * dy);
        }
        let (dx, dy) = (x / weight, y / weight);
        Self { weight, x: x0 + dx, y: y0 + dy, xx: xx - x * dx, xy: xy - x * dy, yy: yy - y * dy }
    }

    /// The least-squares line; `None` without two different x.
    pub fn line(self) -> Option<Regression> {
        let gradient = self.xy / self.xx;
        gradient
            .is_finite()
            .then_some(Regression { intercept: self.y - gradient * self.x, gradient })
    }

    /// The mean square of the points' distances from that line.
    pub fn residual_variance(self) -> Option<f64> {
        Some((self.yy - self.line()?.gradient * self.xy) / self.weight)
    }
}

impl Add for Moments {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        if other.weight == 0.0 {
            return self;
        }
        let weight = self.weight + other.weight;
        let (dx, dy, share) = (other.x - self.x, other.y - self.y, other.weight / weight);
        let apart = self.weight * share;
        Self {
            weight,
            x: self.x + share * dx,
            y: self.y + share * dy,
            xx: self.xx + other.xx + apart * dx * dx,
            xy: self.xy + other.xy + apart * dx * dy,
            yy: self.yy + other.yy + apart * dy * dy,
        }
    }
}

impl Sum for Moments {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), Add::add)
    }
}

/// A raised cosine from 0 to 1, which stays there outside that span.
pub fn smooth_rise(progress: f64) -> f64 {
    match progress {
        ..=0.0 => 0.0,
        1.0.. => 1.0,
        _ => (std::f64::consts::FRAC_PI_2 * progress).sin().powi(2),
    }
}

/// The indices in `range` whose value is above the one before and not below the one after.
pub fn local_maxima(values: &[f64], range: std::ops::Range<usize>) -> impl Iterator<Item = usize> {
    let inner = range.start.max(1)..range.end.min(values.len().saturating_sub(1));
    inner.filter(|&index| values[index] > values[index - 1] && values[index] >= values[index + 1])
}

/// Where the parabola through a local maximum and its neighbours has its top.
pub fn refined_peak(values: &[f64], index: usize) -> f64 {
    let [before, top, after] = [values[index - 1], values[index], values[index + 1]];
    index as f64 + 0.5 * (before - after) / (before - 2.0 * top + after)
}
