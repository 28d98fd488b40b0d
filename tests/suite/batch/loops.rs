//! `--loop`.

use super::*;

/// The last of so many repeats of `in.wav`, through an ordinary render.
fn last_repeat(sandbox: &Sandbox, repeats: usize) -> Vec<f64> {
    let period = first_channel(sandbox, "in.wav");
    sandbox.write_audio("many.wav", 48_000, &[period.repeat(repeats)]);
    sandbox.ok("render p.vel -i many.wav -o long.wav --tail 0s");
    first_channel(sandbox, "long.wav").split_off((repeats - 1) * period.len())
}

#[test]
fn a_loop_is_the_steady_state_of_linear_and_nonlinear_patches() {
    for statements in [
        "wet = dry + 0.9 * (wet -> delay(1777smp))",
        "wet = tanh(3 * dry + 0.9 * (wet -> delay(1777smp)))",
        "wet = dry * follow(dry, 700ms, 900ms)",
    ] {
        let sandbox = sandbox_with(statements);
        sandbox.ok("render p.vel -i in.wav -o out.wav --loop").never_says("warning");
        assert_close(
            &first_channel(&sandbox, "out.wav"),
            &last_repeat(&sandbox, 200),
            -85.0,
            statements,
        );
    }
}

#[test]
fn a_modulated_patch_has_its_tail_wrapped() {
    let sandbox = sandbox_with("wet = dry * sine(0.7Hz) + 0.9 * (wet -> delay(1777smp))");
    sandbox.ok("render p.vel -i in.wav -o out.wav --loop").says("warning: the patch is modulated");
    sandbox.ok("render p.vel -i in.wav -o once.wav");
    let mut wrapped = vec![0.0; 4800];
    first_channel(&sandbox, "once.wav")
        .iter()
        .enumerate()
        .for_each(|(n, x)| wrapped[n % 4800] += x);
    assert_close(&first_channel(&sandbox, "out.wav"), &wrapped, -130.0, "wrapped");
}

#[test]
fn resampling_leaves_no_seam() {
    let sandbox = sandbox_with("wet = dry");
    let cosine = |frames: usize| -> Vec<f64> {
        (0..frames)
            .map(|n| (std::f64::consts::TAU * 37.0 * n as f64 / frames as f64).cos())
            .collect()
    };
    sandbox.write("p.vel", format!("rate 32kHz\n{}", mono("wet = dry")));
    sandbox.write_audio("in.wav", 44_100, &[cosine(4001)]);
    sandbox.ok("render p.vel -i in.wav -o out.wav --loop --rate 44100").says("resampl");
    assert_close(&first_channel(&sandbox, "out.wav"), &cosine(4001), -120.0, "a tone");
}

#[test]
fn align_turns_the_loop_back() {
    let sandbox = sandbox_with("wet = dry -> interpolate(2) -> decimate(2)");
    sandbox.write_audio("in.wav", 48_000, &[tone(0.01, 0.5, 1000)]);
    sandbox.ok("render p.vel -i in.wav -o out.wav --loop --align").never_says("modulated");
    assert_close(&first_channel(&sandbox, "out.wav"), &tone(0.01, 0.5, 1000), -60.0, "aligned");
}

#[test]
fn what_cannot_loop_is_refused() {
    let sandbox = sandbox_with("wet = dry + (wet -> delay(480smp))");
    sandbox.fails(1, "render p.vel -i in.wav -o out.wav --loop").says("endless tail");
    sandbox.write_audio("in.wav", 48_000, &[Vec::new()]);
    sandbox.fails(1, "render p.vel -i in.wav -o out.wav --loop").says("empty");
    for flag in ["--tail 1s", "--length 1s", "--floor -60dB"] {
        sandbox.fails(2, &format!("render p.vel -o out.wav --loop {flag}"));
    }
    assert!(!sandbox.path("out.wav").exists());
}
