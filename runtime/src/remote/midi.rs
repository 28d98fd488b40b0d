//! MIDI controllers.

use midir::{MidiInput, MidiInputConnection};
use velour_core::Fault;

use super::message::{Mailbox, Message};
use crate::device::endpoint::silence_library;
use crate::error::Result;

const CLIENT: &str = "velour";
const CONTROL_CHANGE: u8 = 0xb0;

/// Ports that are listened to for as long as this lives.
pub struct Connections {
    pub names: Vec<String>,
    _open: Vec<MidiInputConnection<()>>,
}

/// The names of the input ports; none where the system has no MIDI.
pub fn ports() -> Vec<String> {
    silence_library();
    let Ok(client) = MidiInput::new(CLIENT) else { return Vec::new() };
    client.ports().iter().filter_map(|port| client.port_name(port).ok()).collect()
}

/// Listens, on all channels, to each port whose name holds `wanted`.
pub fn connect(wanted: &str, mailbox: &Mailbox) -> Result<Connections> {
    let open = |name: String| {
        let (client, mailbox) = (MidiInput::new(CLIENT).ok()?, mailbox.clone());
        let port = client
            .ports()
            .into_iter()
            .find(|port| client.port_name(port).is_ok_and(|own| own == name))?;
        let receive = move |_: u64, bytes: &[u8], (): &mut ()| {
            controller(bytes).into_iter().for_each(|message| _ = mailbox.send(message))
        };
        Some((name, client.connect(&port, CLIENT, receive, ()).ok()?))
    };
    let is_wanted = |name: &String| name.to_lowercase().contains(&wanted.to_lowercase());
    let (names, open): (Vec<_>, Vec<_>) =
        ports().into_iter().filter(is_wanted).filter_map(open).unzip();
    if open.is_empty() {
        let like = if wanted.is_empty() { String::new() } else { format!(" like `{wanted}`") };
        return Err(Fault::new(format!("there is no MIDI input{like}"))
            .hint("`velour devices` lists them")
            .into());
    }
    Ok(Connections { names, _open: open })
}

fn controller(bytes: &[u8]) -> Option<Message> {
    match *bytes {
        [status, number, value] if status & 0xf0 == CONTROL_CHANGE => {
            Some(Message::ControlChange(number, value))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_control_changes_count_on_any_channel() {
        assert_eq!(controller(&[0xb9, 74, 100]), Some(Message::ControlChange(74, 100)));
        assert_eq!(
            [controller(&[0x90, 60, 100]), controller(&[0xb0, 74]), controller(&[])],
            [None, None, None]
        );
    }
}
