//! OSC and MIDI, with what other systems and other senders do.

use std::io;
use std::sync::mpsc;

use rosc::{OscMessage, OscPacket, OscType};
use velour_devices::remote::{KeyAction, Message, midi, osc};

use super::heard;

fn packet(address: &str, args: Vec<OscType>) -> Vec<u8> {
    rosc::encoder::encode(&OscPacket::Message(OscMessage { addr: address.into(), args })).unwrap()
}

fn bundle(elements: &[&[u8]]) -> Vec<u8> {
    let sized = elements
        .iter()
        .flat_map(|element| [&(element.len() as u32).to_be_bytes(), *element].concat());
    b"#bundle\0\0\0\0\0\0\0\0\x01".iter().copied().chain(sized).collect()
}

#[test]
fn a_bad_element_costs_a_bundle_no_other() {
    let tempo = |beats| packet("/tempo", vec![OscType::Int(beats)]);
    let inner = bundle(&[b"/a\0\0,Q\0\0", &tempo(2)]);
    let whole = bundle(&[&tempo(1), &inner, &tempo(3)]);
    let [one, two, three] = [1.0, 2.0, 3.0].map(|beats| Ok(Message::Tempo(beats)));
    assert_eq!(osc::decode(&whole), [one, Err("it is not OSC".into()), two, three]);
    assert!(
        osc::decode(&whole[..whole.len() - 4]).contains(&Err("its bundle is cut short".into()))
    );
}

#[test]
fn the_listener_outlives_an_error_and_a_button_fires_once() {
    let too_large = Err(io::Error::other("the message is larger than the buffer"));
    let button = [1.0, 0.0].map(|state| Ok(packet("/impulse", vec![OscType::Float(state)])));
    let (mailbox, messages) = mpsc::channel();
    let ((), words) =
        heard(|notices| osc::relay([too_large].into_iter().chain(button), &mailbox, notices));
    assert_eq!(messages.try_iter().collect::<Vec<_>>(), [Message::Act(KeyAction::Impulse)]);
    assert!(words.contains("larger than the buffer"));
}

#[test]
fn midi_ports_of_one_name_are_each_opened_and_a_busy_one_is_not_called_absent() {
    let connect = |wanted| {
        let ports =
            [("Knobs", 0), ("Knobs", 1), ("Keys", 2)].map(|(name, port)| (name.into(), port));
        let open = |port| if port == 2 { Err("it is in use".into()) } else { Ok(port) };
        let (opened, words) = heard(|notices| midi::open_each(ports.into(), wanted, open, notices));
        opened
            .map(|all| (all.into_iter().map(|one| one.1).collect::<Vec<_>>(), words))
            .map_err(|error| error.to_string())
    };
    let busy = "cannot open the MIDI input `Keys`: it is in use";
    assert_eq!(connect("knobs"), Ok((vec![0, 1], String::new())));
    assert_eq!(connect(""), Ok((vec![0, 1], busy.into())));
    assert!(connect("keys").unwrap_err().starts_with(busy));
    assert!(connect("pads").unwrap_err().starts_with("there is no MIDI input like `pads`"));
}
