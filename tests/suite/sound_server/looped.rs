//! A sound server whose output comes back to its input, as through a scale model that is a wire.

use std::cell::Cell;

use velour_acoustics::spectrum::convolve;

use super::server::{Running, Server, private, wait_until};
use crate::support::*;

/// A block this long survives the other tests' load.
const FLAGS: &str = "--rate 192000 --block 8192";

#[test]
#[ignore = "needs PulseAudio, which scripts/test installs"]
fn measure_finds_the_loop() {
    let sandbox = Sandbox::new();
    let _server = Server::looped(&sandbox);
    let measure =
        format!("measure {FLAGS} --outputs 2 --inputs 1 --length 500ms --tail 1s -o loop.wav");
    let said = finish(&mut private(&sandbox, sandbox.velour(&measure)), 0).stdout;
    let samples: usize =
        said.split_once(": ").unwrap().1.split(' ').next().unwrap().parse().unwrap();
    let response = sandbox.audio("loop.wav").channels().remove(0);
    assert_eq!(loudest(&response), samples);
    for hertz in [100.0, 1000.0, 20_000.0, 80_000.0] {
        let delay = Complex::cis(-std::f64::consts::TAU * hertz / 192e3 * samples as f64);
        assert_near(
            (transform(&response, hertz / 192e3) - delay).norm(),
            0.0,
            0.01,
            "a pure delay",
        );
    }
}

#[test]
#[ignore = "needs PulseAudio, which scripts/test installs"]
fn the_hardware_patch_calibrates_itself_and_gives_what_a_wire_gives() {
    play_the_hardware_patch_through("default", stall);
}

#[test]
#[ignore = "needs PulseAudio, which scripts/test installs"]
fn a_dropout_that_the_device_does_not_report_is_noticed_too() {
    play_the_hardware_patch_through("tacit", stall);
}

#[test]
#[ignore = "needs PulseAudio, which scripts/test installs"]
fn input_that_the_server_loses_without_a_word_is_noticed_too() {
    // The input's queue outlasts the pause, so no callback is late and none goes short.
    let pause =
        "pactl suspend-source $PULSE_SOURCE 1; sleep 0.02; pactl suspend-source $PULSE_SOURCE 0";
    play_the_hardware_patch_through("default", |sandbox, _| {
        finish(private(sandbox, sandbox.command("sh")).args(["-c", pause]), 0);
    });
}

/// Also forgets each round trip so far, so that only a new one can pass.
fn stall(_: &Sandbox, velour: &Running) {
    while velour.latest("round trip is ").is_some() {
        velour.wait_for("round trip is ");
    }
    velour.stall();
}

fn play_the_hardware_patch_through(device: &str, mishap: impl FnOnce(&Sandbox, &Running)) {
    let sandbox = Sandbox::new();
    sandbox.ok("new scale-hardware");
    let period =
        velour_acoustics::measure::Band::between(300.0, 4000.0).filter(&noise(1, 192_000), 192e3);
    sandbox.write_audio("voice.wav", 192_000, &[period.repeat(90)]);
    let wire = "let bridge = scale_bridge(10, 80ms, fade_in: 2ms, fade_out: 2ms, highpass: 100Hz)\nwet = dry -> scale_send(bridge) -> scale_return(bridge)";
    let wire = compile(&mono(&format!("rate 192kHz\n{wire}")));

    let server = Server::looped(&sandbox);
    let _voice = Running::start(private(&sandbox, sandbox.command("paplay")).args([
        "--channel-map=aux1",
        "--no-remix",
        "--latency-msec=200",
        "voice.wav",
    ]));
    let velour = Running::start(&mut private(
        &sandbox,
        sandbox.velour(&format!("play scale-hardware.vel --mic --device {device} {FLAGS}")),
    ));
    let (residual_db, lag) = (Cell::new(0.0), Cell::new(0));
    let is_the_same = || {
        let [left, right, _, voice] = server.listen_to_all(400_000);
        let Some(round_trip) = velour.latest("round trip is ") else { return false };
        // The voice goes round once to reach the ears, and once more as bursts.
        let late = 2 * round_trip.split(' ').next().unwrap().parse::<usize>().unwrap();
        let expected = &run(&wire, &voice)[0][350_000 - late..400_000 - late];
        let error = |ear: &[f64]| peak(&difference(&ear[350_000..], expected));
        residual_db.set(db(error(&left).max(error(&right)) / peak(expected)));
        let backwards: Vec<f64> = expected.iter().rev().copied().collect();
        lag.set(loudest(&convolve(&left[200_000..], &backwards)) as isize - 199_999);
        residual_db.get() < -70.0
    };
    let failure = || {
        let (residual_db, lag, said) = (residual_db.get(), lag.get(), velour.latest(""));
        format!(
            "the residual is {residual_db} dB, with the ears {lag} samples late, after {said:?}"
        )
    };
    wait_until(is_the_same, failure);
    println!("the residual is {:.1} dB", residual_db.get());

    mishap(&sandbox, &velour);
    wait_until(is_the_same, failure);
}
