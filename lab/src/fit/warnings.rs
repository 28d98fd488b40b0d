//! Warns of the figures that a fit misses, with likely causes and what to try.

use velour_acoustics::measure::{Figure, Figures, MeasureError, Uncertainty};
use velour_core::host_option::HostOption;
use velour_files::Notices;

use super::residuals::is_judged;
use crate::analysis::{Analysis, ChannelAnalysis};
use crate::table::{self, COLUMNS, FigureColumn};

/// A fit's `ringing` may be this far from the room's, and its late correlation this far on average.
const MAX_RINGING: f64 = 0.4;
const MAX_CORRELATION: f64 = 0.1;
/// A decay that ends before it has fallen this far was cut off.
const CUT_OFF_DB: f64 = 45.0;
const FLUTTER_KEYS: &[&str] = &["t30_s", "level_db"];
const ROOM_KEYS: &[&str] = &["edt_s", "t20_s", "t30_s", "c80_db", "level_db"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FitKind {
    Room,
    Flutter,
}

impl FitKind {
    /// The figures that such a fit answers for.
    pub fn columns(self) -> impl Iterator<Item = &'static FigureColumn> {
        let keys = if self == Self::Room { ROOM_KEYS } else { FLUTTER_KEYS };
        COLUMNS.iter().filter(move |column| keys.contains(&column.key))
    }
}

pub fn warn_of_misses(kind: FitKind, name: &str, [room, own]: [&Analysis; 2], notices: &Notices) {
    let (mut misses, mut advice) = (Vec::new(), Vec::new());
    for (index, (wanted, found)) in room.channels.iter().zip(&own.channels).enumerate() {
        let place =
            if room.channels.len() > 1 { format!(" of channel {index}") } else { String::new() };
        misses.extend(
            kind.columns().filter_map(|column| missed_bands(column, [wanted, found], &place)),
        );
        let ringings = wanted.summary.ringing.value().zip(found.summary.ringing.value());
        let ringings = ringings.filter(|(wanted, found)| {
            kind == FitKind::Room && (found - wanted).abs() > MAX_RINGING
        });
        if let Some((wanted, found)) = ringings {
            misses.push(format!("ringing{place}, which is {found:.1} for {wanted:.1}"));
        }
    }
    misses.extend(missed_correlations([room, own]));
    let is_tonal = |channel: &ChannelAnalysis| {
        channel.summary.ringing.value().is_some_and(|ringing| ringing > 1.2 + MAX_RINGING)
    };
    match (kind, room.channels.iter().find_map(|channel| channel.flutter)) {
        (FitKind::Room, Some(flutter)) => {
            misses.push(format!("the flutter every {:.1} ms", flutter.repetition_s * 1e3));
            advice.push(format!("A network's tail does not repeat: try {}.", notices.spell(HostOption::FitFlutter)));
        }
        (FitKind::Room, None) if room.channels.iter().any(is_tonal) => advice.push(
            format!("Its tail has tones, as a spring, a plate or hum has, and a network's is like noise: a smaller `size` rings more, and for a spring there is {}.", notices.spell(HostOption::NewSpring)),
        ),
        (FitKind::Flutter, _) if own.channels[0].flutter.is_none() => {
            misses.push("the flutter, which is too faint in the patch to be found".into());
            advice.push(format!("Raise the param `level`, or try {}.", notices.spell(HostOption::FitFdn)));
        }
        _ => {}
    }
    let cut_off = cut_off_bands(room);
    if !cut_off.is_empty() {
        notices.note(format!(
            "{name} ends before it has fallen by {CUT_OFF_DB} dB at {}; the fit goes on at the last slope, so try a longer recording if that is not the room's",
            cut_off.join(", ")
        ));
    }
    if !misses.is_empty() {
        advice.push("Single echoes and cliffs are also beyond it: `convolve(load(…))` plays a response as it is.".into());
        notices.warn(format!("the fit misses {}. {}", misses.join("; "), advice.join(" ")));
    }
}

fn judged(channel: &ChannelAnalysis) -> impl Iterator<Item = &Figures> {
    channel.bands.iter().filter(|figures| figures.band.is_some_and(is_judged))
}

fn missed_bands(
    column: &FigureColumn,
    [wanted, found]: [&ChannelAnalysis; 2],
    place: &str,
) -> Option<String> {
    let miss = |(wanted, found): (&Figures, &Figures)| {
        (column.of)(wanted).value()?;
        let by = match column.difference([wanted, found]) {
            Some((_, false)) => return None,
            Some((change, true)) => {
                format!("{} {}", column.shown_change(change), column.difference_unit())
                    .replace(" %", "%")
            }
            None => "not measurable".into(),
        };
        Some(format!("{} ({by})", table::band_name(wanted)))
    };
    let bands: Vec<String> = judged(wanted).zip(judged(found)).filter_map(miss).collect();
    (!bands.is_empty()).then(|| format!("{}{place} at {}", column.title, bands.join(", ")))
}

fn missed_correlations([room, own]: [&Analysis; 2]) -> impl Iterator<Item = String> {
    room.correlations.iter().zip(&own.correlations).filter_map(|(wanted, found)| {
        let bands = wanted.bands.iter().zip(&found.bands).zip(&room.channels[0].bands);
        let errors: Vec<f64> = bands
            .filter(|(_, figures)| figures.band.is_some_and(is_judged))
            .filter_map(|((wanted, found), _)| Some((wanted.late? - found.late?).abs()))
            .collect();
        let (error, [first, second]) =
            (velour_acoustics::statistics::mean(&errors), wanted.channels);
        (error > MAX_CORRELATION).then(|| {
            format!(
                "the late correlation of channels {first} and {second}, by {error:.2} on average"
            )
        })
    })
}

/// The octaves whose decay ends with the file, and not in its noise.
fn cut_off_bands(room: &Analysis) -> Vec<String> {
    let is_cut_off = |figures: &Figures| {
        let is_short = matches!(
            figures.t30_s,
            Figure::Uncertain(_, Uncertainty::LittleRange { .. })
                | Figure::Unmeasurable(MeasureError::LittleRange { .. })
        );
        is_short && figures.decay.as_ref().is_ok_and(|decay| decay.noise == 0.0)
    };
    let is_cut_anywhere = |&(octave, _): &(usize, &Figures)| {
        room.channels.iter().any(|channel| judged(channel).nth(octave).is_some_and(is_cut_off))
    };
    judged(&room.channels[0])
        .enumerate()
        .filter(is_cut_anywhere)
        .map(|(_, figures)| table::band_name(figures))
        .collect()
}
