//! Keys that a host hands over, as it does where it keeps the keyboard to itself.

use keyboard_types::{Key, KeyState, KeyboardEvent, Modifiers, NamedKey};
use vst3::Steinberg::KeyModifier_::{kAlternateKey, kCommandKey, kShiftKey};
use vst3::Steinberg::VirtualKeyCodes_::*;
use vst3::Steinberg::char16;

pub fn event(
    character: char16,
    code: i16,
    modifiers: i16,
    state: KeyState,
) -> Option<KeyboardEvent> {
    let named = [
        (KEY_BACK, NamedKey::Backspace),
        (KEY_TAB, NamedKey::Tab),
        (KEY_RETURN, NamedKey::Enter),
        (KEY_ENTER, NamedKey::Enter),
        (KEY_ESCAPE, NamedKey::Escape),
        (KEY_END, NamedKey::End),
        (KEY_HOME, NamedKey::Home),
        (KEY_LEFT, NamedKey::ArrowLeft),
        (KEY_UP, NamedKey::ArrowUp),
        (KEY_RIGHT, NamedKey::ArrowRight),
        (KEY_DOWN, NamedKey::ArrowDown),
        (KEY_DELETE, NamedKey::Delete),
    ];
    let command = if cfg!(target_os = "macos") { Modifiers::META } else { Modifiers::CONTROL };
    let held =
        [(kShiftKey, Modifiers::SHIFT), (kAlternateKey, Modifiers::ALT), (kCommandKey, command)];
    let held = held.into_iter().filter(|own| i64::from(own.0) & i64::from(modifiers) != 0);
    let modifiers: Modifiers = held.map(|own| own.1).collect();
    let is_code = |own| i64::from(own) == i64::from(code);
    let key = match named.into_iter().find(|own| is_code(own.0)) {
        Some((_, name)) => Key::Named(name),
        None if is_code(KEY_SPACE) => Key::Character(" ".into()),
        None => {
            let typed = char::from_u32(character.into()).filter(|typed| !typed.is_control())?;
            // Hosts give the key's own letter, whatever is held with it.
            Key::Character(if modifiers.shift() {
                typed.to_uppercase().collect()
            } else {
                typed.into()
            })
        }
    };
    Some(KeyboardEvent { state, key, modifiers, ..KeyboardEvent::default() })
}
