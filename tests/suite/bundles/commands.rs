//! A bundle goes wherever a patch does.

use std::fs;

use super::rendered;
use crate::support::*;

const PATCH: &str = "param g = 1 in 0..8\nparam ir = load(\"h.wav\")\nwet = g * dry -> convolve(ir)
test \"one\" { input \"h.wav\"; expect golden }";

/// `it.velpack`, whose response is one sample of 0.5 and whose `g` is 2, with its sources gone.
fn packed() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("src/p.vel", mono(PATCH));
    sandbox.write_audio("src/h.wav", 48_000, &[vec![0.5]]);
    sandbox.ok("test src --update");
    sandbox.ok("pack src/p.vel -o it.velpack --set g=2").says("goldens/p/one.wav").says("g = 2");
    fs::remove_dir_all(sandbox.path("src")).unwrap();
    sandbox
}

#[test]
fn every_command_takes_one() {
    let sandbox = packed();
    sandbox.write("wire.vel", mono("wet = dry"));
    assert_eq!(sandbox.ok("check it.velpack --json").json()["params"][0]["value"], "2");
    assert_eq!(sandbox.ok("compare it.velpack wire.vel --json").json()["identical"], true);
    assert_eq!(
        sandbox.ok("analyze it.velpack --json").json()["channels"][0]["broadband"]["level_db"],
        0.0
    );
    sandbox.ok("graph it.velpack").says("convolve");
    sandbox.ok("bench it.velpack").says("ns per frame");
    sandbox.ok("test it.velpack").says("1 passed");
    sandbox.ok("render wire.vel --reload 10ms=it.velpack -o out.wav").says("reloaded it.velpack");
    fs::rename(sandbox.path("it.velpack"), sandbox.path("it.zip")).unwrap();
    assert_eq!(rendered(&sandbox, "ir it.zip"), [1.0], "the contents decide");
}

#[test]
fn the_users_own_settings_come_first_and_may_name_files_on_disk() {
    let sandbox = packed();
    sandbox.write_audio("h.wav", 48_000, &[vec![0.25]]);
    assert_eq!(rendered(&sandbox, "ir it.velpack"), [1.0]);
    assert_eq!(rendered(&sandbox, "ir it.velpack --set g=8"), [4.0]);
    assert_eq!(rendered(&sandbox, "ir it.velpack --set ir=h.wav"), [0.5]);
    sandbox.ok("pack it.velpack -o new.velpack --set ir=load(\"h.wav\")");
    fs::remove_file(sandbox.path("h.wav")).unwrap();
    assert_eq!(rendered(&sandbox, "ir new.velpack"), [0.5]);
}

#[test]
fn a_controller_runs_one_and_keeps_it_until_a_reload_succeeds() {
    let sandbox = packed();
    let mut controller = velour::Compiler::new().load_file(sandbox.path("it.velpack")).unwrap();
    assert_eq!(controller.params()[0].number, Some(2.0));
    sandbox.write("it.velpack", "PK\x03\x04");
    assert!(controller.reload().unwrap_err().to_string().contains("cut short"));
    controller.set("g", "6").unwrap();
    let mut wet = [0.0];
    controller.activate().unwrap().process_interleaved(&[1.0], &mut wet).unwrap();
    assert_eq!(wet, [3.0]);
}

#[test]
fn nothing_is_overwritten() {
    let sandbox = packed();
    let before = fs::read(sandbox.path("it.velpack")).unwrap();
    sandbox.fails(1, "pack it.velpack -o it.velpack").says("would overwrite");
    sandbox.fails(2, "pack it.velpack -o mine.vel");
    sandbox.fails(1, "test it.velpack --update --set g=3").says("a bundle is not updated");
    assert_eq!(fs::read(sandbox.path("it.velpack")).unwrap(), before);

    sandbox
        .ok("unpack it.velpack -o back")
        .says("`g` has the bundle's value 2 as its default, in place of 1");
    sandbox.ok("unpack it.velpack -o back");
    sandbox.fails(1, "pack back/p.vel -o back/h.wav").says("would overwrite");
    sandbox.fails(1, "unpack back/p.vel -o other").says("no bundle");
    sandbox.write("back/p.vel", "edited");
    fs::remove_file(sandbox.path("back/h.wav")).unwrap();
    sandbox.fails(1, "unpack it.velpack -o back").says("p.vel already exists");
    assert!(sandbox.text("back/p.vel") == "edited" && !sandbox.path("back/h.wav").exists());
}
