//! The table of a fitted patch's figures beside their targets.

use velour_acoustics::measure::Figures;

use super::warnings::FitKind;
use crate::analysis::Analysis;
use crate::correlations::Correlation;
use crate::table::{self, FigureColumn};

pub(super) fn text(kind: FitKind, findings: &[String], [room, own]: [&Analysis; 2]) -> String {
    let mut text: String = findings.iter().map(|line| format!("{line}\n")).collect();
    if let Some(found) = own.channels[0].flutter.filter(|_| kind == FitKind::Flutter) {
        text += &format!("repetition time of the patch: {:.2} ms\n", found.repetition_s * 1e3);
    }
    let heading = |first: String| {
        let bands = room.channels[0].bands.iter().map(|band| table::band_name(band) + " ");
        table::row(first, bands)
    };
    for (channel, (wanted, own)) in room.channels.iter().zip(&own.channels).enumerate() {
        let rows = kind.columns().flat_map(|column| rows(column, &wanted.bands, &own.bands));
        let rows: Vec<_> =
            [heading(format!("channel {channel}"))].into_iter().chain(rows).collect();
        text += &format!(
            "\n{}  measured:  {}\n  synthetic: {}\n",
            table::aligned(&rows),
            table::summary_line(&table::SUMMARY, &wanted.summary),
            table::summary_line(&table::SUMMARY, &own.summary)
        );
    }
    for (wanted, own) in room.correlations.iter().zip(&own.correlations) {
        let row = |label: &str, pair: &Correlation| {
            let cells = pair.bands.iter().map(|band| table::correlation_cell(band.late) + " ");
            table::row(format!("{label} late correlation"), cells)
        };
        let [first, second] = wanted.channels;
        let rows = [
            heading(format!("channels {first} and {second}")),
            row("measured", wanted),
            row("synthetic", own),
        ];
        text += &format!("\n{}", table::aligned(&rows));
    }
    format!("{}\n* over the just-noticeable difference", text.trim_start_matches('\n'))
}

fn rows(column: &FigureColumn, wanted: &[Figures], own: &[Figures]) -> [Vec<String>; 3] {
    let values = |label: &str, bands: &[Figures]| {
        let cells = bands.iter().map(|band| {
            (column.of)(band).value().map_or("-".into(), |value| column.shown(value)) + " "
        });
        table::row(format!("{label} {} ({})", column.title, column.unit), cells)
    };
    let unit = column.difference_unit();
    let differences =
        wanted.iter().zip(own).map(|(wanted, own)| column.shown_difference([wanted, own]));
    [
        values("measured", wanted),
        values("synthetic", own),
        table::row(format!("difference ({unit})"), differences),
    ]
}
