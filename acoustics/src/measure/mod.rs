//! Room-acoustic figures of an impulse response, after ISO 3382-1.
//!
//! Times are in seconds from the onset, which is where the response first comes within 20 dB of its
//! peak, after any stray sound.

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

pub use bands::{Band, Resolution};
pub use correlation::correlation;
pub use decay::{Decay, DecaySpan, TwoSlopes};
pub use echo_density::EchoDensity;
pub use figure::{Doubt, Figure, Obstacle, power_db};
pub use hum::Hum;
pub use impulse::Impulse;
pub use onset::{OnsetChoice, TimeZero};

use self::energy::Balance;
use self::impulse::Filtered;

/// All that is measured in one band, or over all frequencies.
#[derive(Clone, Debug)]
pub struct Figures {
    pub band: Option<Band>,
    pub edt_s: Figure,
    pub t20_s: Figure,
    pub t30_s: Figure,
    pub c50_db: Figure,
    pub c80_db: Figure,
    pub d50: Figure,
    pub centre_time_s: Figure,
    /// The energy over that of a unit impulse, so a wire has 0 dB in every band.
    pub level_db: Figure,
    pub decay: Result<Decay, Obstacle>,
    pub two_slopes: Option<TwoSlopes>,
}

/// The few figures that a fit follows, which are quicker to measure.
#[derive(Clone, Copy, Debug)]
pub struct KeyFigures {
    pub edt_s: Figure,
    pub t20_s: Figure,
    pub t30_s: Figure,
    pub c80_db: Figure,
    pub level_db: Figure,
}

impl<'a> Impulse<'a> {
    pub fn key_figures(&self, band: Option<Band>) -> KeyFigures {
        let filtered = Filtered::new(self, band);
        let decay = filtered.decay();
        let balance = Balance::new(&filtered, &decay);
        let [edt_s, t20_s, t30_s] =
            [DecaySpan::Early, DecaySpan::T20, DecaySpan::T30].map(|span| time_s(&decay, span));
        KeyFigures {
            edt_s,
            t20_s,
            t30_s,
            c80_db: balance.clarity_db(0.08),
            level_db: balance.level_db(),
        }
    }

    pub fn figures(&self, band: Option<Band>) -> Figures {
        let filtered = Filtered::new(self, band);
        let decay = filtered.decay();
        // The filter rings by itself, and nothing that decays as fast can be told from that.
        let own_decay = band
            .and_then(|band| Decay::new(&band.impulse_response(self.rate_hz), self.rate_hz).ok());
        let time = |span: DecaySpan| {
            time_s(&decay, span)
                .behind_filter(own_decay.as_ref().and_then(|own| own.time_s(span).value()))
        };
        let (balance, t20_s) = (Balance::new(&filtered, &decay), time(DecaySpan::T20));
        Figures {
            band,
            edt_s: time(DecaySpan::Early),
            t20_s,
            t30_s: time(DecaySpan::T30),
            c50_db: balance.clarity_db(0.05),
            c80_db: balance.clarity_db(0.08),
            d50: balance.definition(0.05),
            centre_time_s: balance.centre_time_s(),
            level_db: balance.level_db(),
            two_slopes: decay
                .as_ref()
                .ok()
                .filter(|_| matches!(t20_s, Figure::Measured(_)))
                .and_then(Decay::two_slopes),
            decay,
        }
    }
}

fn time_s(decay: &Result<Decay, Obstacle>, span: DecaySpan) -> Figure {
    decay
        .as_ref()
        .map_or_else(|&obstacle| Figure::Unmeasurable(obstacle), |decay| decay.time_s(span))
}
