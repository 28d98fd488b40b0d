//! The cost of an evaluation, and which of two is the better result.

use velour_acoustics::spectrum;
use velour_core::data::Dimension;

use super::aims::Extreme;
use super::evaluation::{Evaluation, Evaluator};

/// Unless an aim names a level, the energy stays within this of the start's, less a margin for
/// meters that differ from ours. The cost begins to rise at the second.
pub const MAX_ENERGY_CHANGE_DB: f64 = 0.95;
const FREE_ENERGY_CHANGE_DB: f64 = 0.5;

/// The unmet expectations, how far out they are, the energy past its limit, and the cost.
pub type Rank = [f64; 4];

/// The terms that differ from one round of the search to the next.
#[derive(Clone, Copy)]
pub struct Weights {
    /// How far inside its bounds a figure is to be brought, in tolerances.
    pub margin: f64,
    /// For each dB of energy too much or too little.
    pub energy: f64,
}

impl Weights {
    pub const USUAL: Self = Self { margin: 0.5, energy: 5.0 };
}

impl Evaluator<'_> {
    /// The change since the start, or 0 if it is free.
    pub fn energy_change_db(&self, found: &Evaluation) -> f64 {
        let change = found.energy_db - self.start.energy_db;
        if self.aims.names_a_level || !change.is_finite() { 0.0 } else { change }
    }

    /// Those of the room, whose squares sum to 1 at the start, of the tests and of the energy.
    pub fn residuals(&self, found: &Evaluation, weights: Weights) -> Vec<f64> {
        let of_room = |own: &Evaluation| {
            own.likeness.iter().flat_map(|own| own.residuals.clone()).collect::<Vec<_>>()
        };
        let scale = spectrum::energy(&of_room(&self.start)).max(1.0).sqrt();
        let distances = found.expectations.iter().flat_map(|own| &own.distances);
        let energy = (self.energy_change_db(found).abs() - FREE_ENERGY_CHANGE_DB).max(0.0);
        (of_room(found).into_iter().map(|residual| residual / scale))
            .chain(distances.map(|distance| (distance + weights.margin).max(0.0)))
            .chain([weights.energy * energy])
            .collect()
    }

    /// The cost of the figures to minimise or maximise. Each has 1 at the start.
    pub fn extremes_cost(&self, found: &Evaluation) -> f64 {
        let aims = self.aims.extremes.iter().zip(&self.start.extremes).zip(&found.extremes);
        let cost = aims.map(|((aim, &start), &amount)| {
            let scale = match aim.figure.quantity(0.0).dimension() {
                Dimension::LEVEL => 20.0,
                _ => Some(start.abs()).filter(|size| size.is_normal()).unwrap_or(1.0),
            };
            (aim.sign * (amount - start) / scale).exp()
        });
        cost.sum()
    }

    pub fn cost(&self, found: &Evaluation, weights: Weights) -> f64 {
        let cost = spectrum::energy(&self.residuals(found, weights)) + self.extremes_cost(found);
        if cost.is_nan() { f64::INFINITY } else { cost }
    }

    /// Smaller is better, and `None` may not be a result. Tests come first, and then the energy, which
    /// may leave its limit only where that makes them pass.
    pub fn rank(&self, found: &Evaluation) -> Option<Rank> {
        let unmet = || found.expectations.iter().filter(|own| !own.is_met);
        let shortfall = unmet().flat_map(|own| &own.distances).map(|own| own.max(0.0)).sum();
        let excess_db = (self.energy_change_db(found).abs() - MAX_ENERGY_CHANGE_DB).max(0.0);
        let makes_tests_pass = found.meets_tests() && !self.start.meets_tests();
        let cost = self.cost(
            found,
            Weights { margin: if self.has_only_tests() { 0.5 } else { 0.0 }, energy: 0.0 },
        );
        // With several aims, none may end up worse so that another gains, unless a test needs it.
        let is_no_worse = |(aim, (start, amount)): (&Extreme, (&f64, &f64))| {
            aim.sign * amount <= aim.sign * start
        };
        let keeps_figures = self
            .aims
            .extremes
            .iter()
            .zip(self.start.extremes.iter().zip(&found.extremes))
            .all(is_no_worse);
        let error =
            |own: &Evaluation| own.likeness.as_ref().map(|own| spectrum::energy(&own.residuals));
        let is_admissible = excess_db == 0.0 && keeps_figures && error(found) <= error(&self.start);
        (is_admissible || makes_tests_pass).then_some([
            unmet().count() as f64,
            shortfall,
            excess_db,
            cost,
        ])
    }

    pub fn has_only_tests(&self) -> bool {
        self.aims.extremes.is_empty() && self.aims.room.is_none()
    }
}

impl Evaluation {
    pub fn meets_tests(&self) -> bool {
        self.expectations.iter().all(|own| own.is_met)
    }
}
