//! Impulse response measurement with a sine sweep. A take is a recording of the sweep.
//!
//! Dividing a take by its sweep moves each frequency back by the time at which it was played. So a
//! loudspeaker's harmonics land before the response, and a take that ends too soon loses its treble.

mod arrival;
mod assessment;
mod drift;
mod dropout;
mod excitation;
mod gap;
mod recovery;
mod signal;

pub use arrival::first_arrival;
pub use assessment::{Assessment, ENOUGH_RANGE_DB, OctaveRange, RangeLimit};
pub use drift::Drift;
pub use dropout::dropout;
pub use excitation::{PlayedSignal, sounds};
pub use gap::gaps;
pub use recovery::{Deconvolution, SweepNotFound, TakeConditions, recover};
pub use signal::{Sweep, deconvolve};
