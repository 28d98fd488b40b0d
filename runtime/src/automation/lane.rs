//! An envelope, and what trying it on the patch has shown.

use velour_core::call::Value;
use velour_core::data::{Dimension, fingerprint};
use velour_patchlang::{Automated, Mover};

use crate::error::Result;
use crate::instance::{Cost, LivePatch, Wish};

/// How a value gets from one point to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Gait {
    Line,
    /// The line, rounded to whole numbers.
    Whole,
    /// It stays until the next point.
    Held,
}

#[derive(Clone)]
pub struct Lane {
    pub(super) automated: Automated,
    pub(super) gait: Gait,
    pub(super) cost: Cost,
}

impl Lane {
    /// Also gives `live` the envelopes' first values.
    pub fn all(live: &mut LivePatch, automation: Vec<Automated>) -> Result<Vec<Self>> {
        if automation.is_empty() {
            return Ok(Vec::new());
        }
        let start =
            |one: &Automated| Wish::Move(one.mover.clone(), one.envelope.points()[0].1.clone());
        live.grant(&automation.iter().map(start).collect::<Vec<_>>())?;
        automation.into_iter().map(|automated| Self::new(live, automated)).collect()
    }

    pub fn mover(&self) -> &Mover {
        &self.automated.mover
    }

    fn new(live: &mut LivePatch, automated: Automated) -> Result<Self> {
        let (mover, points) = (&automated.mover, automated.envelope.points());
        let is_choice =
            matches!(mover, Mover::Param(name) if !live.patch().param(name)?.choices.is_empty());
        let has_lines = points.windows(2).all(|pair| pair[0].1.towards(&pair[1].1, 0.5).is_some());
        let mut gait = if has_lines && !is_choice { Gait::Line } else { Gait::Held };
        let first = &points[0].1;
        let Some((_, other)) =
            points.iter().find(|point| fingerprint(&point.1) != fingerprint(first))
        else {
            return Ok(Self { automated, gait, cost: Cost::Quick });
        };
        // What the last trial left in memory must not count as this one's.
        live.foresee([])?;
        let mut tried =
            |value: Value| live.foresee([(mover.clone(), value)]).map(|_| live.new_steps());
        // An irrational share of the way between two whole numbers is not whole.
        let between =
            first.towards(other, std::f64::consts::FRAC_1_PI).filter(|_| gait == Gait::Line);
        let steps = match tried(between.unwrap_or_else(|| other.clone())) {
            Err(_) if gait == Gait::Line && points.iter().all(|point| is_plain(&point.1)) => {
                gait = Gait::Whole;
                tried(Value::number(amount(other).round()))?
            }
            steps => steps?,
        };
        if gait == Gait::Whole {
            live.notices()
                .note(format!("`{mover}` has to be a whole number, so its envelope is rounded"));
        }
        Ok(Self { automated, gait, cost: Cost::of(steps) })
    }
}

fn is_plain(value: &Value) -> bool {
    matches!(value, Value::Quantity(quantity) if quantity.dimension() == Dimension::NUMBER)
}

/// Of a plain number.
pub(super) fn amount(value: &Value) -> f64 {
    if let Value::Quantity(quantity) = value { quantity.amount_at(1.0) } else { 0.0 }
}
