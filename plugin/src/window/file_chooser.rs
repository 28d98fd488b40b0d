//! Chooses a file or a folder, inside the window. A system's dialog would need a desktop portal, and
//! would block a host that closes the window under it.

use std::fs;
use std::path::{Path, PathBuf};

use egui::{Align, Button, Key, Layout, RichText, ScrollArea, TextEdit, Ui};
use velour_files::audio::is_audio;

use super::look::{ACCENT, ERROR, GOOD, QUIET, TEXT};
use super::scene::{Page, Purpose, Scene};
use crate::shared::WindowCommand;

const EXTENSIONS: [&str; 2] = ["vel", "velpack"];

#[derive(Default)]
pub struct FileChooser {
    typed: String,
    folder: PathBuf,
    /// Whether each is a file, and its path. Folders come first.
    entries: Vec<(bool, PathBuf)>,
    problem: Option<String>,
    wants_focus: bool,
}

impl FileChooser {
    /// Beside `file`, or else where it was last, or in the user's own folder.
    pub fn begin(&mut self, file: Option<&Path>) {
        let starts = [
            file.and_then(Path::parent).map(Path::to_owned),
            Some(self.folder.clone()),
            std::env::home_dir(),
        ];
        self.enter(
            starts.into_iter().flatten().find(|folder| folder.is_dir()).unwrap_or("/".into()),
        );
        self.wants_focus = true;
    }

    pub fn show(&mut self, ui: &mut Ui, scene: &mut Scene<'_>, purpose: Purpose) {
        let (mut chosen, zoom) = (None, scene.zoom);
        let page_after = if purpose == Purpose::Write { Page::Text } else { Page::Browser };
        zoom.card().show(ui, |ui| {
            let (prompt, verb) = match purpose {
                Purpose::Write => (
                    "Choose a folder for the copy, or type a new one. No file is replaced.",
                    "Write here",
                ),
                Purpose::Open => {
                    ("Choose a patch, a bundle or an impulse response, or type its path.", "Open")
                }
            };
            ui.label(RichText::new(prompt).color(QUIET));
            ui.horizontal(|ui| {
                if ui.button("Up").clicked() {
                    self.enter(self.folder.parent().unwrap_or(&self.folder).to_owned());
                }
                ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                    if ui.button("Cancel").clicked()
                        || ui.input(|input| input.key_pressed(Key::Escape))
                    {
                        scene.page = page_after;
                    }
                    let is_pressed = ui.button(verb).clicked();
                    let field =
                        ui.add(TextEdit::singleline(&mut self.typed).desired_width(f32::INFINITY));
                    if std::mem::take(&mut self.wants_focus) {
                        field.request_focus();
                    }
                    if is_pressed
                        || (field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter)))
                    {
                        chosen = Some(self.typed_path());
                    }
                });
            });
            self.problem.iter().for_each(|problem| _ = ui.colored_label(ERROR, problem));
            if let Some((is_file, path)) = self.list(ui, purpose) {
                if is_file { chosen = Some(path) } else { self.enter(path) }
            }
        });
        match chosen {
            Some(path) if purpose == Purpose::Write => {
                scene.shared.command(WindowCommand::WriteInto(path));
                scene.page = page_after;
            }
            Some(path) if path.is_file() => scene.picked = Some(path),
            Some(path) if path.is_dir() => self.enter(path),
            Some(path) => self.problem = Some(format!("there is no {}", path.display())),
            None => {}
        }
    }

    /// Gives the entry that was clicked.
    fn list(&self, ui: &mut Ui, purpose: Purpose) -> Option<(bool, PathBuf)> {
        let (mut clicked, height) = (None, ui.spacing().interact_size.y);
        ui.spacing_mut().item_spacing.y = 0.0;
        ScrollArea::vertical().id_salt(&self.folder).auto_shrink(false).show_rows(
            ui,
            height,
            self.entries.len(),
            |ui, rows| {
                ui.with_layout(Layout::top_down_justified(Align::LEFT), |ui| {
                    for entry @ (is_file, path) in &self.entries[rows] {
                        let name = path.file_name().unwrap_or_default().to_string_lossy();
                        let text = if *is_file {
                            RichText::new(name).color(if is_patch(path) { ACCENT } else { GOOD })
                        } else {
                            RichText::new(name + "/").color(TEXT)
                        };
                        let is_enabled = !is_file || purpose == Purpose::Open;
                        if ui
                            .add_enabled(is_enabled, Button::selectable(false, text).truncate())
                            .clicked()
                        {
                            clicked = Some(entry.clone());
                        }
                    }
                });
            },
        );
        clicked
    }

    /// A pasted path often has quotes round it.
    fn typed_path(&self) -> PathBuf {
        let typed = Path::new(self.typed.trim().trim_matches(['"', '\'']));
        match (typed.strip_prefix("~"), std::env::home_dir()) {
            (Ok(rest), Some(home)) => home.join(rest),
            _ => self.folder.join(typed),
        }
    }

    fn enter(&mut self, folder: PathBuf) {
        let listed = fs::read_dir(&folder);
        self.problem =
            listed.as_ref().err().map(|error| format!("cannot read {}: {error}", folder.display()));
        self.entries = (listed.into_iter().flatten().flatten())
            .filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."))
            .map(|entry| (!entry.path().is_dir(), entry.path()))
            .filter(|(is_file, path)| {
                !is_file || is_patch(path) || (path.is_file() && is_audio(path))
            })
            .collect();
        self.entries.sort_by_cached_key(|(is_file, path)| {
            (*is_file, path.to_string_lossy().to_lowercase())
        });
        self.typed = folder.join("").display().to_string();
        self.folder = folder;
    }
}

pub fn is_patch(path: &Path) -> bool {
    path.extension()
        .is_some_and(|given| EXTENSIONS.iter().any(|own| given.eq_ignore_ascii_case(own)))
}
