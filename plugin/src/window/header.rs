//! The patch's name and file, and the ways to another.

use egui::{Align, Button, ComboBox, Label, Layout, RichText, Ui};
use velour_patches::EXAMPLES;
use velour_runtime::insert::Standing;

use super::browser::{Browser, Purpose};
use super::look::{GOOD, QUIET, WARNING, Zoom};
use crate::shared::{Command, Gesture, Shared, Slot, View};

pub fn header(ui: &mut Ui, zoom: Zoom, shared: &Shared, view: &View, browser: &mut Browser) {
    ui.horizontal(|ui| {
        ui.set_min_height(zoom.of(32.0));
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            let is_bypassed = shared.values.shown(Slot::BYPASS) >= 0.5;
            if ui.add(Button::new("Bypass").selected(is_bypassed)).clicked() {
                shared.perform(Slot::BYPASS, Gesture::Move((!is_bypassed).into()));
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
    if let Some((path, standing)) = &view.home {
        let (colour, words) = match standing {
            Standing::Playing | Standing::Same => (GOOD, "Each save is heard:"),
            Standing::Awaited => (WARNING, "Waiting for this to compile:"),
            Standing::Changed | Standing::Missing => (WARNING, "The project's copy of"),
        };
        ui.add(
            Label::new(RichText::new(format!("{words} {}", path.display())).small().color(colour))
                .truncate(),
        );
    }
}

fn choosers(ui: &mut Ui, zoom: Zoom, shared: &Shared, view: &View, browser: &mut Browser) {
    let home = view.home.as_ref().map(|(path, _)| path.as_path());
    let copy = ui
        .button("Edit a copy…")
        .on_hover_text("Write this patch into a folder, and play it from there");
    if copy.clicked() {
        browser.open(Purpose::Write, home);
    }
    if ui.button("Open…").on_hover_text("Play a patch file or a bundle").clicked() {
        browser.open(Purpose::Open, home);
    }
    ComboBox::from_id_salt("examples").selected_text("Examples").width(zoom.of(110.0)).show_ui(
        ui,
        |ui| {
            let mut names: Vec<&'static str> = EXAMPLES.iter().map(|example| example.0).collect();
            names.sort_unstable();
            ui.spacing_mut().item_spacing.y = 0.0;
            for name in names {
                if ui.selectable_label(home.is_none() && view.name == name, name).clicked() {
                    browser.close();
                    shared.command(Command::OpenExample(name));
                }
            }
        },
    );
}
