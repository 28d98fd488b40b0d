//! The patch's name and file, and the ways to another.

use egui::{Align, Button, ComboBox, Label, Layout, RichText, Ui};
use velour_patches::EXAMPLES;

use super::browser::{Browser, BrowserMode};
use super::look::{GOOD, QUIET, WARNING, Zoom};
use crate::adapter::SyncStatus;
use crate::shared::{Gesture, ParamSlot, Shared, WindowCommand, WindowState};

pub fn header(ui: &mut Ui, zoom: Zoom, shared: &Shared, view: &WindowState, browser: &mut Browser) {
    ui.horizontal(|ui| {
        ui.set_min_height(zoom.of(32.0));
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            let is_bypassed = shared.values.shown(ParamSlot::BYPASS) >= 0.5;
            if ui.add(Button::new("Bypass").selected(is_bypassed)).clicked() {
                shared.perform(ParamSlot::BYPASS, Gesture::Move((!is_bypassed).into()));
            }
            if view.is_loader {
                choosers(ui, zoom, shared, view, browser);
            }
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                ui.add(Label::new(RichText::new(&view.name).heading()).truncate());
            });
        });
    });
    if !view.about.is_empty() {
        ui.add(Label::new(RichText::new(&view.about).color(QUIET)).truncate());
    }
    if let Some((path, status)) = &view.source_file {
        let (colour, words) = match status {
            SyncStatus::Playing | SyncStatus::Same => (GOOD, "Each save is heard:"),
            SyncStatus::Awaited => (WARNING, "Waiting for this to compile:"),
            SyncStatus::Changed | SyncStatus::Missing => (WARNING, "The project's copy of"),
        };
        ui.add(
            Label::new(RichText::new(format!("{words} {}", path.display())).small().color(colour))
                .truncate(),
        );
    }
}

fn choosers(ui: &mut Ui, zoom: Zoom, shared: &Shared, view: &WindowState, browser: &mut Browser) {
    let source_file = view.source_file.as_ref().map(|(path, _)| path.as_path());
    let copy = ui
        .button("Edit a copy…")
        .on_hover_text("Write this patch into a folder, and play it from there");
    if copy.clicked() {
        browser.open(BrowserMode::Write, source_file);
    }
    if ui.button("Open…").on_hover_text("Play a patch file or a bundle").clicked() {
        browser.open(BrowserMode::Open, source_file);
    }
    ComboBox::from_id_salt("examples").selected_text("Examples").width(zoom.of(110.0)).show_ui(
        ui,
        |ui| {
            let mut names: Vec<&'static str> = EXAMPLES.iter().map(|example| example.0).collect();
            names.sort_unstable();
            ui.spacing_mut().item_spacing.y = 0.0;
            for name in names {
                if ui.selectable_label(source_file.is_none() && view.name == name, name).clicked() {
                    browser.close();
                    shared.command(WindowCommand::OpenExample(name));
                }
            }
        },
    );
}
