//! `fit fdn` on made-up rooms. `public_data` has measured ones.

use velour_acoustics::matrix::dot;
use velour_acoustics::measure::Resolution;
use velour_acoustics::random::Random;

use crate::support::*;

#[test]
fn a_fitted_room_matches_and_its_decay_can_change() {
    let sandbox = Sandbox::new();
    let dark = filtered(&[0.1], &[1.0, -0.9], &decaying(noise(1, 72_000), 1.4 * RATE));
    let room = difference(&dark, &decaying(noise(2, 72_000), 0.6 * RATE));
    sandbox.write_audio("room.wav", 48_000, &[[vec![0.0; 500], vec![3.0], room].concat()]);
    sandbox.ok("fit fdn room.wav -o fitted.vel");
    assert_alike(&sandbox, &sandbox.path("room.wav"), "fitted.vel", ROOM_LIMITS);
    assert!(
        sandbox.audio("fitted-early.wav").frames() <= 4800
            && sandbox.text("fitted.vel").lines().count() < 30
    );

    let decay = |flags: &str| {
        sandbox.ok(&format!("analyze fitted.vel --json {flags}")).json()["channels"][0]["bands"][4]
            ["t30_s"]
            .as_f64()
            .unwrap()
    };
    assert_near(decay("--set decay=4s"), 4.0, 0.6, "slower");
    assert_near(decay("--set size=2 --rate 96000") / decay(""), 1.0, 0.1, "larger");
}

fn scaled(gain: f64, samples: &[f64]) -> Vec<f64> {
    samples.iter().map(|sample| gain * sample).collect()
}

fn tail(seed: i64, t60_s: f64, seconds: f64) -> Vec<f64> {
    decaying(hiss(seed, 0.05, (seconds * RATE) as usize), t60_s * RATE)
}

fn fitted(channels: &[Vec<f64>]) -> (Sandbox, Outcome) {
    let sandbox = Sandbox::new();
    sandbox.write_audio("room.wav", 48_000, channels);
    let outcome = sandbox.ok("fit fdn room.wav -o fitted.vel");
    (sandbox, outcome)
}

fn late_channels(sandbox: &Sandbox) -> Vec<Vec<f64>> {
    sandbox.ok("ir fitted.vel -o ir.wav");
    sandbox.audio("ir.wav").channels().iter().map(|channel| channel[5000..].to_vec()).collect()
}

#[test]
fn both_slopes_of_coupled_rooms_are_followed() {
    for (near_s, far_s, far_gain) in [(0.5, 3.0, 0.1), (0.3, 1.8, 0.03)] {
        let room = added(&scaled(far_gain, &tail(1, far_s, 1.2 * far_s)), &tail(2, near_s, 1.0));
        let (sandbox, _) = fitted(&[room]);
        let limits =
            [&DECAY_KEYS.map(|key| (key, 0.1))[..], &[("centre_time_s", 0.1), ("c50_db", 0.5)]]
                .concat();
        let likeness = assert_alike(&sandbox, &sandbox.path("room.wav"), "fitted.vel", &limits);
        assert!(likeness.ringings().iter().all(|(room, own)| *own <= room + 0.4));
        let slopes = &likeness.own["channels"][0]["bands"][6]["two_slopes"];
        assert_near(slopes["late_s"].as_f64().unwrap(), far_s, 0.1 * far_s, "the later slope");
    }
}

#[test]
fn each_third_octave_keeps_its_decay_time() {
    let (mut random, mut room) = (Random::new(1, 0), vec![0.0; 48_000]);
    for (seed, band) in (0..).zip(Resolution::Third.bands(RATE)) {
        let own = tail(seed, 0.55 + 0.25 * random.uniform(), 1.0);
        room = added(&room, &band.filter(&own, RATE));
    }
    let (sandbox, _) = fitted(&[room]);
    let errors = third_octave_errors(&sandbox, &sandbox.path("room.wav"), "fitted.vel");
    assert!(errors.len() == 14 && peak(&errors) < 0.05, "{errors:?}");
}

#[test]
fn an_ambisonic_tail_keeps_its_direction() {
    let (source, direction) = (tail(9, 0.8, 1.0), [1.0, 0.7, -0.5, 0.2]);
    let channel = |index: usize| {
        added(&scaled(direction[index], &source), &scaled(0.3, &tail(index as i64, 0.8, 1.0)))
    };
    let room = [0, 1, 2, 3].map(channel);
    let (sandbox, _) = fitted(&room);
    let own = late_channels(&sandbox);
    // The intensity: each figure of eight against the omnidirectional channel.
    for axis in 1..4 {
        let intensity = |omni: &[f64], eight: &[f64]| dot(omni, eight) / dot(omni, omni);
        assert_near(
            intensity(&own[0], &own[axis]),
            intensity(&room[0][5000..], &room[axis][5000..]),
            0.05,
            "intensity",
        );
    }
    assert!(
        Likeness::new(&sandbox, &sandbox.path("room.wav"), "fitted.vel")
            .correlation_error()
            .unwrap()
            < 0.1
    );
}

#[test]
fn equal_channels_stay_equal_and_silent_ones_silent() {
    let one = tail(1, 0.5, 0.6);
    let (sandbox, _) =
        fitted(&[one.clone(), vec![0.0; one.len()], one.clone(), scaled(-0.5, &one)]);
    let own = late_channels(&sandbox);
    assert!(
        peak(&own[0]) > 0.0
            && peak(&own[1]) == 0.0
            && own[2] == own[0]
            && own[3] == scaled(-0.5, &own[0])
    );
}

#[test]
fn what_a_network_cannot_be_is_said_with_what_to_try() {
    fitted(&[tail(1, 2.0, 0.8)])
        .1
        .says("ends before it has fallen by 45 dB")
        .says("longer recording");
    let flutter =
        response("use std.bright_flutter\nwet = dry -> bright_flutter(30ms, 0.8s)", 48_000);
    fitted(&[flutter]).1.says("the flutter every 30.0 ms").says("try `velour fit flutter`");
    let tones = "wet = dry -> resonators(150Hz + 9kHz * random(300), 0.8s, 0.01)";
    fitted(&[response(tones, 48_000)])
        .1
        .says("the fit misses")
        .says("ringing, which is")
        .says("spring");
    fitted(&[tail(1, 0.8, 1.0)]).1.never_says("misses").never_says("ends before");
}

#[test]
fn a_fit_of_the_first_release_keeps_its_sound() {
    let (sandbox, folder) = (Sandbox::new(), repository("tests/fixtures/fit-version-1"));
    finish(
        sandbox.velour("ir --rate 16000 --length 300ms -o ir.wav").arg(folder.join("room.vel")),
        0,
    );
    let stored = read_audio(&folder.join("response.wav")).channels();
    assert_close(&sandbox.audio("ir.wav").channels()[0], &stored[0], -100.0, "the response");
}

#[test]
fn file_names_stay_text_in_the_patch() {
    let (sandbox, name) = (Sandbox::new(), allowed("a\"b\nwet = 0 #é"));
    sandbox.write_audio(&format!("{name}.wav"), 16_000, &[decaying(noise(1, 8000), 6000.0)]);
    finish(
        sandbox.velour("fit fdn").args([format!("{name}.wav"), "-o".into(), format!("{name}.vel")]),
        0,
    );
    finish(sandbox.velour("check").arg(format!("{name}.vel")), 0);
}

#[test]
fn what_is_no_room_is_refused() {
    let sandbox = Sandbox::new();
    for samples in [vec![0.0; 9000], impulse(9000), vec![0.5], noise(1, 9000)] {
        sandbox.write_audio("in.wav", 48_000, &[samples]);
        sandbox.fails(1, "fit fdn in.wav -o out.vel").says("no decay");
        sandbox.fails(1, "fit flutter in.wav -o out.vel").says("no flutter");
        sandbox.fails(2, "fit fdn in.wav -o other.wav").says("name the output .vel");
    }
}

#[test]
fn a_second_fit_keeps_what_it_replaces() {
    let sandbox = Sandbox::new();
    sandbox.write_audio("in.wav", 16_000, &[decaying(noise(1, 8000), 6000.0)]);
    sandbox.ok("fit fdn in.wav -o out.vel");
    sandbox.ok("fit fdn in.wav -o out.vel").never_says("kept");
    let fitted = sandbox.text("out.vel");
    for (edit, copy) in [("# mine", "out.vel.bak"), ("# mine again", "out.vel.2.bak")] {
        sandbox.write("out.vel", format!("{fitted}{edit}"));
        sandbox.ok("fit fdn in.wav -o out.vel").says(copy);
        assert!(sandbox.text(copy).ends_with(edit) && sandbox.text("out.vel") == fitted);
    }
    assert!(
        sandbox.text("out.vel.bak").ends_with("mine")
            && sandbox.path("out-early.wav.2.bak").exists()
    );
}
