//! Compares two impulse responses, figure by figure, against each figure's just-noticeable difference
//! (JND).

use serde_json::{Value, json};
use velour_acoustics::measure::{Figures, Resolution, Summary};
use velour_core::fault::counted;
use velour_files::{Notices, Result};

use crate::analysis::Analysis;
use crate::correlations::{BandCorrelation, Correlation};
use crate::plot::{Sheet, Trace};
use crate::residual::Residual;
use crate::selection::Selection;
use crate::subject::Subject;
use crate::table::{self, COLUMNS, FigureColumn, Jnd, NOTICEABLE_CORRELATION, SUMMARY};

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
        let names = subjects.each_ref().map(|subject| subject.name.clone());
        let subjects =
            subjects.map(|own| Subject { response: own.response.first_channels(shared), ..own });
        let analyses = subjects.map(|subject| Analysis::of(subject, resolution, Selection::all()));
        let [a, b] = analyses.each_ref().map(|analysis| &analysis.response);
        let residual = match a.format.rate_hz {
            rate_hz if rate_hz == b.format.rate_hz => Residual::new(a, b),
            rate_hz => {
                Residual::new(a, &b.to_filter_at(rate_hz, "for the residual, the second", notices)?)
            }
        };
        analyses.iter().zip(&names).for_each(|(analysis, name)| analysis.send_notes(name, notices));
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

fn summaries(analyses: &[Analysis; 2], channel: usize) -> [&Summary; 2] {
    analyses.each_ref().map(|analysis| &analysis.channels[channel].summary)
}

fn correlation_pairs([a, b]: &[Analysis; 2]) -> impl Iterator<Item = [&Correlation; 2]> {
    a.correlations.iter().zip(&b.correlations).map(|(a, b)| [a, b])
}

/// The second less the first, and whether that is noticeable.
fn correlation_change([a, b]: [Option<f64>; 2]) -> Option<(f64, bool)> {
    let change = b? - a?;
    Some((change, change.abs() > NOTICEABLE_CORRELATION))
}

fn summary_table(pair: [&Summary; 2]) -> String {
    let row = |first: &str, cell: &dyn Fn(&FigureColumn<Summary>) -> String| {
        table::row(first, SUMMARY.iter().map(cell))
    };
    table::aligned(&[
        row("", &|column| format!("{} ", column.title)),
        row("first", &|column| column.cell(pair[0])),
        row("second", &|column| column.cell(pair[1])),
        row("difference", &|column| column.shown_difference(pair)),
        row("in", &|column| format!("{} ", column.difference_unit())),
    ])
}

/// Its marks are added to `marks`.
fn correlation_table([a, b]: [&Correlation; 2], marks: &mut Vec<bool>) -> String {
    let bands = || a.bands.iter().zip(&b.bands);
    let mut row = |label: &str, of: fn(&BandCorrelation) -> Option<f64>| {
        let cells = bands().map(|(a, b)| {
            correlation_change([of(a), of(b)]).map_or("- ".into(), |(change, is_heard)| {
                marks.push(is_heard);
                format!("{change:.2}{}", if is_heard { "*" } else { " " }).replace("-0.00", "0.00")
            })
        });
        table::row(label, cells)
    };
    let heading = table::row("Hz", bands().map(|(a, _)| format!("{} ", a.centre_hz)));
    let rows = [heading, row("early", |band| band.early), row("late", |band| band.late)];
    let [first, second] = a.channels;
    format!(
        "\ncorrelation of channels {first} and {second}, the second less the first:\n{}",
        table::aligned(&rows)
    )
}

fn differences(analyses: &[Analysis; 2]) -> String {
    let row = |first: String, cell: &dyn Fn(&FigureColumn) -> String| {
        table::row(first, COLUMNS.iter().map(cell))
    };
    let (mut text, mut marks) = (String::new(), Vec::new());
    for (channel, pairs) in band_pairs(analyses).enumerate() {
        let mut rows = vec![
            row("band".into(), &|column| format!("{} ", column.title)),
            row(String::new(), &|column| format!("{} ", column.difference_unit())),
        ];
        for pair in pairs {
            rows.push(row(table::band_name(pair[0]), &|column| column.shown_difference(pair)));
            marks.extend(COLUMNS.iter().filter_map(|column| Some(column.difference(pair)?.1)));
        }
        rows.push(row("JND".into(), &|column| {
            let (Jnd::Share(limit) | Jnd::Amount(limit)) = column.noticeable;
            column.shown_change(limit) + " "
        }));
        text +=
            &format!("\nchannel {channel}, the second less the first:\n{}", table::aligned(&rows));
        let pair = summaries(analyses, channel);
        marks.extend(SUMMARY.iter().filter_map(|column| Some(column.difference(pair)?.1)));
        text += &format!("\n{}", summary_table(pair));
    }
    text.extend(correlation_pairs(analyses).map(|pair| correlation_table(pair, &mut marks)));
    let heard = marks.iter().filter(|&&is_heard| is_heard).count();
    text + &format!(
        "\n* over the just-noticeable difference: {heard} of {}",
        counted(marks.len(), "figure")
    )
}

/// Gives `object` each column's two values, under its key.
fn with_columns<Of>(mut object: Value, columns: &[FigureColumn<Of>], pair: [&Of; 2]) -> Value {
    for column in columns {
        let values = pair.map(|figures| (column.of)(figures).value());
        object[column.key] = side_by_side(values, column.difference(pair));
    }
    object
}

fn side_by_side([a, b]: [Option<f64>; 2], change: Option<(f64, bool)>) -> Value {
    json!({"a": a, "b": b, "noticeable": change.map(|(_, is_heard)| is_heard)})
}

fn as_json(analyses: &[Analysis; 2], residual: &Residual) -> Value {
    let band = |pair: [&Figures; 2]| {
        let centre_hz = pair[0].band.map(|band| band.nominal_hz as u32);
        with_columns(json!({"centre_hz": centre_hz}), &COLUMNS, pair)
    };
    let channel = |(index, pairs): (usize, Vec<_>)| {
        let bands: Vec<Value> = pairs.into_iter().map(band).collect();
        with_columns(json!({"bands": bands}), &SUMMARY, summaries(analyses, index))
    };
    let channels: Vec<Value> = band_pairs(analyses).enumerate().map(channel).collect();
    let both = |a: Option<f64>, b: Option<f64>| side_by_side([a, b], correlation_change([a, b]));
    let correlation = |[a, b]: [&Correlation; 2]| {
        let bands = a.bands.iter().zip(&b.bands).map(|(a, b)| {
            json!({"centre_hz": a.centre_hz as u32, "early": both(a.early, b.early), "late": both(a.late, b.late)})
        });
        json!({
            "channels": a.channels,
            "whole": both(a.whole, b.whole),
            "early": both(a.early, b.early),
            "late": both(a.late, b.late),
            "bands": bands.collect::<Vec<_>>(),
        })
    };
    json!({
        "identical": residual.peak_db == f64::NEG_INFINITY,
        "residual_peak_db": residual.peak_db,
        "residual_energy_db": residual.energy_db,
        "channels": channels,
        "correlations": correlation_pairs(analyses).map(correlation).collect::<Vec<_>>(),
    })
}
