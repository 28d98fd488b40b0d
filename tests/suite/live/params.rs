//! Params from OSC, MIDI and keys, and how they meet saves.

use rosc::{OscBundle, OscMessage, OscPacket, OscType};
use velour_runtime::Notices;
use velour_runtime::instance::{LivePatch, Turn};
use velour_runtime::remote::{CcMap, Message, osc};

use super::editor;
use crate::support::*;

const PATCH: &str = "param decay = 1s in 0.1s..10s
param level = -6dB in -60dB..0dB
param stages = 2 in 1..8
param gap = 10smp
param times = [1ms, 2ms]
param on = true
wet = dry -> for i in 0..stages { delay(times + gap) } -> gain(level)";

fn value(editor: &LivePatch, name: &str) -> String {
    editor.patch().params.iter().find(|param| param.name == name).unwrap().value.to_string()
}

fn message(address: &str, args: Vec<OscType>) -> OscPacket {
    OscPacket::Message(OscMessage { addr: address.into(), args })
}

#[test]
fn osc_takes_numbers_in_base_units_text_and_positions() {
    let sandbox = Sandbox::new();
    let mut editor = editor(&sandbox, &stereo(PATCH));
    for (address, args, expected) in [
        ("decay", vec![OscType::Float(2.3)], "2.3s"),
        ("decay", vec![OscType::Int(99)], "10s"),
        ("decay", vec!["250 ms".into()], "250ms"),
        ("decay/position", vec![OscType::Double(0.5)], "1s"),
        ("level/position", vec![OscType::Float(0.25)], "-45dB"),
        ("stages", vec![OscType::Float(3.4)], "3"),
        ("gap", vec![OscType::Int(64)], "64smp"),
        ("times", vec![OscType::Float(0.003), OscType::Float(0.5)], "[3ms, 500ms]"),
        ("on", vec![OscType::Bool(false)], "false"),
    ] {
        let datagram = rosc::encoder::encode(&message(&format!("/param/{address}"), args)).unwrap();
        let [Ok(Message::Param(name, turn))] = &osc::decode(&datagram)[..] else {
            panic!("{address}")
        };
        editor.turn(name, turn).unwrap();
        assert_eq!(value(&editor, name), expected);
    }
}

#[test]
fn osc_refuses_what_it_cannot_use() {
    let bundle = |content| OscPacket::Bundle(OscBundle { timetag: (0, 1).into(), content });
    let good = message("/param/decay", vec![OscType::Int(1)]);
    let outcomes = |packet: &OscPacket| {
        osc::decode(&rosc::encoder::encode(packet).unwrap())
            .iter()
            .map(Result::is_ok)
            .collect::<Vec<_>>()
    };
    let mixed = vec![
        good.clone(),
        message("/param/decay", vec![OscType::Float(f32::NAN)]),
        message("/other", vec![]),
        message("/param/decay", vec![]),
    ];
    assert_eq!(outcomes(&bundle(mixed)), [true, false, false, false]);
    assert_eq!(outcomes(&(0..200).fold(good, |inner, _| bundle(vec![inner]))), [false]);
    assert!(osc::decode(b"hello")[0].is_err());
}

#[test]
fn controllers_are_learnt_in_order_and_keys_step() {
    let sandbox = Sandbox::new();
    let (mut editor, mut controllers) =
        (editor(&sandbox, &stereo(PATCH)), CcMap(vec![(7, "level".into())]));
    for (number, position, expected) in
        [(74, 127, "decay 10s"), (7, 0, "level -60dB"), (1, 64, "stages 3"), (74, 0, "decay 100ms")]
    {
        let (name, turn) = controllers
            .turn(number, position, &editor.patch().params, &Notices::ignored())
            .unwrap();
        editor.turn(&name, &turn).unwrap();
        assert_eq!(format!("{name} {}", value(&editor, &name)), expected);
    }
    assert_eq!(controllers.turn(123, 0, &editor.patch().params, &Notices::ignored()), None);
    for (name, steps, expected) in
        [("level", 5, "-54dB"), ("stages", 1, "4"), ("decay", -1, "100ms"), ("on", -1, "false")]
    {
        editor.turn(name, &Turn::Steps(steps)).unwrap();
        assert_eq!(value(&editor, name), expected);
    }
}

#[test]
fn a_set_param_outlives_saves_until_its_own_line_is_edited() {
    let sandbox = Sandbox::new();
    let (text, set) = (stereo(PATCH), |text: &str| Turn::Text(text.into()));
    let mut editor = editor(&sandbox, &text);
    let save = |editor: &mut LivePatch, text: &str| {
        sandbox.write("p.vel", text);
        editor.reload().is_ok()
    };
    editor.turn("decay", &set("5s")).unwrap();
    assert!(editor.turn("gap", &set("-1s")).is_err() && editor.turn("none", &set("1")).is_err());
    assert!(save(&mut editor, &format!("{text} * 2")));
    assert_eq!([value(&editor, "decay"), value(&editor, "gap")], ["5s", "10smp"]);

    assert!(!save(&mut editor, "wet ="));
    editor.turn("level", &set("-20dB")).unwrap();
    assert!(save(&mut editor, &text.replace("= 1s", "= 2s")));
    assert_eq!([value(&editor, "decay"), value(&editor, "level")], ["2s", "-20dB"]);

    assert!(save(&mut editor, &text.replace("-60dB", "-12dB")));
    assert_eq!(value(&editor, "level"), "-6dB");
    editor.turn("on", &set("false")).unwrap();
    assert!(save(&mut editor, &text.replace("param on = true", "")));
}
