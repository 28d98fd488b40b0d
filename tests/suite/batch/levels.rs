//! `--peak` and `--loudness`.

use super::*;

/// BS.1770: a full-scale sine of 997 Hz in one front channel has this loudness.
const SINE_LUFS: f64 = -3.01;

fn sine(amplitude: f64, seconds: f64) -> Vec<f64> {
    tone(997.0 / RATE, amplitude, (seconds * RATE) as usize)
}

fn peak_db(sandbox: &Sandbox, name: &str) -> f64 {
    db(sandbox.audio(name).peak().into())
}

#[test]
fn the_peak_is_that_of_the_file_as_written() {
    let sandbox = sandbox_with(COMB);
    for command in
        ["ir p.vel", "render p.vel -i in.wav --rate 44100", "render p.vel -i in.wav --length 3smp"]
    {
        sandbox.ok(&format!("{command} -o out.wav --peak -1dB")).says("peak -1.0 dBFS");
        assert_near(peak_db(&sandbox, "out.wav"), -1.0, 1e-5, command);
    }
    sandbox.ok("render p.vel -i in.wav -o out.flac --peak 0dB").never_says("clipped");
    for flags in
        ["--peak 3dB", "--peak -1", "--loudness nan", "--loudness 3", "--peak -1dB --loudness -23"]
    {
        sandbox.fails(2, &format!("render p.vel -o out.wav {flags}"));
    }
}

#[test]
fn each_speaker_has_the_weight_that_the_standard_gives_it() {
    let sandbox = Sandbox::new();
    for (layout, channels, channel, weight) in [
        ("", 2, 1, 1.0f64),
        ("", 8, 7, 1.0),
        ("--layout 5.1", 6, 2, 1.0),
        ("--layout 5.1", 6, 4, 1.41),
        ("--layout 7.1", 8, 4, 1.0),
        ("--layout 7.1", 8, 7, 1.41),
        ("--layout 7.1.4", 12, 11, 1.0),
        ("--layout ambix", 4, 0, 1.0),
    ] {
        wire(&sandbox, channels);
        let mut input = vec![Vec::new(); channels];
        input[channel] = sine(0.3, 1.0);
        if !layout.is_empty() {
            // The LFE and ambisonics' X do not count.
            input[3] = sine(0.2, 1.0);
        }
        sandbox.write_audio("in.wav", 48_000, &input);
        sandbox.ok(&format!("render p.vel -i in.wav -o out.wav --loudness -23 {layout}"));
        assert_near(
            peak_db(&sandbox, "out.wav"),
            -23.0 - SINE_LUFS - 10.0 * weight.log10(),
            0.02,
            layout,
        );
    }
}

#[test]
fn short_silent_and_spiky_sounds_are_handled_safely() {
    let sandbox = sandbox_with("wet = dry");
    let render = |input: Vec<f64>, flags: &str| {
        sandbox.write_audio("in.wav", 48_000, &[input]);
        sandbox.ok(&format!("render p.vel -i in.wav -o out.wav {flags}"))
    };
    render(sine(0.5, 0.15), "--loudness -23").says("shorter than 400 ms");
    assert_near(peak_db(&sandbox, "out.wav"), -23.0 - SINE_LUFS, 0.05, "short");
    for flags in ["--loudness -23", "--peak -1dB"] {
        render(vec![0.0; 100], flags).says("is silent");
        assert_eq!(sandbox.audio("out.wav").samples, [0.0; 100]);
    }
    render(sine(1e-4, 1.0), "--loudness -23").says("not scaled");
    assert_near(peak_db(&sandbox, "out.wav"), -80.0, 0.01, "under the gate");
    render(sine(0.1, 1.0), "--loudness -1 --format s24")
        .says("2.0 LU quieter")
        .never_says("clipped");
    assert_near(peak_db(&sandbox, "out.wav"), 0.0, 1e-3, "integers");
    render(sine(0.1, 1.0), "--loudness -1");
    assert_near(peak_db(&sandbox, "out.wav"), -1.0 - SINE_LUFS, 0.02, "floats");
}

#[test]
#[ignore = "needs ffmpeg, which scripts/test installs"]
fn ffmpeg_measures_the_loudness_that_was_asked_for() {
    let sandbox = sandbox_with("wet = dry");
    // The second level is under the absolute gate until it is scaled, and the third under the relative one.
    let levels = [1.2e-3, 5e-4, 1e-5].iter().flat_map(|&level| std::iter::repeat_n(level, 88_200));
    let input = noise(1, 3 * 88_200).iter().zip(levels).map(|(x, level)| x * level).collect();
    sandbox.write_audio("in.wav", 44_100, &[input]);
    sandbox.ok("render p.vel -i in.wav -o out.wav --loudness -16");
    let said = sandbox.shell("ffmpeg -nostats -i out.wav -af ebur128 -f null -").stderr;
    let lufs = said.rsplit(" I:").next().unwrap().split_whitespace().next().unwrap();
    assert_near(lufs.parse().unwrap(), -16.0, 0.11, "LUFS");
}
