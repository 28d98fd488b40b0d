//! The plots of ringing (colouration), correlation and clarity.

use super::chart::{BLUE, GREEN, GREY, Panel, frequency, highest, line, linear, overlaid};
use super::sheet::Trace;
use crate::correlations::BandCorrelation;

pub fn ringing(traces: &[Trace<'_>]) -> Panel {
    let mut series = overlaid(traces, |trace| trace.channel.summary.ringing_by_octave.clone());
    series.iter_mut().for_each(|series| series.has_markers = true);
    let (x, top) = (frequency(&traces[0], 44.0), 1.3 * highest(&series).unwrap_or(0.0).max(1.5));
    series.insert(0, line(Some("noise"), GREY, vec![(x.range.start, 1.0), (x.range.end, 1.0)]));
    Panel::new("Ringing", x, linear("Ringing", 0.0..top), series)
}

/// The correlation with a neighbour, or for a lone channel its clarity.
pub fn width_or_clarity(traces: &[Trace<'_>]) -> Panel {
    match traces[0].correlation {
        Some(pair) => correlation(traces, pair.channels).with_markers(),
        None => clarity(traces).with_markers(),
    }
}

fn correlation(traces: &[Trace<'_>], [first, second]: [usize; 2]) -> Panel {
    let points = |trace: &Trace<'_>, of: fn(&BandCorrelation) -> Option<f64>| {
        let bands = trace.correlation.iter().flat_map(|pair| &pair.bands);
        bands.filter_map(|band| Some((band.centre_hz, of(band)?))).collect()
    };
    let (name, series) = match traces {
        [only] => (
            "Correlation",
            vec![
                line(Some("first 80 ms"), GREEN, points(only, |band| band.early)),
                line(Some("late"), BLUE, points(only, |band| band.late)),
            ],
        ),
        _ => ("Late correlation", overlaid(traces, |trace| points(trace, |band| band.late))),
    };
    let (x, y) = (frequency(&traces[0], 44.0), linear("Correlation", 0.0..1.05));
    Panel::new(format!("{name} of channels {first} and {second}"), x, y, series)
}

fn clarity(traces: &[Trace<'_>]) -> Panel {
    let series = overlaid(traces, |trace| {
        let bands = trace.channel.bands.iter();
        bands.filter_map(|band| Some((band.band?.nominal_hz, band.c80_db.value()?))).collect()
    });
    let values = series.iter().flat_map(|series| &series.points).map(|point| point.1);
    let (low, high) = values.fold((0.0f64, 0.0f64), |(low, high), y| (low.min(y), high.max(y)));
    let (x, y) = (frequency(&traces[0], 44.0), linear("C80 (dB)", low - 3.0..high + 3.0));
    Panel::new("Clarity", x, y, series)
}
