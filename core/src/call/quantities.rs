//! The numbers inside a value, as one flat list.

use super::Value;
use crate::data::{Curve, Quantity};

impl Value {
    /// Those of a number, of nested lists row by row, and a curve's values from its lowest point.
    pub fn quantities(&self) -> Vec<Quantity> {
        match self {
            Self::Quantity(quantity) => vec![quantity.pinned()],
            Self::List(list) => list.iter().flat_map(Self::quantities).collect(),
            Self::Curve(curve) => curve.points().iter().map(|point| point.1).collect(),
            _ => Vec::new(),
        }
    }

    /// The same shape with these in their places, or `None` if they do not fit it.
    pub fn with_quantities(&self, numbers: &mut dyn Iterator<Item = Quantity>) -> Option<Self> {
        Some(match self {
            Self::Quantity(_) => Self::Quantity(numbers.next()?),
            Self::List(list) => {
                let items = list.iter().map(|item| item.with_quantities(numbers));
                Self::list(items.collect::<Option<Vec<_>>>()?).ok()?
            }
            Self::Curve(curve) => {
                let points = curve.points().iter().map(|point| Some((point.0, numbers.next()?)));
                Self::Curve(Curve::new(points.collect::<Option<_>>()?).ok()?.into())
            }
            other => other.clone(),
        })
    }
}
