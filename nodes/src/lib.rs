//! The built-in nodes and functions. Each is declared once, beside its signal processing.

mod arrays;
mod bridge;
mod delays;
mod dynamics;
mod filters;
mod fir;
mod functions;
mod lanes;
mod maths;
mod mixing;
mod modulation;
mod parameters;
mod prelude;
mod rates;
mod responses;
mod samples;
mod sources;
pub mod table;

pub use arrays::hdf5::is_catching_panics;
pub use functions::stored::{StoredChoice, has_stored_extension, stored_response};
use velour_core::call::{Definition, Registry};

/// Nodes or functions that the reference lists together.
pub struct Family {
    pub title: &'static str,
    pub definitions: &'static [&'static Definition],
}

pub const FAMILIES: &[Family] = &[
    Family { title: "Delays", definitions: delays::ALL },
    Family { title: "Recursive filters", definitions: filters::ALL },
    Family { title: "FIR filters", definitions: fir::ALL },
    Family { title: "Levels and mixing", definitions: mixing::ALL },
    Family { title: "Following a signal", definitions: dynamics::ALL },
    Family { title: "Changes of rate", definitions: rates::ALL },
    Family { title: "Sources", definitions: sources::ALL },
    Family { title: "The scale-model bridge", definitions: bridge::ALL },
    Family { title: "Rooms and streets", definitions: functions::rooms::ALL },
    Family { title: "Delay lengths", definitions: functions::lists::ALL },
    Family { title: "Matrices", definitions: functions::matrices::ALL },
    Family { title: "Responses", definitions: functions::responses::ALL },
    Family { title: "Numbers and lists", definitions: functions::numbers::ALL },
];

/// A registry of everything that is built in.
pub fn registry() -> Registry {
    let mut registry = Registry::default();
    FAMILIES
        .iter()
        .flat_map(|family| family.definitions)
        .for_each(|definition| registry.register(definition));
    maths::ALL.iter().for_each(|definition| registry.register_on_signals(definition));
    registry
}
