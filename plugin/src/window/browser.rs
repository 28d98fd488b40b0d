//! Lists the patches by kind, with the recent files and those that only the project has.

use std::path::Path;

use egui::{Align2, RichText, ScrollArea, Sense, TextEdit, Ui, vec2};
use velour_patches::{EXAMPLES, GROUPS, description};

use super::file_chooser::is_patch;
use super::look::{ACCENT, QUIET, TEXT, TRACK, row};
use super::scene::{Page, Purpose, Scene};
use crate::shared::{Origin, WindowCommand, WindowState};

#[derive(Default)]
pub struct Browser {
    search: String,
}

struct Entry {
    name: String,
    line: String,
    origin: Origin,
}

impl Browser {
    /// A click plays a patch and leaves the list open, so that several can be tried.
    pub fn show(&mut self, ui: &mut Ui, scene: &mut Scene<'_>) {
        scene.zoom.card().show(ui, |ui| {
            let buttons = |ui: &mut Ui| {
                if ui.button("Done").clicked() {
                    scene.page = Page::Knobs;
                }
                if ui
                    .button("Open a file…")
                    .on_hover_text("A patch, a bundle or an impulse response")
                    .clicked()
                {
                    scene.page = Page::Files(Purpose::Open);
                }
            };
            row(ui, buttons, |ui| {
                ui.add(
                    TextEdit::singleline(&mut self.search)
                        .hint_text("Search")
                        .desired_width(f32::INFINITY),
                );
            });
            let groups = groups(scene.view, &self.search);
            if groups.is_empty() {
                ui.label(RichText::new("No patch has those words.").color(QUIET));
            }
            ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
                ui.spacing_mut().item_spacing.y = 0.0;
                for (title, entries) in groups {
                    ui.add_space(scene.zoom.of(8.0));
                    ui.label(RichText::new(title).color(ACCENT));
                    ui.add_space(scene.zoom.of(2.0));
                    entries.into_iter().for_each(|entry| entry.show(ui, scene));
                }
            });
        });
    }
}

/// Those that have entries with every word of `search`.
fn groups(view: &WindowState, search: &str) -> Vec<(&'static str, Vec<Entry>)> {
    let examples = GROUPS.iter().map(|(title, names)| {
        (*title, names.iter().map(|&name| Entry::of(Origin::Example(name.into()))).collect())
    });
    let recent = view.recent_files.iter().map(|path| {
        Entry::of(if is_patch(path) { Origin::File } else { Origin::Convolution }(path.clone()))
    });
    let is_only_here = |origin: &&Origin| matches!(origin, Origin::Fit(_) | Origin::Stored(_));
    let kept = view.origin.iter().filter(is_only_here).chain(&view.kept).cloned().map(Entry::of);
    let mut groups: Vec<(_, Vec<Entry>)> = examples.collect();
    groups.insert(1, ("Recent files", recent.collect()));
    groups.insert(0, ("Kept in this project", kept.collect()));
    let search = search.to_lowercase();
    for (title, entries) in &mut groups {
        entries.retain(|Entry { name, line, .. }| {
            let text = format!("{title} {name} {line}").to_lowercase();
            search.split_whitespace().all(|word| text.contains(word))
        });
    }
    groups.retain(|(_, entries)| !entries.is_empty());
    groups
}

impl Entry {
    fn of(origin: Origin) -> Self {
        let stem =
            |path: &Path| path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let (name, line) = match &origin {
            Origin::Example(name) => {
                let text = EXAMPLES.iter().find(|own| own.0 == name).map_or("", |own| own.1);
                (
                    name.clone(),
                    description(text).split_inclusive(". ").next().unwrap_or_default().into(),
                )
            }
            Origin::File(path) | Origin::Convolution(path) => {
                (stem(path), path.display().to_string())
            }
            Origin::Fit(path) => (stem(path), format!("Fitted to {}", path.display())),
            Origin::Stored(name) => (name.clone(), "It came with the project.".into()),
        };
        Self { name, line, origin }
    }

    fn show(self, ui: &mut Ui, scene: &mut Scene<'_>) {
        let (zoom, is_playing) = (scene.zoom, scene.view.origin.as_ref() == Some(&self.origin));
        let is_kept = scene.view.kept.contains(&self.origin);
        let (rect, response) =
            ui.allocate_exact_size(vec2(ui.available_width(), zoom.of(22.0)), Sense::click());
        if is_playing || response.hovered() {
            let fill = if is_playing { ACCENT.gamma_multiply(0.35) } else { TRACK };
            ui.painter().rect_filled(rect, zoom.of(4.0), fill);
        }
        let (name, line) = rect
            .shrink2(vec2(zoom.of(8.0), 0.0))
            .split_left_right_at_x(rect.left() + zoom.of(170.0));
        for (place, text, points, colour) in
            [(name, &self.name, 14.0, TEXT), (line, &self.line, 12.5, QUIET)]
        {
            let painter = ui.painter_at(place.with_max_x(place.right() - zoom.of(6.0)));
            painter.text(place.left_center(), Align2::LEFT_CENTER, text, zoom.font(points), colour);
        }
        if is_kept {
            response.context_menu(|ui| {
                if ui.button("Remove from the project…").clicked() {
                    scene.shared.command(WindowCommand::Forget(self.origin.clone()));
                }
            });
        }
        match self.origin {
            _ if response.double_clicked() => scene.page = Page::Knobs,
            _ if !response.clicked() || is_playing => {}
            // The user has yet to say whether to convolve with it or to fit it.
            Origin::Convolution(path) if !is_kept => scene.picked = Some(path),
            origin => scene.shared.command(WindowCommand::Open(origin)),
        }
    }
}
