//! An analysis as text and JSON.

use serde_json::{Value, json};
use velour_acoustics::measure::{Decay, DecayRelief, Figure, Figures, MeasureError};
use velour_core::fault::counted;
use velour_core::host_option::HostOption;

use crate::analysis::{Analysis, ChannelAnalysis};
use crate::correlations::{BandCorrelation, Correlation};
use crate::selection::Selection;
use crate::table::{self, COLUMNS, FigureColumn, SUMMARY};

/// Each distinct remark with all that it is about, in the order that they first come.
fn grouped<T>(remarks: impl Iterator<Item = (String, T)>) -> Vec<(String, Vec<T>)> {
    let mut groups: Vec<(String, Vec<T>)> = Vec::new();
    for (remark, subject) in remarks {
        match groups.iter_mut().find(|group| group.0 == remark) {
            Some((_, subjects)) => subjects.push(subject),
            None => groups.push((remark, vec![subject])),
        }
    }
    groups
}

/// Why any of the columns is uncertain or missing.
pub(crate) fn caveats<Of>(
    columns: &[&FigureColumn<Of>],
    figures: &Of,
) -> impl Iterator<Item = String> + use<Of> {
    let remarks =
        columns.iter().filter_map(|column| Some(((column.of)(figures).remark()?, column.title)));
    grouped(remarks).into_iter().map(|(remark, titles)| format!("{} {remark}", titles.join(", ")))
}

fn uncertain_keys<Of>(columns: &[&FigureColumn<Of>], figures: &Of) -> Vec<&'static str> {
    let is_uncertain =
        |column: &&&FigureColumn<Of>| matches!((column.of)(figures), Figure::Uncertain(..));
    columns.iter().filter(is_uncertain).map(|column| column.key).collect()
}

/// What there is to say of one band.
pub(crate) fn remarks(columns: &[&FigureColumn], figures: &Figures) -> Vec<String> {
    let slopes = figures.two_slopes.map(|slopes| {
        format!(
            "two slopes: {:.2} s down to {} dB, then {:.2} s",
            slopes.early_s, slopes.knee_db, slopes.late_s
        )
    });
    caveats(columns, figures).chain(slopes).collect()
}

pub(crate) fn range_db(figures: &Figures) -> Option<f64> {
    figures.decay.as_ref().ok().map(|decay| decay.range_db())
}

pub fn as_text(name: &str, analysis: &Analysis) -> String {
    let channels = counted(analysis.channels.len(), "channel");
    let mut text =
        format!("{name}: {channels}, {} Hz, {:.2} s\n", analysis.rate_hz(), analysis.seconds());
    for (index, channel) in analysis.channels.iter().enumerate() {
        text += &format!("\nchannel {index}: {}", channel_text(channel, &analysis.selection));
    }
    text + &analysis.correlations.iter().map(correlation_text).collect::<String>()
}

fn correlation_text(pair: &Correlation) -> String {
    let [whole, early, late] = [pair.whole, pair.early, pair.late].map(table::correlation_cell);
    let [first, second] = pair.channels;
    let row = |label: &str, cell: fn(&BandCorrelation) -> String| {
        table::row(label, pair.bands.iter().map(cell))
    };
    let rows = [
        row("Hz", |band| band.centre_hz.to_string()),
        row("early", |band| table::correlation_cell(band.early)),
        row("late", |band| table::correlation_cell(band.late)),
    ];
    format!(
        "\ncorrelation of channels {first} and {second}: {whole}; {early} in the first 80 ms, {late} after\n{}{}",
        table::aligned(&rows),
        correlation_notes(pair).iter().map(|note| format!("  {note}\n")).collect::<String>()
    )
}

fn correlation_notes(pair: &Correlation) -> Vec<String> {
    let remarks = pair.errors.iter().map(|(error, centre_hz)| {
        (error.to_string(), centre_hz.map_or("all".into(), table::hertz))
    });
    let note = |(remark, bands): (String, Vec<String>)| format!("{}: {remark}", bands.join(", "));
    grouped(remarks).into_iter().map(note).collect()
}

fn channel_text(channel: &ChannelAnalysis, selection: &Selection) -> String {
    if matches!(channel.broadband.decay, Err(MeasureError::Silence)) {
        return "silent, so nothing is measurable\n".into();
    }
    let (columns, summary) = (selection.among(&COLUMNS), selection.among(&SUMMARY));
    let heading = |first: &str, cell: fn(&FigureColumn) -> &str, last: &str| {
        table::row(
            first,
            columns.iter().map(|column| format!("{} ", cell(column))).chain([last.into()]),
        )
    };
    let mut rows: Vec<Vec<String>> = vec![
        heading("band", |column| column.title, "range"),
        heading("", |column| column.unit, "dB"),
    ];
    let all = || channel.bands.iter().chain([&channel.broadband]);
    for figures in all() {
        let cell = |column: &&FigureColumn| column.cell(figures);
        let range = range_db(figures).map_or("-".into(), |range| range.floor().to_string());
        rows.push(table::row(table::band_name(figures), columns.iter().map(cell).chain([range])));
    }
    let notes = grouped(all().flat_map(|figures| {
        remarks(&columns, figures).into_iter().map(|remark| (remark, table::band_name(figures)))
    }));
    let place = |bands: &[String]| {
        if bands.len() > channel.bands.len() { "everywhere".into() } else { bands.join(", ") }
    };
    let notes = notes.iter().map(|(remark, bands)| format!("  {}: {remark}\n", place(bands)));
    let notes: String = channel
        .note_texts(HostOption::on_command_line)
        .iter()
        .map(|note| format!("  note: {note}\n"))
        .chain(notes)
        .collect();
    let caveats: String = caveats(&summary, &channel.summary)
        .map(|uncertainty| format!("  {uncertainty}\n"))
        .collect();
    let mixing = channel
        .echo_density
        .mixing_time_s()
        .map_or("never fully mixed".into(), |time| format!("mixed after {:.0} ms", time * 1e3));
    let flutter = channel.flutter.map_or("no flutter".into(), |flutter| {
        format!("flutter every {:.2} ms", flutter.repetition_s * 1e3)
    });
    let mut first = format!("onset at {:.1} ms", channel.onset_s * 1e3);
    let others = [("mixing_time_s", mixing), ("flutter", flutter)];
    first.extend(
        others.iter().filter(|other| selection.has(other.0)).map(|other| format!(", {}", other.1)),
    );
    let bands = if selection.has_bands() { table::aligned(&rows) } else { String::new() };
    let line = table::summary_line(summary, &channel.summary);
    let line = if line.is_empty() { line } else { format!("  {line}\n") };
    format!("{first}\n{bands}{line}{notes}{caveats}")
}

pub fn as_json(analysis: &Analysis) -> Value {
    let selection = &analysis.selection;
    let (columns, summary_columns) = (selection.among(&COLUMNS), selection.among(&SUMMARY));
    let selected = |mut object: Value, optional: &[&str]| {
        if let Value::Object(fields) = &mut object {
            fields.retain(|key, _| !optional.contains(&key.as_str()) || selection.has(key));
        }
        object
    };
    let band = |figures: &Figures| {
        let mut object = json!({
            "centre_hz": figures.band.map(|band| band.nominal_hz as u32),
            "range_db": range_db(figures),
            "uncertain": uncertain_keys(&columns, figures),
            "two_slopes": figures.two_slopes.map(|slopes| json!({"early_s": slopes.early_s, "late_s": slopes.late_s, "knee_db": slopes.knee_db})),
            "notes": remarks(&columns, figures),
        });
        columns.iter().for_each(|column| object[column.key] = json!((column.of)(figures).value()));
        if selection.has("decay_curve") {
            object["decay_curve"] = figures.decay.as_ref().map_or(Value::Null, decay_curve_json);
        }
        selected(object, &["two_slopes"])
    };
    let channel = |channel: &ChannelAnalysis| {
        let rounded = |&(time, density): &(f64, f64)| {
            ((time * 1e6).round() / 1e6, (density * 1e3).round() / 1e3)
        };
        let (times, densities): (Vec<_>, Vec<_>) =
            channel.echo_density.points.iter().map(rounded).unzip();
        let summary = &channel.summary;
        let mut object = json!({
            "onset_s": channel.onset_s,
            "notes": channel.note_texts(HostOption::on_command_line),
            "bands": channel.bands.iter().map(band).collect::<Vec<_>>(),
            "broadband": band(&channel.broadband),
            "mixing_time_s": channel.echo_density.mixing_time_s(),
            "echo_density": {"time_s": times, "density": densities},
            "flutter": channel.flutter.map(|flutter| json!({
                "repetition_s": flutter.repetition_s,
                "repetition_by_steps_s": flutter.steps_s,
                "strength": flutter.strength,
                "late_time_s": flutter.late_time_s,
            })),
            "uncertain": uncertain_keys(&summary_columns, summary),
            "figure_notes": caveats(&summary_columns, summary).collect::<Vec<_>>(),
        });
        summary_columns
            .iter()
            .for_each(|column| object[column.key] = json!((column.of)(summary).value()));
        if let Some(relief) = &channel.decay_relief {
            object["decay_relief"] = decay_relief_json(relief);
        }
        if selection.has("ringing_by_octave") {
            let octaves = channel.ringing_by_octave.iter();
            let (centres, ringings): (Vec<_>, Vec<_>) =
                octaves.map(|&(hertz, ringing)| (hertz as u32, ringing)).unzip();
            object["ringing_by_octave"] = json!({"centre_hz": centres, "ringing": ringings});
        }
        selected(object, &["mixing_time_s", "echo_density", "flutter"])
    };
    let correlations = analysis.correlations.iter().map(|pair| {
        let bands = pair.bands.iter().map(|band| json!({"centre_hz": band.centre_hz as u32, "early": band.early, "late": band.late}));
        json!({"channels": pair.channels, "whole": pair.whole, "early": pair.early, "late": pair.late, "bands": bands.collect::<Vec<_>>(), "notes": correlation_notes(pair)})
    });
    let object = json!({
        "rate": analysis.rate_hz(),
        "channels": analysis.channels.iter().map(channel).collect::<Vec<_>>(),
        "correlations": correlations.collect::<Vec<_>>(),
    });
    selected(object, &["correlations"])
}

/// Long arrays of levels are rounded, which halves their text.
fn rounded_db(level_db: f64) -> f64 {
    (level_db * 1e4).round() / 1e4 + 0.0
}

fn decay_curve_json(decay: &Decay) -> Value {
    let (times, levels): (Vec<f64>, Vec<f64>) =
        decay.all_points().map(|(time_s, level_db)| (time_s, rounded_db(level_db))).unzip();
    json!({"time_s": times, "level_db": levels})
}

fn decay_relief_json(relief: &DecayRelief) -> Value {
    let row = |levels: &Vec<f64>| levels.iter().copied().map(rounded_db).collect();
    let levels: Vec<Vec<f64>> = relief.levels_db.iter().map(row).collect();
    json!({"time_s": relief.times_s, "frequency_hz": relief.frequencies_hz, "level_db": levels})
}
