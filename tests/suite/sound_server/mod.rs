//! The real binary against a real sound server.

mod crash;
mod looped;
mod server;

use std::net::UdpSocket;

use rosc::{OscMessage, OscPacket, OscType};

use self::server::{Running, Server, private};
use crate::support::*;

const PATCH: &str = "param level = 1 in 0..1\nwet = dry * level";

fn with_tone() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write_audio("tone.wav", 48_000, &[tone(1000.0 / RATE, 0.5, 48_000)]);
    sandbox.write("p.vel", mono(PATCH));
    sandbox
}

/// Blocks are long, since the other tests load the machine.
fn play(sandbox: &Sandbox, flags: &str) -> Running {
    Running::start(&mut private(
        sandbox,
        sandbox.velour(&format!("play p.vel --block 2048 {flags}")),
    ))
}

fn send(port: u16, address: &str, number: f32) {
    let packet =
        OscPacket::Message(OscMessage { addr: address.into(), args: vec![OscType::Float(number)] });
    let datagram = rosc::encoder::encode(&packet).unwrap();
    UdpSocket::bind("127.0.0.1:0").unwrap().send_to(&datagram, ("127.0.0.1", port)).unwrap();
}

#[test]
#[ignore = "needs PulseAudio, which scripts/test installs"]
fn saves_mistakes_and_osc_are_heard_and_an_interrupt_leaves_a_whole_recording() {
    let sandbox = with_tone();
    let server = Server::start(&sandbox);
    finish(&mut private(&sandbox, sandbox.velour("devices")), 0).says("default").says("out 2 ch");
    let mut velour = play(&sandbox, "-i tone.wav --osc 0 --record take.wav");
    let port: u16 = velour.wait_for("OSC on 127.0.0.1:").parse().unwrap();
    server.hear_tone(0.5);

    sandbox.write("p.vel", mono(&format!("{PATCH} / 2")));
    assert!(velour.wait_for("reloaded in").contains("1 kept, 0 retuned, 1 added"));
    server.hear_tone(0.25);

    sandbox.write("p.vel", mono(&format!("{PATCH} -> gian(2)")));
    velour.wait_for("did you mean `gain`");
    velour.wait_for("the last good patch plays on");
    assert_near(peak(&server.listen(48_000)), 0.25, 1e-3, "after a broken save");
    server.hear_tone(0.25);

    send(port, "/param/level", 0.5);
    server.hear_tone(0.125);

    sandbox.write("p.vel", mono(&format!("tank = dry -> comb(1ms, 2)\n{PATCH} + tank")));
    velour.wait_for("the loop in `tank`");
    server.hear_tone(0.25);

    velour.interrupt();
    velour.wait_for_success();
    let take = sandbox.audio("take.wav").channels().remove(0);
    let levels: Vec<f64> = take.chunks_exact(48).map(peak).collect();
    let falls_steadily = levels
        .windows(2)
        .take_while(|pair| pair[0] != 0.125)
        .all(|pair| pair[1] <= pair[0] && pair[1] >= 0.125);
    assert!(
        levels[0] == 0.5 && falls_steadily,
        "nothing but the save and the param changed the level"
    );
    assert_eq!(take.last(), Some(&0.0));
}

#[test]
#[ignore = "needs PulseAudio, which scripts/test installs"]
fn the_live_input_comes_through_also_at_a_new_rate() {
    let sandbox = with_tone();
    sandbox.write_audio("long.wav", 48_000, &vec![tone(1000.0 / RATE, 0.5, 90 * 48_000); 2]);
    let server = Server::start(&sandbox);
    let _singer = Running::start(private(&sandbox, sandbox.command("paplay")).args([
        "-d",
        "microphone",
        "--latency-msec=100",
        "long.wav",
    ]));
    let velour = play(&sandbox, "--mic --set level=0.5");
    server.hear_tone(0.25);

    sandbox.write("p.vel", mono(&format!("rate 32kHz\n{PATCH} / 2")));
    velour.wait_for("32000 Hz");
    server.hear_tone(0.125);
}

#[test]
#[ignore = "needs PulseAudio, which scripts/test installs"]
fn a_device_that_goes_away_is_reopened() {
    let sandbox = with_tone();
    let server = Server::start(&sandbox);
    let velour = play(&sandbox, "-i tone.wav --poll");
    server.hear_tone(0.5);
    drop(server);
    velour.wait_for("has gone away");
    sandbox.write("p.vel", mono(&format!("{PATCH} / 4")));
    Server::start(&sandbox).hear_tone(0.125);
}

#[test]
#[ignore = "needs PulseAudio, which scripts/test installs"]
fn a_duration_records_what_render_gives() {
    let sandbox = with_tone();
    sandbox.write("p.vel", stereo("wet = dry -> comb([7ms, 9ms], 0.5)"));
    let _server = Server::start(&sandbox);
    play(&sandbox, "--duration 1s --rate 48000 --record take.wav").wait_for_success();
    sandbox.ok("render p.vel --length 1s -o rendered.wav");
    assert!(sandbox.audio("take.wav").samples == sandbox.audio("rendered.wav").samples);
}

#[test]
#[ignore = "needs PulseAudio, which scripts/test installs"]
fn an_envelope_is_followed_live_until_a_knob_takes_over_and_the_tempo_is_heard() {
    let sandbox = with_tone();
    sandbox.write("p.vel", mono(&format!("{PATCH} * (beat / 500ms)")));
    let server = Server::start(&sandbox);
    let velour = play(&sandbox, "-i tone.wav --osc 0 --automate level={0s:1,1s:0.5}");
    let port: u16 = velour.wait_for("OSC on 127.0.0.1:").parse().unwrap();
    server.hear_tone(0.25);
    send(port, "/tempo", 240.0);
    velour.wait_for("beat = 250ms");
    server.hear_tone(0.125);
    send(port, "/param/level", 1.0);
    velour.wait_for("no longer follows its envelope");
    server.hear_tone(0.25);
}

#[test]
fn a_device_with_no_clock_gets_to_the_end_of_an_envelope() {
    let sandbox = with_tone();
    sandbox.write("p.vel", "output wet\nparam level = 0\nwet = level");
    sandbox.ok("play p.vel --device null --rate 48000 --duration 4s --automate level={0s:0.25,0.5s:0.75} --record take.wav");
    let take = sandbox.audio("take.wav").channels().remove(0);
    assert!(take[0] == 0.25 && take.is_sorted() && take[take.len() - 1] == 0.75);
    // Its first lines are sent before it starts, so they are exact on any machine.
    assert_near(take[2400], 0.3, 1e-6, "after 50 ms");
}

#[test]
fn with_no_device_the_message_points_to_render() {
    let sandbox = with_tone();
    sandbox.write("empty.conf", "");
    let said = finish(
        sandbox
            .velour("play p.vel --record take.wav")
            .env("ALSA_CONFIG_PATH", sandbox.path("empty.conf")),
        1,
    );
    assert!(!said.says("no audio output device").says("velour render").stderr.contains("ALSA lib"));
    assert!(!sandbox.path("take.wav").exists());
}
