//! Octaves and third octaves at the base-ten frequencies of IEC 61260-1.

use std::f64::consts::PI;

use crate::iir::{self, Analog, Biquad};
use crate::spectrum::{self, Complex};

const ORDER: usize = 5;
/// A band is measured if its centre is under this many cycles per sample. One whose upper edge is
/// beyond `HIGHEST_EDGE` is a highpass.
const HIGHEST_CENTRE: f64 = 0.45;
const HIGHEST_EDGE: f64 = 0.495;
/// In this many times the inverse of its width, a filter's ringing falls by over 100 dB.
const RINGING: f64 = 20.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resolution {
    Octave,
    Third,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Band {
    pub nominal_hz: f64,
    pub low_hz: f64,
    pub high_hz: f64,
}

impl Resolution {
    /// From 63 Hz to 16 kHz, or from 50 Hz to 20 kHz, as far as the sample rate allows.
    pub fn bands(self, rate_hz: f64) -> Vec<Band> {
        let thirds = match self {
            Self::Octave => (-12..=12).step_by(3),
            Self::Third => (-13..=13).step_by(1),
        };
        let band = |third: i32| {
            let leading = [100.0, 125.0, 160.0, 200.0, 250.0, 315.0, 400.0, 500.0, 630.0, 800.0]
                [third.rem_euclid(10) as usize];
            let nominal_hz = leading * 10f64.powi(third.div_euclid(10) + 2) / 10.0;
            Band { nominal_hz, ..self.around(1e3 * 10f64.powf(f64::from(third) / 10.0)) }
        };
        thirds.map(band).filter(|band| band.fits(rate_hz)).collect()
    }

    /// The standard band that is called `centre_hz`, or else one as wide around it.
    pub fn at(self, centre_hz: f64) -> Band {
        self.bands(f64::INFINITY)
            .into_iter()
            .find(|band| band.nominal_hz == centre_hz)
            .unwrap_or(self.around(centre_hz))
    }

    fn around(self, centre_hz: f64) -> Band {
        let half_width = 10f64.powf(if self == Self::Octave { 0.15 } else { 0.05 });
        Band {
            nominal_hz: centre_hz,
            low_hz: centre_hz / half_width,
            high_hz: centre_hz * half_width,
        }
    }
}

impl Band {
    pub fn between(low_hz: f64, high_hz: f64) -> Self {
        Self { nominal_hz: (low_hz * high_hz).sqrt(), low_hz, high_hz }
    }

    pub fn width_hz(&self) -> f64 {
        self.high_hz - self.low_hz
    }

    /// The group delay of its filter, at the centre.
    pub fn delay_s(&self) -> f64 {
        3.24 / (PI * self.width_hz())
    }

    pub fn fits(&self, rate_hz: f64) -> bool {
        self.nominal_hz < HIGHEST_CENTRE * rate_hz
    }

    /// A causal Butterworth bandpass from a fifth-order prototype.
    pub fn sections(&self, rate_hz: f64) -> Vec<Biquad> {
        let (low, high) = (self.low_hz / rate_hz, self.high_hz / rate_hz);
        if high < HIGHEST_EDGE {
            return iir::butterworth_bandpass(ORDER, low, high);
        }
        Analog::butterworth(ORDER)
            .into_iter()
            .map(|lowpass| lowpass.mirrored().bilinear(low))
            .collect()
    }

    pub fn filter(&self, samples: &[f64], rate_hz: f64) -> Vec<f64> {
        iir::filter(&self.sections(rate_hz), samples)
    }

    /// Takes this filter's phase out of its output, of which `samples` are every `step`th. The result
    /// rings on both sides, so `samples` need silence there.
    pub(super) fn without_phase(&self, samples: &[f64], step: usize, rate_hz: f64) -> Vec<f64> {
        let [low, high] = [self.low_hz, self.high_hz].map(|hertz| (PI * hertz / rate_hz).tan());
        let is_highpass = self.high_hz / rate_hz >= HIGHEST_EDGE;
        let size = spectrum::fast_size(samples.len());
        let prototype = Analog::butterworth(ORDER);
        let prototype: [_; ORDER.div_ceil(2)] = std::array::from_fn(|n| prototype[n].denominator);
        let mut bins = spectrum::forward(samples, size);
        let turn = Complex::cis(PI / (size * step) as f64);
        let mut angle = turn;
        for bin in &mut bins[1..] {
            // The prototype's frequency is their ratio. Only the phase counts, so nothing is divided.
            let (sine, cosine) = (angle.im, angle.re.max(1e-9));
            let (above, below) = match is_highpass {
                true => (-low * cosine, sine),
                false => (sine * sine - low * high * cosine * cosine, (high - low) * sine * cosine),
            };
            let (even, odd) = ([below * below, above * above], above * below);
            let sections =
                prototype.map(|[d0, d1, d2]| Complex::new(d0 * even[0] - d2 * even[1], d1 * odd));
            let inverse = sections[1..].iter().fold(sections[0], |product, own| product * own);
            *bin *= inverse * inverse.norm_sqr().sqrt().recip();
            angle *= turn;
        }
        if step > 1 {
            // The phase jumps at this lower Nyquist frequency, which would ring for long.
            let fade = bins.len() / 8;
            for (bin, index) in bins.iter_mut().rev().zip(0..fade) {
                let place = index as f64 / fade as f64;
                *bin *= place * place * (3.0 - 2.0 * place);
            }
        }
        let mut filtered = spectrum::inverse(bins);
        filtered.truncate(samples.len());
        filtered
    }

    pub(super) fn ringing_frames(&self, rate_hz: f64) -> usize {
        (RINGING * rate_hz / self.width_hz()) as usize + 64
    }

    pub(crate) fn impulse_response(&self, rate_hz: f64) -> Vec<f64> {
        self.filter(&[vec![1.0], vec![0.0; self.ringing_frames(rate_hz)]].concat(), rate_hz)
    }
}
