//! What each plot shows.

use plotters::style::RGBColor;
use velour_acoustics::measure::{Figure, Figures};
use velour_acoustics::spectrum::peak;

use super::chart::{BLUE, GREEN, GREY, Panel, RED, frequency, highest, line, linear, overlaid};
use super::sheet::{Sheet, Trace};
use super::{phase, spectra, texture};
use crate::table;

const BAND_COLOURS: [RGBColor; 9] = [
    RGBColor(0, 0, 0),
    RGBColor(136, 34, 85),
    RED,
    RGBColor(230, 159, 0),
    GREEN,
    RGBColor(86, 180, 233),
    BLUE,
    RGBColor(204, 121, 167),
    RGBColor(150, 150, 150),
];

const DECAY_RANGE_DB: f64 = 70.0;
const WAVEFORM_COLUMNS: usize = 1500;
const CURVE_POINTS: usize = 500;

/// The sheet's title, and its panels by rows of two.
pub fn of(sheet: &Sheet<'_>) -> (String, Vec<Panel>) {
    let (title, traces) = match sheet {
        Sheet::Analysis(trace) => (trace.name, std::slice::from_ref(trace)),
        Sheet::Comparison { title, traces, .. } => (title.as_str(), &traces[..]),
        Sheet::Response(response, pair) => {
            return (response.patch.title(*pair), super::linear::response(response, *pair));
        }
        Sheet::Modes(analysis, pair) => {
            return (analysis.patch.title(*pair), super::linear::modes(analysis, *pair));
        }
    };
    let seconds = traces.iter().map(shown_seconds).fold(0.0, f64::max);
    let mut panels = vec![waveform(traces, seconds)];
    let decays = [decay_curves(traces, seconds), decay_times(traces)];
    if let Sheet::Comparison { residual, .. } = sheet {
        let difference = &residual.difference.channel(traces[0].index);
        let points = outline(difference, traces[0].rate_hz, seconds);
        panels[0].series.push(line(Some("difference"), GREY, points));
        panels.push(spectrum(traces));
        panels.extend(traces.iter().map(|trace| spectrogram(trace, seconds, trace.name.into())));
        panels.extend(decays);
    } else {
        panels.push(spectrogram(&traces[0], seconds, "Spectrogram".into()));
        panels.extend(decays);
        panels.extend([spectrum(traces), echo_density(traces)]);
    }
    panels.extend([texture::ringing(traces), texture::width_or_clarity(traces)]);
    panels.extend(phase::panels(traces));
    (format!("{title}, channel {}", traces[0].index), panels)
}

/// Until the slowest band has fallen by 60 dB or into the noise.
fn shown_seconds(trace: &Trace<'_>) -> f64 {
    let Trace { channel, rate_hz, .. } = trace;
    let decays = channel.bands.iter().flat_map(|figures| &figures.decay);
    let end = decays.map(|decay| decay.frame_at(-60.0)).max();
    let end_s = end.map_or(f64::INFINITY, |frames| channel.onset_s + 1.1 * frames as f64 / rate_hz);
    end_s.min(trace.samples.len() as f64 / rate_hz).max(0.01)
}

/// A zigzag between the lowest and highest sample of each column.
fn outline(samples: &[f64], rate_hz: f64, seconds: f64) -> Vec<(f64, f64)> {
    let shown = &samples[..samples.len().min((seconds * rate_hz) as usize + 1)];
    let width = shown.len().div_ceil(WAVEFORM_COLUMNS).max(1);
    let ends = |(index, column): (usize, &[f64])| {
        [f64::min, f64::max].map(|extreme| {
            ((index * width) as f64 / rate_hz, column.iter().copied().fold(column[0], extreme))
        })
    };
    [(0.0, 0.0)]
        .into_iter()
        .chain(shown.chunks(width).enumerate().flat_map(ends))
        .chain([(shown.len() as f64 / rate_hz, 0.0)])
        .collect()
}

fn waveform(traces: &[Trace<'_>], seconds: f64) -> Panel {
    let top = 1.05 * traces.iter().map(|trace| peak(&trace.samples)).fold(1e-30, f64::max);
    let series = overlaid(traces, |trace| outline(&trace.samples, trace.rate_hz, seconds));
    let top = if top > 1e-20 { top } else { 1.0 };
    let x = linear("Time (s)", -0.01 * seconds..seconds);
    let y = linear("Amplitude", -top..top);
    Panel::new("Waveform", x, y, series)
}

fn spectrogram(trace: &Trace<'_>, seconds: f64, title: String) -> Panel {
    let y = frequency(trace, 50.0);
    let image = Some(spectra::spectrogram(&trace.samples, trace.rate_hz, seconds, &y.range));
    Panel { image, ..Panel::new(title, linear("Time (s)", 0.0..seconds), y, Vec::new()) }
}

fn decay_curves(traces: &[Trace<'_>], seconds: f64) -> Panel {
    let curve = |figures: &Figures| {
        let points: Vec<_> = figures
            .decay
            .iter()
            .flat_map(|decay| decay.points(1.0, -DECAY_RANGE_DB - 10.0))
            .collect();
        points.iter().copied().step_by(points.len() / CURVE_POINTS + 1).collect()
    };
    let series = if let [only] = traces {
        // Of third octaves, those at the octaves' centres.
        let is_octave = |figures: &&Figures| {
            figures.band.is_some_and(|band| (band.nominal_hz / 1e3).log2().rem_euclid(1.0) < 0.05)
        };
        let bands = only.channel.bands.iter().filter(is_octave).zip(BAND_COLOURS);
        bands
            .map(|(figures, colour)| line(Some(&table::band_name(figures)), colour, curve(figures)))
            .collect()
    } else {
        overlaid(traces, |trace| curve(&trace.channel.broadband))
    };
    let x = linear("Time from the onset (s)", 0.0..seconds);
    let y = linear("Energy to come (dB)", -DECAY_RANGE_DB..0.0);
    Panel::new("Decay curves", x, y, series)
}

fn decay_times(traces: &[Trace<'_>]) -> Panel {
    let times = |trace: &Trace<'_>, of: fn(&Figures) -> Figure| {
        let bands = trace.channel.bands.iter();
        bands.filter_map(|band| Some((band.band?.nominal_hz, of(band).value()?))).collect()
    };
    let (title, series) = match traces {
        [only] => (
            "Reverberation time",
            vec![
                line(Some("EDT"), GREEN, times(only, |figures| figures.edt_s)),
                line(Some("T20"), RED, times(only, |figures| figures.t20_s)),
                line(Some("T30"), BLUE, times(only, |figures| figures.t30_s)),
            ],
        ),
        _ => (
            "Reverberation time, T30",
            overlaid(traces, |trace| times(trace, |figures| figures.t30_s)),
        ),
    };
    let y = linear("Time (s)", 0.0..1.3 * highest(&series).unwrap_or(1.0));
    let x = frequency(&traces[0], 44.0);
    Panel::new(title, x, y, series).with_markers()
}

fn spectrum(traces: &[Trace<'_>]) -> Panel {
    let series = overlaid(traces, |trace| {
        spectra::smoothed(&trace.samples, trace.rate_hz, &frequency(trace, 20.0).range)
    });
    let top = 10.0 * (highest(&series).unwrap_or(0.0) / 10.0 + 0.3).ceil();
    let x = frequency(&traces[0], 20.0);
    let y = linear("Gain (dB)", top - 60.0..top);
    Panel::new("Spectrum, in sixths of an octave", x, y, series)
}

fn echo_density(traces: &[Trace<'_>]) -> Panel {
    let density = &traces[0].channel.echo_density;
    let seconds = density
        .mixing_time_s()
        .map_or(1.0, |time| (3.0 * time).max(0.3))
        .min(density.points.last().map_or(0.0, |last| last.0))
        .max(0.01);
    let mut series = vec![
        line(Some("Gaussian noise"), GREY, vec![(0.0, 1.0), (seconds, 1.0)]),
        line(None, BLUE, density.points.clone()),
    ];
    series.extend(density.mixing_time_s().map(|time| {
        line(Some(&format!("mixed at {:.0} ms", time * 1e3)), RED, vec![(time, 0.0), (time, 1.0)])
    }));
    let x = linear("Time from the onset (s)", 0.0..seconds);
    let y = linear("Normalised density", 0.0..1.5);
    Panel::new("Echo density", x, y, series)
}
