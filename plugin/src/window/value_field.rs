//! A param's value, which a click turns into a field.

use egui::text::{CCursor, CCursorRange};
use egui::{Align2, Button, Key, Popup, RectAlign, TextEdit, Ui};
use velour_core::Fault;
use velour_core::call::Value;
use velour_patchlang::literal;
use velour_runtime::instance::Scale;

use super::look::{ERROR, TEXT};
use super::scene::Scene;
use crate::shared::{Control, ControlKind, Gesture, WindowCommand};

/// The one value that is being typed, if any is.
#[derive(Default)]
pub struct ValueField(Option<Typing>);

struct Typing {
    name: String,
    text: String,
    is_new: bool,
    refusal: Option<String>,
}

impl ValueField {
    pub fn show(&mut self, ui: &mut Ui, scene: &Scene<'_>, control: &Control, text: String) {
        let Some(typing) = self.0.as_mut().filter(|typing| typing.name == control.name) else {
            let is_knob = matches!(control.kind, ControlKind::Knob { .. });
            let button = Button::new(&text).frame_when_inactive(!is_knob).truncate();
            if ui.add(button).on_hover_text("Click to type a value").clicked() {
                self.0 =
                    Some(Typing { name: control.name.clone(), text, is_new: true, refusal: None });
            }
            return;
        };
        let colour = if typing.refusal.is_some() { ERROR } else { TEXT };
        let edit =
            TextEdit::singleline(&mut typing.text).align(Align2::CENTER_CENTER).text_color(colour);
        let mut output = edit.min_size(ui.spacing().interact_size).show(ui);
        let field = (*output.response).clone();
        if std::mem::take(&mut typing.is_new) {
            field.request_focus();
            let all = CCursorRange::two(CCursor::new(0), CCursor::new(typing.text.chars().count()));
            output.state.cursor.set_char_range(Some(all));
            output.state.store(ui.ctx(), field.id);
        }
        typing.refusal.take_if(|_| field.changed());
        if let Some(refusal) = &typing.refusal {
            let popup =
                Popup::from_response(&field).align(RectAlign::BOTTOM).width(scene.zoom.of(220.0));
            popup.show(|ui| ui.colored_label(ERROR, refusal));
        }
        if field.lost_focus() {
            let is_entered = ui.input(|input| input.key_pressed(Key::Enter)) && typing.text != text;
            match is_entered.then(|| enter(scene, control, &typing.text)) {
                Some(Err(fault)) => (typing.is_new, typing.refusal) = (true, Some(fault.message)),
                _ => self.0 = None,
            }
        }
    }
}

fn enter(
    &Scene { shared, view, .. }: &Scene<'_>,
    control: &Control,
    text: &str,
) -> Result<(), Fault> {
    match &control.kind {
        ControlKind::Knob { slot, fader, .. } => {
            shared.perform(*slot, Gesture::Move(fader.position_for(text)?))
        }
        ControlKind::Field(param) => {
            // What is no number is an expression, of which the compiler says what is wrong.
            let scale = Scale::of(param, view.rate_hz)
                .filter(|_| matches!(param.value, Value::Quantity(_)));
            let number =
                scale.and_then(|scale| Some(scale.quantity(scale.read(text, view.rate_hz).ok()?)));
            let text =
                number.and_then(|number| literal(&Value::Quantity(number))).unwrap_or(text.into());
            shared.command(WindowCommand::Set { name: control.name.clone(), text, is_step: true });
        }
    }
    Ok(())
}
