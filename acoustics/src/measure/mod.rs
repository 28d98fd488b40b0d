//! Room-acoustic figures of an impulse response, after ISO 3382-1.
//!
//! Times are in seconds from the onset, which is where the response first comes within 20 dB of its
//! peak.

mod bands;
mod correlation;
mod decay;
mod echo_density;
mod energy;
mod figure;
pub mod flutter;
mod lundeby;

pub use bands::{Band, Resolution};
pub use correlation::correlation;
pub use decay::{Decay, Span, TwoSlopes};
pub use echo_density::EchoDensity;
pub use figure::{Doubt, Figure, Obstacle};

use self::energy::Balance;
use crate::spectrum;

/// One channel of a response, from its onset to its last sample that is not zero.
#[derive(Clone, Copy)]
pub struct Impulse<'a> {
    pub samples: &'a [f64],
    pub rate_hz: f64,
    /// The samples that came before the onset.
    pub lead: &'a [f64],
}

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
    pub fn new(channel: &'a [f64], rate_hz: f64) -> Self {
        let threshold = 0.1 * spectrum::peak(channel);
        let end = channel.iter().rposition(|&sample| sample != 0.0).map_or(0, |last| last + 1);
        let onset = channel[..end].iter().position(|sample| sample.abs() >= threshold).unwrap_or(0);
        Self { samples: &channel[onset..end], rate_hz, lead: &channel[..onset] }
    }

    pub fn onset_s(&self) -> f64 {
        self.lead.len() as f64 / self.rate_hz
    }

    pub fn frames(&self, seconds: f64) -> usize {
        (seconds * self.rate_hz).round() as usize
    }

    pub fn key_figures(&self, band: Option<Band>) -> KeyFigures {
        let filtered = Filtered::new(self, band);
        let decay = filtered.decay();
        let balance = Balance::new(&filtered, &decay);
        let [edt_s, t20_s, t30_s] =
            [Span::Early, Span::T20, Span::T30].map(|span| time_s(&decay, span));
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
        let time = |span: Span| {
            time_s(&decay, span)
                .behind_filter(own_decay.as_ref().and_then(|own| own.time_s(span).value()))
        };
        let (balance, t20_s) = (Balance::new(&filtered, &decay), time(Span::T20));
        Figures {
            band,
            edt_s: time(Span::Early),
            t20_s,
            t30_s: time(Span::T30),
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

/// A response in one band, from the onset on, with the filter's ringing after its end.
struct Filtered<'a> {
    impulse: &'a Impulse<'a>,
    band: Option<Band>,
    samples: Vec<f64>,
}

impl<'a> Filtered<'a> {
    fn new(impulse: &'a Impulse<'a>, band: Option<Band>) -> Self {
        let mut filtered = Self { impulse, band, samples: Vec::new() };
        filtered.samples = filtered.first(impulse.samples.len());
        filtered
    }

    /// What the first `frames` of the response give in this band.
    fn first(&self, frames: usize) -> Vec<f64> {
        let Impulse { samples, rate_hz, lead } = *self.impulse;
        let samples = &samples[..frames.min(samples.len())];
        let Some(band) = self.band else { return samples.to_vec() };
        // The rise before the onset belongs to the direct sound, and cutting it would colour that.
        let ringing = band.ringing_frames(rate_hz);
        let lead = &lead[lead.len().saturating_sub(ringing)..];
        band.filter(&[lead, samples, &vec![0.0; ringing]].concat(), rate_hz).split_off(lead.len())
    }

    fn decay(&self) -> Result<Decay, Obstacle> {
        Decay::new(&self.samples[..self.impulse.samples.len()], self.impulse.rate_hz)
    }
}

fn time_s(decay: &Result<Decay, Obstacle>, span: Span) -> Figure {
    decay
        .as_ref()
        .map_or_else(|&obstacle| Figure::Unmeasurable(obstacle), |decay| decay.time_s(span))
}

pub fn power_db(power: f64) -> f64 {
    10.0 * power.log10()
}
