//! Analyses as one CSV table, with a row for each file, channel and band.

use velour_acoustics::measure::{Figures, Summary};
use velour_core::Fault;

use crate::analysis::{Analysis, ChannelAnalysis};
use crate::analysis_report::{caveats, range_db, remarks};
use crate::selection::Selection;
use crate::table::{self, COLUMNS, FigureColumn, SUMMARY};

/// A figure of a whole channel that has no uncertainty: its key, its heading and its value.
type PlainColumn = (&'static str, &'static str, fn(&ChannelAnalysis) -> Option<f64>);

const PLAIN: [PlainColumn; 3] = [
    ("onset_s", "onset_s", |channel| Some(channel.onset_s)),
    ("mixing_time_s", "mixing_time_s", |channel| channel.echo_density.mixing_time_s()),
    ("flutter", "repetition_s", |channel| channel.flutter.map(|flutter| flutter.repetition_s)),
];

pub struct AnalysisTable {
    /// `None` if no figure belongs to a band, so that a channel has one row.
    bands: Option<Vec<&'static FigureColumn>>,
    summary: Vec<&'static FigureColumn<Summary>>,
    plain: Vec<PlainColumn>,
}

impl AnalysisTable {
    pub fn new(selection: &Selection) -> Result<Self, Fault> {
        for (key, name) in [("correlations", "a correlation"), ("echo_density", "the echo density")]
        {
            if selection.has(key) {
                return Err(
                    Fault::new(format!("the table has no column for {name}")).hint("use `--json`")
                );
            }
        }
        Ok(Self {
            bands: selection.has_bands().then(|| selection.among(&COLUMNS)),
            summary: selection.among(&SUMMARY),
            plain: PLAIN.into_iter().filter(|column| selection.has(column.0)).collect(),
        })
    }

    pub fn heading(&self) -> String {
        let mut keys = vec!["file", "channel"];
        if let Some(columns) = &self.bands {
            keys.push("centre_hz");
            keys.extend(columns.iter().map(|column| column.key).chain(["range_db", "notes"]));
        }
        keys.extend(self.summary.iter().map(|column| column.key));
        keys.extend(self.plain.iter().map(|column| column.1));
        keys.extend((!self.summary.is_empty()).then_some("figure_notes"));
        table::csv(&[keys.into_iter().map(String::from).collect()])
    }

    pub fn rows(&self, name: &str, analysis: &Analysis) -> String {
        let mut rows = Vec::new();
        for (index, channel) in analysis.channels.iter().enumerate() {
            let (first, last) =
                ([table::text_cell(name), index.to_string()], self.channel_cells(channel));
            let row = |middle: Vec<String>| [&first[..], &middle, &last].concat();
            match &self.bands {
                Some(columns) => {
                    rows.extend(channel.bands.iter().map(|band| row(band_cells(columns, band))))
                }
                None => rows.push(row(Vec::new())),
            }
        }
        table::csv(&rows)
    }

    fn channel_cells(&self, channel: &ChannelAnalysis) -> Vec<String> {
        let figures = self.summary.iter().map(|column| (column.of)(&channel.summary).value());
        let plain = self.plain.iter().map(|column| column.2(channel));
        let notes = || caveats(&self.summary, &channel.summary).collect::<Vec<_>>().join("; ");
        figures.chain(plain).map(number).chain((!self.summary.is_empty()).then(notes)).collect()
    }
}

fn band_cells(columns: &[&FigureColumn], figures: &Figures) -> Vec<String> {
    let centre = figures.band.map_or(String::new(), |band| band.nominal_hz.to_string());
    let values =
        columns.iter().map(|column| (column.of)(figures).value()).chain([range_db(figures)]);
    table::row(centre, values.map(number).chain([remarks(columns, figures).join("; ")]))
}

fn number(value: Option<f64>) -> String {
    value.map_or(String::new(), |value| format!("{value:.5}"))
}
