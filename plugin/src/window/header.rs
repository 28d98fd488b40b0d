//! The top of the window: the patch, its presets, and the buttons that are always at hand.

use egui::{Button, ComboBox, Label, RichText, Ui, vec2};

use super::look::{GOOD, QUIET, WARNING, row};
use super::scene::{Dialog, Page, Scene};
use crate::adapter::SyncStatus;
use crate::shared::{Gesture, ParamSlot, PresetId, WindowCommand};

const DEFAULTS: &str = "Default";

pub fn header(ui: &mut Ui, scene: &mut Scene<'_>) {
    let (zoom, view, mut page) = (scene.zoom, scene.view, scene.page);
    let right = |ui: &mut Ui| {
        ui.set_min_height(zoom.of(34.0));
        tools(ui, scene);
        ui.add_space(zoom.of(12.0));
        presets(ui, scene);
    };
    row(ui, right, |ui| {
        let name = RichText::new(&view.name).heading();
        if !view.is_loader {
            ui.add(Label::new(name).truncate());
            return;
        }
        let is_open = matches!(page, Page::Browser | Page::Files(_));
        let button = Button::new(name).right_text("⏷").selected(is_open).truncate();
        let size = vec2(ui.available_width().min(zoom.of(250.0)), zoom.of(32.0));
        if ui.add_sized(size, button).on_hover_text("Choose another patch").clicked() {
            page = if is_open { Page::Knobs } else { Page::Browser };
        }
    });
    let tabs = |ui: &mut Ui| {
        ui.spacing_mut().item_spacing.x = zoom.of(2.0);
        ui.selectable_value(&mut page, Page::Text, "Text").on_hover_text("Edit the patch");
        ui.selectable_value(&mut page, Page::Knobs, "Knobs");
        ui.add_space(zoom.of(10.0));
    };
    row(ui, tabs, |ui| _ = ui.add(Label::new(RichText::new(&view.about).color(QUIET)).truncate()));
    if page == Page::Browser && scene.page != page {
        scene.shared.command(WindowCommand::Refresh);
    }
    scene.page = page;
    if let Some((path, status)) = &view.source_file {
        let (colour, words) = match status {
            SyncStatus::Playing | SyncStatus::Same => (GOOD, "Each save is heard:"),
            SyncStatus::Awaited => (WARNING, "Waiting for this to compile:"),
            SyncStatus::Changed | SyncStatus::Missing => (WARNING, "The project's copy of"),
            SyncStatus::Edited | SyncStatus::Conflict => (WARNING, "Edited here, and not saved to"),
        };
        ui.add(
            Label::new(RichText::new(format!("{words} {}", path.display())).small().color(colour))
                .truncate(),
        );
    }
}

/// From the right.
fn tools(ui: &mut Ui, &Scene { shared, view, zoom, .. }: &Scene<'_>) {
    let is_bypassed = shared.values.shown(ParamSlot::BYPASS) >= 0.5;
    ui.spacing_mut().item_spacing.x = zoom.of(3.0);
    if ui.add(Button::new("Bypass").selected(is_bypassed)).clicked() {
        shared.perform(ParamSlot::BYPASS, Gesture::Move((!is_bypassed).into()));
    }
    let button = |ui: &mut Ui,
                  is_enabled,
                  button: Button<'_>,
                  help: &str,
                  command: Option<WindowCommand>| {
        if ui.add_enabled(is_enabled, button).on_hover_text(help).clicked() {
            command.into_iter().for_each(|command| shared.command(command));
        }
    };
    button(ui, true, Button::new("Clear"), "Silence the tail", Some(WindowCommand::ClearTail));
    ui.add_space(zoom.of(12.0));
    let help = if view.is_side_b { "Copy B to A" } else { "Copy A to B" };
    button(ui, true, Button::new("Copy"), help, Some(WindowCommand::CopyToOtherSide));
    for (name, is_playing) in [("B", view.is_side_b), ("A", !view.is_side_b)] {
        let command = (!is_playing).then_some(WindowCommand::SwitchSide);
        button(ui, true, Button::new(name).selected(is_playing), "Compare two sounds", command);
    }
    ui.add_space(zoom.of(12.0));
    button(ui, view.can_redo, Button::new("⟳"), "Redo", Some(WindowCommand::Redo));
    button(ui, view.can_undo, Button::new("⟲"), "Undo", Some(WindowCommand::Undo));
}

/// From the right.
fn presets(ui: &mut Ui, scene: &mut Scene<'_>) {
    let Scene { shared, view, zoom, .. } = *scene;
    let all: Vec<Option<&PresetId>> =
        [None].into_iter().chain(view.presets.iter().map(Some)).collect();
    let place = all.iter().position(|id| *id == view.preset.as_ref()).unwrap_or(0);
    let choose =
        |index: usize| shared.command(WindowCommand::ChoosePreset(all[index % all.len()].cloned()));
    let own_name = match &view.preset {
        Some(PresetId::User(name)) => Some(name),
        _ => None,
    };
    if ui.button("Save").on_hover_text("Save these values as a preset of your own").clicked() {
        scene.dialog =
            Some(Dialog::SavePreset { name: own_name.cloned().unwrap_or_default(), is_new: true });
    }
    if ui.add_enabled(all.len() > 1, Button::new("⏵")).on_hover_text("Next preset").clicked() {
        choose(place + 1);
    }
    let name = view.preset.as_ref().map_or(DEFAULTS, PresetId::name);
    let shown = format!("{name}{}", if view.is_modified { " *" } else { "" });
    let size = vec2(zoom.of(180.0), ui.spacing().interact_size.y);
    ui.allocate_ui(size, |ui| {
        let menu = ComboBox::from_id_salt("presets").selected_text(shown).width(size.x).truncate();
        let menu = menu.show_ui(ui, |ui| {
            let first_own = all.iter().position(|id| matches!(id, Some(PresetId::User(_))));
            for (index, id) in all.iter().enumerate() {
                if first_own == Some(index) {
                    ui.label(RichText::new("Your own").small().color(QUIET));
                }
                if ui
                    .selectable_label(index == place, id.map_or(DEFAULTS, PresetId::name))
                    .clicked()
                {
                    choose(index);
                }
            }
            let delete = |name: &&String| ui.button(format!("Delete \"{name}\"…")).clicked();
            own_name
                .filter(delete)
                .into_iter()
                .for_each(|name| shared.command(WindowCommand::DeletePreset(name.clone())));
        });
        if menu.response.clicked() {
            shared.command(WindowCommand::Refresh);
        }
    });
    if ui.add_enabled(all.len() > 1, Button::new("⏴")).on_hover_text("Previous preset").clicked()
    {
        choose(place + all.len() - 1);
    }
}
