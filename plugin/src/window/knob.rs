//! One knob's face.

use std::f32::consts::PI;

use egui::{Painter, Pos2, Rect, Shape, Stroke, Vec2};

use super::look::{ACCENT, BACKGROUND, TEXT, TRACK};

/// From the lowest position to the highest, centred on the top.
const SWEEP: f32 = 1.5 * PI;
const SEGMENTS: u16 = 48;

pub fn face(painter: &Painter, rect: Rect, position: f32, default: f32, is_lit: bool) {
    let (centre, radius) = (rect.center(), 0.44 * rect.size().min_elem());
    let at = |position: f32, share: f32| -> Pos2 {
        centre + share * radius * Vec2::angled(SWEEP * (position - 0.5) - 0.5 * PI)
    };
    let arc = |end: f32| {
        (0..=SEGMENTS).map(|step| at(end * f32::from(step) / f32::from(SEGMENTS), 1.0)).collect()
    };
    let (width, colour) =
        (0.14 * radius, if is_lit { ACCENT.lerp_to_gamma(TEXT, 0.35) } else { ACCENT });
    painter.add(Shape::line(arc(1.0), Stroke::new(width, TRACK)));
    if position > 0.0 {
        painter.add(Shape::line(arc(position), Stroke::new(width, colour)));
    }
    painter.circle_filled(at(default, 1.19), 0.045 * radius, TEXT.gamma_multiply(0.5));
    painter.circle(centre, 0.74 * radius, BACKGROUND, Stroke::new(0.04 * radius, TRACK));
    painter.line_segment([at(position, 0.3), at(position, 0.68)], Stroke::new(0.09 * radius, TEXT));
}
