//! The key bindings of `velour play`.

use std::time::Duration;

use crossterm::event::{self, Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};
use velour_devices::remote::{KeyAction, Message};
use velour_runtime::instance::ParamInput;

pub const HELP: &str =
    "↑↓ param  ←→ change (shift: more)  space impulse  b bypass  c clear  q quit";
const LARGE_STEP: i32 = 5;

/// Reads the keys that are waiting. `selected` is an index into `params`.
pub fn read(params: &[&str], selected: &mut usize) -> Vec<Message> {
    let mut messages = Vec::new();
    loop {
        match event::poll(Duration::ZERO)
            .and_then(|is_waiting| is_waiting.then(event::read).transpose())
        {
            Ok(Some(Event::Key(key))) if key.kind != KeyEventKind::Release => {
                messages.extend(meaning(key, params, selected))
            }
            Ok(Some(_)) => {}
            Ok(None) => return messages,
            // The terminal has been closed.
            Err(_) => return vec![Message::Quit],
        }
    }
}

fn meaning(key: KeyEvent, params: &[&str], selected: &mut usize) -> Option<Message> {
    let step = if key.modifiers.contains(KeyModifiers::SHIFT) { LARGE_STEP } else { 1 };
    let turn = |steps: i32| {
        params.get(*selected).map(|&name| Message::Param(name.into(), ParamInput::Steps(steps)))
    };
    match key.code {
        KeyCode::Char('c' | 'd') if key.modifiers.contains(KeyModifiers::CONTROL) => {
            Some(Message::Quit)
        }
        KeyCode::Char('q') => Some(Message::Quit),
        KeyCode::Char(' ' | 'i') => Some(Message::Act(KeyAction::Impulse)),
        KeyCode::Char('b') => Some(Message::Act(KeyAction::ToggleBypass)),
        KeyCode::Char('c') => Some(Message::Act(KeyAction::ClearTails)),
        KeyCode::Right | KeyCode::Char('+' | '=') => turn(step),
        KeyCode::Left | KeyCode::Char('-') => turn(-step),
        KeyCode::Down | KeyCode::Tab | KeyCode::Up | KeyCode::BackTab => {
            let is_down = matches!(key.code, KeyCode::Down | KeyCode::Tab);
            let count = params.len().max(1);
            *selected = (*selected + if is_down { 1 } else { count - 1 }) % count;
            None
        }
        _ => None,
    }
}
