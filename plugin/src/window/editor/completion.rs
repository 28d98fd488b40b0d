//! The list of what can be typed at the cursor.

use std::ops::Range;

use egui::{Area, Button, Id, Key, Modifiers, Order, Rect, RichText, Ui};
use velour_patchlang::editor::{Completion, Completions};

use crate::window::look::{QUIET, TRACK, Zoom};

const MAX_ROWS: usize = 8;

#[derive(Default)]
pub struct CompletionList {
    /// The cursor's byte while the list is open, and whether it was asked for with a key.
    open: Option<(usize, bool)>,
    /// What an item replaces, in a text of this length.
    typed: (Range<usize>, usize),
    items: Vec<Completion>,
    selected: usize,
}

impl CompletionList {
    /// Typing a word opens the list, and any other move of the cursor closes it.
    pub fn follow(&mut self, text: &str, cursor: Option<usize>, is_typed: bool, is_asked: bool) {
        let is_in_word = |&cursor: &usize| {
            text[..cursor].ends_with(|last: char| last.is_alphanumeric() || "_.\"".contains(last))
        };
        let before = self.open;
        self.open = match cursor {
            Some(cursor) if is_asked => Some((cursor, true)),
            _ if is_typed => cursor.filter(is_in_word).map(|cursor| (cursor, false)),
            // A click on the list takes the focus from the text.
            None => self.open,
            Some(cursor) => self.open.filter(|open| open.0 == cursor),
        };
        if self.open != before || self.typed.1 != text.len() {
            self.items.clear();
        }
    }

    pub fn wanted_at(&self) -> Option<usize> {
        self.open.map(|open| open.0)
    }

    pub fn offer(&mut self, completions: Option<Completions>, text: &str) {
        let Some((Completions { bytes, mut items, .. }, (cursor, is_asked))) =
            completions.zip(self.open)
        else {
            return;
        };
        let typed = text[bytes.clone()].to_lowercase();
        items.retain(|item| item.label.to_lowercase().starts_with(&typed));
        // After a whole word, Enter must make a new line.
        if bytes.end == cursor && (is_asked || items.iter().all(|item| item.label != typed)) {
            (self.typed, self.items, self.selected) = ((bytes, text.len()), items, 0);
        }
    }

    /// Before the text area sees them. Gives the cursor's new byte if an item is taken.
    pub fn take_keys(&mut self, ui: &Ui, editor: Id, text: &mut String) -> Option<usize> {
        let count =
            Some(self.items.len()).filter(|&count| count > 0 && self.typed.1 == text.len())?;
        let is_pressed = |key| ui.input_mut(|input| input.consume_key(Modifiers::NONE, key));
        let step = usize::from(is_pressed(Key::ArrowDown))
            + if is_pressed(Key::ArrowUp) { count - 1 } else { 0 };
        self.selected = (self.selected + step) % count;
        if is_pressed(Key::Escape) {
            *self = Self::default();
            ui.memory_mut(|memory| memory.request_focus(editor));
        }
        (!self.items.is_empty() && (is_pressed(Key::Tab) || is_pressed(Key::Enter)))
            .then(|| self.insert(self.selected, text))?
    }

    /// Under `anchor`. Gives the cursor's new byte if an item is clicked.
    pub fn show(&mut self, ui: &Ui, zoom: Zoom, anchor: Rect, text: &mut String) -> Option<usize> {
        (!self.items.is_empty()).then_some(())?;
        let (first, mut pressed) = ((self.selected + 1).saturating_sub(MAX_ROWS), None);
        let area = Area::new(Id::unique("completions"))
            .order(Order::Foreground)
            .fixed_pos(anchor.left_bottom());
        area.show(ui.ctx(), |ui| {
            zoom.card().inner_margin(zoom.margin(4.0)).stroke((1.0, TRACK)).show(ui, |ui| {
                ui.spacing_mut().item_spacing.y = 0.0;
                ui.set_width(zoom.of(380.0));
                for (index, item) in self.items.iter().enumerate().skip(first).take(MAX_ROWS) {
                    let detail: String = item
                        .detail
                        .strip_prefix(&item.label)
                        .unwrap_or(&item.detail)
                        .chars()
                        .take(40)
                        .collect();
                    let words = (
                        RichText::new(&item.label).monospace(),
                        RichText::new(detail).small().color(QUIET),
                        egui::Atom::grow(),
                    );
                    let button = Button::selectable(index == self.selected, words)
                        .min_size(egui::vec2(ui.available_width(), 0.0));
                    pressed =
                        pressed.or(ui.add(button).is_pointer_button_down_on().then_some(index));
                }
            });
        });
        self.insert(pressed?, text)
    }

    fn insert(&mut self, index: usize, text: &mut String) -> Option<usize> {
        let Self { typed: (bytes, _), mut items, .. } = std::mem::take(self);
        let item = items.swap_remove(index);
        text.get(bytes.clone())?;
        text.replace_range(bytes.clone(), &item.text);
        let mut cursor = bytes.start + item.text.len();
        if let Some(import) = item.import.filter(|import| import.bytes.end <= bytes.start) {
            text.replace_range(import.bytes.clone(), &import.text);
            cursor = cursor + import.text.len() - import.bytes.len();
        }
        Some(cursor)
    }
}
