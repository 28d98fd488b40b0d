//! AIFF and speaker layouts, as other programs read them.

use super::*;

#[test]
#[ignore = "needs ffmpeg and sox, which scripts/test installs"]
fn ffmpeg_and_sox_read_an_aiff_with_its_tags() {
    let sandbox = sandbox_with("wet = dry");
    sandbox.write_audio("in.wav", 44_100, &[noise(1, 4801)]);
    sandbox.shell(
        "mkdir in && ffmpeg -v error -i in.wav -metadata title=Café -metadata album=Al in/a.flac",
    );
    let dry = first_channel(&sandbox, "in/a.flac");
    for (flag, limit_db) in [("", -140.0), ("--format f32", -140.0), ("--format s16", -78.0)] {
        sandbox.ok(&format!("render p.vel -i in/a.flac -o in/b.aiff {flag}"));
        sandbox.shell("ffmpeg -y -v error -i in/b.aiff -c:a pcm_f32le ff.wav && sox in/b.aiff -e float sox.wav");
        for name in ["ff.wav", "sox.wav", "in/b.aiff"] {
            assert_eq!(sandbox.audio(name).format.rate_hz, 44_100);
            assert_close(&first_channel(&sandbox, name), &dry, limit_db, name);
        }
    }
    sandbox.ok("render p.vel -i in -o out");
    for name in ["in/b.aiff", "out/b.aiff", "out/a.flac"] {
        sandbox.shell(&format!("ffprobe {name}")).says(": Café").says(": Al");
    }
}

#[test]
#[ignore = "needs ffmpeg, which scripts/test installs"]
fn ffmpeg_finds_each_layout() {
    let sandbox = sandbox_with("");
    for (layout, channels, name, found) in [
        ("5.1", 6, "a.wav", "5.1"),
        ("5.1", 6, "a.aiff", "5.1"),
        ("7.1", 8, "a.flac", "7.1"),
        ("7.1", 8, "a.wav", "7.1"),
        ("ambix", 4, "a.wav", "unknown"),
    ] {
        wire(&sandbox, channels);
        sandbox.ok(&format!("render p.vel -i in.wav -o {name} --layout {layout}"));
        let probe = format!("ffprobe -v error -show_entries stream=channel_layout {name}");
        sandbox.shell(&probe).says(&format!("layout={found}\n"));
        assert_eq!(sandbox.audio(name).format.channels, channels);
    }
}

#[test]
fn a_layout_must_fit_the_channels() {
    let sandbox = sandbox_with("");
    wire(&sandbox, 12);
    sandbox.ok("ir p.vel -o a.wav --layout 7.1.4");
    let file = std::fs::read(sandbox.path("a.wav")).unwrap();
    let format = file.windows(4).position(|name| name == b"fmt ").unwrap() + 8;
    assert_eq!(file[format + 20..][..4], 0x2_d63f_u32.to_le_bytes());
    sandbox.fails(1, "ir p.vel -o b.wav --layout 5.1").says("needs 6 channels");
    sandbox.fails(1, "ir p.vel -o b.wav --layout ambix").says("square number");
    sandbox.fails(2, "ir p.vel -o b.amb --layout 7.1.4").says("B-format");
    assert!(!sandbox.path("b.wav").exists());
}
