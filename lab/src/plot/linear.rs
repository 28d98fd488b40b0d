//! The plots of a linear analysis.

use super::chart::{Axis, BLUE, Panel, line, linear, spanning};
use crate::linear::{ChannelPair, FrequencyResponse, HeardMode, ModalAnalysis, spread};

const GAIN_RANGE_DB: f64 = 100.0;
/// The histogram of residues has a bar for each dB, this far on each side of their mean.
const HISTOGRAM_DB: i32 = 30;

fn frequency(low: f64, high: f64) -> Axis {
    // A narrow band would have no octave to mark.
    Axis { label: "Frequency (Hz)", range: low..high, is_frequency: low > 0.0 && high > 8.0 * low }
}

pub fn response(response: &FrequencyResponse<'_>, pair: ChannelPair) -> Vec<Panel> {
    let x = frequency(response.hertz[0], response.hertz[response.hertz.len() - 1]);
    let figure = |which: usize, scale: f64| -> Vec<(f64, f64)> {
        response.of_pair(pair).map(|(hertz, figures)| (hertz, scale * figures[which])).collect()
    };
    let (gains, phases, delays) = (figure(0, 1.0), figure(1, 1.0), figure(2, 1e3));
    let mut levels = spanning("Gain (dB)", gains.iter().map(|point| point.1), 6.0);
    levels.range.start = levels.range.start.max(levels.range.end - GAIN_RANGE_DB);
    // The group delay has a spike at each zero near the unit circle.
    let mut sorted: Vec<f64> = delays.iter().map(|point| point.1).collect();
    sorted.sort_by(f64::total_cmp);
    let most = sorted[sorted.len() / 100..sorted.len() - sorted.len() / 100].iter().copied();
    let panel = |title, y, points| Panel::new(title, x.clone(), y, vec![line(None, BLUE, points)]);
    vec![
        panel("Magnitude", levels, gains),
        Panel { dots: phases, ..panel("Phase", linear("Phase (°)", -185.0..185.0), Vec::new()) },
        panel("Group delay", spanning("Group delay (ms)", most, 0.01), delays),
    ]
}

pub fn modes(analysis: &ModalAnalysis, pair: ChannelPair) -> Vec<Panel> {
    let (heard, nyquist) = (analysis.heard(pair), analysis.patch.rate_hz / 2.0);
    let scatter = |title, y, of: fn(&HeardMode) -> f64| {
        // A real pole is drawn at the axis's end.
        let dots = heard.iter().map(|mode| (mode.hertz.clamp(20.0, 0.999 * nyquist), of(mode)));
        Panel { dots: dots.collect(), ..Panel::new(title, frequency(20.0, nyquist), y, Vec::new()) }
    };
    let times = heard.iter().map(|mode| 1.1 * mode.t60_s).chain([0.0]);
    let levels = heard.iter().map(|mode| mode.level_db);
    let mut panels = vec![
        scatter("Decay time of each mode", spanning("T60 (s)", times, 1e-6), |mode| mode.t60_s),
        scatter("Residue of each mode", spanning("Residue (dB)", levels, 10.0), |mode| {
            mode.level_db
        }),
        histogram(&heard),
    ];
    let exact =
        FrequencyResponse::between(&analysis.patch, (20.0, None), FrequencyResponse::POINTS);
    panels.extend(exact.iter().flat_map(|exact| response(exact, pair)));
    panels
}

fn histogram(heard: &[HeardMode]) -> Panel {
    let [centre, deviation] =
        if heard.is_empty() { [0.0; 2] } else { spread(&Vec::from_iter(heard)) };
    let bar = |offset: i32| {
        let low = centre.round() + f64::from(offset);
        let count = heard.iter().filter(|mode| (low..low + 1.0).contains(&mode.level_db)).count();
        [low, low + 1.0].map(|edge| (edge, 100.0 * count as f64 / heard.len().max(1) as f64))
    };
    let points: Vec<(f64, f64)> = (-HISTOGRAM_DB..HISTOGRAM_DB).flat_map(bar).collect();
    let x = linear("Residue (dB)", points[0].0..points[points.len() - 1].0);
    let y = linear(
        "Modes in each dB (%)",
        0.0..1.1 * points.iter().map(|own| own.1).fold(1.0, f64::max),
    );
    Panel::new(
        format!("Spread of residues: {deviation:.1} dB"),
        x,
        y,
        vec![line(None, BLUE, points)],
    )
}
