//! Keeps the settings of sums, constants and filters that depend on a param, for replays.

use super::Part;
use super::filter::Section;
use crate::tape::Traced;

/// b0, b1, b2, a1 and a2.
pub type TracedSection = [Traced; 5];

impl Section {
    /// From the five numbers of a [`TracedSection`].
    pub(crate) fn of(numbers: &[f64]) -> Self {
        Self { b: [numbers[0], numbers[1], numbers[2]], a: [numbers[3], numbers[4]] }
    }

    pub(crate) fn constants(&self) -> TracedSection {
        let Self { b: [b0, b1, b2], a: [a1, a2] } = *self;
        [b0, b1, b2, a1, a2].map(Traced::constant)
    }

    /// The variant's settings for these channels, or none if all are constant. An unstable section
    /// cannot be smoothed, and pins the params of them all.
    pub(crate) fn settings(sections: &[TracedSection]) -> Vec<Traced> {
        if !Traced::any_varies(sections.as_flattened()) {
            return Vec::new();
        }
        let of_section = |&section: &TracedSection| -> [Traced; Self::SETTINGS] {
            Traced::call(section, |section, settings| match Self::of(section).state_variable() {
                Some(own) => settings.copy_from_slice(&own),
                None => settings.fill(f64::NAN),
            })
        };
        let settings: Vec<Traced> = sections.iter().flat_map(of_section).collect();
        if settings.iter().any(|setting| setting.value().is_nan()) {
            sections.as_flattened().iter().for_each(|coefficient| _ = coefficient.pin());
        }
        settings
    }
}

impl Part {
    /// Keeps its settings for a replay, if any follows a param.
    pub(crate) fn trace(&mut self, settings: &[Traced]) {
        self.traced = Traced::any_varies(settings).then(|| settings.into());
    }

    /// The same for gains and constants, which an engine rounds to f32.
    pub(crate) fn trace_single(&mut self, numbers: impl Iterator<Item = Traced> + Clone) {
        if numbers.clone().any(|number| number.slot().is_some()) {
            self.trace(&numbers.map(Traced::single).collect::<Vec<_>>());
        }
    }
}
