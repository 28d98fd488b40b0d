//! Colours, and sizes that grow with the window.

use egui::{
    Align, Color32, CornerRadius, FontId, Frame, Layout, Margin, Stroke, Style, TextStyle, Ui,
    Vec2, Visuals, vec2,
};

/// All sizes are given for a window of this one.
pub const DESIGN_SIZE: Vec2 = vec2(940.0, 580.0);

pub const BACKGROUND: Color32 = Color32::from_rgb(24, 19, 30);
pub const CARD: Color32 = Color32::from_rgb(36, 29, 45);
pub const TRACK: Color32 = Color32::from_rgb(62, 52, 76);
pub const TEXT: Color32 = Color32::from_rgb(238, 230, 240);
pub const QUIET: Color32 = Color32::from_rgb(164, 151, 178);
pub const ACCENT: Color32 = Color32::from_rgb(236, 132, 168);
pub const GOOD: Color32 = Color32::from_rgb(122, 204, 176);
pub const WARNING: Color32 = Color32::from_rgb(240, 196, 112);
pub const BLUE: Color32 = Color32::from_rgb(136, 182, 246);
pub const ERROR: Color32 = Color32::from_rgb(255, 128, 116);

/// How much larger than designed everything is drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Zoom(f32);

impl Zoom {
    /// In steps, since each size of font has to be rasterised.
    pub fn for_window(size: Vec2) -> Self {
        Self((((size / DESIGN_SIZE).min_elem() * 20.0 + 0.01).floor() / 20.0).max(0.7))
    }

    pub fn of(self, points: f32) -> f32 {
        self.0 * points
    }

    pub fn font(self, points: f32) -> FontId {
        FontId::proportional(self.of(points))
    }

    pub fn margin(self, points: f32) -> Margin {
        Margin::same(self.of(points) as i8)
    }

    pub fn card(self) -> Frame {
        Frame::new().fill(CARD).corner_radius(self.of(8.0)).inner_margin(self.margin(10.0))
    }

    pub fn style(self) -> Style {
        let mut style = Style { visuals: self.visuals(), ..Style::default() };
        style.text_styles = [
            (TextStyle::Heading, self.font(22.0)),
            (TextStyle::Body, self.font(14.0)),
            (TextStyle::Button, self.font(14.0)),
            (TextStyle::Small, self.font(11.5)),
            (TextStyle::Monospace, FontId::monospace(self.of(12.0))),
        ]
        .into();
        let spacing = &mut style.spacing;
        (spacing.item_spacing, spacing.button_padding) =
            (self.0 * vec2(8.0, 6.0), self.0 * vec2(10.0, 4.0));
        spacing.interact_size = self.0 * vec2(40.0, 24.0);
        (spacing.icon_width, spacing.combo_height, spacing.tooltip_width) =
            (self.of(14.0), self.of(380.0), self.of(320.0));
        spacing.scroll = egui::style::ScrollStyle::solid();
        style.interaction.selectable_labels = false;
        style
    }

    fn visuals(self) -> Visuals {
        let mut visuals = Visuals::dark();
        (visuals.panel_fill, visuals.window_fill, visuals.extreme_bg_color) =
            (BACKGROUND, CARD, BACKGROUND);
        (visuals.selection.bg_fill, visuals.selection.stroke) =
            (ACCENT.gamma_multiply(0.45), Stroke::new(1.0, TEXT));
        visuals.window_stroke = Stroke::new(1.0, TRACK);
        visuals.weak_text_color = Some(QUIET);
        let widgets = &mut visuals.widgets;
        let lit = TRACK.lerp_to_gamma(ACCENT, 0.25);
        for (widget, fill) in [
            (&mut widgets.noninteractive, CARD),
            (&mut widgets.inactive, TRACK),
            (&mut widgets.hovered, lit),
            (&mut widgets.active, lit),
            (&mut widgets.open, lit),
        ] {
            (widget.bg_fill, widget.weak_bg_fill, widget.fg_stroke.color) = (fill, fill, TEXT);
            widget.corner_radius = CornerRadius::from(self.of(5.0));
        }
        visuals
    }
}

/// A row whose `right` end is laid out first, from the right, so that its `left` has what remains.
pub fn row(ui: &mut Ui, right: impl FnOnce(&mut Ui), left: impl FnOnce(&mut Ui)) {
    ui.horizontal(|ui| {
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            right(ui);
            ui.with_layout(Layout::left_to_right(Align::Center), left);
        });
    });
}
