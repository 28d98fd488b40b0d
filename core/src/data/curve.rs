//! Quantities that depend on frequency.

use std::fmt;

use super::quantity::{Dimension, Quantity};
use super::units::Hertz;
use crate::fault::Fault;

/// Points joined by straight lines over log frequency, and held flat beyond the ends.
#[derive(Clone, Debug, Hash)]
pub struct Curve {
    points: Vec<(Quantity, Quantity)>,
}

impl Curve {
    /// A curve through (frequency, value) points in any order.
    pub fn new(mut points: Vec<(Quantity, Quantity)>) -> Result<Self, Fault> {
        points.iter_mut().for_each(|point| *point = (point.0.pinned(), point.1.pinned()));
        let Some(&(_, first)) = points.first() else {
            return Err(Fault::new("a curve needs at least one point"));
        };
        for &(frequency, value) in &points {
            if frequency.amount_in(Dimension::FREQUENCY).is_none_or(|hertz| hertz <= 0.0) {
                let message =
                    format!("a curve's points need frequencies above 0Hz, not {frequency}");
                return Err(Fault::new(message).hint(
                    "write `{125Hz: 2.1s, 1kHz: 1.8s}`, or for an envelope `{0s: 1, 2s: 1.5}`",
                ));
            }
            if value.dimension != first.dimension {
                let (one, other) = (first.dimension.describe(), value.dimension.describe());
                return Err(Fault::new(format!("this curve mixes {one} and {other}")));
            }
        }
        points.sort_by(|left, right| left.0.amount.total_cmp(&right.0.amount));
        if let Some(pair) = points.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(Fault::new(format!("this curve has two points at {}", pair[0].0)));
        }
        Ok(Self { points })
    }

    /// The (frequency, value) points, lowest first.
    pub fn points(&self) -> &[(Quantity, Quantity)] {
        &self.points
    }

    /// The dimension of the values.
    pub fn dimension(&self) -> Dimension {
        self.points[0].1.dimension
    }

    /// The curve through what `function` gives for the two, at each point that either has.
    pub fn zip(
        &self,
        other: &Self,
        function: impl Fn(Quantity, Quantity) -> Result<Quantity, Fault>,
    ) -> Result<Self, Fault> {
        let mut frequencies: Vec<Quantity> =
            self.points.iter().chain(&other.points).map(|point| point.0).collect();
        frequencies.sort_by(|left, right| left.amount.total_cmp(&right.amount));
        frequencies.dedup();
        let point = |frequency: Quantity| {
            let hertz = Hertz(frequency.amount);
            Ok((frequency, function(self.at(hertz), other.at(hertz))?))
        };
        Self::new(frequencies.into_iter().map(point).collect::<Result<_, Fault>>()?)
    }

    /// The value at `frequency`.
    pub fn at(&self, frequency: Hertz) -> Quantity {
        let above = self.points.partition_point(|point| point.0.amount <= frequency.0);
        if above == 0 || above == self.points.len() {
            return self.points[above.saturating_sub(1)].1;
        }
        let ((low_frequency, low), (high_frequency, high)) =
            (self.points[above - 1], self.points[above]);
        let share = (frequency.0 / low_frequency.amount).ln()
            / (high_frequency.amount / low_frequency.amount).ln();
        low.towards(high, share)
    }
}

impl fmt::Display for Curve {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let points: Vec<String> =
            self.points.iter().map(|(frequency, value)| format!("{frequency}: {value}")).collect();
        write!(formatter, "{{{}}}", points.join(", "))
    }
}
