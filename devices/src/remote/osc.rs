//! Params over Open Sound Control, from this machine only.

use std::net::{Ipv4Addr, UdpSocket};
use std::time::Duration;
use std::{io, iter, thread};

use rosc::{OscMessage, OscPacket, OscType};
use velour_core::Fault;
use velour_files::{Notices, Result};
use velour_runtime::instance::ParamInput;

use super::message::{KeyAction, Message, MessageSender};

/// rosc recurses into bundles and arrays without a limit, so the datagram and their count have one.
const LARGEST_DATAGRAM: usize = 8192;
const MAX_NESTED: usize = 32;
const MAX_WARNINGS: usize = 20;
/// Its mark and its time.
const BUNDLE_HEADER: usize = 16;
/// An error that lasts must not take a core.
const AFTER_ERROR: Duration = Duration::from_millis(10);

/// Listens until the process ends. Returns the port, which the system chooses if `port` is 0.
pub fn listen(port: u16, mailbox: MessageSender, notices: Notices) -> Result<u16> {
    let bound = UdpSocket::bind((Ipv4Addr::LOCALHOST, port))
        .and_then(|socket| Ok((socket.local_addr()?.port(), socket)));
    let (port, socket) = bound.map_err(|error| {
        Fault::new(format!("cannot listen for OSC on port {port}: {error}"))
            .hint("choose another port")
    })?;
    // Windows fails on a datagram that its buffer cannot hold.
    let mut buffer = vec![0; usize::from(u16::MAX)];
    let receive = move || socket.recv(&mut buffer).map(|length| buffer[..length].to_vec());
    thread::spawn(move || relay(iter::repeat_with(receive), &mailbox, &notices));
    Ok(port)
}

/// Goes on after any error.
pub fn relay(
    datagrams: impl Iterator<Item = io::Result<Vec<u8>>>,
    mailbox: &MessageSender,
    notices: &Notices,
) {
    let mut warned = Vec::new();
    let failed = |error: io::Error| {
        thread::sleep(AFTER_ERROR);
        vec![Err(error.to_string())]
    };
    for message in
        datagrams.flat_map(|datagram| datagram.map_or_else(failed, |bytes| decode(&bytes)))
    {
        match message {
            Ok(message) => _ = mailbox.send(message),
            Err(problem) if warned.len() < MAX_WARNINGS && !warned.contains(&problem) => {
                notices.warn(format!("ignored an OSC message: {problem}"));
                warned.push(problem);
            }
            Err(_) => {}
        }
    }
}

/// What each message in a datagram asks for, or what is wrong with it.
pub fn decode(datagram: &[u8]) -> Vec<std::result::Result<Message, String>> {
    let nested =
        |mark: &[u8]| datagram.windows(mark.len()).filter(|&window| window == mark).count();
    if datagram.len() >= LARGEST_DATAGRAM || nested(b"#bundle").max(nested(b"[[")) > MAX_NESTED {
        return vec![Err("it is too large, or nests too deep".into())];
    }
    let (mut pending, mut messages) = (vec![datagram], Vec::new());
    while let Some(packet) = pending.pop() {
        // rosc would drop, in silence, all of a bundle after an element that it cannot decode.
        if packet.starts_with(b"#bundle\0") {
            let (mut rest, first) = (packet.get(BUNDLE_HEADER..).unwrap_or(packet), pending.len());
            while let Some((size, after)) = rest.split_first_chunk()
                && let Some((element, after)) =
                    after.split_at_checked(u32::from_be_bytes(*size) as usize)
            {
                pending.insert(first, element);
                rest = after;
            }
            messages.extend((!rest.is_empty()).then(|| Err("its bundle is cut short".into())));
        } else if let Ok((_, OscPacket::Message(message))) = rosc::decoder::decode_udp(packet) {
            messages.extend(meaning(&message).transpose());
        } else {
            messages.push(Err("it is not OSC".into()));
        }
    }
    messages
}

fn meaning(OscMessage { addr, args }: &OscMessage) -> std::result::Result<Option<Message>, String> {
    let number = |argument: &OscType| match *argument {
        // Its shortest decimal is what the sender meant: 0.1, and not 0.100000001.
        OscType::Float(number) => number.to_string().parse().ok(),
        OscType::Double(number) => Some(number),
        OscType::Int(number) => Some(number.into()),
        OscType::Long(number) => Some(number as f64),
        OscType::Bool(truth) => Some(truth.into()),
        _ => None,
    };
    let numbers: Option<Vec<f64>> =
        args.iter().map(|argument| number(argument).filter(|number| number.is_finite())).collect();
    let message = match (&addr.split('/').collect::<Vec<_>>()[..], &args[..], numbers.as_deref()) {
        (["", "param", name], [OscType::String(text)], _) => {
            Ok(Message::Param(name.to_string(), ParamInput::Text(text.clone())))
        }
        (["", "param", name], _, Some(numbers @ [_, ..])) => {
            Ok(Message::Param(name.to_string(), ParamInput::Numbers(numbers.into())))
        }
        (["", "param", name, "position"], _, Some(&[position])) => {
            Ok(Message::Param(name.to_string(), ParamInput::Position(position)))
        }
        (["", "param", _] | ["", "param", _, "position"], _, _) => {
            Err(format!("{addr} needs a finite number or a string"))
        }
        (["", "tempo"], _, Some(&[tempo])) => Ok(Message::Tempo(tempo)),
        (["", "tempo"], _, _) => Err("/tempo needs a number of beats per minute".into()),
        // A button sends 1 when it is pressed, and 0 when it is let go.
        (["", "impulse" | "clear"], _, Some(&[0.0])) => return Ok(None),
        (["", "impulse"], _, _) => Ok(Message::Act(KeyAction::Impulse)),
        (["", "clear"], _, _) => Ok(Message::Act(KeyAction::ClearTails)),
        _ => Err(format!("its address is {addr}, not /param/NAME")),
    };
    message.map(Some)
}
