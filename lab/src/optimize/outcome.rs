//! How far a patch is from one expectation of a test.

use std::ops::{Bound, RangeBounds};

use velour_core::data::Dimension;
use velour_patchlang::testing::FigureAssertion;

use crate::testing::figures;

/// The distance of a figure that cannot be measured.
const FAR: f64 = 50.0;

#[derive(Clone)]
pub struct Outcome {
    /// `None` for stability.
    pub claim: Option<FigureAssertion>,
    /// Of the worst channel.
    pub amount: Option<f64>,
    pub is_met: bool,
    /// How far each channel is outside the bounds, in tolerances. It is negative inside them.
    pub distances: Vec<f64>,
}

impl Outcome {
    pub fn of_stability(is_met: bool) -> Self {
        Self { claim: None, amount: None, is_met, distances: vec![if is_met { -1.0 } else { FAR }] }
    }

    pub fn of(claim: &FigureAssertion, channels: Vec<figures::ChannelFigure>) -> Self {
        let end = |bound: Bound<f64>| {
            if let Bound::Included(end) | Bound::Excluded(end) = bound { Some(end) } else { None }
        };
        let (low, high) = (end(claim.bounds.0), end(claim.bounds.1));
        let size = low.or(high).map_or(0.0, f64::abs);
        // About a just-noticeable difference, unless the test gives its own.
        let usual = match claim.quantity(0.0).dimension() {
            Dimension::LEVEL => 1.0,
            _ => (0.05 * size).max(1e-3),
        };
        let tolerance =
            low.zip(high).map_or(usual, |(low, high)| ((high - low) / 2.0).max(1e-3 * usual));
        let distance = |amount: &Option<f64>| {
            let outside = |amount: f64| {
                low.map_or(f64::MIN, |low| low - amount)
                    .max(high.map_or(f64::MIN, |high| amount - high))
            };
            amount.map_or(FAR, |amount| (outside(amount) / tolerance).clamp(-FAR, 1e3 * FAR))
        };
        let amounts: Vec<Option<f64>> =
            channels.into_iter().map(|(_, own)| own.ok().filter(|own| !own.is_nan())).collect();
        Self {
            amount: amounts
                .iter()
                .max_by(|one, other| distance(one).total_cmp(&distance(other)))
                .copied()
                .flatten(),
            is_met: amounts
                .iter()
                .all(|own| own.is_some_and(|amount| claim.bounds.contains(&amount))),
            distances: amounts.iter().map(distance).collect(),
            claim: Some(claim.clone()),
        }
    }
}
