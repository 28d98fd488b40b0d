//! Everything that is measured on a response with any number of channels.

use velour_acoustics::measure::flutter::{self, Flutter};
use velour_acoustics::measure::{
    EchoDensity, Figures, Hum, Impulse, OnsetChoice, Resolution, TimeZero, correlation,
};
use velour_runtime::Notices;
use velour_runtime::stream::Clip;

use crate::parallel;

/// With more channels than this, only neighbours are correlated.
const MOST_CHANNELS_PAIRED: usize = 8;
const EARLY_S: f64 = 0.08;

pub struct Analysis {
    pub rate_hz: u32,
    pub channels: Vec<ChannelAnalysis>,
    pub correlations: Vec<Correlation>,
}

pub struct ChannelAnalysis {
    pub samples: Vec<f64>,
    pub onset_s: f64,
    pub bands: Vec<Figures>,
    pub broadband: Figures,
    pub echo_density: EchoDensity,
    pub flutter: Option<Flutter>,
    /// Of stray sounds and hum.
    pub notes: Vec<String>,
    /// The first frame that may belong to the response.
    start: usize,
}

/// Of the whole response, of its first 80 ms, and of the rest.
pub struct Correlation {
    pub channels: [usize; 2],
    pub whole: Option<f64>,
    pub early: Option<f64>,
    pub late: Option<f64>,
}

impl Analysis {
    pub fn new(clip: &Clip, resolution: Resolution, zero: TimeZero) -> Self {
        let (rate_hz, count) = (clip.format.rate_hz, clip.format.channels);
        let channels = parallel::map(&clip.channels(), |samples| {
            ChannelAnalysis::new(samples, rate_hz.into(), resolution, zero)
        });
        let pairs =
            (0..count).flat_map(|first| (first + 1..count).map(move |second| [first, second]));
        let pairs: Vec<_> = pairs
            .filter(|[first, second]| count <= MOST_CHANNELS_PAIRED || second - first == 1)
            .collect();
        let correlations = parallel::map(&pairs, |&pair| {
            Correlation::new(pair, pair.map(|index| &channels[index]), rate_hz.into())
        });
        Self { rate_hz, channels, correlations }
    }

    /// Gives the channels' notes, where no report has a place for them.
    pub fn tell(&self, name: &str, notices: &Notices) {
        for (index, channel) in self.channels.iter().enumerate() {
            for note in &channel.notes {
                let is_in_all = self.channels.iter().all(|other| other.notes.contains(note));
                if !is_in_all {
                    notices.note(format!("in channel {index} of {name}, {note}"));
                } else if index == 0 {
                    notices.note(format!("in {name}, {note}"));
                }
            }
        }
    }

    pub fn seconds(&self) -> f64 {
        self.channels[0].samples.len() as f64 / f64::from(self.rate_hz)
    }
}

impl ChannelAnalysis {
    fn new(samples: &[f64], rate_hz: f64, resolution: Resolution, zero: TimeZero) -> Self {
        let impulse = Impulse::from(zero, samples, rate_hz);
        let hum = Hum::find(impulse.samples, rate_hz);
        let (broadband, flutter) =
            (impulse.figures(None), flutter::find_under(&impulse, hum.as_ref()));
        let mut notes = Vec::from_iter(impulse.remark());
        if zero != TimeZero::FirstSound {
            let is_told =
                matches!(impulse.choice, Some(OnsetChoice::Kept { .. })) || flutter.is_some();
            if !is_told {
                notes.extend(impulse.later_sound_s().map(later_sound_note));
            }
            notes.extend(
                hum.map(|hum| {
                    format!("there is {} Hz hum, which is counted as noise", hum.mains_hz)
                }),
            );
        }
        Self {
            samples: samples.to_vec(),
            onset_s: impulse.onset_s(),
            bands: resolution
                .bands(rate_hz)
                .into_iter()
                .map(|band| impulse.figures(Some(band)))
                .collect(),
            echo_density: echo_density(&impulse, &broadband),
            flutter,
            broadband,
            notes,
            start: impulse.lead.len() - impulse.rise.len(),
        }
    }
}

fn later_sound_note(seconds: f64) -> String {
    format!(
        "a new sound at {:.1} ms is counted as an echo; if it is none, start there with `--onset` or end there with `--length`",
        seconds * 1e3
    )
}

/// Down to 10 dB above the noise.
pub fn echo_density(impulse: &Impulse<'_>, broadband: &Figures) -> EchoDensity {
    let end = broadband
        .decay
        .as_ref()
        .ok()
        .filter(|decay| decay.noise > 0.0)
        .map(|decay| decay.frame_at(10.0 - decay.range_db()));
    EchoDensity::new(impulse, end.unwrap_or(impulse.samples.len()))
}

impl Correlation {
    fn new(channels: [usize; 2], [left, right]: [&ChannelAnalysis; 2], rate_hz: f64) -> Self {
        let cut = (((left.onset_s.min(right.onset_s) + EARLY_S) * rate_hz) as usize)
            .min(left.samples.len());
        let start = left.start.min(right.start).min(cut);
        let of = |frames: std::ops::Range<usize>| {
            correlation(&left.samples[frames.clone()], &right.samples[frames], rate_hz)
        };
        Self {
            channels,
            whole: of(start..left.samples.len()),
            early: of(start..cut),
            late: of(cut..left.samples.len()),
        }
    }
}
