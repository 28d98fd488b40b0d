//! A take is a recording of a sweep. This deconvolves one into a measurement.

use std::path::Path;

use velour_acoustics::sweep::{PlayedSignal, TakeConditions, recover};
use velour_core::Fault;
use velour_core::data::Time;
use velour_core::rate::SampleRate;
use velour_files::audio::AudioReader;
use velour_files::stream::{self, Clip};
use velour_files::{Notices, Result};

use super::measurement::{Measurement, RecordingStart};
use super::played::PlayedSweep;
use super::warnings;

/// How long an interface's own filters ring, before and after the sweep in a reference channel.
const REFERENCE_MARGIN_S: f64 = 0.25;
const LONGEST_ECHO_S: f64 = 2.0;

/// Whether the player and the recorder can drift apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clocks {
    One,
    Two,
}

pub struct Take {
    /// At any rate.
    pub sweep: Clip,
    pub recording: Clip,
    pub start: RecordingStart,
    pub clocks: Clocks,
}

impl Take {
    pub fn from_files(
        recording: &Path,
        sweep: &Path,
        clocks: Clocks,
        notices: &Notices,
    ) -> Result<Self> {
        let mut reader = AudioReader::open(recording, notices)?;
        if reader.is_lossy() {
            notices.warn(format!(
                "{} is compressed with loss, whose noise can lengthen a decay by several per cent; record as WAV if you can",
                reader.name().display()
            ));
        }
        let recording = Clip::collect(&mut reader)?;
        let sweep = Clip::collect(&mut AudioReader::open(sweep, notices)?)?;
        Ok(Self { sweep, recording, start: RecordingStart::ByHand, clocks })
    }

    /// With no `inputs`, it keeps a device's first channel or all of a file's. A `reference` is a
    /// channel that is wired straight to an output, and stands in for the sweep. All within the
    /// `tail` is the room's, however loud.
    pub fn measure(
        self,
        inputs: &[usize],
        reference: Option<usize>,
        tail: Option<Time>,
        notices: &Notices,
    ) -> Result<Measurement> {
        let (rate_hz, channels) = (self.recording.format.rate_hz, self.recording.channels());
        let every = if self.start == RecordingStart::ByHand { channels.len() } else { 1 };
        let mut kept = if inputs.is_empty() {
            (0..every).filter(|&index| Some(index) != reference).collect()
        } else {
            inputs.to_vec()
        };
        kept.extend(reference.filter(|_| kept.is_empty()));
        if let Some(index) = kept.iter().chain(&reference).find(|&&index| index >= channels.len()) {
            let fault = Fault::new(format!("the recording has no channel {index}"));
            return Err(fault.hint("channels count from 0").into());
        }
        if self.recording.peak() >= 0.999 {
            notices.warn("the recording reaches full scale, and may have clipped".into());
        }

        let played = self.played(notices)?;
        let rate = SampleRate::new(rate_hz);
        let longest_echo =
            tail.map_or(0.0, |tail| rate.samples(tail)).max(LONGEST_ECHO_S * rate.hertz());
        let conditions = TakeConditions {
            rate_hz: rate_hz.into(),
            may_drift: self.clocks == Clocks::Two,
            is_resampled: self.sweep.format.rate_hz != rate_hz,
            next_sound: played.next_sound,
            longest_echo: if self.start == RecordingStart::ByHand {
                longest_echo as usize
            } else {
                usize::MAX
            },
        };
        let heard = |which: &[usize], excitation: &PlayedSignal, conditions| {
            let take: Vec<&[f64]> = which.iter().map(|&index| &channels[index][..]).collect();
            recover(&take, excitation, conditions).map_err(|_| unheard(which[0]))
        };
        let timed = reference.map_or(kept.clone(), |reference| vec![reference]);
        let first = heard(&timed, &played.excitation, conditions)?;
        let arrival = first.arrival;
        let mut measurement = Measurement::new(first, played.start, rate_hz, self.start);
        if let Some(reference) = reference {
            let margin = (REFERENCE_MARGIN_S * conditions.rate_hz) as isize;
            let [from, to] =
                [arrival - margin, arrival + played.excitation.samples.len() as isize + margin]
                    .map(|frame| (frame.max(0) as usize).min(self.recording.frames()));
            let wired = PlayedSignal::new(channels[reference][from..to].to_vec());
            // Both channels have drifted alike.
            let next_sound = measurement.found.next_sound.map(|frame| frame.saturating_sub(from));
            let alike = TakeConditions { may_drift: false, next_sound, ..conditions };
            let room = heard(&kept, &wired.ok_or_else(|| unheard(reference))?, alike)?;
            measurement.refer(room, from);
        }
        warnings::give(&measurement, &played, &kept, &channels, notices);
        Ok(measurement)
    }

    /// At the recording's rate.
    fn played(&self, notices: &Notices) -> Result<PlayedSweep> {
        let (sweep, rate_hz) = (self.sweep.clone().into_stream(), self.recording.format.rate_hz);
        let sweep = Clip::collect(&mut *stream::at_rate(sweep, rate_hz, "the sweep", notices)?)?;
        let played = PlayedSweep::find(&sweep)
            .ok_or_else(|| Fault::new("the sweep's file holds no sweep"))?;
        let channels = sweep.channels();
        if channels.iter().any(|channel| *channel != channels[0]) {
            notices.note(format!("the sweep is taken from channel {} of its file", played.channel));
        }
        if !played.excitation.is_rising_sweep() {
            notices.note(
                "what was played is no rising sweep, so distortion and drift stay in the response"
                    .into(),
            );
        }
        Ok(played)
    }
}

fn unheard(channel: usize) -> Fault {
    Fault::new(format!("the sweep is not heard in input channel {channel}"))
        .hint("check the wiring and the level, and that this is the sweep that was played")
}
