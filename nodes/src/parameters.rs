//! Arguments and defaults that several families share.

use velour_core::call::{Fallback, Kind, Parameter};
use velour_core::data::Quantity;

pub(crate) const SEED: Parameter =
    Parameter::new("seed", Kind::Integer, "chooses the random numbers").or_number(0.0);
pub(crate) const NO_TIME: Fallback = Fallback::Quantity(Quantity::seconds(0.0));
