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
