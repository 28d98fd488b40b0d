use std::path::PathBuf;

use clap::Args;
use serde_json::{Value, json};
use velour_acoustics::measure::Figures;
use velour_core::fault::counted;
use velour_lab::analysis::Analysis;
use velour_lab::plot::{self, Trace};
use velour_lab::residual::Residual;
use velour_lab::table::{self, COLUMNS, Column, Noticeable};
use velour_runtime::Result;
use velour_runtime::stream::Clip;

use crate::subject::{MeasureFlags, is_audio};
use crate::terminal;

#[derive(Args)]
pub struct Compare {
    /// The reference: an impulse response or a patch
    a: PathBuf,
    /// What to set against it
    b: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flags: MeasureFlags,
}

impl Compare {
    pub fn run(self) -> Result<()> {
        self.flags.warn_of_idle_settings(&[&self.a, &self.b]);
        let [a, b] = self.responses()?;
        if a.format.rate_hz != b.format.rate_hz {
            terminal::notices().note(format!(
                "the second is brought from {} to {} Hz for the residual",
                b.format.rate_hz, a.format.rate_hz
            ));
        }
        let residual = Residual::new(&a, &b.clone().as_filter_at(a.format.rate_hz)?);
        let analyses = [&a, &b].map(|clip| Analysis::new(clip, self.flags.resolution()));
        let names = [&self.a, &self.b].map(|path| path.display().to_string());
        if let Some(file) = &self.flags.plot {
            let [a, b] =
                [0, 1].map(|side| Trace::new(&names[side], &analyses[side], self.flags.channel));
            file.write(&plot::Sheet::Comparison {
                title: format!("{} against {}", names[1], names[0]),
                traces: [a?, b?],
                residual: &residual,
            })?;
        }
        if self.json {
            return terminal::print_json(&as_json(&analyses, &residual));
        }
        let summary = match residual.peak_db {
            f64::NEG_INFINITY => "the samples are identical".into(),
            peak_db => format!(
                "the residual is {peak_db:.1} dB of the peak, and {:.1} dB of the energy",
                residual.energy_db
            ),
        };
        terminal::print(&format!(
            "{} against {}: {summary}\n{}",
            names[1],
            names[0],
            differences(&analyses)
        ))
    }

    /// With equal numbers of channels. A patch runs at the rate of the other.
    fn responses(&self) -> Result<[Clip; 2]> {
        let is_swapped = is_audio(&self.b) && !is_audio(&self.a);
        let [first, second] = if is_swapped { [&self.b, &self.a] } else { [&self.a, &self.b] };
        let first = self.flags.response(first, None)?;
        let second = self.flags.response(second, Some(first.format.rate_hz))?;
        let counts = [first.format.channels, second.format.channels];
        let shared = counts[0].min(counts[1]);
        if counts[0] != counts[1] {
            terminal::notices().note(format!(
                "one has {} and the other {}, so the rest are left out",
                counted(shared, "channel"),
                counts[0].max(counts[1])
            ));
        }
        let clips = if is_swapped { [second, first] } else { [first, second] };
        Ok(clips.map(|clip| Clip::from_channels(clip.format.rate_hz, &clip.channels()[..shared])))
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
