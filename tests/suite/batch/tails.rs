//! `--floor`, and tails that end once the delay lines are empty.

use super::*;

#[test]
fn a_floor_ends_the_tail_with_a_fade_and_changes_nothing_above_it() {
    let sandbox = sandbox_with("wet = dry + 0.999 * (wet -> delay(1smp))");
    sandbox.write_audio("in.wav", 48_000, &[vec![0.5]]);
    let above = (1e-3f64.ln() / 0.999f64.ln()).ceil() as usize;
    for block in [1, 128, 5000] {
        sandbox.ok(&format!("render p.vel -i in.wav -o out.wav --floor -60dB --block {block}"));
        let fade = |n: usize| {
            0.5 + 0.5 * (std::f64::consts::PI * (n + 1).saturating_sub(above) as f64 / 960.0).cos()
        };
        let expected: Vec<f64> =
            (0..above + 960).map(|n| 0.5 * 0.999f64.powi(n as i32) * fade(n)).collect();
        assert_close(&first_channel(&sandbox, "out.wav"), &expected, -90.0, "the tail");
    }
    sandbox.fails(2, "render p.vel -o out.wav --floor -60dB --tail 1s");
    sandbox.fails(2, "render p.vel -o out.wav --floor 0dB");
}

#[test]
fn a_floor_cuts_neither_the_input_nor_a_late_echo() {
    let sandbox = sandbox_with("wet = dry + 0.1 * (dry -> delay(2s))");
    for (input, frames) in [(1, 96_001), (150_000, 150_000)] {
        sandbox.write_audio("in.wav", 48_000, &[impulse(input)]);
        sandbox.ok("render p.vel -i in.wav -o out.wav --floor -40dB");
        assert_eq!(sandbox.audio("out.wav").frames(), frames);
    }
}

#[test]
fn a_faint_signal_on_its_way_to_a_large_gain_is_waited_for() {
    let sandbox = sandbox_with("wet = dry + (dry -> gain(-160dB) -> delay(2s) -> gain(160dB))");
    sandbox.ok("ir p.vel -o out.wav");
    assert_eq!(sandbox.audio("out.wav").frames(), 96_001);
}
