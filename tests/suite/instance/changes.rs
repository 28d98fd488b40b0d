//! Reloads and params, stepped in lockstep.

use velour::{Compiler, Tail};

use super::{block, said, settled_level, start};
use crate::support::*;

const PARAMS: &str = "param level = 0dB in -60dB..0dB
param time = 1ms in 1ms..100ms
param on = true
param taps = [1, 2]
wet = dry -> delay(time) -> gain(level)";

#[test]
fn a_reload_gives_the_bits_of_render_at_any_block_length() {
    let sandbox = Sandbox::new();
    let hall = std::fs::read_to_string(repository("patches/hall.vel")).unwrap();
    let input = noise(1, 12_000);
    sandbox.write("a.vel", &hall);
    sandbox.write("b.vel", mono("wet = dry -> comb(10ms, 0.5)"));
    sandbox.write_audio("in.wav", 48_000, std::slice::from_ref(&input));
    sandbox.ok("render a.vel -i in.wav -o out.wav --tail 0 --reload 6000smp=b.vel");
    for length in [1, 125, 6000] {
        let (mut controller, mut processor) = start(&hall);
        let mut played = Vec::new();
        for (index, chunk) in input.chunks(length).enumerate() {
            if index * length == 6000 {
                controller.load_file(sandbox.path("b.vel")).unwrap();
            }
            controller.update();
            played.extend(block(&mut processor, chunk));
        }
        assert!(played == sandbox.audio("out.wav").samples, "{length}");
    }
}

#[test]
fn params_are_listed_and_set_by_text_number_and_position() {
    let (mut controller, mut processor) = start(&mono(PARAMS));
    controller.set("level", "-20dB").unwrap();
    controller.set_position("time", 0.5).unwrap();
    controller.set_number("on", 0.0).unwrap();
    let params = controller.params();
    let shown: Vec<_> =
        params.iter().map(|param| (&*param.name, &*param.text, param.number)).collect();
    assert_eq!(
        shown,
        [
            ("level", "-20dB", Some(-20.0)),
            ("time", "10ms", Some(0.01)),
            ("on", "false", Some(0.0)),
            ("taps", "[1, 2]", None)
        ]
    );
    assert_eq!((params[0].range.clone(), params[2].range.clone()), (Some(-60.0..=0.0), None));
    assert_near(params[1].position.unwrap(), 0.5, 1e-12, "the position");
    assert_eq!(settled_level(&mut controller, &mut processor), 0.1);

    controller.set_number("level", 12.0).unwrap();
    assert!(said(&mut controller).contains("12 is outside the range of `level`, so it is 0dB"));
}

#[test]
fn of_a_flood_of_values_the_last_is_heard() {
    let (mut controller, mut processor) = start(&mono(PARAMS));
    for step in 0..=40 {
        controller.set_number("level", -f64::from(step)).unwrap();
        controller.update();
        block(&mut processor, &[1.0; 16]);
    }
    assert!(!controller.is_settled());
    assert_eq!(settled_level(&mut controller, &mut processor), 0.01);
}

#[test]
fn after_an_error_nothing_has_changed() {
    let mut controller = Compiler::new().set("level", "-20dB").load_str(&mono(PARAMS)).unwrap();
    let (mut processor, before) =
        (controller.activate_with_channels(2, 1).unwrap(), controller.params());
    for (outcome, cause) in [
        (controller.set("levle", "0dB"), "no param `levle`"),
        (controller.set("level", "3s"), "is a time"),
        (controller.set_number("level", f64::NAN), "finite"),
        (controller.set_position("taps", 0.5), "no range"),
        (controller.load_str(&mono("wet = ")), "patch:"),
        (controller.load_str("let a = 1"), "has no output"),
        (controller.load_str(&mono("rate 96kHz\nwet = dry")), "96000 Hz"),
        (controller.load_str("input dry: 3\noutput wet\nwet = dry[0]"), "3 channels"),
        (controller.load_file("missing.vel"), "cannot read missing.vel"),
    ] {
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    assert!(controller.is_settled());
    assert_eq!(controller.params(), before);
    controller.set("time", "2ms").unwrap();
    assert_eq!(settled_level(&mut controller, &mut processor), 0.1);

    drop(processor);
    controller.load_str(&mono("rate 96kHz\nwet = dry")).unwrap();
    assert_eq!(controller.rate_hz(), 96_000);
}

#[test]
fn the_latency_and_the_tail_follow_the_patch() {
    let (mut controller, _processor) =
        start(&mono("param g = 0.5\nwet = (dry + g * wet) -> delay(100smp)"));
    // The 20th echo, at 2⁻¹⁹, is the last over a millionth of the first.
    assert_eq!((controller.latency_samples(), controller.tail()), (0.0, Tail::Samples(2000)));
    for (g, tail) in [("0", Tail::Samples(100)), ("1", Tail::Endless), ("2", Tail::Endless)] {
        controller.set("g", g).unwrap();
        assert_eq!(controller.tail(), tail, "{g}");
    }
    controller.load_str("input dry: 2\noutput wet\nwet = (dry[0] - dry[1]) -> delay(3s)").unwrap();
    assert_eq!(controller.tail(), Tail::Samples(144_000));

    let (controller, mut processor) = start(&mono("wet = dry -> interpolate(4) -> decimate(4)"));
    let response = block(&mut processor, &impulse(200));
    let loudest = (0..200).max_by(|&a, &b| response[a].total_cmp(&response[b])).unwrap();
    assert_eq!((controller.latency_samples(), loudest), (32.0, 32));
}

#[test]
fn a_reset_forgets_the_tail_and_a_processor_outlives_its_controller() {
    let (controller, mut processor) = start(&mono("wet = (dry + wet) -> delay(2smp)"));
    drop(controller);
    assert_eq!(block(&mut processor, &impulse(5)), [0.0, 0.0, 1.0, 0.0, 1.0]);
    assert_eq!(allocator::calls_in(|| processor.reset()), 0);
    assert_eq!(block(&mut processor, &[0.0; 5]), [0.0; 5]);
}
