//! Colours a patch's text, and underlines its mistakes.

use egui::text::LayoutJob;
use egui::{Color32, FontId, Stroke, TextFormat};
use velour_patchlang::editor::{Highlight, highlight};

use super::analyser::Mark;
use crate::window::look::{ACCENT, BLUE, GOOD, QUIET, TEXT, WARNING};

pub fn layout(text: &str, marks: &[Mark], font: &FontId, width: f32) -> LayoutJob {
    let (mut job, mut done) = (LayoutJob::default(), 0);
    job.wrap.max_width = width;
    for (bytes, kind) in highlight(text) {
        let mark =
            marks.iter().find(|mark| mark.bytes.start < bytes.end && bytes.start < mark.bytes.end);
        let plain = TextFormat::simple(font.clone(), colour(kind));
        let marked = |mark: &Mark| TextFormat {
            underline: Stroke::new(1.5, mark.colour()),
            background: mark.colour().gamma_multiply(0.2),
            ..plain.clone()
        };
        job.append(&text[done..bytes.start], 0.0, plain.clone());
        job.append(&text[bytes.clone()], 0.0, mark.map(marked).unwrap_or(plain));
        done = bytes.end;
    }
    job.append(&text[done..], 0.0, TextFormat::simple(font.clone(), TEXT));
    job
}

fn colour(kind: Highlight) -> Color32 {
    match kind {
        Highlight::Comment => QUIET.gamma_multiply(0.8),
        Highlight::String => GOOD,
        Highlight::Number => WARNING,
        Highlight::Keyword => ACCENT,
        Highlight::Call => BLUE,
        Highlight::Name => TEXT,
        Highlight::Operator => QUIET,
    }
}
