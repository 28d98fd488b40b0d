//! An analysis as text, JSON and CSV.

use serde_json::{Value, json};
use velour_acoustics::measure::{Figure, Figures};
use velour_core::fault::counted;
use velour_core::host_option::HostOption;

use crate::analysis::{Analysis, ChannelAnalysis};
use crate::correlations::{BandCorrelation, Correlation};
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
fn caveats<Of>(columns: &[FigureColumn<Of>], figures: &Of) -> impl Iterator<Item = String> {
    let remarks =
        columns.iter().filter_map(|column| Some(((column.of)(figures).remark()?, column.title)));
    grouped(remarks).into_iter().map(|(remark, titles)| format!("{} {remark}", titles.join(", ")))
}

fn uncertain_keys<Of>(columns: &[FigureColumn<Of>], figures: &Of) -> Vec<&'static str> {
    let is_uncertain =
        |column: &&FigureColumn<Of>| matches!((column.of)(figures), Figure::Uncertain(..));
    columns.iter().filter(is_uncertain).map(|column| column.key).collect()
}

/// What there is to say of one band.
fn remarks(figures: &Figures) -> Vec<String> {
    let slopes = figures.two_slopes.map(|slopes| {
        format!(
            "two slopes: {:.2} s down to {} dB, then {:.2} s",
            slopes.early_s, slopes.knee_db, slopes.late_s
        )
    });
    caveats(&COLUMNS, figures).chain(slopes).collect()
}

fn range_db(figures: &Figures) -> Option<f64> {
    figures.decay.as_ref().ok().map(|decay| decay.range_db())
}

pub fn as_text(name: &str, analysis: &Analysis) -> String {
    let channels = counted(analysis.channels.len(), "channel");
    let mut text =
        format!("{name}: {channels}, {} Hz, {:.2} s\n", analysis.rate_hz, analysis.seconds());
    for (index, channel) in analysis.channels.iter().enumerate() {
        text += &format!("\nchannel {index}: {}", channel_text(channel));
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

fn channel_text(channel: &ChannelAnalysis) -> String {
    if channel.broadband.level_db.value().is_none() {
        return "silent, so nothing is measurable\n".into();
    }
    let heading = |first: &str, cell: fn(&FigureColumn) -> &str, last: &str| {
        table::row(
            first,
            COLUMNS.iter().map(|column| format!("{} ", cell(column))).chain([last.into()]),
        )
    };
    let mut rows: Vec<Vec<String>> = vec![
        heading("band", |column| column.title, "range"),
        heading("", |column| column.unit, "dB"),
    ];
    let all = || channel.bands.iter().chain([&channel.broadband]);
    for figures in all() {
        let cell = |column: &FigureColumn| column.cell(figures);
        let range = range_db(figures).map_or("-".into(), |range| range.floor().to_string());
        rows.push(table::row(table::band_name(figures), COLUMNS.iter().map(cell).chain([range])));
    }
    let notes = grouped(all().flat_map(|figures| {
        remarks(figures).into_iter().map(|remark| (remark, table::band_name(figures)))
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
    let caveats: String = caveats(&SUMMARY, &channel.summary)
        .map(|uncertainty| format!("  {uncertainty}\n"))
        .collect();
    let mixing = channel
        .echo_density
        .mixing_time_s()
        .map_or("never fully mixed".into(), |time| format!("mixed after {:.0} ms", time * 1e3));
    let flutter = channel.flutter.map_or("no flutter".into(), |flutter| {
        format!("flutter every {:.2} ms", flutter.repetition_s * 1e3)
    });
    format!(
        "onset at {:.1} ms, {mixing}, {flutter}\n{}  {}\n{notes}{caveats}",
        channel.onset_s * 1e3,
        table::aligned(&rows),
        table::summary_line(&channel.summary)
    )
}

pub fn as_json(analysis: &Analysis) -> Value {
    let band = |figures: &Figures| {
        let mut object = json!({
            "centre_hz": figures.band.map(|band| band.nominal_hz as u32),
            "range_db": range_db(figures),
            "uncertain": uncertain_keys(&COLUMNS, figures),
            "two_slopes": figures.two_slopes.map(|slopes| json!({"early_s": slopes.early_s, "late_s": slopes.late_s, "knee_db": slopes.knee_db})),
            "notes": remarks(figures),
        });
        COLUMNS.iter().for_each(|column| object[column.key] = json!((column.of)(figures).value()));
        object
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
            "uncertain": uncertain_keys(&SUMMARY, summary),
            "figure_notes": caveats(&SUMMARY, summary).collect::<Vec<_>>(),
        });
        SUMMARY.iter().for_each(|column| object[column.key] = json!((column.of)(summary).value()));
        object
    };
    let correlations = analysis.correlations.iter().map(|pair| {
        let bands = pair.bands.iter().map(|band| json!({"centre_hz": band.centre_hz as u32, "early": band.early, "late": band.late}));
        json!({"channels": pair.channels, "whole": pair.whole, "early": pair.early, "late": pair.late, "bands": bands.collect::<Vec<_>>(), "notes": correlation_notes(pair)})
    });
    json!({
        "rate": analysis.rate_hz,
        "channels": analysis.channels.iter().map(channel).collect::<Vec<_>>(),
        "correlations": correlations.collect::<Vec<_>>(),
    })
}

pub fn as_csv(name: &str, analysis: &Analysis) -> String {
    let keys = COLUMNS.iter().map(|column| column.key).chain(["range_db", "notes"]);
    let mut rows = vec![table::row(
        "file",
        ["channel", "centre_hz"].into_iter().chain(keys).map(String::from),
    )];
    let number = |value: Option<f64>| value.map_or(String::new(), |value| format!("{value:.5}"));
    for (index, channel) in analysis.channels.iter().enumerate() {
        for figures in &channel.bands {
            let Some(band) = figures.band else { continue };
            let mut row =
                vec![table::text_cell(name), index.to_string(), band.nominal_hz.to_string()];
            row.extend(COLUMNS.iter().map(|column| number((column.of)(figures).value())));
            row.extend([number(range_db(figures)), remarks(figures).join("; ")]);
            rows.push(row);
        }
    }
    table::csv(&rows)
}
