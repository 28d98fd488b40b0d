//! A fitted room as a patch.

use super::layout::{Knob, Knobs, LAYERS, Layout, Network, RISE_S, amplitude};
use crate::fit::workshop::curve;

#[derive(Clone)]
pub struct Writer {
    pub layout: Layout,
    pub centres_hz: Vec<f64>,
    /// The room's at 1 kHz, which the param starts at.
    pub decay_s: f64,
    /// The layers do not move with `decay`, so as it grows the networks take over from them. In the
    /// end they must be this much slower for the whole to ring as long as it is told.
    pub catch_up: f64,
}

impl Writer {
    fn correction(&self) -> String {
        if self.catch_up == 1.0 {
            return String::new();
        }
        format!(
            " * {:.2} ^ max(0, 1 - {:.2}s / decay)  # The second factor keeps a longer `decay` true.",
            self.catch_up, self.decay_s
        )
    }

    /// All of the patch but its ports and its last line. It has the signals `onset` and `tail`, and its
    /// `decay` starts at `stretch` times the room's.
    pub fn statements(&self, knobs: &Knobs, predelay_s: f64, stretch: f64) -> String {
        let Self { layout, decay_s, .. } = self;
        let channels = layout.channels;
        let values = |knob: Knob| layout.values(knobs, knob);
        let times =
            |knob: Knob| curve(&self.centres_hz, values(knob).map(|level| time(amplitude(level))));
        let levels = |knob: Knob, less_db: f64, decimals: usize| {
            curve(
                &self.centres_hz,
                values(knob)
                    .map(|level| format!("{:.decimals$}dB", (level - less_db).clamp(-140.0, 80.0))),
            )
        };
        let each_channel = |curve: &dyn Fn(usize) -> String| match channels {
            1 => curve(0),
            _ => format!(
                "[\n{}    ]",
                (0..channels)
                    .map(|channel| format!("        {},\n", curve(channel)))
                    .collect::<String>()
            ),
        };
        let outputs = |first: usize| match channels {
            1 => format!("[{first}]"),
            _ => format!("[{}..{}]", first * channels, (first + 1) * channels),
        };
        let layer = |layer: usize| {
            format!(
                "    + quick{} -> layer({:.0}ms, {})\n",
                outputs(layer),
                layout.layer_starts_s[layer] * 1e3,
                each_channel(&|channel| levels(Knob::Layer { channel, layer }, 0.0, 1))
            )
        };
        let correlate = |(pair, [one, other]): (usize, &[usize; 2])| {
            let which = if channels == 2 {
                String::new()
            } else {
                format!(", [{one}, {other}], {channels}")
            };
            format!("    -> correlate({}{which})\n", levels(Knob::Side { pair }, 0.0, 1))
        };
        let colours = (0..channels).flat_map(|channel| values(Knob::Colour { channel }));
        let loudest_db = colours.fold(f64::MIN, f64::max).round();
        format!(
            "param decay = {:.2}s in 10ms..300s  # How long it rings at 1 kHz.\n\
             param size = 1 in 0.25..4  # Scales the networks' lines.\n\n\
             let stretch = decay / {decay_s:.2}s{}\n\
             let slow_t60 = stretch * {}\n\
             let quick_t60 = stretch * {}\n\
             onset = dry -> delay({:.4}ms)\n\
             late = onset -> delay({:.0}ms)\n\
             slow = late -> even_tail(slow_t60, {})\n\
             quick = late -> even_tail(quick_t60, {})\n\
             # Each layer sets in later, at these levels over the slow network's{}.\n\
             block layer(x, start, levels) {{\n    \
             return x -> delay(start) -> equalizer(levels - 60dB * start / max(slow_t60, start))\n\
             }}\n\
             layers = slow{}\n{}\
             tail = layers\n{}    -> equalizer({})\n    -> gain({loudest_db}dB)\n",
            decay_s * stretch,
            self.correction(),
            times(Knob::Slow),
            times(Knob::Quick),
            predelay_s * 1e3,
            (RISE_S + layout.start_s) * 1e3,
            arguments(&layout.slow),
            arguments(&layout.quick),
            if channels == 1 { "" } else { ", with a curve for each channel" },
            outputs(0),
            (0..LAYERS).map(layer).collect::<String>(),
            layout.pairs.iter().enumerate().map(correlate).collect::<String>(),
            each_channel(&|channel| levels(Knob::Colour { channel }, loudest_db, 2)),
        )
    }
}

fn arguments(Network { lines, mean_line_s, seed }: &Network) -> String {
    format!("{:.0}ms * size, n: {lines}, seed: {seed}", mean_line_s * 1e3)
}

fn time(seconds: f64) -> String {
    if seconds < 2.0 { format!("{seconds:.3}s") } else { format!("{seconds:.2}s") }
}
