//! The data types inside values: quantities, curves, strings, impulse responses and files.

mod arithmetic;
mod curve;
mod file;
mod fingerprint;
mod quantity;
mod response;
mod text;
mod units;

pub use arithmetic::snap;
pub use curve::Curve;
pub use file::FileBytes;
pub use fingerprint::fingerprint;
pub use quantity::{Dimension, Quantity, UNITS, to_significant_digits};
pub use response::Response;
pub use text::Text;
pub use units::{Decibels, Gain, Hertz, Metres, Time};
