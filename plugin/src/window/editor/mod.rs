//! The patch's text, with colours, mistakes at their place, and completion.

mod analyser;
mod colouring;
mod completion;

use std::sync::Arc;

use egui::text::{CCursor, CCursorRange};
use egui::text_edit::TextEditOutput;
use egui::{
    Align2, Button, Color32, Id, Key, Label, Margin, Modifiers, RichText, ScrollArea, TextBuffer,
    TextEdit, TextStyle, Ui, pos2,
};

use self::analyser::{Analyser, Mark};
use self::completion::CompletionList;
use super::look::{BACKGROUND, GOOD, QUIET, TRACK, WARNING, row};
use super::scene::{Page, Purpose, Scene};
use crate::adapter::{EditorSource, SyncStatus};
use crate::guard::lock;
use crate::shared::{Draft, Notification, WindowCommand};

const GUTTER: f32 = 32.0;
const APPLY_KEYS: &str = if cfg!(target_os = "macos") { "Cmd+Enter" } else { "Ctrl+Enter" };

#[derive(Default)]
pub struct Editor {
    analyser: Analyser,
    completion: CompletionList,
}

impl Editor {
    pub fn show(&mut self, ui: &mut Ui, scene: &mut Scene<'_>) {
        let Some(source) = scene.view.editor.clone() else { return };
        let (shared, zoom) = (scene.shared, scene.zoom);
        let draft = lock(&shared.draft).clone();
        let before = draft.as_ref().map_or(source.source.text(), |draft| &draft.text);
        let mut text = before.to_owned();
        let is_applied = ui.input_mut(|input| input.consume_key(Modifiers::COMMAND, Key::Enter));
        zoom.card().show(ui, |ui| {
            toolbar(ui, scene, draft.as_ref(), &source);
            let marks = self.analyser.marks(&text).to_vec();
            let first = marks.first().map(|mark| (mark.colour(), mark.summary.as_str()));
            let (colour, summary) =
                first.unwrap_or((QUIET, "Ctrl+Space lists what can come next."));
            let height = ui.available_height() - zoom.of(24.0);
            egui::Frame::new().fill(BACKGROUND).corner_radius(zoom.of(5.0)).show(ui, |ui| {
                let id = Id::unique(("editor", source.source.name()));
                let area = ScrollArea::vertical().id_salt(id).auto_shrink(false).max_height(height);
                area.show(ui, |ui| self.text_area(ui, scene, id, (&source, &mut text), &marks));
            });
            ui.add(
                Label::new(RichText::new(summary).font(zoom.font(12.5)).color(colour)).truncate(),
            );
        });
        if text != before {
            let base = draft.map_or_else(|| source.source.text().into(), |draft| draft.base);
            *lock(&shared.draft) = (text != source.source.text()).then_some(Draft { text, base });
            shared.announce(Notification::State);
        }
        if is_applied {
            shared.command(WindowCommand::ApplyDraft);
        }
    }

    fn text_area(
        &mut self,
        ui: &mut Ui,
        scene: &Scene<'_>,
        id: Id,
        (source, text): (&Arc<EditorSource>, &mut String),
        marks: &[Mark],
    ) {
        let (zoom, font) = (scene.zoom, TextStyle::Monospace.resolve(ui.style()));
        let has_focus = ui.memory(|memory| memory.has_focus(id));
        let is_asked =
            has_focus && ui.input_mut(|input| input.consume_key(Modifiers::CTRL, Key::Space));
        if let Some(cursor) = self.completion.take_keys(ui, id, text) {
            move_cursor(ui, id, text, cursor);
        }
        let marked = text.clone();
        let mut layouter = |ui: &Ui, buffer: &dyn TextBuffer, width: f32| {
            let marks = if buffer.as_str() == marked { marks } else { &[] };
            let job = colouring::layout(buffer.as_str(), marks, &font, width);
            ui.fonts_mut(|fonts| fonts.layout_job(job))
        };
        let margin = Margin { left: zoom.of(GUTTER) as i8, ..zoom.margin(4.0) };
        let edit = TextEdit::multiline(text)
            .id(id)
            .code_editor()
            .frame(egui::Frame::new().inner_margin(margin));
        let output = edit
            .desired_width(f32::INFINITY)
            .min_size(ui.available_size())
            .layouter(&mut layouter)
            .show(ui);
        gutter(ui, scene, &output, marks);
        let offset = |cursor: CCursor| {
            text.char_indices().nth(cursor.index.into()).map_or(text.len(), |own| own.0)
        };
        let hovered = output
            .response
            .hover_pos()
            .map(|place| offset(output.galley.cursor_from_pos(place - output.galley_pos)));
        if let Some(mark) = marks.iter().find(|mark| {
            hovered.is_some_and(|own| (mark.bytes.start..=mark.bytes.end).contains(&own))
        }) {
            (*output.response).clone().on_hover_text_at_pointer(&mark.explanation);
        }
        let cursor =
            output.cursor_range.filter(|range| range.is_empty()).map(|range| range.primary);
        let is_typed = output.response.changed()
            && ui.input(|input| {
                input.events.iter().any(|event| matches!(event, egui::Event::Text(_)))
            });
        self.completion.follow(text, cursor.map(offset), is_typed, is_asked);
        self.analyser.ask(source, text, self.completion.wanted_at());
        self.completion.offer(self.analyser.take_completions(text), text);
        let anchor = cursor.map(|cursor| {
            output.galley.pos_from_cursor(cursor).translate(output.galley_pos.to_vec2())
        });
        if let Some(cursor) = anchor.and_then(|anchor| self.completion.show(ui, zoom, anchor, text))
        {
            move_cursor(ui, id, text, cursor);
        }
    }
}

fn toolbar(ui: &mut Ui, scene: &mut Scene<'_>, draft: Option<&Draft>, source: &EditorSource) {
    let Scene { shared, view, .. } = *scene;
    let is_of_file =
        matches!(view.source_file, Some((_, SyncStatus::Edited | SyncStatus::Conflict)));
    let buttons = |ui: &mut Ui| {
        let help = "Write the patch and its files into a folder, and play it from there";
        let copy =
            view.is_loader.then(|| ui.add_enabled(draft.is_none(), Button::new("Save a copy…")));
        if copy.is_some_and(|copy| {
            copy.on_hover_text(help).on_disabled_hover_text("Apply the text first").clicked()
        }) {
            scene.page = Page::Files(Purpose::Write);
        }
        if draft.is_some() {
            if ui.button("Discard").on_hover_text("Drop what you have typed").clicked() {
                *lock(&shared.draft) = None;
                shared.announce(Notification::State);
            }
            return;
        }
        if is_of_file
            && ui.button("Save").on_hover_text("Replace the file with this text").clicked()
        {
            shared.command(WindowCommand::SaveEdit);
        }
        if view.is_edited
            && view.has_original
            && ui.button("Revert").on_hover_text("Go back to the original").clicked()
        {
            shared.command(WindowCommand::TakeOriginal);
        }
    };
    row(ui, buttons, |ui| {
        let apply = Button::new("Apply").shortcut_text(APPLY_KEYS).selected(draft.is_some());
        if ui.add_enabled(draft.is_some(), apply).clicked() {
            shared.command(WindowCommand::ApplyDraft);
        }
        let (colour, state): (Color32, _) = match draft {
            Some(draft) if draft.base != source.source.text() => {
                (WARNING, "The patch has changed since you began.")
            }
            Some(_) => (WARNING, "Not applied yet."),
            None if view.is_edited => (GOOD, "Your edit plays, and is stored with the project."),
            None => (QUIET, ""),
        };
        ui.add(Label::new(RichText::new(state).small().color(colour)).truncate());
    });
}

/// The numbers of the lines, coloured where one has a mistake.
fn gutter(ui: &Ui, &Scene { zoom, .. }: &Scene<'_>, output: &TextEditOutput, marks: &[Mark]) {
    let (mut line, mut starts_line) = (0, true);
    for own in &output.galley.rows {
        let place =
            pos2(output.galley_pos.x - zoom.of(8.0), output.galley_pos.y + own.rect().center().y);
        if std::mem::replace(&mut starts_line, own.ends_with_newline) {
            line += 1;
            let mark = marks.iter().find(|mark| mark.line == line);
            let colour = mark.map_or(TRACK.lerp_to_gamma(QUIET, 0.5), Mark::colour);
            if ui.clip_rect().expand(zoom.of(8.0)).contains(place) {
                ui.painter().text(
                    place,
                    Align2::RIGHT_CENTER,
                    line,
                    egui::FontId::monospace(zoom.of(11.0)),
                    colour,
                );
            }
        }
    }
}

/// To a byte of `text`.
fn move_cursor(ui: &Ui, id: Id, text: &str, offset: usize) {
    let mut state = TextEdit::load_state(ui.ctx(), id).unwrap_or_default();
    state
        .cursor
        .set_char_range(Some(CCursorRange::one(CCursor::new(text[..offset].chars().count()))));
    state.store(ui.ctx(), id);
    ui.memory_mut(|memory| memory.request_focus(id));
}
