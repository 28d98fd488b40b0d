//! The library's reverbs at the ends of their params.

use crate::support::*;

#[test]
fn every_reverb_is_stable_at_every_corner_of_its_params() {
    for (name, ranges) in [
        ("schroeder", &["decay 0.3s 20s"][..]),
        ("moorer", &["decay 0.5s 10s"]),
        ("fdn", &["decay 0.3s 30s"]),
        ("chamber", &["decay 0.3s 30s"]),
        ("nested", &["decay 0.3s 30s"]),
        ("plate", &["decay 0.4s 30s"]),
        ("interleaved-velvet", &["decay 0.3s 30s"]),
        ("dark-velvet", &["decay 0.3s 5s"]),
        ("coupled-rooms", &["near 0.2s 2s", "far 1s 30s", "opening 0deg 30deg"]),
        ("hall", &["decay 0.3s 30s"]),
        ("room", &["decay 0.1s 30s", "size 0.25 4"]),
        ("flutter", &["walls 1.5m 40m", "decay 0.2s 20s", "tone 200Hz 2.5kHz"]),
        ("hose-reverb", &["feedback 0 0.98", "diameter 1.2cm 2.5cm"]),
    ] {
        let sandbox = Sandbox::new();
        sandbox.ok(&format!("new {name}"));
        for corner in 0..1 << ranges.len() {
            let setting = |(index, range): (usize, &&str)| {
                let words: Vec<&str> = range.split(' ').collect();
                assert!(
                    sandbox
                        .text(&format!("{name}.vel"))
                        .contains(&format!("in {}..{} ", words[1], words[2]))
                );
                format!("--set {}={} ", words[0], words[1 + (corner >> index & 1)])
            };
            let settings: String = ranges.iter().enumerate().map(setting).collect();
            sandbox.ok(&format!("ir {name}.vel {settings} --rate 44100 --length 12s -o ir.wav"));
            let left = sandbox.audio("ir.wav").channels().remove(0);
            let [early, middle, late] =
                [0, 1, 2].map(|part| rms(&left[part * 176_400..][..176_400]));
            assert!(middle < 0.7 * early && late <= 0.7 * middle + 1e-9, "{name} {settings}");
        }
    }
}

#[test]
fn decay_times_hold_at_the_short_end_and_at_long_settings() {
    let sandbox = Sandbox::new();
    for (name, shortest) in [
        ("schroeder", 0.3),
        ("moorer", 0.5),
        ("fdn", 0.3),
        ("chamber", 0.3),
        ("nested", 0.3),
        ("plate", 0.4),
        ("interleaved-velvet", 0.3),
        ("dark-velvet", 0.3),
    ] {
        sandbox.ok(&format!("new {name}"));
        for (decay, rate) in [(shortest, 44_100), (shortest, 96_000), (1.0, 96_000), (4.0, 44_100)]
        {
            let report = sandbox
                .ok(&format!(
                    "analyze {name}.vel --json --set mix=1 --set decay={decay}s --rate {rate}"
                ))
                .json();
            for side in 0..2 {
                assert_near(
                    report["channels"][side]["bands"][4]["t30_s"].as_f64().unwrap(),
                    decay,
                    0.1 * decay,
                    name,
                );
            }
        }
    }
}
