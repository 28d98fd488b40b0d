//! Files whose headers lie or are missing, against what ffmpeg was given.

use crate::support::*;

const FRAMES: usize = 144_000;

/// A loud second and then quiet ones, so that a variable bit rate tells nothing of the length.
fn with_sound() -> (Sandbox, Vec<f64>) {
    let (sandbox, mut sound) = (Sandbox::new(), tone(0.008, 0.01, FRAMES));
    sound[..48_000].copy_from_slice(&hiss(0, 0.2, 48_000));
    sandbox.write("wire.vel", mono("wet = dry"));
    sandbox.write_audio("in.wav", 48_000, std::slice::from_ref(&sound));
    (sandbox, sound)
}

/// From the file and from a pipe, which must agree.
fn through(sandbox: &Sandbox, name: &str) -> (Vec<f64>, Outcome) {
    sandbox.shell(&format!("cat {name} | \"$VELOUR\" render wire.vel -i - -o piped.wav"));
    let outcome = sandbox.ok(&format!("render wire.vel -i {name} -o out.wav"));
    assert!(sandbox.audio("out.wav").samples == sandbox.audio("piped.wav").samples, "{name}");
    (sandbox.audio("out.wav").channels().remove(0), outcome)
}

#[test]
#[ignore = "needs ffmpeg, which scripts/test installs"]
fn each_is_read_to_its_end_and_keeps_its_place_in_time() {
    let (sandbox, sound) = with_sound();
    for (name, recipe, copies, limit_db) in [
        ("a.aiff", "-f aiff - | cat >", 1, -50.0),
        ("a.caf", "-f caf - | cat >", 1, -50.0),
        ("alac.caf", "-c:a alac", 1, -80.0),
        ("alac.m4a", "-c:a alac", 1, -80.0),
        ("aac.m4a", "", 1, -25.0),
        ("a.flac", "-f flac - | cat >", 1, -80.0),
        ("a.mp3", "", 2, -25.0),
        ("a.ogg", "", 2, -20.0),
    ] {
        sandbox.shell(&format!("ffmpeg -v error -i in.wav {recipe} {name}"));
        if copies == 2 {
            sandbox.shell(&format!("ffmpeg -v error -i in.wav 2{name} && cat 2{name} >> {name}"));
        }
        let (read, outcome) = through(&sandbox, name);
        outcome.never_says("warning");
        assert_eq!(read.len(), copies * FRAMES, "{name}");
        assert_close(
            &read[read.len() - 60_000..][..50_000],
            &sound[FRAMES - 60_000..][..50_000],
            limit_db,
            name,
        );
    }
    sandbox.ok("analyze aac.m4a").says("3.00 s");
    sandbox.ok("measure --write-sweep s.wav --length 1s --tail 200ms");
    sandbox.shell("ffmpeg -v error -i s.wav take.m4a");
    sandbox.ok("measure --sweep s.wav --recording take.m4a").says("compressed with loss");

    // At a low rate, the padding is longer than a frame.
    sandbox.shell("ffmpeg -v error -i in.wav -ar 8000 slow.mp3");
    assert_eq!(through(&sandbox, "slow.mp3").0.len(), FRAMES / 6);

    // With no header, the encoder's padding cannot be told from sound.
    for filter in ["anull", "areverse"] {
        sandbox.shell(&format!(
            "ffmpeg -v error -i in.wav -af {filter} -q:a 2 -f mp3 - | cat > bare.mp3"
        ));
        let (read, outcome) = through(&sandbox, "bare.mp3");
        outcome.never_says("warning");
        assert!((FRAMES..FRAMES + 2400).contains(&read.len()), "{}", read.len());
    }
}

#[test]
#[ignore = "needs ffmpeg, which scripts/test installs"]
fn a_wrong_count_loses_nothing_and_damage_is_told() {
    let (sandbox, sound) = with_sound();
    sandbox.shell("ffmpeg -v error -i in.wav a.mp3 a.aiff a.flac && ffmpeg -v error -i in.wav -ar 32000 b.mp3");
    let bytes = |name: &str| std::fs::read(sandbox.path(name)).unwrap();
    let (mut mp3, (whole, _)) = (bytes("a.mp3"), through(&sandbox, "a.mp3"));
    let count = mp3.windows(4).position(|word| word == b"Info").unwrap() + 8;
    mp3[count..count + 4].copy_from_slice(&50u32.to_be_bytes());
    sandbox.write("low.mp3", mp3);
    let (read, _) = through(&sandbox, "low.mp3");
    assert!(read.len() >= FRAMES);
    assert_close(&read[80_000..FRAMES], &whole[80_000..], -100.0, "after too low a count");

    sandbox.write("two.mp3", [bytes("a.mp3"), bytes("b.mp3")].concat());
    through(&sandbox, "two.mp3").1.says("rate or its number of channels changes");
    for name in ["a.mp3", "a.aiff", "a.flac"] {
        sandbox.write(name, &bytes(name)[..bytes(name).len() * 9 / 10]);
        sandbox.ok(&format!("render wire.vel -i {name} -o out.wav")).says("truncated");
        assert!((48_000..sound.len()).contains(&sandbox.audio("out.wav").frames()), "{name}");
    }
}

#[test]
#[ignore = "needs ffmpeg, which scripts/test installs"]
fn what_is_not_read_is_named_with_a_command_that_converts_it() {
    let (sandbox, _) = with_sound();
    sandbox.shell("ffmpeg -v error -i in.wav voice.opus");
    let said = sandbox.fails(1, "analyze voice.opus").says("Opus").stderr.clone();
    sandbox.shell(said.split('`').nth(1).unwrap());
    sandbox.ok("analyze voice.wav").says("3.00 s");
}

#[test]
fn a_binary_file_is_never_parsed_as_a_patch() {
    let sandbox = Sandbox::new();
    let bytes: Vec<u8> =
        noise(1, 5000).iter().map(|sample| ((sample + 0.5) * 250.0) as u8).collect();
    sandbox.write("take.xyz", &bytes);
    sandbox.fails(1, "analyze take.xyz").says("it is not WAV").never_says("patch");
    sandbox.fails(1, "check take.xyz").says("binary file").never_says("patch");
}
