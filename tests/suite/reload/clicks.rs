//! No edit adds treble to a low tone.

use velour_patchlang::CompiledPatch;

use super::{FDN, edited, reloading};
use crate::support::*;

/// The loudest sample above 4 kHz, in dBFS, of a 220 Hz tone at −6 dBFS.
fn treble_db(first: &CompiledPatch, later: &[(usize, &CompiledPatch)]) -> f64 {
    let rate = f64::from(first.rate_hz);
    let output = reloading(first, later, &low_tone(rate, 2.0), 128);
    output.iter().map(|channel| treble_dbfs(channel, rate)).fold(f64::MIN, f64::max)
}

#[track_caller]
fn assert_clean(sandbox: &Sandbox, before: &str, after: &str) {
    for rate in [44_100, 192_000] {
        let [one, other] =
            [before, after].map(|text| sandbox.compile(&stereo(&format!("rate {rate}Hz\n{text}"))));
        let level = treble_db(&one, &[(rate * 7 / 10 + 37, &other)])
            .max(treble_db(&other, &[(rate * 7 / 10, &one)]));
        println!("{level:.1} dBFS at {rate}: {}", after.replace('\n', "; "));
        assert!(level < -70.0, "{level:.1} dBFS between\n{before}\nand\n{after}");
    }
}

#[test]
fn the_measurement_hears_a_straight_line_fade() {
    let sandbox = Sandbox::new();
    let ramp = (0..96_000).map(|n| (f64::from(n - 48_050) / 48.0).clamp(0.0, 1.0)).collect();
    sandbox.write_audio("ramp.wav", 48_000, &[ramp]);
    assert!(
        treble_db(&sandbox.compile(&mono("wet = dry * play(load(\"ramp.wav\"))")), &[]) > -70.0
    );
}

#[test]
fn changed_arguments() {
    let sandbox = Sandbox::new();
    for (text, from, to) in [
        ("wet = dry -> gain(1)", "1", "-1"),
        ("wet = (dry * 0.1) -> delay(100ms)", "0.1", "1"),
        ("wet = dry -> delay(1smp)", "1smp", "300ms"),
        ("wet = dry -> delay(50ms)", "50ms", "57ms"),
        ("wet = dry -> delay(5ms)", "5ms", "20ms, mod: sine(2Hz), depth: 3ms"),
        ("wet = dry -> lowpass(100Hz) -> delay(80ms)", "100Hz", "8kHz, q: 30"),
        ("wet = dry -> highpass(20Hz) -> highpass(30Hz)", "0Hz", "00Hz"),
        ("wet = dry -> butter_lowpass(500Hz, 2)", "500Hz, 2", "5kHz, 7"),
        ("wet = dry -> onepole(0.99)", "0.99", "0.1"),
        ("wet = dry -> allpass(13ms, 0.7) -> comb(31ms, 0.5)", "ms", ".9ms"),
        ("wet = dry -> comb(1smp, 0.5) / 2", "1smp", "9ms"),
        ("wet = dry -> velvet(50ms, 1kHz) / 8", "50ms", "150ms"),
        ("wet = dry -> decimate(4) -> delay(9ms) -> interpolate(4)", "9ms", "30ms"),
        ("wet = dry -> decimate(4) -> delay(9ms) -> interpolate(4)", "4", "3"),
        ("wet = dry * sine(3Hz)", "3Hz", "40Hz"),
        (FDN, "41ms]", "67ms]"),
        (FDN, "9kHz", "1kHz"),
    ] {
        assert_clean(&sandbox, text, &edited(text, from, to));
    }
}

#[test]
fn changed_topologies() {
    let sandbox = Sandbox::new();
    let wider =
        edited(FDN, "41ms]", "41ms, 43ms, 47ms, 53ms, 59ms]").replace("hadamard(4)", "hadamard(8)");
    for (before, after) in [
        ("wet = dry", FDN),
        ("wet = 0", "wet = dry -> delay(120ms)"),
        (FDN, "wet = dry -> for t in [5ms, 90ms] { allpass(t, 0.7) -> peak(6kHz, 9dB, q: 20) }"),
        (FDN, &wider),
        (FDN, &edited(FDN, "-> delay", "-> highpass(50Hz) -> allpass(3ms, 0.5) -> delay")),
        (
            "wet = dry -> lowpass(1kHz) -> highpass(300Hz)",
            "wet = dry -> highpass(300Hz) -> lowpass(1kHz)",
        ),
        (
            "a = dry -> delay(70ms)\nb = -dry\nwet = a + b",
            "b = -dry\na = b -> delay(70ms)\nwet = [a, b]",
        ),
    ] {
        assert_clean(&sandbox, before, after);
    }
}

#[test]
fn changed_responses() {
    let sandbox = Sandbox::new();
    for (name, frames) in [("short", 300), ("middle", 20_000), ("long", 45_000)] {
        let mut taps: Vec<f64> =
            noise(frames as i64, frames).iter().map(|x| x / (frames as f64).sqrt()).collect();
        taps[frames - 1] = 0.7;
        sandbox.write_audio(&format!("{name}.wav"), 44_100, &[taps]);
    }
    let text = |name: &str| format!("wet = dry -> convolve(load(\"{name}.wav\"))");
    assert_clean(&sandbox, &text("short"), &text("long"));
    assert_clean(&sandbox, &text("middle"), &text("long"));
}

#[test]
fn saves_that_come_faster_than_the_fades() {
    let patches: Vec<CompiledPatch> = (0..100)
        .map(|n| compile(&stereo(&edited(FDN, "41ms]", &format!("{}ms]", 10 + n * 37 % 90)))))
        .collect();
    let later: Vec<_> =
        patches.iter().enumerate().map(|(n, patch)| (24_000 + n * 211, patch)).collect();
    let level = treble_db(&patches[0], &later);
    assert!(level < -70.0, "{level:.1} dBFS");
}
