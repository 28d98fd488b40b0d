//! A fitted patch's figures beside those that it aimed at.

use velour_acoustics::measure::{Figures, Impulse, flutter};
use velour_runtime::stream::Clip;

use super::octaves::octaves;
use crate::parallel;
use crate::table::{self, COLUMNS, Column};

/// `keys` choose among the [`COLUMNS`].
pub(super) fn text(
    findings: &[String],
    reference: &Clip,
    synthetic: &Clip,
    keys: &[&str],
) -> String {
    let (rate_hz, channels) = (reference.format.rate_hz, reference.channels());
    let (own_rate, own) = (f64::from(synthetic.format.rate_hz), synthetic.channels());
    let mut text: String = findings.iter().map(|line| format!("{line}\n")).collect();
    if let Some(found) =
        flutter::find(&Impulse::new(&own[0], own_rate)).filter(|_| !findings.is_empty())
    {
        text += &format!("repetition time of the patch: {:.2} ms\n", found.repetition_s * 1e3);
    }
    let figures = parallel::map(&channels.iter().zip(&own).collect::<Vec<_>>(), |(wanted, own)| {
        [octaves(wanted, rate_hz.into()), octaves(own, own_rate)]
    });
    for (channel, [wanted, own]) in figures.iter().enumerate() {
        let heading = [format!("channel {channel}")]
            .into_iter()
            .chain(wanted.iter().map(|band| table::band_name(band) + " "))
            .collect();
        let rows = COLUMNS
            .iter()
            .filter(|column| keys.contains(&column.key))
            .flat_map(|column| rows(column, wanted, own));
        text += &format!(
            "\n{}",
            table::aligned(&[heading].into_iter().chain(rows).collect::<Vec<_>>())
        );
    }
    format!("{}\n* over the just-noticeable difference", text.trim_start_matches('\n'))
}

fn rows(column: &Column, wanted: &[Figures], own: &[Figures]) -> [Vec<String>; 3] {
    let values = |label: &str, bands: &[Figures]| {
        let cells = bands.iter().map(|band| {
            (column.of)(band).value().map_or("-".into(), |value| column.shown(value)) + " "
        });
        [format!("{label} {} ({})", column.title, column.unit)].into_iter().chain(cells).collect()
    };
    let unit = column.difference_unit();
    let differences =
        wanted.iter().zip(own).map(|(wanted, own)| column.shown_difference([wanted, own]));
    [
        values("measured", wanted),
        values("synthetic", own),
        [format!("difference ({unit})")].into_iter().chain(differences).collect(),
    ]
}
