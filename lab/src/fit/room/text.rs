//! Writes a fitted room's parameters as the statements of a patch.

use super::layout::{FitParam, LAYERS, Network, OctaveParams, RoomLayout, amplitude};
use super::span::RISE_S;
use super::spectrum::{BandGrid, Gains};
use super::thirds::{GROUPS, THIRDS};
use crate::fit::context::curve;

#[derive(Clone)]
pub struct RoomWriter<'a> {
    pub layout: RoomLayout,
    pub centres_hz: Vec<f64>,
    /// The room's at 1 kHz.
    pub decay_s: f64,
    pub grid: &'a BandGrid,
    /// For each channel's tail, or empty for no filter.
    pub tail_gains: Vec<Gains>,
}

impl RoomWriter<'_> {
    /// The line of a filter with these gains in each channel.
    pub fn correction(&self, gains: &[Gains]) -> String {
        if gains.is_empty() {
            return String::new();
        }
        format!(
            "    -> minphase_fir({}, taps: round({}s * sample_rate))\n",
            each_channel(gains.len(), &|channel| self.grid.curve(&gains[channel])),
            self.grid.filter_s(gains)
        )
    }

    /// The line of the groups' third-octave equalisers, if any thirds are followed.
    fn peaks(&self, params: &OctaveParams) -> String {
        let layout = &self.layout;
        let detailed = || params.iter().filter(|octave| octave.len() > layout.octave_params());
        let row = |row: usize| {
            let (group, channel) = (row / layout.channels, row % layout.channels);
            let indices =
                (0..THIRDS).map(|third| layout.index(FitParam::Third { third, channel, group }));
            let gains = detailed().flat_map(|octave| indices.clone().map(|index| octave[index]));
            let gains = gains.map(|gain_db| format!("{}", (gain_db * 10.0).round() / 10.0 + 0.0));
            format!("[{}]", gains.collect::<Vec<_>>().join(", "))
        };
        let rows = match (detailed().next(), layout.channels) {
            (None, _) => return String::new(),
            (_, 1) => format!("[{}]", (0..GROUPS).map(row).collect::<Vec<_>>().join(", ")),
            (_, channels) => each_channel(GROUPS * channels, &row),
        };
        format!("    -> third_octave_eq(1dB * {rows})\n")
    }

    /// All of the patch but its ports, its last line and the number `stretch`, which scales its decay
    /// times. It has the signals `onset` and `tail`, and the time `early_t60`.
    pub fn statements(&self, params: &OctaveParams, predelay_s: f64) -> String {
        let Self { layout, decay_s, .. } = self;
        let channels = layout.channels;
        let values = |param: FitParam| layout.values(params, param);
        let times = |param: FitParam| {
            curve(&self.centres_hz, values(param).map(|level| time(amplitude(level))))
        };
        let levels = |param: FitParam, less_db: f64, decimals: usize| {
            curve(
                &self.centres_hz,
                values(param)
                    .map(|level| format!("{:.decimals$}dB", (level - less_db).clamp(-140.0, 80.0))),
            )
        };
        let outputs = |first: usize| match channels {
            1 => format!("[{first}]"),
            _ => format!("[{}..{}]", first * channels, (first + 1) * channels),
        };
        let layer = |layer: usize| {
            format!(
                "quick{} -> layer({:.0}ms, {})",
                outputs(layer),
                layout.layer_starts_s[layer] * 1e3,
                each_channel(channels, &|channel| levels(
                    FitParam::Layer { channel, layer },
                    0.0,
                    2
                ))
            )
        };
        let two_layers = |first: usize| format!(",\n    {} + {}", layer(first), layer(first + 1));
        let correlate = |(pair, [one, other]): (usize, &[usize; 2])| {
            let which = if channels == 2 {
                String::new()
            } else {
                format!(", [{one}, {other}], {channels}")
            };
            format!("    -> correlate({}{which})\n", levels(FitParam::Side { pair }, 0.0, 1))
        };
        let colours = (0..channels).flat_map(|channel| values(FitParam::Colour { channel }));
        let loudest_db = colours.fold(f64::MIN, f64::max).round();
        let late_ms = (RISE_S + layout.start_s) * 1e3;
        format!(
            "param size = 1 in 0.25..4  # Scales the networks' lines.\n\n\
             let early_t60 = {decay_s:.3}s * stretch / max(1 - stretch, 1e-9)  # A shorter decay also fades the early part.\n\
             let slow_t60 = stretch * {}\n\
             let quick_t60 = stretch * {}\n\
             onset = dry -> delay({:.4}ms)\n\
             late = onset -> delay({late_ms:.0}ms) -> gain(-60dB * min({late_ms:.0}ms / early_t60, 2))\n\
             slow = late -> even_tail(slow_t60, {})\n\
             quick = late -> even_tail(quick_t60, {})\n\
             # Each layer sets in later, at these levels over the slow network's{}.\n\
             block layer(x, start, levels) {{ return x -> delay(start) -> equalizer(levels - 60dB * start / max(slow_t60, start)) }}\n\
             layers = [slow{}{}]\n\
             tail = layers\n{}    -> sum({channels})\n{}    -> equalizer({})\n    -> gain({loudest_db}dB)\n{}",
            times(FitParam::Slow),
            times(FitParam::Quick),
            predelay_s * 1e3,
            arguments(&layout.slow),
            arguments(&layout.quick),
            if channels == 1 { "" } else { ", with a curve for each channel" },
            outputs(0),
            (0..LAYERS).step_by(2).map(two_layers).collect::<String>(),
            self.peaks(params),
            layout.pairs.iter().enumerate().map(correlate).collect::<String>(),
            each_channel(channels, &|channel| levels(FitParam::Colour { channel }, loudest_db, 2)),
            self.correction(&self.tail_gains),
        )
    }
}

fn each_channel(channels: usize, curve: &dyn Fn(usize) -> String) -> String {
    let line = |channel: usize| format!("        {},\n", curve(channel));
    match channels {
        1 => curve(0),
        _ => format!("[\n{}    ]", (0..channels).map(line).collect::<String>()),
    }
}

fn arguments(Network { lines, mean_line_s, seed }: &Network) -> String {
    format!("{:.0}ms * size, n: {lines}, seed: {seed}", mean_line_s * 1e3)
}

fn time(seconds: f64) -> String {
    if seconds < 2.0 { format!("{seconds:.3}s") } else { format!("{seconds:.2}s") }
}
