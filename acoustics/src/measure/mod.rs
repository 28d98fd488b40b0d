//! Room-acoustic figures of an impulse response, after ISO 3382-1.
//!
//! Times are in seconds from the onset, which is where the response first comes within 20 dB of its
//! peak, after any stray sound.

mod band_figures;
mod bands;
mod correlation;
mod decay;
mod echo_density;
mod energy;
mod figure;
pub mod flutter;
mod hum;
mod impulse;
mod lundeby;
mod onset;
mod ringing;
mod speech;
mod summary;

pub use band_figures::{Figures, KeyFigures};
pub use bands::{Band, Resolution};
pub use correlation::correlation;
pub use decay::{Decay, DecaySpan, TwoSlopes};
pub use echo_density::EchoDensity;
pub use figure::{Doubt, Figure, Obstacle, power_db};
pub use hum::Hum;
pub use impulse::Impulse;
pub use onset::{OnsetChoice, TimeZero};
pub use summary::Summary;
