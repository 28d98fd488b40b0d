//! The params: a knob for a range, a menu for a choice, and a field for the rest.

use std::sync::Arc;

use egui::text::{CCursor, CCursorRange, LayoutJob};
use egui::{
    Align, ComboBox, CursorIcon, Key, Label, Layout, Rect, RectAlign, Response, RichText,
    ScrollArea, Sense, TextEdit, Tooltip, Ui, UiBuilder, vec2,
};
use velour_runtime::instance::Fader;

use super::knob::face;
use super::look::{ERROR, QUIET, TEXT, Zoom};
use crate::shared::{Control, ControlKind, Gesture, ParamSlot, Shared, WindowCommand, WindowState};

const CELL: (f32, f32) = (112.0, 164.0);
const KNOB: f32 = 72.0;
/// The drag from one end to the other, and how many times longer it is with Shift.
const TRAVEL: f32 = 220.0;
const FINE: f32 = 8.0;

/// A value that is being typed.
struct Typing {
    name: String,
    text: String,
    is_new: bool,
    is_refused: bool,
}

pub struct Knobs {
    shared: Arc<Shared>,
    held: Option<ParamSlot>,
    typing: Option<Typing>,
}

impl Knobs {
    pub fn new(shared: Arc<Shared>) -> Self {
        Self { shared, held: None, typing: None }
    }

    pub fn show(&mut self, ui: &mut Ui, zoom: Zoom, view: &WindowState) {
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
                let columns = ((ui.available_width() / zoom.of(CELL.0)) as usize).max(1);
                let cell = vec2(ui.available_width() / columns as f32, zoom.of(CELL.1));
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
                            zoom,
                            control,
                        );
                    }
                }
            });
        });
    }

    fn control(&mut self, ui: &mut Ui, zoom: Zoom, control: &Control) {
        ui.spacing_mut().item_spacing.y = zoom.of(1.0);
        ui.add(Label::new(RichText::new(&control.name).color(TEXT)).truncate());
        ui.add_space(zoom.of(3.0));
        match &control.kind {
            ControlKind::Knob { slot, fader, .. } => {
                self.knob(ui, zoom, *slot, fader);
                let text = control.text_at(self.shared.values.shown(*slot));
                if fader.param().choices.is_empty() {
                    self.value(ui, control, text);
                } else {
                    self.menu(ui, *slot, fader, &text);
                }
            }
            ControlKind::Text(text) => {
                ui.add_space(zoom.of(0.4 * KNOB));
                self.value(ui, control, text.clone());
                ui.add_space(zoom.of(0.6 * KNOB));
            }
        }
        if let Some(help) = &control.help {
            let mut job =
                LayoutJob::simple(help.clone(), zoom.font(11.0), QUIET, ui.available_width());
            job.wrap.max_rows = 3;
            ui.add(Label::new(job).wrap());
        }
    }

    fn knob(&mut self, ui: &mut Ui, zoom: Zoom, slot: ParamSlot, fader: &Fader) {
        let (rect, response) =
            ui.allocate_exact_size(vec2(zoom.of(KNOB), zoom.of(KNOB)), Sense::click_and_drag());
        let position = self.shared.values.shown(slot);
        if response.drag_started() {
            self.let_go();
            self.held = Some(slot);
            self.shared.perform(slot, Gesture::Begin);
        }
        let fineness = if ui.input(|input| input.modifiers.shift) { FINE } else { 1.0 };
        let moved =
            (response.drag_delta().x - response.drag_delta().y) / (zoom.of(TRAVEL) * fineness);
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

    /// The value, which a click turns into a field.
    fn value(&mut self, ui: &mut Ui, control: &Control, text: String) {
        let Some(typing) = self.typing.as_mut().filter(|typing| typing.name == control.name) else {
            let is_knob = matches!(control.kind, ControlKind::Knob { .. });
            let button = egui::Button::new(&text).frame_when_inactive(!is_knob).truncate();
            if ui.add(button).on_hover_text("Click to type a value").clicked() {
                self.typing = Some(Typing {
                    name: control.name.clone(),
                    text,
                    is_new: true,
                    is_refused: false,
                });
            }
            return;
        };
        let field = field(ui, typing);
        if !field.lost_focus() {
            return;
        }
        let is_entered = ui.input(|input| input.key_pressed(Key::Enter)) && typing.text != text;
        match &control.kind {
            ControlKind::Knob { slot, fader, .. } if is_entered => {
                let Some(position) = fader.position_for(&typing.text) else {
                    (typing.is_new, typing.is_refused) = (true, true);
                    return;
                };
                self.shared.perform(*slot, Gesture::Move(position));
            }
            ControlKind::Text(_) if is_entered => {
                self.shared.command(WindowCommand::Set {
                    name: control.name.clone(),
                    text: typing.text.clone(),
                });
            }
            _ => {}
        }
        self.typing = None;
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

/// A new one has the focus, and all its text selected.
fn field(ui: &mut Ui, typing: &mut Typing) -> Response {
    let colour = if typing.is_refused { ERROR } else { TEXT };
    let edit = TextEdit::singleline(&mut typing.text)
        .align(egui::Align2::CENTER_CENTER)
        .text_color(colour);
    let mut output = edit.min_size(ui.spacing().interact_size).show(ui);
    let response: Response = (*output.response).clone();
    if std::mem::take(&mut typing.is_new) {
        response.request_focus();
        let all = CCursorRange::two(CCursor::new(0), CCursor::new(typing.text.chars().count()));
        output.state.cursor.set_char_range(Some(all));
        output.state.store(ui.ctx(), response.id);
    }
    typing.is_refused &= !response.changed();
    response
}
