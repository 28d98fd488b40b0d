//! Element-wise arithmetic on lists, curves and envelopes.

use std::sync::Arc;

use super::types::{Envelope, List, Value};
use crate::data::{Curve, Quantity};
use crate::fault::Fault;

impl Value {
    /// Applies `function` to every quantity in the value.
    pub fn map(
        &self,
        function: &impl Fn(Quantity) -> Result<Quantity, Fault>,
    ) -> Result<Self, Fault> {
        match self {
            Self::Quantity(quantity) => function(*quantity).map(Self::Quantity),
            Self::List(list) => Self::list(
                list.iter().map(|item| item.map(function)).collect::<Result<Vec<_>, _>>()?,
            ),
            Self::Curve(curve) => {
                let points = curve.points().iter().map(|&(at, value)| Ok((at, function(value)?)));
                Ok(Self::Curve(Arc::new(Curve::new(points.collect::<Result<_, Fault>>()?)?)))
            }
            Self::Envelope(envelope) => {
                let points = (envelope.points().iter())
                    .map(|(time, value)| Ok((*time, value.map(function)?.pinned())));
                Ok(Self::Envelope(Arc::new(Envelope {
                    points: points.collect::<Result<_, Fault>>()?,
                })))
            }
            other => Err(Fault::new(format!("expected a number, not {}", other.describe()))),
        }
    }

    /// Applies `function` to pairs of quantities. A single value goes with every element of a list.
    pub fn zip(
        &self,
        other: &Self,
        function: &impl Fn(Quantity, Quantity) -> Result<Quantity, Fault>,
    ) -> Result<Self, Fault> {
        match (self, other) {
            (_, Self::Quantity(right)) => self.map(&|left| function(left, *right)),
            (Self::Quantity(left), _) => other.map(&|right| function(*left, right)),
            (Self::List(_), _) | (_, Self::List(_)) => {
                let (mut items, mut total_values) = (Vec::new(), 0);
                for (left, right) in self.pairs(other)? {
                    let item = left.zip(right, function)?;
                    total_values += item.size();
                    List::check_size(total_values as f64)?;
                    items.push(item);
                }
                Self::list(items)
            }
            (Self::Curve(left), Self::Curve(right)) => {
                Ok(Self::Curve(left.zip(right, function)?.into()))
            }
            _ => Err(Fault::new(format!(
                "cannot do arithmetic on {} and {}",
                self.describe(),
                other.describe()
            ))),
        }
    }

    /// The elements of two values side by side; one element, or what is no list, goes with each.
    pub fn pairs<'a>(
        &'a self,
        other: &'a Self,
    ) -> Result<impl Iterator<Item = (&'a Self, &'a Self)>, Fault> {
        let elements = |value: &'a Self| {
            if let Self::List(list) = value { &list[..] } else { std::slice::from_ref(value) }
        };
        let (left, right) = (elements(self), elements(other));
        let count = match (left.len(), right.len()) {
            (1, count) | (count, 1) => count,
            (one, another) if one == another => one,
            (one, another) => {
                return Err(Fault::new(format!(
                    "these lists differ in length: {one} and {another}"
                )));
            }
        };
        Ok(left.iter().cycle().zip(right.iter().cycle()).take(count))
    }

    /// How many values this is, counting those inside it.
    pub fn size(&self) -> usize {
        match self {
            Self::List(list) => 1 + list.total_values(),
            Self::Curve(curve) => 1 + curve.points().len(),
            Self::Envelope(envelope) => {
                1 + envelope.points().iter().map(|point| point.1.size()).sum::<usize>()
            }
            // This makes the limits on lists and on work bound the memory of responses too.
            Self::Response(response) => 1 + response.channels().len() * response.frames() / 256,
            _ => 1,
        }
    }
}
