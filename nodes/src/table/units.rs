//! Units as people write them in headings and cells.

use std::f64::consts::PI;

use velour_core::data::{Dimension, Quantity, UNITS};

/// Beside the language's symbols, in lower case and in the singular.
const NAMES: [(&[&str], Quantity); 19] = [
    (&["sec", "second", "sek", "sekunden", "seconde", "seg", "segundo"], Quantity::seconds(1.0)),
    (&["msec", "millisec", "millisecond", "milli", "millisekunden"], Quantity::seconds(1e-3)),
    (&["\u{b5}s", "\u{3bc}s", "usec", "microsecond"], Quantity::seconds(1e-6)),
    (&["ns", "nanosecond"], Quantity::seconds(1e-9)),
    (&["min", "minute"], Quantity::seconds(60.0)),
    (&["h", "hr", "hour"], Quantity::seconds(3600.0)),
    (&["sample", "samp", "smpl"], Quantity::samples(1.0)),
    (&["hertz"], Quantity::hertz(1.0)),
    (&["kilohertz"], Quantity::hertz(1e3)),
    (&["bpm"], Quantity::hertz(1.0 / 60.0)),
    (&["metre", "meter"], Quantity::metres(1.0)),
    (&["feet", "foot"], Quantity::metres(0.3048)),
    (&["inch", "inches"], Quantity::metres(0.0254)),
    (&["°", "degree"], Quantity::new(1.0, Dimension::ANGLE)),
    (&["rad", "radian"], Quantity::new(180.0 / PI, Dimension::ANGLE)),
    (&["dbfs", "decibel"], Quantity::decibels(1.0)),
    (&["semitone", "semi"], Quantity::new(1.0, Dimension::INTERVAL)),
    (&["cent", "ct"], Quantity::new(0.01, Dimension::INTERVAL)),
    (&["%", "percent", "pct"], Quantity::number(0.01)),
];

/// The unit of a column.
#[derive(Clone, Debug)]
pub struct Unit {
    pub written: String,
    /// `None` if it is not known.
    pub one: Option<Quantity>,
    /// Whether it is in brackets or in the cells. The last word of a name may only look like a unit.
    pub is_explicit: bool,
}

pub(super) fn is_in_symbol(character: char) -> bool {
    character.is_alphabetic() || "%°".contains(character)
}

/// One of the unit called `name`.
pub(super) fn named(name: &str) -> Option<Quantity> {
    let name = name.to_lowercase();
    let is_meant = |known: &&str| name == *known || name.strip_suffix('s') == Some(known);
    let symbol = UNITS.iter().find(|unit| unit.0.eq_ignore_ascii_case(&name)).map(|unit| unit.1);
    symbol.or_else(|| NAMES.iter().find(|unit| unit.0.iter().any(is_meant)).map(|unit| unit.1))
}
