//! The room-acoustic analysis of an impulse response with any number of channels.

use std::cell::LazyCell;

use velour_acoustics::measure::flutter::{self, Flutter};
use velour_acoustics::measure::{
    DecayRelief, EchoDensity, Figures, Hum, Impulse, OnsetChoice, Provenance, Resolution, Summary,
};
use velour_core::host_option::HostOption;
use velour_files::Notices;
use velour_files::stream::Clip;

use crate::correlations::{self, Correlation, Extent};
use crate::parallel;
use crate::selection::Selection;
use crate::subject::Subject;

/// A channel takes some 60 bytes a frame while it is analysed, so several are analysed at once only up
/// to this many frames in all.
const FRAMES_AT_ONCE: usize = 1 << 18;

pub struct Analysis {
    pub response: Clip,
    /// The figures that were worked out.
    pub selection: Selection,
    pub channels: Vec<ChannelAnalysis>,
    pub correlations: Vec<Correlation>,
}

pub struct ChannelAnalysis {
    pub onset_s: f64,
    pub bands: Vec<Figures>,
    pub broadband: Figures,
    pub summary: Summary,
    pub echo_density: EchoDensity,
    pub flutter: Option<Flutter>,
    pub decay_relief: Option<DecayRelief>,
    /// Each octave's centre in hertz, and its `ringing` if that can be measured.
    pub ringing_by_octave: Vec<(f64, Option<f64>)>,
    pub(crate) extent: Extent,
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
        let subject =
            Subject { name: String::new(), response: clip.clone(), origin, onset_s: None };
        Self::of(subject, resolution, Selection::all())
    }

    pub fn of(subject: Subject, resolution: Resolution, selection: Selection) -> Self {
        let Subject { response, origin, onset_s, .. } = subject;
        let channel = |&index: &usize| {
            let samples = response.channel(index);
            let impulse =
                Impulse::with_onset(onset_s, origin, &samples, response.format.rate_hz.into());
            ChannelAnalysis::new(&impulse, resolution, origin, &selection)
        };
        let indices: Vec<usize> = (0..response.format.channels).collect();
        let at_once = indices.chunks((FRAMES_AT_ONCE / response.frames().max(1)).max(1));
        let channels: Vec<_> =
            at_once.flat_map(|indices| parallel::map(indices, channel)).collect();
        let correlations = match selection.has("correlations") {
            true => {
                let extents: Vec<&Extent> =
                    channels.iter().map(|channel| &channel.extent).collect();
                correlations::of_pairs(&response, &extents, resolution)
            }
            false => Vec::new(),
        };
        Self { response, selection, channels, correlations }
    }

    pub fn rate_hz(&self) -> u32 {
        self.response.format.rate_hz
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
        self.response.frames() as f64 / f64::from(self.rate_hz())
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
        impulse: &Impulse<'_>,
        resolution: Resolution,
        origin: Provenance,
        selection: &Selection,
    ) -> Self {
        let hum = LazyCell::new(|| Hum::find(impulse.samples, impulse.rate_hz));
        let flutter = LazyCell::new(|| flutter::find_under(impulse, hum.as_ref()));
        let mut notes = Vec::from_iter(impulse.remark().map(ChannelNote::Text));
        if origin == Provenance::Recording {
            let is_told =
                || matches!(impulse.choice, Some(OnsetChoice::Kept { .. })) || flutter.is_some();
            let later = impulse.later_sound_s().filter(|_| !is_told());
            notes.extend(later.map(|seconds| ChannelNote::LaterSound { seconds }));
            let text =
                |hum: Hum| format!("there is {} Hz hum, which is counted as noise", hum.mains_hz);
            notes
                .extend(selection.has_hum.then(|| *hum).flatten().map(text).map(ChannelNote::Text));
        }
        let flutter = selection.has("flutter").then(|| *flutter).flatten();

        let measure = |resolution, wanted| -> Vec<Figures> {
            impulse.in_bands(resolution, wanted).map(Figures::thinned).collect()
        };
        let has_bands = selection.has_bands() || selection.has("correlations");
        let mut octaves = Vec::new();
        if selection.needs_octaves() || has_bands && resolution == Resolution::Octave {
            octaves = measure(Resolution::Octave, selection.in_octaves());
        }
        let broadband = impulse.measure(None, selection.in_broadband());
        let summary = match selection.has("ringing") {
            true => Summary::new(impulse, &octaves, &broadband),
            false => Summary::without_ringing(impulse, &octaves, &broadband),
        };
        let ringing =
            |octave: &Figures| Some((octave.band?.nominal_hz, impulse.ringing_in(octave).ok()));
        let ringing_by_octave = match selection.has("ringing_by_octave") {
            true => octaves.iter().filter_map(ringing).collect(),
            false => Vec::new(),
        };
        let bands = match resolution {
            _ if !has_bands => Vec::new(),
            Resolution::Octave => octaves,
            Resolution::Third => measure(resolution, selection.in_bands()),
        };
        let has_density = selection.has("echo_density") || selection.has("mixing_time_s");
        Self {
            onset_s: impulse.onset_s(),
            extent: Extent::new(impulse, &broadband, &bands),
            summary,
            bands,
            echo_density: if has_density {
                echo_density(impulse, &broadband)
            } else {
                EchoDensity::default()
            },
            flutter,
            decay_relief: selection.has("decay_relief").then(|| DecayRelief::new(impulse)),
            ringing_by_octave,
            broadband: broadband.thinned(),
            notes,
        }
    }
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
