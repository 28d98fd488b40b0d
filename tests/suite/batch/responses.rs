//! What `ir` says about its response.

use super::*;

#[test]
fn ir_says_what_a_convolver_would_get_wrong() {
    let mixed = "param mix = 0.5 in 0..1\nwet = dry -> delay(5ms) -> dry_wet(dry, mix)";
    let tremolo =
        "param depth = 0.2 in 0..1\nwet = (dry -> delay(5ms)) * (1 + depth * sine(0.1Hz))";
    let remarks = ["dry impulse, at -6.0 dB", "not linear", "not time-invariant"];
    for (statements, flags, expected) in [
        (mixed, "", [true, false, false]),
        (mixed, "--set mix=1", [false; 3]),
        ("wet = dry -> lowpass(2kHz)", "", [false; 3]),
        ("wet = dry -> interpolate(2) -> decimate(2) -> lowpass(2kHz)", "", [false; 3]),
        ("wet = tanh(dry -> delay(5ms))", "", [false, true, false]),
        ("wet = abs(dry -> delay(5ms))", "", [false, true, false]),
        (tremolo, "", [false, false, true]),
        (tremolo, "--set depth=0", [false; 3]),
    ] {
        let said = sandbox_with(statements).ok(&format!("ir p.vel -o out.wav {flags}")).stderr;
        assert_eq!(remarks.map(|remark| said.contains(remark)), expected, "{statements}\n{said}");
        assert_eq!(said.contains("dry impulse"), expected[0], "{statements}\n{said}");
    }
}
