//! A frequency response, with its phase and group delay.

use serde_json::{Value, json};
use velour_acoustics::measure::power_db;
use velour_core::Fault;
use velour_files::{Failure, Result};
use velour_linear::Complex;

use super::{ChannelPair, LinearPatch, csv_row};
use crate::parallel::AllCores;

/// Frequencies times entries of the transfer matrix.
const MAX_VALUES: usize = 1 << 22;

pub struct FrequencyResponse<'a> {
    pub(crate) patch: &'a LinearPatch,
    pub(crate) hertz: Vec<f64>,
    /// In the order (frequency, output, input).
    values: Vec<Complex>,
    group_delays_s: Vec<f64>,
}

impl<'a> FrequencyResponse<'a> {
    /// About three for each pixel of a plot.
    pub const POINTS: usize = 2000;

    /// In equal ratios, or in equal steps from 0 Hz.
    pub fn between(
        patch: &'a LinearPatch,
        (low, high): (f64, Option<f64>),
        points: usize,
    ) -> Result<Self> {
        let nyquist = patch.rate_hz / 2.0;
        let high = high.unwrap_or(nyquist.min(20e3));
        let most = MAX_VALUES / patch.entries();
        let wrong = |message: String| Err(Failure::Usage(Fault::new(message)));
        if !(0.0 <= low && low < high && high <= nyquist) {
            return wrong(format!("the frequencies must rise, and lie from 0Hz to {nyquist}Hz"));
        } else if !(2..=most).contains(&points) {
            return wrong(format!("this patch's response can have from 2 to {most} points"));
        }
        let shares = (0..points).map(|point| point as f64 / (points - 1) as f64);
        let at = |share| if low > 0.0 { low * (high / low).powf(share) } else { share * high };
        let hertz: Vec<f64> = shares.map(at).collect();
        let cycles: Vec<f64> = hertz.iter().map(|hertz| hertz / patch.rate_hz).collect();
        let mut group_delays_s = patch.system.group_delay(&cycles, &AllCores);
        group_delays_s.iter_mut().for_each(|delay| *delay /= patch.rate_hz);
        Ok(Self {
            patch,
            values: patch.system.frequency_response(&cycles, &AllCores),
            hertz,
            group_delays_s,
        })
    }

    /// The gain in dB, the phase in degrees and the group delay in seconds.
    fn figures(&self, index: usize) -> [f64; 3] {
        let value = self.values[index];
        [power_db(value.norm_sqr()), value.arg().to_degrees(), self.group_delays_s[index]]
    }

    /// Each frequency with those.
    pub(crate) fn of_pair(&self, pair: ChannelPair) -> impl Iterator<Item = (f64, [f64; 3])> {
        let indices = (pair.entry..).step_by(self.patch.entries());
        self.hertz.iter().zip(indices).map(|(&hertz, index)| (hertz, self.figures(index)))
    }

    pub fn text(&self, pair: ChannelPair) -> String {
        let row = |(hertz, [gain, phase, delay]): (f64, [f64; 3])| {
            format!("{hertz:>12.1} {gain:>9.2} {phase:>9.1} {:>15.3}", 1e3 * delay)
        };
        let head =
            [self.patch.title(pair), "frequency Hz   gain dB   phase °  group delay ms".into()];
        head.into_iter().chain(self.of_pair(pair).map(row)).collect::<Vec<_>>().join("\n")
    }

    pub fn csv(&self) -> String {
        let entries = self.patch.entries();
        let row = |(point, &hertz): (usize, &f64)| {
            let figures =
                (point * entries..(point + 1) * entries).flat_map(|own| self.figures(own));
            csv_row([hertz].into_iter().chain(figures))
        };
        let head = format!(
            "frequency_hz,{}",
            self.patch.headings(&["gain_db", "phase_deg", "group_delay_s"])
        );
        [head]
            .into_iter()
            .chain(self.hertz.iter().enumerate().map(row))
            .collect::<Vec<_>>()
            .join("\n")
    }

    pub fn json(&self) -> Value {
        let nested = |figure: usize| {
            let all: Vec<f64> =
                (0..self.values.len()).map(|own| self.figures(own)[figure]).collect();
            all.chunks(self.patch.entries())
                .map(|matrix| self.patch.rows(matrix))
                .collect::<Vec<_>>()
        };
        json!({
            "file": self.patch.name,
            "rate": self.patch.rate_hz as u32,
            "frequency_hz": self.hertz,
            "gain_db": nested(0),
            "phase_deg": nested(1),
            "group_delay_s": nested(2),
        })
    }
}
