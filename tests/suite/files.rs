//! Audio files, against sox as an independent reader and writer.

use crate::support::*;

fn with_wire() -> (Sandbox, Vec<f64>) {
    let (sandbox, sound) = (Sandbox::new(), noise(1, 5001));
    sandbox.write("wire.vel", mono("wet = dry"));
    sandbox.write_audio("in.wav", 44_100, std::slice::from_ref(&sound));
    (sandbox, sound)
}

#[test]
#[ignore = "needs sox, which scripts/test installs"]
fn what_sox_writes_is_read_and_what_is_written_sox_reads() {
    let (sandbox, sound) = with_wire();
    let sox = |arguments: &str| finish(sandbox.command("sox").args(arguments.split(' ')), 0).stderr;
    for (form, limit_db) in [
        ("-b 24 a.wav", -125.0),
        ("-b 16 a.aiff", -80.0),
        ("-b 24 a.flac", -125.0),
        ("-b 32 -e signed a.w64", -140.0),
    ] {
        sox(&format!("in.wav {form}"));
        sandbox.ok(&format!("render wire.vel -o out.wav -i {}", form.rsplit(' ').next().unwrap()));
        assert_close(&sandbox.audio("out.wav").channels()[0], &sound, limit_db, form);
    }
    for (name, flags, limit_db) in [
        ("b.wav", "", -140.0),
        ("b.wav", "--format s24", -125.0),
        ("b.wav", "--format s16", -80.0),
        ("b.flac", "", -125.0),
    ] {
        sandbox.ok(&format!("render wire.vel -i in.wav -o {name} {flags}"));
        assert_eq!(sox(&format!("{name} -e float -b 32 back.wav")), "");
        assert_close(&sandbox.audio("back.wav").channels()[0], &sound, limit_db, name);
    }
}

#[test]
fn integer_formats_warn_when_they_clip() {
    let (sandbox, _) = with_wire();
    sandbox.write("loud.vel", mono("wet = 4 * dry"));
    sandbox.ok("render loud.vel -i in.wav -o out.flac").says("clipped");
    assert!(!sandbox.ok("render loud.vel -i in.wav -o out.wav").stderr.contains("clipped"));
}

#[test]
fn damaged_inputs_are_reported() {
    let (sandbox, sound) = with_wire();
    let whole = std::fs::read(sandbox.path("in.wav")).unwrap();
    sandbox.write("cut.wav", &whole[..whole.len() - 4002]);
    sandbox.ok("render wire.vel -i cut.wav -o out.wav").says("truncated");
    assert_eq!(sandbox.audio("out.wav").channels()[0], sound[..4000]);

    sandbox.write_audio("nan.wav", 44_100, &[[vec![0.0; 22_050], vec![f64::NAN]].concat()]);
    sandbox.fails(1, "render wire.vel -i nan.wav -o out.wav").says("0.500 s");
    sandbox.fails(1, "render wire.vel -i wire.vel -o out.wav").says("it is not WAV");
}

#[test]
#[ignore = "needs sox and ffmpeg, which scripts/test installs"]
fn mp3_and_many_channels_are_read_and_ffmpeg_reads_what_is_written() {
    let (sandbox, _) = with_wire();
    let ffmpeg = |arguments: &str| {
        finish(
            sandbox
                .command("ffmpeg")
                .args(format!("-y -v warning -guess_layout_max 0 {arguments}").split(' ')),
            0,
        )
        .stderr
    };
    let sound = tone(0.01, 0.5, 44_100);
    sandbox.write_audio("in.wav", 44_100, std::slice::from_ref(&sound));
    ffmpeg("-i in.wav -b:a 256k in.mp3");
    sandbox.ok("render wire.vel -i in.mp3 -o out.wav");
    let decoded = sandbox.audio("out.wav").channels().remove(0);
    assert_eq!(decoded.len(), sound.len(), "the encoder's padding is taken off");
    assert_close(&decoded[2000..40_000], &sound[2000..40_000], -50.0, "MP3");

    let channels: Vec<Vec<f64>> = (0..64).map(|seed| noise(seed, 333)).collect();
    for (width, name, flags) in [
        (64, "b.wav", ""),
        (64, "b.wav", "--format s24"),
        (3, "b.wav", "--format s16"),
        (6, "b.flac", "--format s16"),
    ] {
        sandbox.write_audio("in.wav", 48_000, &channels[..width]);
        sandbox.write("wide.vel", format!("input dry: {width}\noutput wet: {width}\nwet = dry"));
        sandbox.ok(&format!("render wide.vel -i in.wav -o {name} {flags}"));
        // RFC 9639 allows a mask of no speakers, and ffmpeg does not know that.
        let is_about_mask = |line: &&str| name == "b.flac" && line.ends_with("CHANNEL_MASK");
        let said = ffmpeg(&format!("-i {name} -c:a pcm_s32le back.wav"));
        assert_eq!(said.lines().find(|line| !is_about_mask(line)), None);
        assert_close(
            &sandbox.audio("back.wav").channels().concat(),
            &channels[..width].concat(),
            -80.0,
            flags,
        );
        assert_eq!(finish(sandbox.command("sox").args([name, "-n"]), 0).stderr, "");
    }
}

#[test]
fn sixteen_bits_are_dithered_the_same_way_each_time() {
    let (sandbox, _) = with_wire();
    // A quarter of a step, which rounding alone would lose.
    let level = 0.25 / 32_768.0;
    sandbox.write_audio("in.wav", 44_100, &[vec![level; 40_000]]);
    let render = || {
        sandbox.ok("render wire.vel -i in.wav -o out.wav --format s16");
        sandbox.audio("out.wav").channels().remove(0)
    };
    assert_near(render().iter().sum::<f64>() / 40_000.0 / level, 1.0, 0.05, "the mean");
    assert!(render() == render());
}
