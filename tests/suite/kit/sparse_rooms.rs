//! Random reflections, and the fits that use them: of sparse rooms, and with little or no recording.

use serde_json::Value;
use velour_acoustics::random::Random;
use velour_acoustics::spectrum::{self, energy};
use velour_acoustics::statistics::mean;

use crate::support::*;

#[test]
fn each_segment_has_its_pulses_and_its_spectrum() {
    let call = "random_reflections([1ms, 50ms, 150ms, 200ms, 700ms], [0Hz, 200Hz, 0Hz, 48kHz], \
                [6dB, -6dB, -140dB, {1kHz: 0dB, 8kHz: -18dB}], seed: 3)";
    let samples = exported(RATE, 1, call, 36_000).remove(0);
    assert_near(db(samples[48]), 6.0, 1e-4, "the lone pulse");
    assert_eq!(samples[49..9000].iter().filter(|sample| sample.abs() > 1e-5).count(), 20);
    assert_near(0.5 * db(energy(&samples[49..9000])), -6.0, 1e-3, "the sparse segment");
    let powers = spectrum::Powers::new(&samples[9600..], 1 << 15);
    for (hertz, level_db) in [(700.0, 0.0), (12e3, -18.0)] {
        assert_near(0.5 * db(powers.around(hertz / RATE, 1.0)), level_db, 0.8, "the noise");
    }
}

#[test]
fn wrong_segments_are_refused() {
    let sandbox = Sandbox::new();
    for (arguments, message) in [
        ("[5ms], [0Hz], [0dB]", "two or more times"),
        ("[5ms, 2ms], [0Hz], [0dB]", "that rise"),
        (
            "[0ms, 2ms, 9ms], [0Hz], [0dB, 0dB]",
            "`density` needs a value for each segment: 2, not 1",
        ),
        ("(0..100000) * 1ms, [0Hz for i in 1..100000], [0dB for i in 1..100000]", "limit"),
    ] {
        sandbox.write("p.vel", mono(&format!("wet = play(random_reflections({arguments}))")));
        sandbox.fails(1, "check p.vel").says(message).says("p.vel:3");
    }
}

/// Echoes that get denser with the square of time, as a room's do.
fn sparse_room(seed: i64, rate: f64) -> Vec<f64> {
    let mut random = Random::new(seed, 0);
    let sample = |frame: usize| {
        let share = ((frame as f64 / rate + 0.02) / 0.33).powi(2).min(1.0);
        if random.uniform() < share { 0.03 * random.normal() / share.sqrt() } else { 0.0 }
    };
    let echoes = decaying((1..(1.2 * rate) as usize).map(sample).collect(), 1.1 * rate);
    filtered(&[0.6], &[1.0, -0.4], &[&[0.0; 50][..], &[1.0], &echoes].concat())
}

/// The mixing time, and the mean echo density from 100 to 300 ms.
fn texture(report: &Value) -> (f64, f64) {
    let channel = &report["channels"][0];
    let densities = channel["echo_density"]["density"].as_array().unwrap();
    let densities: Vec<f64> = densities[50..=150].iter().filter_map(Value::as_f64).collect();
    (channel["mixing_time_s"].as_f64().unwrap(), mean(&densities))
}

#[test]
fn a_sparse_room_stays_sparse_with_or_without_its_recording() {
    let sandbox = Sandbox::new();
    sandbox.write_audio("room.wav", 24_000, &[sparse_room(1, 24e3)]);
    for (name, flags) in [("some", ""), ("none", "--early-length 0ms")] {
        sandbox.ok(&format!("fit fdn room.wav -o {name}.vel {flags}"));
        let patch = format!("{name}.vel --rate 24000");
        let likeness = assert_alike(&sandbox, &sandbox.path("room.wav"), &patch, ROOM_LIMITS);
        let [(room_s, room), (own_s, own)] = [&likeness.wanted, &likeness.own].map(texture);
        assert!(room_s > 0.15 && room < 0.8);
        assert_near(own_s / room_s, 1.0, 0.2, "the mixing time");
        assert_near(own, room, 0.1, "the echo density");
    }
    assert_eq!(sandbox.audio("some-early.wav").frames(), 2400);
    assert!(
        !sandbox.path("none-early.wav").exists() && !sandbox.text("none.vel").contains("load(")
    );
}

#[test]
fn the_lines_and_the_early_length_can_be_chosen() {
    let (sandbox, room) = (Sandbox::new(), decaying(hiss(1, 0.1, 12_000), 9000.0));
    let negated: Vec<f64> = room.iter().map(|sample| -0.5 * sample).collect();
    sandbox.write_audio("room.wav", 16_000, &[room, vec![0.0; 12_000], negated]);
    for (flags, frames, lines) in
        [("--early-length 250ms", 4000, 32), ("--early-length 30ms --lines 8", 480, 8)]
    {
        sandbox.ok(&format!("fit fdn room.wav -o fit.vel {flags}"));
        assert_eq!(sandbox.audio("fit-early.wav").frames(), frames);
        assert!(sandbox.text("fit.vel").contains(&format!("n: {lines},")));
        assert_alike(&sandbox, &sandbox.path("room.wav"), "fit.vel --rate 16000", ROOM_LIMITS);
        sandbox.ok("ir fit.vel --rate 16000 -o ir.wav");
        let own = sandbox.audio("ir.wav").channels();
        let halved: Vec<f64> = own[0].iter().map(|sample| -0.5 * sample).collect();
        assert_close(&own[2], &halved, -100.0, "the copy");
        assert_eq!(peak(&own[1]), 0.0);
    }
    for (flags, message) in [
        ("--lines 12", "8, 16, 32, 64 or 128"),
        ("--lines -8", "8, 16, 32, 64 or 128"),
        ("--early-length 3s", "from 5 ms to 2 s"),
        ("--early-length 100smp", "not in samples"),
    ] {
        sandbox.fails(2, &format!("fit fdn room.wav -o fit.vel {flags}")).says(message);
    }
}
