//! Two responses side by side.

use serde_json::{Value, json};
use velour_acoustics::measure::{Figures, Resolution};
use velour_core::fault::counted;
use velour_runtime::stream::Clip;
use velour_runtime::{Notices, Result};

use crate::analysis::Analysis;
use crate::plot::{Sheet, Trace};
use crate::residual::Residual;
use crate::subject::Subject;
use crate::table::{self, COLUMNS, Column, Noticeable};

pub struct Comparison {
    names: [String; 2],
    analyses: [Analysis; 2],
    residual: Residual,
}

impl Comparison {
    /// Of the channels that both have.
    pub fn new(subjects: [Subject; 2], resolution: Resolution, notices: &Notices) -> Result<Self> {
        let counts = subjects.each_ref().map(|subject| subject.response.format.channels);
        let shared = counts[0].min(counts[1]);
        if counts[0] != counts[1] {
            notices.note(format!(
                "one has {} and the other {}, so the rest are left out",
                counted(shared, "channel"),
                counts[0].max(counts[1])
            ));
        }
        let [a, b] = subjects.each_ref().map(|Subject { response, .. }| {
            Clip::from_channels(response.format.rate_hz, &response.channels()[..shared])
        });
        let converted =
            b.clone().as_filter_at(a.format.rate_hz, "for the residual, the second", notices)?;
        let analyses = [(&a, 0), (&b, 1)].map(|(clip, side): (_, usize)| {
            let analysis = Analysis::new(clip, resolution, subjects[side].zero);
            analysis.tell(&subjects[side].name, notices);
            analysis
        });
        let (names, residual) =
            (subjects.map(|subject| subject.name), Residual::new(&a, &converted));
        Ok(Self { names, analyses, residual })
    }

    pub fn sheet(&self, channel: usize) -> Result<Sheet<'_>> {
        let [a, b] =
            [0, 1].map(|side| Trace::new(&self.names[side], &self.analyses[side], channel));
        Ok(Sheet::Comparison { title: self.title(), traces: [a?, b?], residual: &self.residual })
    }

    pub fn text(&self) -> String {
        let summary = match self.residual.peak_db {
            f64::NEG_INFINITY => "the samples are identical".into(),
            peak_db => format!(
                "the residual is {peak_db:.1} dB of the peak, and {:.1} dB of the energy",
                self.residual.energy_db
            ),
        };
        format!("{}: {summary}\n{}", self.title(), differences(&self.analyses))
    }

    pub fn json(&self) -> Value {
        as_json(&self.analyses, &self.residual)
    }

    fn title(&self) -> String {
        format!("{} against {}", self.names[1], self.names[0])
    }
}

fn band_pairs([a, b]: &[Analysis; 2]) -> impl Iterator<Item = Vec<[&Figures; 2]>> {
    a.channels
        .iter()
        .zip(&b.channels)
        .map(|(a, b)| a.bands.iter().zip(&b.bands).map(|(a, b)| [a, b]).collect())
}

fn differences(analyses: &[Analysis; 2]) -> String {
    let row = |first: String, cell: &dyn Fn(&Column) -> String| {
        [first].into_iter().chain(COLUMNS.iter().map(cell)).collect::<Vec<_>>()
    };
    let (mut text, mut marks) = (String::new(), Vec::new());
    for (channel, pairs) in band_pairs(analyses).enumerate() {
        let mut rows = vec![
            row("band".into(), &|column| format!("{} ", column.title)),
            row(String::new(), &|column| format!("{} ", column.difference_unit())),
        ];
        for pair in pairs {
            rows.push(row(table::band_name(pair[0]), &|column| column.shown_difference(pair)));
            marks.extend(
                COLUMNS
                    .iter()
                    .filter_map(|column| column.difference(pair))
                    .map(|(_, is_heard)| is_heard),
            );
        }
        rows.push(row("JND".into(), &|column| {
            let (Noticeable::Share(limit) | Noticeable::Amount(limit)) = column.noticeable;
            column.shown_change(limit) + " "
        }));
        text +=
            &format!("\nchannel {channel}, the second less the first:\n{}", table::aligned(&rows));
    }
    let heard = marks.iter().filter(|&&is_heard| is_heard).count();
    text + &format!(
        "\n* over the just-noticeable difference: {heard} of {}",
        counted(marks.len(), "figure")
    )
}

fn as_json(analyses: &[Analysis; 2], residual: &Residual) -> Value {
    let band = |pair: [&Figures; 2]| {
        let mut object = json!({"centre_hz": pair[0].band.map(|band| band.nominal_hz as u32)});
        for column in &COLUMNS {
            let [a, b] = pair.map(|figures| (column.of)(figures).value());
            object[column.key] = json!({"a": a, "b": b, "noticeable": column.difference(pair).map(|(_, is_heard)| is_heard)});
        }
        object
    };
    let channels: Vec<Value> = band_pairs(analyses)
        .map(|pairs| json!({"bands": pairs.into_iter().map(band).collect::<Vec<_>>()}))
        .collect();
    json!({
        "identical": residual.peak_db == f64::NEG_INFINITY,
        "residual_peak_db": residual.peak_db,
        "residual_energy_db": residual.energy_db,
        "channels": channels,
    })
}
