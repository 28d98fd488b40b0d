//! Painting with a made-up target. `public_data` has measured ones.

use crate::support::*;

const ROOM: &str = "shoebox([8.6m, 6.4m, 2.3m], [2m, 3.1m, 1.2m], [5.5m, 1.9m, 1.5m])";

/// Dark noise after a click, with leading silence, at another rate and level than the source.
fn with_target() -> (Sandbox, Vec<f64>) {
    let mut room = filtered(&[3.0], &[1.0, -0.7], &decaying(noise(4, 44_100), 0.9 * 44_100.0));
    room[0] = 25.0;
    let (sandbox, target) = (Sandbox::new(), [vec![0.0; 9000], room].concat());
    sandbox.write_audio("target.wav", 44_100, &[target.clone(), noise(5, target.len())]);
    (sandbox, target)
}

fn painted(sandbox: &Sandbox, arguments: &str) -> Vec<f64> {
    let patch = mono(&format!("wet = play(paintbrush({ROOM}, load(\"target.wav\"), {arguments}))"));
    run(&sandbox.compile(&patch), &impulse(48_000)).remove(0)
}

#[test]
fn the_early_part_gets_the_targets_colour_and_keeps_its_place() {
    let (sandbox, target) = with_target();
    let direct = loudest(&exported(RATE, 1, ROOM, 540)[0]);
    for (method, limit_db) in PAINT_METHODS {
        let own = painted(&sandbox, &format!("{method}, tail: \"none\""));
        assert_near(
            rms(&early_errors_db((&own, RATE), (&target, 44_100.0))),
            0.0,
            limit_db,
            method,
        );
        assert_near(loudest(&own[..direct + 30]) as f64, direct as f64, 1.0, "the direct sound");
        assert_eq!(peak(&own[..direct - 48]), 0.0);
        assert_eq!(peak(&own[direct + 4801..]), 0.0);
    }
}

#[test]
fn the_tail_is_the_targets_or_another() {
    let (sandbox, target) = with_target();
    let late = |samples: &[f64], onset: usize, rate: f64| {
        let stretch = &samples[onset + (0.2 * rate) as usize..onset + (0.6 * rate) as usize];
        db(rms(stretch) * rate)
    };
    let (own, direct) = (painted(&sandbox, "taps: 1024"), 520);
    assert_near(late(&own, direct, RATE), late(&target, 9000, 44_100.0), 0.2, "the target's tail");
    let other = painted(&sandbox, "taps: 1024, tail: load(\"target.wav\") -> channels(1)");
    assert!(peak(&difference(&other[..4000], &own[..4000])) < 1e-4);
    assert!(rms(&other[40_000..]) > 30.0 * rms(&own[40_000..]));
}

#[test]
fn without_whitening_the_filter_has_the_targets_own_spectrum() {
    let sandbox = Sandbox::new();
    sandbox.write_audio("target.wav", 48_000, &[filtered(&[0.5], &[1.0, -0.5], &impulse(4800))]);
    let patch = mono(&format!(
        "wet = dry -> convolve(paint_filter({ROOM}, load(\"target.wav\"), whiten: false))"
    ));
    let filter = run(&sandbox.compile(&patch), &impulse(100)).remove(0);
    assert_close(&filter, &filtered(&[0.5], &[1.0, -0.5], &impulse(100)), -50.0, "the filter");
}
