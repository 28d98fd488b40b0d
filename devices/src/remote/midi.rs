//! MIDI controllers.

use midir::{MidiInput, MidiInputConnection, MidiInputPort};
use velour_core::Fault;
use velour_files::{Notices, Result};

use super::message::{Message, MessageSender};
use crate::card::cards::silence_library;

const CLIENT: &str = "velour";
const CONTROL_CHANGE: u8 = 0xb0;

/// Ports that are listened to for as long as this lives.
pub struct Connections {
    pub names: Vec<String>,
    _open: Vec<MidiInputConnection<()>>,
}

/// The names of the input ports; none where the system has no MIDI.
pub fn ports() -> Vec<String> {
    named_ports().into_iter().map(|(name, _)| name).collect()
}

fn named_ports() -> Vec<(String, MidiInputPort)> {
    silence_library();
    let Ok(client) = MidiInput::new(CLIENT) else { return Vec::new() };
    client
        .ports()
        .into_iter()
        .filter_map(|port| Some((client.port_name(&port).ok()?, port)))
        .collect()
}

/// Listens, on all channels, to each port whose name holds `wanted`.
pub fn connect(wanted: &str, mailbox: &MessageSender, notices: &Notices) -> Result<Connections> {
    let open = |port: MidiInputPort| {
        let (client, mailbox) =
            (MidiInput::new(CLIENT).map_err(|error| error.to_string())?, mailbox.clone());
        let receive = move |_: u64, bytes: &[u8], (): &mut ()| {
            controller(bytes).into_iter().for_each(|message| _ = mailbox.send(message))
        };
        client.connect(&port, CLIENT, receive, ()).map_err(|error| error.to_string())
    };
    let (names, open) = open_each(named_ports(), wanted, open, notices)?.into_iter().unzip();
    Ok(Connections { names, _open: open })
}

/// Two ports can have one name. One that cannot be opened is an error only if no other can.
pub fn open_each<Port, Open>(
    ports: Vec<(String, Port)>,
    wanted: &str,
    mut open: impl FnMut(Port) -> std::result::Result<Open, String>,
    notices: &Notices,
) -> Result<Vec<(String, Open)>> {
    let (mut opened, mut problems) = (Vec::new(), Vec::new());
    let is_wanted = |port: &(String, Port)| port.0.to_lowercase().contains(&wanted.to_lowercase());
    for (name, port) in ports.into_iter().filter(is_wanted) {
        match open(port) {
            Ok(connection) => opened.push((name, connection)),
            Err(reason) => problems.push(format!("cannot open the MIDI input `{name}`: {reason}")),
        }
    }
    if !opened.is_empty() {
        problems.into_iter().for_each(|problem| notices.warn(problem));
        return Ok(opened);
    }
    let like = if wanted.is_empty() { String::new() } else { format!(" like `{wanted}`") };
    let fault = match problems.is_empty() {
        true => {
            Fault::new(format!("there is no MIDI input{like}")).hint("`velour devices` lists them")
        }
        false => Fault::new(problems.join("; ")).hint("another program may have it"),
    };
    Err(fault.into())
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
