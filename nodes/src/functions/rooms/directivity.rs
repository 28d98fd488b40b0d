//! The arguments that give a source or a listener a polar pattern and an orientation.

use velour_acoustics::rooms::shoebox::Orientation;
use velour_core::call::FromValue;
use velour_core::data::Text;

use super::curves::by_frequency;
use crate::prelude::*;

const ANGLE: Kind = Kind::Quantity(Dimension::ANGLE);
pub(super) const FACING: Kind = Kind::Either(&[ANGLE, Kind::List(&ANGLE)]);

const NAMES: [&str; 6] =
    ["omni", "subcardioid", "cardioid", "supercardioid", "hypercardioid", "figure_eight"];
/// The omnidirectional share of each. The supercardioid's is (√3 − 1) / 2.
const SHARES: [f64; 6] = [1.0, 0.75, 0.5, 0.366_025_403_784_438_6, 0.25, 0.0];
pub(super) const PATTERN: Kind =
    Kind::Either(&[Kind::Choice(&NAMES), Kind::NUMBER, Kind::Curve(Dimension::NUMBER)]);
pub(super) const OMNI: Fallback = Fallback::Text(NAMES[0]);

/// The pattern as a number or a curve.
fn share(arguments: &Arguments, name: &'static str) -> Result<Value, Fault> {
    let value: Value = arguments.one(name)?;
    let named = Text::from_value(&value)
        .and_then(|text| NAMES.iter().position(|name| *name == text.as_str()));
    Ok(named.map_or(value, |index| Value::number(SHARES[index])))
}

/// The omnidirectional share at each frequency in hertz.
pub(super) fn pattern(
    arguments: &Arguments,
    name: &'static str,
) -> Result<impl Fn(f64) -> f64 + use<>, Fault> {
    share(arguments, name).map(by_frequency)
}

pub(super) fn is_directional(arguments: &Arguments, name: &'static str) -> Result<bool, Fault> {
    Ok(f64::from_value(&share(arguments, name)?) != Some(1.0))
}

pub(super) fn orientation(arguments: &Arguments, name: &'static str) -> Result<Orientation, Fault> {
    let value: Value = arguments.one(name)?;
    let angles = Quantity::from_value(&value).map(|one| vec![one]).or(Vec::from_value(&value));
    match angles.unwrap_or_default()[..] {
        [azimuth] => Ok(Orientation::new(azimuth.amount_at(1.0), 0.0)),
        [azimuth, elevation] => {
            Ok(Orientation::new(azimuth.amount_at(1.0), elevation.amount_at(1.0)))
        }
        _ => Err(Fault::new(format!("`{name}` is an azimuth, or [azimuth, elevation]")).at(name)),
    }
}
