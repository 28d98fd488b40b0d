use crate::support::*;

#[test]
fn a_sine_has_its_frequency_and_does_not_drift() {
    let frames = 2_000_000;
    assert_close(
        &response("wet = sine(997.3Hz)", frames),
        &tone(997.3 / RATE, 1.0, frames),
        -125.0,
        "sine",
    );
}

#[test]
fn a_source_runs_at_the_rate_of_what_it_feeds() {
    let stuffed = response("wet = sine(100Hz) -> interpolate(4, order: 0)", 4000);
    let low: Vec<f64> = stuffed.into_iter().step_by(4).collect();
    assert_close(&low, &tone(400.0 / RATE, 4.0, 1000), -125.0, "slow sine");
    assert_eq!(response("wet = impulse()", 3), [1.0, 0.0, 0.0]);
}

#[test]
fn noise_is_white_and_depends_only_on_seed_and_channel() {
    let channels = run(&compile(&stereo("wet = noise(seed: [5, 5])")), &impulse(100_000));
    let correlation =
        |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| 3.0 * a * b).sum::<f64>() / 1e5;
    assert_near(correlation(&channels[0], &channels[0]), 1.0, 0.01, "variance");
    assert_near(correlation(&channels[0], &channels[1]), 0.0, 0.01, "between channels");
    assert_near(correlation(&channels[0], &channels[0][1..]), 0.0, 0.01, "between samples");
    assert_eq!(response("other = noise()\nwet = noise(seed: 5) + 0 * other", 100_000), channels[0]);
}

#[test]
fn play_keeps_amplitude_and_pitch_at_another_rate_and_can_loop() {
    let sandbox = Sandbox::new();
    sandbox.write_audio("tone.wav", 44_100, &[tone(1000.0 / 44_100.0, 0.5, 8820)]);
    let play = |rest: &str| {
        run(
            &sandbox.compile(&mono(&format!("wet = play(load(\"tone.wav\"){rest})"))),
            &impulse(19_200),
        )
        .remove(0)
    };
    let (once, looped) = (play(""), play(", loop: true"));
    assert_close(&once[2000..8000], &tone(1000.0 / RATE, 0.5, 8000)[2000..], -100.0, "play");
    assert_eq!(peak(&once[9600..]), 0.0);
    assert_eq!(looped[9600..], once[..9600]);
}
