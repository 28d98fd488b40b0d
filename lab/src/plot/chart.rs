//! A plot as plain data, and the pieces that several are made of.

use std::ops::Range;

use plotters::style::RGBColor;

use super::sheet::Trace;

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
pub const BLUE: RGBColor = RGBColor(0, 114, 178);
pub const RED: RGBColor = RGBColor(213, 94, 0);
pub const GREEN: RGBColor = RGBColor(0, 158, 115);
pub const GREY: RGBColor = RGBColor(90, 90, 90);

#[derive(Clone)]
pub struct Axis {
    pub label: &'static str,
    pub range: Range<f64>,
    pub is_frequency: bool,
}

pub struct Series {
    pub label: Option<String>,
    pub colour: RGBColor,
    pub points: Vec<(f64, f64)>,
    pub has_markers: bool,
}

pub struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
    /// Points with no line between them.
    pub dots: Vec<(f64, f64)>,
    /// Levels under the loudest, for a spectrogram.
    pub image: Option<Vec<Vec<f64>>>,
}

impl Panel {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis, series: Vec<Series>) -> Self {
        Self { title: title.into(), x, y, series, dots: Vec::new(), image: None }
    }

    pub fn with_markers(mut self) -> Self {
        self.series.iter_mut().for_each(|series| series.has_markers = true);
        self
    }
}

pub fn linear(label: &'static str, range: Range<f64>) -> Axis {
    Axis { label, range, is_frequency: false }
}

pub fn frequency(trace: &Trace<'_>, lowest_hz: f64) -> Axis {
    Axis {
        label: "Frequency (Hz)",
        range: lowest_hz..(trace.rate_hz / 2.0).min(22e3),
        is_frequency: true,
    }
}

pub fn line(label: Option<&str>, colour: RGBColor, points: Vec<(f64, f64)>) -> Series {
    Series { label: label.map(String::from), colour, points, has_markers: false }
}

/// A line for each trace, which is named only if there are two.
pub fn overlaid(
    traces: &[Trace<'_>],
    points: impl Fn(&Trace<'_>) -> Vec<(f64, f64)>,
) -> Vec<Series> {
    let of_trace = |(trace, colour): (&Trace<'_>, _)| {
        line((traces.len() > 1).then_some(trace.name), colour, points(trace))
    };
    traces.iter().zip([BLUE, RED]).map(of_trace).collect()
}

pub fn highest(series: &[Series]) -> Option<f64> {
    let levels = series.iter().flat_map(|series| &series.points).map(|point| point.1);
    levels.filter(|y| y.is_finite()).max_by(f64::total_cmp)
}

/// An axis for these values, with a margin. It is at least `least` long.
pub fn spanning(label: &'static str, values: impl Iterator<Item = f64>, least: f64) -> Axis {
    let finite = values.filter(|value| value.is_finite());
    let ends = finite.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    let (low, high) = ends.unwrap_or_default();
    let margin = (0.05 * (high - low)).max((least - (high - low)) / 2.0);
    linear(label, low - margin..high + margin)
}
