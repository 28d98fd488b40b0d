//! Translates baseview's events for egui, with the clipboard.

use std::path::PathBuf;
use std::time::Instant;

use baseview::{DropData, Event, MouseButton, MouseCursor, MouseEvent, ScrollDelta, WindowSize};
use copypasta::{ClipboardContext, ClipboardProvider};
use egui::{
    CursorIcon, Key, Modifiers, MouseWheelUnit, PointerButton, Pos2, RawInput, Rect, pos2, vec2,
};
use keyboard_types::{KeyState, KeyboardEvent};

pub struct InputQueue {
    raw: RawInput,
    start: Instant,
    pointer: Pos2,
    modifiers: Modifiers,
    /// On X11 it has a thread, so it waits for its first use.
    clipboard: Option<ClipboardContext>,
    pub is_file_over: bool,
    pub dropped: Option<PathBuf>,
}

impl InputQueue {
    pub fn new(max_texture_side: usize) -> Self {
        let raw = RawInput { max_texture_side: Some(max_texture_side), ..RawInput::default() };
        let (pointer, modifiers, clipboard, is_file_over, dropped) = Default::default();
        Self { raw, start: Instant::now(), pointer, modifiers, clipboard, is_file_over, dropped }
    }

    pub fn take(&mut self, size: WindowSize) -> RawInput {
        let points = vec2(size.logical.width as f32, size.logical.height as f32);
        self.raw.screen_rect = Some(Rect::from_min_size(Pos2::ZERO, points));
        self.raw.time = Some(self.start.elapsed().as_secs_f64());
        let viewport = self.raw.viewports.entry(self.raw.viewport_id).or_default();
        viewport.native_pixels_per_point = Some(size.scale_factor as f32);
        self.raw.take()
    }

    pub fn copy(&mut self, text: String) {
        self.clipboard().into_iter().for_each(|clipboard| _ = clipboard.set_contents(text.clone()));
    }

    pub fn push(&mut self, event: &Event, scale: f64) {
        match event {
            Event::Mouse(event) => self.mouse(event, scale),
            Event::Keyboard(event) => self.key(event),
            _ => {}
        }
    }

    pub fn key(&mut self, event: &KeyboardEvent) {
        let (modifiers, pressed) = (self.hold(event.modifiers), event.state == KeyState::Down);
        let key = Key::from_name(&event.key.to_string());
        let press = |key| egui::Event::Key {
            key,
            physical_key: None,
            pressed,
            repeat: event.repeat,
            modifiers,
        };
        self.raw.events.extend(key.map(press));
        // On Windows, AltGr comes as Ctrl and Alt.
        let is_shortcut = (modifiers.command || modifiers.ctrl) && !modifiers.alt;
        let typed = match (key, &event.key) {
            _ if !pressed => None,
            (Some(Key::X), _) if is_shortcut => Some(egui::Event::Cut),
            (Some(Key::C), _) if is_shortcut => Some(egui::Event::Copy),
            (Some(Key::V), _) if is_shortcut => (self.clipboard())
                .and_then(|clipboard| clipboard.get_contents().ok())
                .map(|text| egui::Event::Paste(text.replace("\r\n", "\n"))),
            (_, keyboard_types::Key::Character(text))
                if !is_shortcut && !text.contains(char::is_control) =>
            {
                Some(egui::Event::Text(text.clone()))
            }
            _ => None,
        };
        self.raw.events.extend(typed);
    }

    fn mouse(&mut self, event: &MouseEvent, scale: f64) {
        let translated = match *event {
            MouseEvent::CursorMoved { position, modifiers } => {
                self.hold(modifiers);
                self.pointer = pos2((position.x / scale) as f32, (position.y / scale) as f32);
                egui::Event::PointerMoved(self.pointer)
            }
            MouseEvent::ButtonPressed { button, modifiers }
            | MouseEvent::ButtonReleased { button, modifiers } => {
                let button = match button {
                    MouseButton::Left => PointerButton::Primary,
                    MouseButton::Right => PointerButton::Secondary,
                    _ => return,
                };
                let pressed = matches!(event, MouseEvent::ButtonPressed { .. });
                egui::Event::PointerButton {
                    pos: self.pointer,
                    button,
                    pressed,
                    modifiers: self.hold(modifiers),
                }
            }
            MouseEvent::WheelScrolled { delta, modifiers } => {
                let (unit, delta) = match delta {
                    ScrollDelta::Lines { x, y } => (MouseWheelUnit::Line, vec2(x, y)),
                    ScrollDelta::Pixels { x, y } => (MouseWheelUnit::Point, vec2(x, y)),
                };
                let (phase, source) = (egui::TouchPhase::Move, egui::MouseWheelSource::Unknown);
                egui::Event::MouseWheel {
                    unit,
                    delta,
                    modifiers: self.hold(modifiers),
                    phase,
                    source,
                }
            }
            MouseEvent::CursorLeft => egui::Event::PointerGone,
            MouseEvent::DragEntered { ref data, .. } => {
                return self.is_file_over = *data != DropData::None;
            }
            MouseEvent::DragLeft => return self.is_file_over = false,
            MouseEvent::DragDropped { data: DropData::Files(ref paths), .. } => {
                return (self.is_file_over, self.dropped) = (false, paths.first().cloned());
            }
            _ => return,
        };
        self.raw.events.push(translated);
    }

    fn hold(&mut self, held: keyboard_types::Modifiers) -> Modifiers {
        let mac_cmd = cfg!(target_os = "macos") && held.meta();
        let command = if cfg!(target_os = "macos") { mac_cmd } else { held.ctrl() };
        let modifiers =
            Modifiers { alt: held.alt(), ctrl: held.ctrl(), shift: held.shift(), mac_cmd, command };
        if std::mem::replace(&mut self.modifiers, modifiers) != modifiers {
            self.raw.events.push(egui::Event::ModifiersChanged(modifiers));
        }
        modifiers
    }

    fn clipboard(&mut self) -> Option<&mut ClipboardContext> {
        self.clipboard = self.clipboard.take().or_else(|| ClipboardContext::new().ok());
        self.clipboard.as_mut()
    }
}

pub fn cursor(icon: CursorIcon) -> MouseCursor {
    match icon {
        CursorIcon::Text => MouseCursor::Text,
        CursorIcon::PointingHand => MouseCursor::Hand,
        CursorIcon::ResizeVertical => MouseCursor::NsResize,
        CursorIcon::Move => MouseCursor::Move,
        _ => MouseCursor::Default,
    }
}
