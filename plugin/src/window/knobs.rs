//! The params: a knob for a range, a menu for a choice, and a field for the rest.

use std::sync::Arc;

use egui::text::LayoutJob;
use egui::{
    Align, Button, ComboBox, CursorIcon, Label, Layout, Rect, RectAlign, RichText, ScrollArea,
    Sense, Tooltip, Ui, UiBuilder, Vec2, vec2,
};
use velour_runtime::instance::Fader;

use super::curve_editor::{CurveEditor, curve_of};
use super::knob::face;
use super::look::{ACCENT, QUIET, TEXT, Zoom};
use super::scene::Scene;
use super::value_field::ValueField;
use crate::shared::{Control, ControlKind, Gesture, MIX, ParamSlot, Shared, WindowCommand};

const CELL: (f32, f32) = (104.0, 143.0);
const KNOB: f32 = 64.0;
const MAX_GROWTH: f32 = 44.0;
/// The drag from one end to the other, and how many times longer it is with Shift.
const TRAVEL: f32 = 220.0;
const FINE: f32 = 8.0;

pub struct Knobs {
    shared: Arc<Shared>,
    held: Option<ParamSlot>,
    field: ValueField,
    /// Of each knob.
    size: f32,
}

impl Knobs {
    pub fn new(shared: Arc<Shared>) -> Self {
        Self { shared, held: None, field: ValueField::default(), size: KNOB }
    }

    pub fn show(&mut self, ui: &mut Ui, scene: &Scene<'_>, curve_editor: &mut CurveEditor) {
        let Scene { view, zoom, .. } = *scene;
        if !ui.input(|input| input.pointer.any_down()) {
            self.let_go();
        }
        zoom.card().show(ui, |ui| {
            ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
                if view.controls.is_empty() {
                    ui.label(
                        RichText::new("This patch has no params. One with a range becomes a knob:")
                            .color(QUIET),
                    );
                    ui.monospace("param decay = 2s in 0.1s..30s");
                }
                let (columns, growth) =
                    grid(view.controls.len(), ui.available_size() / zoom.of(1.0));
                let cell = vec2(ui.available_width() / columns as f32, zoom.of(CELL.1 + growth));
                self.size = zoom.of(KNOB + 0.7 * growth);
                for row in view.controls.chunks(columns) {
                    let (strip, _) =
                        ui.allocate_exact_size(vec2(ui.available_width(), cell.y), Sense::hover());
                    for (column, control) in row.iter().enumerate() {
                        let rect = Rect::from_min_size(
                            strip.min + vec2(column as f32 * cell.x, 0.0),
                            cell,
                        );
                        let builder = UiBuilder::new()
                            .id_salt(&control.name)
                            .max_rect(rect.shrink(zoom.of(3.0)));
                        self.control(
                            &mut ui.new_child(builder.layout(Layout::top_down(Align::Center))),
                            scene,
                            control,
                            curve_editor,
                        );
                    }
                }
            });
        });
    }

    fn control(
        &mut self,
        ui: &mut Ui,
        scene: &Scene<'_>,
        control: &Control,
        curve_editor: &mut CurveEditor,
    ) {
        let zoom = scene.zoom;
        ui.spacing_mut().item_spacing.y = zoom.of(1.0);
        let label = ui.add(Label::new(RichText::new(control.label()).color(TEXT)).truncate());
        ui.add_space(zoom.of(3.0));
        match &control.kind {
            ControlKind::Knob { slot, fader, .. } => {
                if control.name == MIX && fader.scale().is_some() {
                    lock(ui, scene, label.rect);
                }
                self.knob(ui, zoom, *slot, fader);
                let text = control.text_at(self.shared.values.shown(*slot));
                if fader.param().choices.is_empty() {
                    self.field.show(ui, scene, control, text);
                } else {
                    self.menu(ui, *slot, fader, &text);
                }
            }
            ControlKind::Field(param) => {
                let (rect, response) =
                    ui.allocate_exact_size(Vec2::splat(self.size), Sense::click());
                if curve_of(control).is_some() {
                    curve_editor.thumbnail(ui, scene, control, rect);
                    if response.on_hover_text("Drag this curve in the plot").clicked() {
                        curve_editor.choose(control);
                    }
                }
                self.field.show(ui, scene, control, param.value.to_string());
            }
        }
        if let Some(help) = &control.help {
            let mut job =
                LayoutJob::simple(help.clone(), zoom.font(11.0), QUIET, ui.available_width());
            job.wrap.max_rows = if self.size > zoom.of(KNOB + 6.0) { 3 } else { 2 };
            ui.add(Label::new(job).wrap());
        }
    }

    fn knob(&mut self, ui: &mut Ui, zoom: Zoom, slot: ParamSlot, fader: &Fader) {
        let (rect, response) =
            ui.allocate_exact_size(Vec2::splat(self.size), Sense::click_and_drag());
        let position = self.shared.values.shown(slot);
        if response.drag_started() {
            self.let_go();
            self.held = Some(slot);
            self.shared.perform(slot, Gesture::Begin);
        }
        let fineness = if ui.input(|input| input.modifiers.shift) { FINE } else { 1.0 };
        // In a drag's first frame, the pointer may also have moved before the press.
        let delta = match response.total_drag_delta() {
            Some(since_press) if response.drag_started() => since_press,
            _ => response.drag_delta(),
        };
        let moved = (delta.x - delta.y) / (zoom.of(TRAVEL) * fineness);
        if response.double_clicked() {
            self.shared.perform(slot, Gesture::Move(fader.default_position()));
        } else if moved != 0.0 {
            self.shared.perform(slot, Gesture::Move(position + f64::from(moved)));
        }
        let is_lit = response.hovered() || response.dragged();
        face(
            ui.painter(),
            rect,
            self.shared.values.shown(slot) as f32,
            fader.default_position() as f32,
            is_lit,
        );
        // Below the knob it would hide the value.
        let mut tooltip = Tooltip::for_enabled(&response);
        tooltip.popup = tooltip.popup.align(RectAlign::TOP_START);
        tooltip.show(|ui| {
            ui.label(format!(
                "{} to {}\nDrag, with Shift for fine steps. A double click goes back to {}.",
                fader.text_at(0.0),
                fader.text_at(1.0),
                fader.text_at(fader.default_position())
            ))
        });
        response.on_hover_cursor(CursorIcon::ResizeVertical);
    }

    fn menu(&self, ui: &mut Ui, slot: ParamSlot, fader: &Fader, chosen: &str) {
        ComboBox::from_id_salt("choices")
            .selected_text(chosen)
            .width(ui.available_width())
            .truncate()
            .show_ui(ui, |ui| {
                for choice in &fader.param().choices {
                    if ui.selectable_label(choice.label == chosen, &choice.label).clicked() {
                        fader
                            .position_for(&choice.label)
                            .into_iter()
                            .for_each(|to| self.shared.perform(slot, Gesture::Move(to)));
                    }
                }
            });
    }

    fn let_go(&mut self) {
        self.held.take().into_iter().for_each(|slot| self.shared.perform(slot, Gesture::End));
    }
}

impl Drop for Knobs {
    fn drop(&mut self) {
        self.let_go();
    }
}

/// The columns, and how much taller than [`CELL`] each row can be in that `room`. Rows are about equally full.
fn grid(count: usize, room: Vec2) -> (usize, f32) {
    let rows = count.max(1).div_ceil(((room.x / CELL.0) as usize).max(1));
    let columns = count.max(3).div_ceil(rows);
    (columns, (room.y / rows as f32 - CELL.1 - 8.0).clamp(0.0, MAX_GROWTH))
}

/// Beside the `label` of `mix`.
fn lock(ui: &mut Ui, &Scene { shared, view, zoom, .. }: &Scene<'_>, label: Rect) {
    let (symbol, colour) = if view.is_mix_locked { ("🔒", ACCENT) } else { ("🔓", QUIET) };
    let place = Rect::from_center_size(
        label.right_center() + vec2(zoom.of(14.0), 0.0),
        Vec2::splat(zoom.of(20.0)),
    );
    let button = ui.place(place, Button::new(RichText::new(symbol).color(colour)).frame(false));
    if button
        .on_hover_text("A locked mix stays as it is when you change the preset or the patch")
        .clicked()
    {
        shared.command(WindowCommand::LockMix(!view.is_mix_locked));
    }
}
