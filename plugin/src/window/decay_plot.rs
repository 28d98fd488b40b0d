//! The decay time in each octave, as bars.

use egui::{Align2, CornerRadius, Rect, RichText, Sense, Ui, pos2};

use super::look::{ACCENT, QUIET, TEXT, TRACK, Zoom};
use crate::shared::Decays;

/// The axis is logarithmic and fixed, so that a longer decay is always a higher bar.
const AXIS_S: (f64, f64) = (0.08, 40.0);
const GRID_S: [f64; 6] = [0.1, 0.3, 1.0, 3.0, 10.0, 30.0];
const EASING_S: f32 = 0.12;

pub fn decay_plot(ui: &mut Ui, zoom: Zoom, decays: &Decays) {
    zoom.card().show(ui, |ui| {
        ui.horizontal(|ui| {
            ui.label("Decay time");
            let state =
                if decays.is_outdated { "measuring…" } else { "T30 in seconds, by octave" };
            ui.label(RichText::new(state).small().color(QUIET));
        });
        let (rect, _) = ui.allocate_exact_size(ui.available_size(), Sense::hover());
        let plot = Rect::from_min_max(
            rect.min + egui::vec2(zoom.of(20.0), zoom.of(14.0)),
            rect.max - egui::vec2(0.0, zoom.of(18.0)),
        );
        let (painter, font) = (ui.painter(), zoom.font(11.0));
        if decays.octaves.iter().all(|octave| octave.t30_s.is_none()) {
            let text = if decays.is_outdated { "" } else { "There is no decay to measure." };
            painter.text(plot.center(), Align2::CENTER_CENTER, text, zoom.font(13.0), QUIET);
            return;
        }
        for time_s in GRID_S {
            let y = plot.bottom() - plot.height() * height_share(time_s);
            painter.hline(plot.x_range(), y, (1.0, TRACK));
            painter.text(pos2(rect.left(), y), Align2::LEFT_CENTER, time_s, font.clone(), QUIET);
        }
        let width = plot.width() / decays.octaves.len() as f32;
        for (index, octave) in decays.octaves.iter().enumerate() {
            let x = plot.left() + (index as f32 + 0.5) * width;
            let share = octave.t30_s.map_or(0.0, height_share);
            let top = plot.bottom()
                - plot.height()
                    * ui.ctx().animate_value_with_time(ui.scope_id().with(index), share, EASING_S);
            let bar = Rect::from_min_max(
                pos2(x - 0.34 * width, top),
                pos2(x + 0.34 * width, plot.bottom()),
            );
            let round = zoom.of(3.0) as u8;
            painter.rect_filled(
                bar,
                CornerRadius { nw: round, ne: round, sw: 0, se: 0 },
                ACCENT.gamma_multiply(0.85),
            );
            let time = octave.t30_s.map_or("–".into(), |time_s| {
                format!("{time_s:.*}", if time_s < 10.0 { 2 } else { 0 })
            });
            painter.text(
                pos2(x, top - zoom.of(2.0)),
                Align2::CENTER_BOTTOM,
                time,
                font.clone(),
                TEXT,
            );
            let hertz = octave.centre_hz;
            let name =
                if hertz < 1e3 { format!("{hertz:.0}") } else { format!("{:.0}k", hertz / 1e3) };
            painter.text(pos2(x, rect.bottom()), Align2::CENTER_BOTTOM, name, font.clone(), QUIET);
        }
    });
}

fn height_share(time_s: f64) -> f32 {
    ((time_s / AXIS_S.0).ln() / (AXIS_S.1 / AXIS_S.0).ln()).clamp(0.01, 1.0) as f32
}
