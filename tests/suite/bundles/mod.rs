//! Bundles, through the commands.

mod commands;
mod round_trips;
mod strangers;

use crate::support::*;

/// The samples that a command writes to `out.wav`.
fn rendered(sandbox: &Sandbox, arguments: &str) -> Vec<f32> {
    sandbox.ok(&format!("{arguments} -o out.wav"));
    let samples = sandbox.audio("out.wav").samples;
    assert!(samples.iter().any(|&sample| sample != 0.0));
    samples
}

/// This was written once, by the release that brought bundles. It must never be written again.
#[test]
fn a_version_1_bundle_opens_whole() {
    let sandbox = Sandbox::new();
    std::fs::copy(repository("tests/fixtures/version-1.velpack"), sandbox.path("old.velpack"))
        .unwrap();
    // Its response [0.5, -0.25], its stored delay of 3 samples, and its table's gains 2 and 4.
    let expected = [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 2.0, -0.5, -1.0, 0.0, 0.0];
    assert_eq!(rendered(&sandbox, "ir old.velpack --length 6smp"), expected);
    sandbox.ok("test old.velpack").says("1 passed");
    sandbox.ok("unpack old.velpack -o old");
    assert_eq!(rendered(&sandbox, "ir old/echo.vel --length 6smp"), expected);
    assert!(sandbox.text("old/echo.vel").contains("param time = 3smp in 0smp..1s  # The delay."));
}
