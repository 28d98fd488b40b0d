//! The room-acoustic analysis of an impulse response with any number of channels.

use velour_acoustics::measure::flutter::{self, Flutter};
use velour_acoustics::measure::{
    EchoDensity, Figures, Hum, Impulse, OnsetChoice, Provenance, Resolution, Summary,
};
use velour_core::host_option::HostOption;
use velour_files::Notices;
use velour_files::stream::Clip;

use crate::correlations::{self, Correlation};
use crate::parallel;

/// A patch that does not ring out is stopped after 90 s, so a shorter render is whole.
const SURELY_RUNG_OUT_S: f64 = 80.0;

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
    pub summary: Summary,
    pub echo_density: EchoDensity,
    pub flutter: Option<Flutter>,
    /// Of stray sounds and hum.
    notes: Vec<ChannelNote>,
}

enum ChannelNote {
    Text(String),
    /// Its advice names options, so it is worded for each host.
    LaterSound {
        seconds: f64,
    },
}

impl Analysis {
    pub fn new(clip: &Clip, resolution: Resolution, origin: Provenance) -> Self {
        Self::with_onset(None, clip, resolution, origin)
    }

    /// `onset_s` is time zero, if that is not to be found.
    pub fn with_onset(
        onset_s: Option<f64>,
        clip: &Clip,
        resolution: Resolution,
        origin: Provenance,
    ) -> Self {
        let (rate_hz, samples) = (clip.format.rate_hz, clip.channels());
        let impulses: Vec<Impulse<'_>> = samples
            .iter()
            .map(|channel| Impulse::with_onset(onset_s, origin, channel, rate_hz.into()))
            .collect();
        let channels = parallel::map(
            &samples.iter().zip(&impulses).collect::<Vec<_>>(),
            |(samples, impulse)| ChannelAnalysis::new(samples, impulse, resolution, origin),
        );
        let correlations = correlations::of_pairs(
            &samples,
            &impulses,
            &channels
                .iter()
                .map(|channel| (&channel.broadband, &channel.bands[..]))
                .collect::<Vec<_>>(),
        );
        Self { rate_hz, channels, correlations }
    }

    /// Gives the channels' notes, where no report has a place for them.
    pub fn send_notes(&self, name: &str, notices: &Notices) {
        let notes: Vec<_> = self
            .channels
            .iter()
            .map(|channel| channel.note_texts(|option| notices.spell(option)))
            .collect();
        for (index, own) in notes.iter().enumerate() {
            for note in own {
                let is_in_all = notes.iter().all(|other| other.contains(note));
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
    pub fn note_texts(&self, spell: impl Fn(HostOption) -> &'static str) -> Vec<String> {
        let text = |note: &ChannelNote| match note {
            ChannelNote::Text(text) => text.clone(),
            ChannelNote::LaterSound { seconds } => format!(
                "a new sound at {:.1} ms is counted as an echo; if it is none, start there with {} or {}",
                seconds * 1e3,
                spell(HostOption::Onset),
                spell(HostOption::EndThere)
            ),
        };
        self.notes.iter().map(text).collect()
    }

    fn new(
        samples: &[f64],
        impulse: &Impulse<'_>,
        resolution: Resolution,
        origin: Provenance,
    ) -> Self {
        let hum = Hum::find(impulse.samples, impulse.rate_hz);
        let (broadband, flutter) =
            (impulse.figures(None), flutter::find_under(impulse, hum.as_ref()));
        let mut notes = Vec::from_iter(impulse.remark().map(ChannelNote::Text));
        if origin == Provenance::Recording {
            let is_told =
                matches!(impulse.choice, Some(OnsetChoice::Kept { .. })) || flutter.is_some();
            if !is_told {
                notes.extend(
                    impulse.later_sound_s().map(|seconds| ChannelNote::LaterSound { seconds }),
                );
            }
            let hum = hum
                .map(|hum| format!("there is {} Hz hum, which is counted as noise", hum.mains_hz));
            notes.extend(hum.map(ChannelNote::Text));
        }
        let octaves = impulse.by_band(Resolution::Octave);
        Self {
            samples: samples.to_vec(),
            onset_s: impulse.onset_s(),
            summary: Summary::new(impulse, &octaves, &broadband),
            bands: match resolution {
                Resolution::Octave => octaves,
                Resolution::Third => impulse.by_band(resolution),
            },
            echo_density: echo_density(impulse, &broadband),
            flutter,
            broadband,
            notes,
        }
    }
}

/// That of a patch's response for which no length was given.
pub fn origin_of_render(response: &Clip) -> Provenance {
    let seconds = response.frames() as f64 / f64::from(response.format.rate_hz);
    if seconds < SURELY_RUNG_OUT_S { Provenance::WholeRender } else { Provenance::Render }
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
