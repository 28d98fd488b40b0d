//! The peak levels in and out.

use egui::{Align2, Rect, Sense, Ui, pos2, vec2};

use super::look::{BACKGROUND, ERROR, GOOD, QUIET, WARNING, Zoom};
use crate::shared::PeakMeters;

const RANGE_DB: (f32, f32) = (-60.0, 6.0);
const LOUD_DB: f32 = -6.0;
const FALL_DB_PER_S: f32 = 24.0;

/// In dBFS, for left and right.
pub struct Levels([[f32; 2]; 2]);

impl Default for Levels {
    fn default() -> Self {
        Self([[RANGE_DB.0; 2]; 2])
    }
}

impl Levels {
    pub fn is_silent(&self) -> bool {
        self.0.as_flattened().iter().all(|&level| level <= RANGE_DB.0)
    }

    pub fn show(&mut self, ui: &mut Ui, zoom: Zoom, meters: &PeakMeters) {
        let fall_db = FALL_DB_PER_S * ui.input(|input| input.unstable_dt);
        zoom.card().show(ui, |ui| {
            for ((name, peaks), levels) in
                [("in", &meters.input), ("out", &meters.output)].into_iter().zip(&mut self.0)
            {
                for (level, peak) in levels.iter_mut().zip(peaks) {
                    *level = (20.0 * (peak.set(0.0) as f32).log10())
                        .max(*level - fall_db)
                        .max(RANGE_DB.0);
                }
                row(ui, zoom, name, *levels);
            }
        });
    }
}

fn row(ui: &mut Ui, zoom: Zoom, name: &str, levels_db: [f32; 2]) {
    let (rect, _) =
        ui.allocate_exact_size(vec2(ui.available_width(), zoom.of(16.0)), Sense::hover());
    let (painter, font) = (ui.painter(), zoom.font(11.5));
    let (left, right) = (rect.left() + zoom.of(28.0), rect.right() - zoom.of(48.0));
    let x = |level_db: f32| egui::remap_clamp(level_db, RANGE_DB.0..=RANGE_DB.1, left..=right);
    for (level_db, top) in
        levels_db.into_iter().zip([rect.top() + zoom.of(1.0), rect.center().y + zoom.of(1.0)])
    {
        let bar = |end: f32| Rect::from_min_max(pos2(left, top), pos2(end, top + zoom.of(6.0)));
        painter.rect_filled(bar(right), zoom.of(2.0), BACKGROUND);
        for (up_to_db, colour) in [(RANGE_DB.1, ERROR), (0.0, WARNING), (LOUD_DB, GOOD)] {
            painter.rect_filled(bar(x(level_db.min(up_to_db))), zoom.of(2.0), colour);
        }
    }
    painter.vline(x(0.0), rect.y_range(), (1.0, QUIET));
    painter.text(rect.left_center(), Align2::LEFT_CENTER, name, font.clone(), QUIET);
    let peak_db = levels_db[0].max(levels_db[1]);
    let text = if peak_db > RANGE_DB.0 {
        format!("{:.0} dB", peak_db.round() + 0.0)
    } else {
        "–".into()
    };
    painter.text(
        rect.right_center(),
        Align2::RIGHT_CENTER,
        text,
        font,
        if peak_db > 0.0 { ERROR } else { QUIET },
    );
}
