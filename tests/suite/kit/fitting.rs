//! `fit fdn` on a made-up room. `public_data` has measured ones.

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

#[test]
fn file_names_stay_text_in_the_patch() {
    let (sandbox, name) = (Sandbox::new(), "a\"b\nwet = 0 #é");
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
