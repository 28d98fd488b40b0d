//! What the user must answer before going on.

use std::path::Path;

use egui::{Align, Button, Id, Key, Layout, Modal, RichText, TextEdit, Ui};
use velour_core::call::Value;
use velour_patchlang::quoted;

use super::look::QUIET;
use super::scene::{Dialog, Scene};
use crate::shared::{ControlKind, Origin, WindowCommand};

/// The worker's question comes first.
pub fn show(ui: &Ui, scene: &mut Scene<'_>) {
    let (question, mut dialog) = (scene.view.question.as_ref(), scene.dialog.take());
    if question.is_none() && dialog.is_none() {
        return;
    }
    let (zoom, mut is_cancelled) = (scene.zoom, false);
    let frame = zoom.card().inner_margin(zoom.margin(16.0));
    let modal = Modal::new(Id::unique("dialog")).frame(frame).show(ui.ctx(), |ui| {
        ui.set_width(zoom.of(420.0));
        let (mut command, verb) = match (question, &mut dialog) {
            (Some(question), _) => {
                ui.label(&question.text);
                (None, Some((question.verb, WindowCommand::Answer(true))))
            }
            (_, Some(Dialog::SavePreset { name, is_new })) => {
                ui.label("Save these values as a preset called");
                let field = ui.add(TextEdit::singleline(name).desired_width(f32::INFINITY));
                if std::mem::take(is_new) {
                    field.request_focus();
                }
                let save =
                    (!name.trim().is_empty()).then(|| WindowCommand::SavePreset(name.clone()));
                let is_entered =
                    field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
                (save.clone().filter(|_| is_entered), save.map(|save| ("Save", save)))
            }
            (_, Some(Dialog::Import(path))) => (import(ui, scene, path), None),
            (None, None) => (None, None),
        };
        ui.add_space(zoom.of(6.0));
        ui.horizontal(|ui| {
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                is_cancelled = ui.button("Cancel").clicked();
                let agreed = verb.filter(|(verb, _)| ui.button(*verb).clicked());
                command = command.take().or(agreed.map(|(_, command)| command));
            });
        });
        command
    });
    let is_over = is_cancelled || modal.should_close() || modal.inner.is_some();
    let refusal = (is_over && question.is_some()).then_some(WindowCommand::Answer(false));
    modal.inner.or(refusal).into_iter().for_each(|command| scene.shared.command(command));
    scene.dialog = dialog.filter(|_| !is_over || question.is_some());
}

fn import(
    ui: &mut Ui,
    &Scene { view, zoom, .. }: &Scene<'_>,
    path: &Path,
) -> Option<WindowCommand> {
    ui.label(
        RichText::new(path.file_name().unwrap_or_default().to_string_lossy()).font(zoom.font(18.0)),
    );
    let (mut chosen, mut count) = (None, 0);
    let mut offer = |is_enabled: bool, verb: &str, help: &str, command: WindowCommand| {
        ui.add_space(zoom.of(4.0));
        if ui.add_enabled(is_enabled, Button::new(verb)).clicked() {
            chosen = Some(command);
        }
        ui.label(RichText::new(help).small().color(QUIET));
        count += 1;
    };
    for control in &view.controls {
        if matches!(&control.kind, ControlKind::Field(param) if matches!(param.value, Value::Response(_)))
        {
            let (name, text) = (control.name.clone(), quoted(&path.to_string_lossy()));
            let command = WindowCommand::Set { name, text, is_step: true };
            offer(
                true,
                &format!("Use as {}", control.label()),
                "This patch plays on, with that file.",
                command,
            );
        }
    }
    if view.is_loader {
        let command = WindowCommand::Open(Origin::Convolution(path.into()));
        offer(true, "Convolve", "The room as it was recorded.", command);
        let help =
            "A reverb like that room, with knobs for its decay and size. It takes several seconds.";
        offer(view.fitting.is_none(), "Fit a reverb", help, WindowCommand::Fit(path.into()));
    }
    if count == 0 {
        ui.label("This patch has no param that takes an impulse response.");
    }
    chosen
}
