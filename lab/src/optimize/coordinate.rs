//! One number that varies, on a scale on which 1 is a large step.

use velour_core::data::to_significant_digits;

use super::delay_probe::Granularity;

/// Values are tried as they will be written.
pub const DIGITS: usize = 7;

#[derive(Clone, Copy)]
pub struct Coordinate {
    pub granularity: Granularity,
    /// The amount for each unit of the coordinate, or `None` if that is the amount's logarithm.
    pub scale: Option<f64>,
    /// As amounts.
    pub ends: [f64; 2],
}

impl Coordinate {
    pub const PLANE: Self = Self {
        granularity: Granularity::Smooth,
        scale: Some(1.0),
        ends: [f64::NEG_INFINITY, f64::INFINITY],
    };

    pub fn of(&self, amount: f64) -> f64 {
        self.scale.map_or(amount.ln(), |scale| amount / scale)
    }

    pub fn amount(&self, x: f64) -> f64 {
        let (amount, [low, high]) = (self.scale.map_or(x.exp(), |scale| x * scale), self.ends);
        match self.granularity {
            Granularity::Whole(unit) => {
                let count = (amount / unit).round().min((high / unit + 1e-9).floor());
                (unit * count.max((low / unit - 1e-9).ceil())).clamp(low, high)
            }
            _ => to_significant_digits(amount, DIGITS).clamp(low, high),
        }
    }

    /// The amount's derivative.
    pub fn slope(&self, x: f64) -> f64 {
        self.scale.unwrap_or(x.exp())
    }

    /// The least step from `x` that changes the amount.
    pub fn least_step(&self, x: f64) -> f64 {
        if let Granularity::Whole(unit) = self.granularity { unit / self.slope(x) } else { 0.0 }
    }
}
