//! `render` and `ir`, through the binary.

use std::fs::{self, File};

use crate::support::*;

fn with_patch(text: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", text);
    sandbox.write_audio("click.wav", 48_000, &[impulse(100)]);
    sandbox
}

#[test]
fn auto_tail_keeps_an_echo_after_a_long_silence() {
    let sandbox = with_patch(&mono("wet = dry + dry -> delay(20s) -> delay(15s) / 1024"));
    sandbox.ok("render p.vel -i click.wav -o out.wav");
    let output = sandbox.audio("out.wav").samples;
    assert_eq!((output.len(), output[35 * 48_000]), (35 * 48_000 + 1, 1.0 / 1024.0));
}

#[test]
fn auto_tail_ends_an_endless_loop_with_a_warning() {
    let sandbox = with_patch(&mono("wet = dry -> comb(10ms, 1)"));
    sandbox.ok("render p.vel -i click.wav -o out.wav").says("warning: the patch is still ringing");
    assert_near(sandbox.audio("out.wav").frames() as f64 / RATE, 90.0, 0.1, "the cap");
}

#[test]
fn tail_and_length_are_exact() {
    let sandbox = with_patch(&mono("wet = dry -> comb(10ms, 0.5)"));
    for (flags, frames) in [
        ("--tail 0s", 100),
        ("--tail 10ms", 580),
        ("--length 7smp", 7),
        ("--length 1s --rate 44.1kHz", 44_100),
    ] {
        sandbox.ok(&format!("render p.vel -i click.wav -o out.wav {flags}"));
        assert_eq!(sandbox.audio("out.wav").frames(), frames, "{flags}");
    }
}

#[test]
fn a_loop_that_blows_up_is_named_and_leaves_the_earlier_file() {
    let sandbox = with_patch(&mono("tank = (dry + 2 * tank) -> delay(100ms)\nwet = tank"));
    sandbox.write("out.wav", "earlier");
    sandbox.fails(1, "render p.vel -i click.wav -o out.wav").says("`tank`").says("at 2.000 s");
    assert_eq!(sandbox.text("out.wav"), "earlier");
    assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 3, "no temporary file is left");
}

#[test]
fn the_output_never_overwrites_an_input() {
    let sandbox = with_patch(&mono("wet = dry -> convolve(load(\"click.wav\")) / 2"));
    sandbox.fails(1, "render p.vel -i click.wav -o ./click.wav").says("overwrite");
    sandbox.fails(1, "ir p.vel -o click.wav").says("overwrite");
    assert_eq!(sandbox.audio("click.wav").samples[0], 1.0);
}

#[test]
fn channels_are_spread_averaged_or_refused() {
    let sandbox = with_patch("input a\ninput b\noutput y\noutput x\nx = a\ny = 2 * b");
    sandbox.write("mono.vel", mono("wet = dry"));
    sandbox.write_audio("two.wav", 48_000, &[vec![0.5], vec![0.125]]);
    sandbox.write_audio("three.wav", 48_000, &[vec![0.5], vec![0.5], vec![0.5]]);
    let first_frame = |arguments: &str| {
        sandbox.ok(&format!("render {arguments} -o out.wav --length 1smp"));
        sandbox.audio("out.wav").samples
    };
    assert_eq!(first_frame("p.vel -i two.wav"), [0.25, 0.5]);
    assert_eq!(first_frame("p.vel -i click.wav"), [2.0, 1.0]);
    assert_eq!(first_frame("mono.vel -i two.wav"), [0.3125]);
    sandbox.ok("render mono.vel -i two.wav -o out.wav").says("averaged");
    sandbox.fails(1, "render p.vel -i three.wav -o out.wav").says("3 channels");
}

#[test]
fn resampling_shifts_nothing_in_time() {
    let sandbox = with_patch(&mono("rate 96kHz\nwet = dry"));
    sandbox.write_audio("tone.wav", 44_100, &[tone(1000.0 / 44_100.0, 0.5, 44_100)]);
    for (flags, rate_hz) in [("", 96_000), ("--rate 32000", 32_000)] {
        sandbox.ok(&format!("render p.vel -i tone.wav -o out.wav --tail 0s {flags}"));
        let (clip, frames) = (sandbox.audio("out.wav"), rate_hz as usize);
        assert_eq!((clip.format.rate_hz, clip.frames()), (rate_hz, frames));
        let expected = tone(1000.0 / f64::from(rate_hz), 0.5, frames);
        assert_close(
            &clip.channels()[0][4000..frames - 4000],
            &expected[4000..frames - 4000],
            -110.0,
            flags,
        );
    }
}

#[test]
fn params_are_set_from_outside() {
    let sandbox = with_patch("");
    sandbox.write("in/p.vel", mono("param g = -6dB in -20dB..0dB\nparam file = \"none.wav\"\nwet = dry -> convolve(load(file)) -> gain(g)"));
    sandbox.ok("ir in/p.vel -o out.wav --set g=-20dB --set file=click.wav");
    assert_eq!(sandbox.audio("out.wav").samples, [0.1]);
    sandbox
        .fails(1, "ir in/p.vel -o out.wav --set g=1dB --set file=click.wav")
        .says("from -20dB to 0dB");
    sandbox.fails(1, "ir in/p.vel -o out.wav --set fiel=click.wav").says("did you mean `file`");
    sandbox.fails(2, "ir in/p.vel -o out.wav --set g");
}

#[test]
fn pipes_carry_the_same_samples() {
    let sandbox = with_patch(&mono("wet = dry -> comb(1ms, 0.5)"));
    sandbox.ok("render p.vel -i click.wav -o file.wav");
    let mut piped = sandbox.velour("render p.vel -i - -o -");
    piped.stdin(File::open(sandbox.path("click.wav")).unwrap());
    finish(piped.stdout(File::create(sandbox.path("piped.wav")).unwrap()), 0);
    assert_eq!(sandbox.audio("piped.wav").samples, sandbox.audio("file.wav").samples);
}
