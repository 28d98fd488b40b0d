//! Which figures an analysis works out.

use velour_acoustics::measure::Wanted;
use velour_core::Fault;

use crate::table::{COLUMNS, FigureColumn, SUMMARY};

/// The figures that have no column, as their keys in JSON.
const OTHERS: [&str; 6] =
    ["onset_s", "mixing_time_s", "echo_density", "two_slopes", "flutter", "correlations"];
/// Those that are worked out only if they are named.
const ON_REQUEST: [&str; 3] = ["decay_curve", "decay_relief", "ringing_by_octave"];

/// Figures, by their keys in JSON.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Selection {
    keys: Vec<&'static str>,
    /// Whether to look for hum, which moves no figure but gets a note.
    pub(crate) has_hum: bool,
}

impl Selection {
    /// All but the figures that have to be named.
    pub fn all() -> Self {
        Self { keys: keys().collect(), has_hum: true }
    }

    /// What a table has by default.
    pub fn table() -> Self {
        let has_cell = |key: &&str| !["echo_density", "flutter", "correlations"].contains(key);
        Self { keys: keys().filter(has_cell).collect(), has_hum: true }
    }

    /// Each name is a key, with or without its unit.
    pub fn parse(names: &[String]) -> Result<Self, Fault> {
        let refusal = |message: String| {
            let names: Vec<&str> = keys().chain(ON_REQUEST).map(name_of).collect();
            Fault::new(message).hint(format!("the figures are {}", names.join(", ")))
        };
        let key = |name: &String| {
            let name = name.trim().to_lowercase();
            let key = keys().chain(ON_REQUEST).find(|&key| name == key || name == name_of(key));
            key.ok_or_else(|| refusal(format!("there is no figure `{name}`")))
        };
        if names.is_empty() {
            return Err(refusal("no figure is named".into()));
        }
        Ok(Self { keys: names.iter().map(key).collect::<Result<_, _>>()?, has_hum: false })
    }

    /// With these figures too.
    pub fn including(mut self, names: &[String]) -> Result<Self, Fault> {
        if !names.is_empty() {
            self.keys.extend(Self::parse(names)?.keys);
        }
        Ok(self)
    }

    /// The first figure that only JSON has a place for.
    pub fn first_array(&self) -> Option<&'static str> {
        ON_REQUEST.into_iter().find(|key| self.has(key))
    }

    pub fn has(&self, key: &str) -> bool {
        self.keys.contains(&key)
    }

    /// Those of the `columns` that are selected.
    pub(crate) fn among<Of>(
        &self,
        columns: &'static [FigureColumn<Of>],
    ) -> Vec<&'static FigureColumn<Of>> {
        columns.iter().filter(|column| self.has(column.key)).collect()
    }

    fn has_any(&self, keys: &[&str]) -> bool {
        keys.iter().any(|key| self.has(key))
    }

    /// Whether each band has a figure of its own.
    pub(crate) fn has_bands(&self) -> bool {
        COLUMNS.iter().any(|column| self.has(column.key))
            || self.has_any(&["two_slopes", "decay_curve"])
    }

    /// Whether a figure of the whole channel is made from those of octaves.
    pub(crate) fn needs_octaves(&self) -> bool {
        self.has_any(&[
            "mid_t30_s",
            "bass_ratio",
            "treble_ratio",
            "sti",
            "ringing",
            "ringing_by_octave",
        ])
    }

    /// What is shown of each band.
    pub(crate) fn in_bands(&self) -> Wanted {
        Wanted {
            edt: self.has("edt_s"),
            t20: self.has_any(&["t20_s", "two_slopes"]),
            t30: self.has("t30_s"),
            filter_check: true,
            two_slopes: self.has("two_slopes"),
            energy_ratios: self.has_any(&["c50_db", "c80_db", "d50", "centre_time_s"]),
            level: self.has("level_db"),
            transmission_index: false,
        }
    }

    /// That, and what the figures of the whole channel need of each octave.
    pub(crate) fn in_octaves(&self) -> Wanted {
        let (own, has_ringing) = (self.in_bands(), self.has_any(&["ringing", "ringing_by_octave"]));
        Wanted {
            edt: own.edt || has_ringing,
            t20: own.t20 || has_ringing,
            t30: own.t30 || self.needs_octaves(),
            energy_ratios: own.energy_ratios || self.has("sti"),
            transmission_index: self.has("sti"),
            ..own
        }
    }

    pub(crate) fn in_broadband(&self) -> Wanted {
        let own = self.in_bands();
        Wanted { energy_ratios: own.energy_ratios || self.has("drr_db"), ..own }
    }
}

fn keys() -> impl Iterator<Item = &'static str> {
    let bands = COLUMNS.iter().map(|column| column.key);
    bands.chain(SUMMARY.iter().map(|column| column.key)).chain(OTHERS)
}

/// As a test names the figure.
fn name_of(key: &'static str) -> &'static str {
    let without_unit = key.strip_suffix("_s").or(key.strip_suffix("_db")).unwrap_or(key);
    if key == "correlations" { "correlation" } else { without_unit }
}
