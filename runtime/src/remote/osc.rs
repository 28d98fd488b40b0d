//! Params over Open Sound Control, from this machine only.

use std::net::{Ipv4Addr, UdpSocket};
use std::thread;

use rosc::{OscMessage, OscPacket, OscType};
use velour_core::Fault;

use super::message::{Action, Mailbox, Message};
use crate::error::Result;
use crate::instance::Turn;
use crate::notices::Notices;

/// rosc recurses into bundles and arrays without a limit, so the datagram and their count have one.
const LARGEST_DATAGRAM: usize = 8192;
const MOST_NESTED: usize = 32;
const MOST_WARNINGS: usize = 20;

/// Listens until the process ends. Returns the port, which the system chooses if `port` is 0.
pub fn listen(port: u16, mailbox: Mailbox, notices: Notices) -> Result<u16> {
    let bound = UdpSocket::bind((Ipv4Addr::LOCALHOST, port))
        .and_then(|socket| Ok((socket.local_addr()?.port(), socket)));
    let (port, socket) = bound.map_err(|error| {
        Fault::new(format!("cannot listen for OSC on port {port}: {error}"))
            .hint("choose another port")
    })?;
    thread::spawn(move || {
        let (mut datagram, mut warned) = ([0; LARGEST_DATAGRAM], Vec::new());
        while let Ok(length) = socket.recv(&mut datagram) {
            for message in decode(&datagram[..length]) {
                match message {
                    Ok(message) => _ = mailbox.send(message),
                    Err(problem) if warned.len() < MOST_WARNINGS && !warned.contains(&problem) => {
                        notices.warn(format!("ignored an OSC message: {problem}"));
                        warned.push(problem);
                    }
                    Err(_) => {}
                }
            }
        }
    });
    Ok(port)
}

/// What each message in a datagram asks for, or what is wrong with it.
pub fn decode(datagram: &[u8]) -> Vec<std::result::Result<Message, String>> {
    let nested =
        |mark: &[u8]| datagram.windows(mark.len()).filter(|&window| window == mark).count();
    if datagram.len() >= LARGEST_DATAGRAM || nested(b"#bundle").max(nested(b"[[")) > MOST_NESTED {
        return vec![Err("it is too large, or nests too deep".into())];
    }
    let Ok((_, packet)) = rosc::decoder::decode_udp(datagram) else {
        return vec![Err("it is not OSC".into())];
    };
    let (mut pending, mut messages) = (vec![packet], Vec::new());
    while let Some(packet) = pending.pop() {
        match packet {
            OscPacket::Message(message) => messages.push(meaning(&message)),
            OscPacket::Bundle(bundle) => pending.extend(bundle.content.into_iter().rev()),
        }
    }
    messages
}

fn meaning(OscMessage { addr, args }: &OscMessage) -> std::result::Result<Message, String> {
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
    match (&addr.split('/').collect::<Vec<_>>()[..], &args[..], numbers.as_deref()) {
        (["", "param", name], [OscType::String(text)], _) => {
            Ok(Message::Param(name.to_string(), Turn::Text(text.clone())))
        }
        (["", "param", name], _, Some(numbers @ [_, ..])) => {
            Ok(Message::Param(name.to_string(), Turn::Numbers(numbers.into())))
        }
        (["", "param", name, "position"], _, Some(&[position])) => {
            Ok(Message::Param(name.to_string(), Turn::Position(position)))
        }
        (["", "param", _] | ["", "param", _, "position"], _, _) => {
            Err(format!("{addr} needs a finite number or a string"))
        }
        (["", "tempo"], _, Some(&[tempo])) => Ok(Message::Tempo(tempo)),
        (["", "tempo"], _, _) => Err("/tempo needs a number of beats per minute".into()),
        (["", "impulse"], _, _) => Ok(Message::Act(Action::Impulse)),
        (["", "clear"], _, _) => Ok(Message::Act(Action::ClearTails)),
        _ => Err(format!("its address is {addr}, not /param/NAME")),
    }
}
