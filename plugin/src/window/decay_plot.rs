//! The decay time in each octave as bars, under any curve that a param holds.

use egui::{Align2, CornerRadius, Rect, RichText, Sense, Ui, pos2, vec2};

use super::curve_editor::{Axes, CurveEditor};
use super::look::{ACCENT, QUIET, TEXT, TRACK};
use super::scene::Scene;

const GRID_S: [f64; 6] = [0.1, 0.3, 1.0, 3.0, 10.0, 30.0];
const OCTAVES_HZ: [f64; 9] = [63.0, 125.0, 250.0, 500.0, 1e3, 2e3, 4e3, 8e3, 16e3];
const EASING_S: f32 = 0.12;

pub fn decay_plot(ui: &mut Ui, scene: &Scene<'_>, curve_editor: &mut CurveEditor) {
    let (zoom, decays) = (scene.zoom, scene.shared.tail_analyser.decays());
    let curve = curve_editor.chosen(scene.view);
    zoom.card().show(ui, |ui| {
        ui.horizontal(|ui| {
            ui.label("Decay time");
            let state =
                if decays.is_outdated { "measuring…" } else { "T30 in seconds, by octave" };
            ui.label(RichText::new(state).small().color(QUIET));
        });
        if let Some(control) = curve {
            let help = format!(
                "Drag the points of {}. A double click adds or removes one.",
                control.label()
            );
            ui.label(RichText::new(help).small().color(QUIET));
        }
        let (rect, _) = ui.allocate_exact_size(ui.available_size(), Sense::hover());
        let plot = Rect::from_min_max(
            rect.min + vec2(zoom.of(20.0), zoom.of(14.0)),
            rect.max - vec2(0.0, zoom.of(18.0)),
        );
        let (painter, font, axes) = (ui.painter(), zoom.font(11.0), Axes::of_decay_times(plot));
        if curve.is_none() && decays.octaves.iter().all(|octave| octave.t30_s.is_none()) {
            let text = if decays.is_outdated { "" } else { "There is no decay to measure." };
            painter.text(plot.center(), Align2::CENTER_CENTER, text, zoom.font(13.0), QUIET);
            return;
        }
        for time_s in GRID_S {
            painter.hline(plot.x_range(), axes.y(time_s), (1.0, TRACK));
            painter.text(
                pos2(rect.left(), axes.y(time_s)),
                Align2::LEFT_CENTER,
                time_s,
                font.clone(),
                QUIET,
            );
        }
        let half_width = 0.34 * plot.width() / OCTAVES_HZ.len() as f32;
        for (index, hertz) in OCTAVES_HZ.into_iter().enumerate() {
            let t30_s = decays
                .octaves
                .iter()
                .find(|octave| octave.centre_hz == hertz)
                .and_then(|own| own.t30_s);
            let (x, height) =
                (axes.x(hertz), t30_s.map_or(0.0, |time_s| plot.bottom() - axes.y(time_s)));
            let top = plot.bottom()
                - ui.ctx().animate_value_with_time(ui.scope_id().with(index), height, EASING_S);
            let bar =
                Rect::from_min_max(pos2(x - half_width, top), pos2(x + half_width, plot.bottom()));
            let (round, opacity) = (zoom.of(3.0) as u8, if curve.is_some() { 0.45 } else { 0.85 });
            painter.rect_filled(
                bar,
                CornerRadius { nw: round, ne: round, sw: 0, se: 0 },
                ACCENT.gamma_multiply(opacity),
            );
            let time = t30_s.map_or("–".into(), |time_s| {
                format!("{time_s:.*}", if time_s < 10.0 { 2 } else { 0 })
            });
            // A curve of decay times runs along the tops of the bars.
            let foot = if curve.is_some() { plot.bottom() } else { top };
            painter.text(
                pos2(x, foot - zoom.of(2.0)),
                Align2::CENTER_BOTTOM,
                time,
                font.clone(),
                TEXT,
            );
            let name =
                if hertz < 1e3 { format!("{hertz:.0}") } else { format!("{:.0}k", hertz / 1e3) };
            painter.text(pos2(x, rect.bottom()), Align2::CENTER_BOTTOM, name, font.clone(), QUIET);
        }
        curve.into_iter().for_each(|control| curve_editor.show(ui, scene, control, plot));
    });
}
