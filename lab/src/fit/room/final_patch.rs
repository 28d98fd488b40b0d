//! Assembles the fitted patch at the room's sample rate, with its last spectral and decay corrections.

use std::ops::Range;

use velour_acoustics::measure::{Band, Impulse, Provenance, Wanted};
use velour_files::stream::Clip;
use velour_files::{Notices, Result};

use super::decay_table::DecayTable;
use super::layout::{FitParam, OctaveParams, amplitude};
use super::metrics::MEASURED_SHARE;
use super::reflections::Reflections;
use super::sources::TailSources;
use super::spectrum::{Gains, Spectrum};
use super::text::RoomWriter;
use crate::fit::context::{FitContext, Fitted};

/// A long decay averages out a network's unevenness, so it is measured at this quicker rate.
const LOW_RATE_HZ: u32 = 8000;
const LOW_RATE_FROM_S: f64 = 4.0;
/// A layer that starts this far under the slow network moves no T30, so it is not waited for.
const QUIETEST_LAYER_DB: f64 = -58.0;
/// The most that is rendered to measure one decay.
const MAX_RENDER_S: f64 = 200.0;

#[derive(Clone)]
pub struct FinalPatch<'a> {
    pub context: &'a FitContext<'a>,
    pub writer: &'a RoomWriter<'a>,
    pub params: &'a OctaveParams,
    pub sources: &'a TailSources,
    /// What is kept of the recording, if anything.
    pub early: Option<Clip>,
    /// For each channel with a tail of its own, or none.
    pub reflections: &'a [Reflections],
    /// The room's.
    pub rate_hz: u32,
    pub predelay_s: f64,
    /// How long the response is after that.
    pub length_s: f64,
    /// The rate that the parameters were fitted at.
    pub fitted_hz: u32,
}

impl FinalPatch<'_> {
    /// `rooms` are the spectra of the room's channels. The `octaves` have been fitted, and `decay` is
    /// the T30 in the band that has this place among the parameters.
    pub fn fitted(
        &self,
        rooms: &[Spectrum],
        octaves: &[Range<f64>],
        middle: (usize, Band),
    ) -> Result<Fitted> {
        // The early part has been cut out of the room, which spreads it beyond the room's spectrum.
        let grid = self.writer.grid;
        let own = self.render(1.0, self.rate_hz, self.length_s)?;
        let correction =
            |((room, own), source): ((&Spectrum, &Vec<f64>), &Option<usize>)| match source {
                Some(_) => {
                    grid.corrected(&grid.flat(), [room, &grid.spectrum(own)], octaves, false)
                }
                None => grid.flat(),
            };
        let gains: Vec<Gains> =
            rooms.iter().zip(&own).zip(&self.sources.of_channel).map(correction).collect();
        // The tail's correction is slow to design, and where it is flat it moves no decay time.
        let near = middle.1.low_hz / 2.0..middle.1.high_hz * 2.0;
        let mut writer = self.writer.clone();
        if writer.tail_gains.iter().all(|gains| grid.is_flat(gains, near.clone())) {
            writer.tail_gains.clear();
        }
        let plain = FinalPatch { writer: &writer, ..self.clone() };
        let table = DecayTable::new(&|stretch| plain.t30s_s(stretch, middle), self.writer.decay_s)?;
        let seconds = self.predelay_s + 1.5 * self.length_s;
        Ok(self.patch(&table.statements(), self.predelay_s, &gains, seconds, self.rate_hz))
    }

    fn t30s_s(&self, stretch: f64, (octave, band): (usize, Band)) -> Result<Vec<f64>> {
        (self.context.progress)(1.0)?;
        let time_s =
            |param: FitParam| amplitude(self.params[octave][self.writer.layout.index(param)]);
        let slowest_s = stretch * time_s(FitParam::Slow).max(time_s(FitParam::Quick));
        let is_long = stretch * self.writer.decay_s > LOW_RATE_FROM_S;
        let rate_hz = if is_long { LOW_RATE_HZ.min(self.fitted_hz) } else { self.fitted_hz };
        let layout = &self.writer.layout;
        let is_heard = |&(layer, start_s): &(usize, f64)| {
            let loss_db = 60.0 * (start_s / (stretch * time_s(FitParam::Slow))).min(1.0);
            let level_db =
                |channel| self.params[octave][layout.index(FitParam::Layer { channel, layer })];
            (0..layout.channels).any(|channel| level_db(channel) - loss_db > QUIETEST_LAYER_DB)
        };
        let heard = layout.layer_starts_s.into_iter().enumerate().filter(is_heard);
        let last_start_s = heard.fold(0.0, |last, (_, start_s)| start_s.max(last));
        let seconds = 0.3 + layout.early.extra_s() + last_start_s + MEASURED_SHARE * slowest_s;
        let channels = self.render(stretch, rate_hz, seconds.min(MAX_RENDER_S))?;
        let t30_s = |channel: &Vec<f64>| {
            Impulse::from(Provenance::Render, channel, rate_hz.into())
                .measure(Some(band), Wanted::T30)
                .t30_s
                .value()
        };
        Ok(self.sources.pick(&channels).into_iter().filter_map(t30_s).collect())
    }

    fn render(&self, stretch: f64, rate_hz: u32, seconds: f64) -> Result<Vec<Vec<f64>>> {
        let trial = self.patch(&format!("let stretch = {stretch}\n"), 0.0, &[], seconds, rate_hz);
        let (patch, _) = self.context.memo.compile(&Notices::ignored(), |compiler| {
            compiler.compile_bundle(self.context.bundle(&trial), rate_hz)
        })?;
        Ok(self.context.response(patch, trial.frames)?.channels())
    }

    /// `stretch` is the statements that define that. The response is to be `seconds` long at `rate_hz`.
    fn patch(
        &self,
        stretch: &str,
        predelay_s: f64,
        gains: &[Gains],
        seconds: f64,
        rate_hz: u32,
    ) -> Fitted {
        let (declaration, early) = self.early_responses();
        let sum = format!("onset -> convolve({early}) + {}", self.sources.tail_expression());
        let wet = match gains.iter().flatten().any(|&gain| gain != 0.0) {
            true => format!("({sum})\n{}", self.writer.correction(gains)),
            false => sum + "\n",
        };
        let text = format!(
            "# A room, fitted to {} by `velour fit fdn`: {}, and then two networks.\n\
             use std.colourless\ninput dry\noutput wet: {}\n\n{stretch}{}{declaration}wet = {wet}",
            self.context.reference_name(),
            self.early_description(),
            self.sources.of_channel.len(),
            self.writer.statements(self.params, predelay_s),
        );
        let frames = (seconds * f64::from(rate_hz)) as usize;
        Fitted {
            text,
            early: self.early.clone(),
            rate_hz: self.rate_hz,
            findings: Vec::new(),
            frames,
        }
    }

    fn early_description(&self) -> String {
        let span = self.writer.layout.early;
        let recorded = format!("its own first {:.0} ms", span.recorded_s * 1e3);
        let random = format!("random reflections up to {:.0} ms", span.whole_s * 1e3);
        match (&self.early, self.reflections) {
            (None, _) => random,
            (_, []) => recorded,
            _ => format!("{recorded}, {random}"),
        }
    }

    /// The statement that the early part needs, if any, and what `convolve` is given.
    fn early_responses(&self) -> (String, String) {
        let (load, fade) = (self.context.load_early(), "fade(t60: early_t60)");
        if self.reflections.is_empty() {
            return (String::new(), format!("{load} -> {fade}"));
        }
        let of_channel = |(channel, source): (usize, &Option<usize>)| {
            let gain = source.map_or(0.0, |_| self.sources.gains[channel] as f32);
            let mut more = if gain == 1.0 { String::new() } else { format!(", gain: {gain}") };
            if self.early.is_some() {
                more += &format!(", onto: {load} -> channels({channel})");
            }
            let (source, layout) = (source.unwrap_or(0), &self.writer.layout);
            format!("    {},\n", self.reflections[source].call(layout, self.params, source, &more))
        };
        let calls: String = self.sources.of_channel.iter().enumerate().map(of_channel).collect();
        (format!("let early = [\n{calls}]\n"), format!("[each -> {fade} for each in early]"))
    }
}
