//! An envelope, and how its param gets from one point to the next.

use velour_core::call::Value;
use velour_core::data::Dimension;
use velour_files::Result;
use velour_patchlang::{Automated, ParamId};

use crate::instance::{LivePatch, ParamChange};

/// How a value gets from one point to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LaneShape {
    Line,
    /// The line, rounded to whole numbers.
    Whole,
    /// It stays until the next point.
    Held,
}

#[derive(Clone)]
pub struct Lane {
    pub(super) automated: Automated,
    pub(super) shape: LaneShape,
}

impl Lane {
    /// Also gives `live` the envelopes' first values.
    pub fn all(live: &mut LivePatch, automation: Vec<Automated>) -> Result<Vec<Self>> {
        if automation.is_empty() {
            return Ok(Vec::new());
        }
        let start = |one: &Automated| {
            ParamChange::Override(one.param_id.clone(), one.envelope.points()[0].1.clone())
        };
        live.apply(&automation.iter().map(start).collect::<Vec<_>>())?;
        automation.into_iter().map(|automated| Self::new(live, automated)).collect()
    }

    pub fn param_id(&self) -> &ParamId {
        &self.automated.param_id
    }

    fn new(live: &LivePatch, automated: Automated) -> Result<Self> {
        let (param_id, points) = (&automated.param_id, automated.envelope.points());
        let is_choice = matches!(param_id, ParamId::Param(name) if !live.patch().param(name)?.choices.is_empty());
        let has_lines = points.windows(2).all(|pair| pair[0].1.towards(&pair[1].1, 0.5).is_some());
        let is_whole =
            live.patch().needs_whole(param_id) && points.iter().all(|point| is_plain(&point.1));
        let shape = match has_lines && !is_choice {
            true if is_whole => LaneShape::Whole,
            true => LaneShape::Line,
            false => LaneShape::Held,
        };
        if shape == LaneShape::Whole
            && points.iter().any(|point| amount(&point.1) != amount(&points[0].1))
        {
            live.notices()
                .note(format!("`{param_id}` has to be a whole number, so its envelope is rounded"));
        }
        Ok(Self { automated, shape })
    }
}

fn is_plain(value: &Value) -> bool {
    matches!(value, Value::Quantity(quantity) if quantity.dimension() == Dimension::NUMBER)
}

/// Of a plain number.
pub(super) fn amount(value: &Value) -> f64 {
    if let Value::Quantity(quantity) = value { quantity.amount_at(1.0) } else { 0.0 }
}
