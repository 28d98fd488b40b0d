//! Params from OSC, MIDI and keys, and how they meet saves.

use rosc::{OscBundle, OscMessage, OscPacket, OscType};
use velour_core::call::Value;
use velour_core::data::{Quantity, fingerprint};
use velour_devices::remote::{CcMap, Message, osc};
use velour_files::{Failure, Notices};
use velour_patchlang::{SettingValue, literal};
use velour_runtime::instance::{Fader, LivePatch, ParamInput};

use crate::support::*;

const PATCH: &str = "param decay = 1s in 0.1s..10s
param level = -6dB in -60dB..0dB
param stages = 2 in 1..8
param gap = 10smp
param times = [1ms, 2ms]
param on = true
wet = dry -> for i in 0..stages { delay(times + gap) } -> gain(level)";

fn value(live: &LivePatch, name: &str) -> String {
    live.patch().params.iter().find(|param| param.name == name).unwrap().value.to_string()
}

fn message(address: &str, args: Vec<OscType>) -> OscPacket {
    OscPacket::Message(OscMessage { addr: address.into(), args })
}

#[test]
fn osc_takes_numbers_in_base_units_text_and_positions() {
    let sandbox = Sandbox::new();
    let mut live = sandbox.live_patch(&stereo(PATCH));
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
        let [Ok(Message::Param(name, input))] = &osc::decode(&datagram)[..] else {
            panic!("{address}")
        };
        live.set_param(name, input).unwrap();
        assert_eq!(value(&live, name), expected);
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
    let (mut live, mut controllers) =
        (sandbox.live_patch(&stereo(PATCH)), CcMap(vec![(7, "level".into())]));
    for (number, position, expected) in
        [(74, 127, "decay 10s"), (7, 0, "level -60dB"), (1, 64, "stages 3"), (74, 0, "decay 100ms")]
    {
        let (name, input) = controllers
            .param_input(number, position, &live.patch().params, &Notices::ignored())
            .unwrap();
        live.set_param(&name, &input).unwrap();
        assert_eq!(format!("{name} {}", value(&live, &name)), expected);
    }
    assert_eq!(controllers.param_input(123, 0, &live.patch().params, &Notices::ignored()), None);
    for (name, steps, expected) in
        [("level", 5, "-54dB"), ("stages", 1, "4"), ("decay", -1, "100ms"), ("on", -1, "false")]
    {
        live.set_param(name, &ParamInput::Steps(steps)).unwrap();
        assert_eq!(value(&live, name), expected);
    }
}

#[test]
fn a_set_param_outlives_saves_until_its_own_line_is_edited() {
    let sandbox = Sandbox::new();
    let (text, set) = (stereo(PATCH), |text: &str| ParamInput::Text(text.into()));
    let mut live = sandbox.live_patch(&text);
    let save = |live: &mut LivePatch, text: &str| {
        sandbox.write("p.vel", text);
        live.reload().is_ok()
    };
    live.set_param("decay", &set("5s")).unwrap();
    assert!(
        live.set_param("gap", &set("-1s")).is_err() && live.set_param("none", &set("1")).is_err()
    );
    assert!(save(&mut live, &format!("{text} * 2")));
    assert_eq!([value(&live, "decay"), value(&live, "gap")], ["5s", "10smp"]);

    assert!(!save(&mut live, "wet ="));
    live.set_param("level", &set("-20dB")).unwrap();
    assert!(save(&mut live, &text.replace("= 1s", "= 2s")));
    assert_eq!([value(&live, "decay"), value(&live, "level")], ["2s", "-20dB"]);

    assert!(save(&mut live, &text.replace("-60dB", "-12dB")));
    assert_eq!(value(&live, "level"), "-6dB");
    live.set_param("on", &set("false")).unwrap();
    assert!(save(&mut live, &text.replace("param on = true", "")));
}

#[test]
fn a_fader_has_the_full_resolution_even_in_a_narrow_range() {
    let text = "param ratio = 1 in 0.998..1.002\nwet = dry * ratio";
    let mut live = Sandbox::new().live_patch(&stereo(text));
    let fader = |live: &LivePatch| Fader::of(&live.patch().params[0], 48_000).unwrap();
    let scale = fader(&live).scale().unwrap();
    for position in [0.0, 0.123_456_789, 0.123_456_79, 1.0] {
        live.set_param("ratio", &ParamInput::Position(position)).unwrap();
        let Value::Quantity(ratio) = live.patch().params[0].value else { panic!() };
        assert_eq!(ratio, scale.quantity_at(position));
        assert!((fader(&live).position() - position).abs() < 1e-12);
        assert!(fader(&live).is_at(position) && !fader(&live).is_at((position - 0.01).abs()));
    }
    live.set_param("ratio", &ParamInput::Steps(-1)).unwrap();
    assert_eq!(fader(&live).text(), "1.00192");
}

#[test]
fn a_typed_value_is_written_so_that_it_compiles_to_the_same_bits() {
    for text in [
        "-1 / 3",
        "1e-30s / 7",
        "1ms / 3 - 2smp / 7",
        "[[1kHz / 3], [2Hz]]",
        "1m / 3s",
        "1s * 1s / 3dB",
        "inf",
        "-inf / 1s * 1dB",
        "{125Hz: 2s / 3, 1kHz: inf}",
        "[true, false]",
    ] {
        let compiled = |text: &str| {
            let patch = stereo(&format!("param p = {text}\nwet = dry"));
            Sandbox::new().live_patch(&patch).patch().params[0].value.clone()
        };
        let value = compiled(text);
        let again = compiled(&literal(&value).unwrap());
        assert_eq!(fingerprint(&again), fingerprint(&value), "{text}");
    }
}

#[test]
fn a_wrong_typed_value_is_refused_alike_with_and_without_a_compilation() {
    let mut live = Sandbox::new().live_patch(&stereo(PATCH));
    for (quantity, text) in [(Quantity::seconds(11.0), "11s"), (Quantity::number(2.0), "2")] {
        let value = Value::Quantity(quantity);
        let fault = live.patch().param("decay").unwrap().check(&value, 48_000).unwrap_err();
        let outcome = live.set_param("decay", &ParamInput::Value(SettingValue::Typed(value)));
        let Err(Failure::Patch(found)) = outcome else { panic!("{text} is taken") };
        let (source, bytes) = found[0].location.in_source();
        assert_eq!((source.name(), &source.text()[bytes]), ("--set decay", text));
        assert_eq!(found[0].message, fault.message);
    }
}
