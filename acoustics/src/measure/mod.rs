//! Room-acoustic figures of an impulse response, after ISO 3382-1.
//!
//! Times are in seconds from the onset, which is where the response first comes within 20 dB of its
//! peak, after any stray sound.

mod band_figures;
mod bands;
mod correlation;
mod decay;
mod decay_curve;
mod decay_relief;
mod echo_density;
mod ending;
mod energy;
mod figure;
mod filtered;
mod floor;
pub mod flutter;
mod growth;
mod hum;
mod impulse;
mod lundeby;
mod noise;
mod noisy_correlation;
mod onset;
pub mod ringing;
mod speech;
mod summary;
mod two_slopes;
mod zero_phase;

pub use band_figures::{Figures, Wanted};
pub use bands::{Band, Resolution};
pub use correlation::correlation;
pub use decay::{Decay, DecaySpan};
pub use decay_relief::DecayRelief;
pub use echo_density::EchoDensity;
pub use ending::Provenance;
pub use figure::{Figure, MeasureError, Uncertainty, power_db};
pub use hum::Hum;
pub use impulse::Impulse;
pub use noisy_correlation::{NoiseLimit, correlation_over_noise};
pub use onset::OnsetChoice;
pub use summary::Summary;
pub use two_slopes::TwoSlopes;
