//! How near a fitted patch is to its reference.

use std::path::Path;

use serde_json::Value;
use velour_acoustics::statistics::mean;

use super::*;

pub const DECAY_KEYS: [&str; 3] = ["t30_s", "t20_s", "edt_s"];

/// The analyses of a file and of a patch, each at its own rate.
pub struct Likeness {
    pub wanted: Value,
    pub own: Value,
}

impl Likeness {
    pub fn new(sandbox: &Sandbox, reference: &Path, patch: &str) -> Self {
        Self {
            wanted: finish(sandbox.velour("analyze --json").arg(reference), 0).json(),
            own: sandbox.ok(&format!("analyze {patch} --json")).json(),
        }
    }

    fn pairs(&self, list: &str) -> impl Iterator<Item = (&Value, &Value)> {
        self.wanted[list].as_array().unwrap().iter().zip(self.own[list].as_array().unwrap())
    }

    /// In each measurable octave from 125 Hz to 8 kHz of each item of `list`: a share for a time.
    fn in_octaves(&self, list: &str, key: &str) -> Vec<f64> {
        let error = |wanted: &Value, own: &Value| {
            let (wanted, own) = (wanted[key].as_f64()?, own[key].as_f64().unwrap());
            Some(if key.ends_with("_s") { own / wanted - 1.0 } else { own - wanted }.abs())
        };
        let of_item = |(wanted, own): (&Value, &Value)| {
            (1..8)
                .filter_map(|band| error(&wanted["bands"][band], &own["bands"][band]))
                .collect::<Vec<_>>()
        };
        self.pairs(list).flat_map(of_item).collect()
    }

    pub fn errors(&self, key: &str) -> Vec<f64> {
        self.in_octaves("channels", key)
    }

    /// The mean error of the late correlation; `None` for one channel.
    pub fn correlation_error(&self) -> Option<f64> {
        Some(self.in_octaves("correlations", "late"))
            .filter(|errors| !errors.is_empty())
            .map(|errors| mean(&errors))
    }

    /// (the room's, the patch's) for each channel.
    pub fn ringings(&self) -> Vec<(f64, f64)> {
        let ringing = |(wanted, own): (&Value, &Value)| {
            Some((wanted["ringing"].as_f64()?, own["ringing"].as_f64().unwrap()))
        };
        self.pairs("channels").filter_map(ringing).collect()
    }
}

/// Holds a patch against a file, in each channel and each measurable octave from 125 Hz to 8 kHz.
pub fn assert_alike(
    sandbox: &Sandbox,
    reference: &Path,
    patch: &str,
    limits: &[(&str, f64)],
) -> Likeness {
    let likeness = Likeness::new(sandbox, reference, patch);
    for &(key, limit) in limits {
        let (errors, name) = (likeness.errors(key), reference.file_name().unwrap().display());
        assert!(errors.len() >= 6);
        assert_near(peak(&errors), 0.0, limit, &format!("{key} of {name}"));
    }
    likeness
}

/// The share by which T30 is off, in each channel and measurable third octave from 500 Hz to 10 kHz.
pub fn third_octave_errors(sandbox: &Sandbox, reference: &Path, patch: &str) -> Vec<f64> {
    let command = || sandbox.velour("analyze --json --bands third --only t30");
    let [wanted, own] =
        [reference, Path::new(patch)].map(|path| finish(command().arg(path), 0).json());
    let error = |channel: usize, band: usize| {
        let t30_s = |report: &Value| report["channels"][channel]["bands"][band]["t30_s"].as_f64();
        Some((t30_s(&own).unwrap_or(0.0) / t30_s(&wanted)? - 1.0).abs())
    };
    let channels = 0..wanted["channels"].as_array().unwrap().len();
    channels.flat_map(|channel| (10..24).filter_map(move |band| error(channel, band))).collect()
}

/// The lower edge of the third octave in which a patch's response is furthest from a room's, and how much
/// louder it is there. A band counts if either is within 40 dB of the room's loudest. Each comes with its rate.
pub fn worst_band(room: (&[f64], f64), own: (&[f64], f64)) -> (f64, f64) {
    let thirds = (-17..20).map(|third| 1e3 * 10f64.powf((f64::from(third) - 0.5) / 10.0));
    let inner = thirds.take_while(|&hertz| hertz < 0.48 * own.1);
    let edges: Vec<f64> = [0.0].into_iter().chain(inner).chain([own.1 / 2.0]).collect();
    let [room, own] = [room, own].map(|(samples, rate)| {
        let size = samples.len().max(4 * rate as usize).next_power_of_two();
        let bins = velour_acoustics::spectrum::forward(samples, size);
        let bin = |hertz: f64| ((hertz / rate * size as f64).ceil() as usize).min(bins.len());
        let level_db = |band: &[f64]| {
            let sum: f64 = bins[bin(band[0])..bin(band[1])].iter().map(|bin| bin.norm_sqr()).sum();
            0.5 * db(sum * rate / size as f64)
        };
        edges.windows(2).map(level_db).collect::<Vec<_>>()
    });
    let floor_db = room.iter().fold(f64::MIN, |loudest, &level| level.max(loudest)) - 40.0;
    (0..room.len())
        .filter(|&band| room[band].max(own[band]) > floor_db)
        .map(|band| (edges[band], own[band] - room[band]))
        .max_by(|one, other| one.1.abs().total_cmp(&other.1.abs()))
        .unwrap()
}

/// The ends of the range of a fitted room's `decay`.
pub fn declared_decays_s(patch: &str) -> (f64, f64) {
    let line = patch.lines().find(|line| line.starts_with("param decay")).unwrap();
    let (shortest, longest) = line.split_whitespace().nth(5).unwrap().split_once("..").unwrap();
    let seconds = |time: &str| time.trim_end_matches('s').parse().unwrap();
    (seconds(shortest), seconds(longest))
}

/// For each channel, the share by which T30 at 1 kHz misses this `decay`.
pub fn decay_errors(sandbox: &Sandbox, patch: &str, decay_s: f64) -> Vec<f64> {
    // A low rate makes a long decay quicker to render.
    let rate = if decay_s > 10.0 { 12_000 } else { 48_000 };
    let report =
        sandbox.ok(&format!("analyze {patch} --json --rate {rate} --set decay={decay_s}s")).json();
    let error = |channel: &Value| channel["bands"][4]["t30_s"].as_f64().unwrap() / decay_s - 1.0;
    report["channels"].as_array().unwrap().iter().map(error).collect()
}
