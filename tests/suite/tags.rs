//! What a file says beside its samples, through a render.

use crate::support::*;

const B_FORMAT: [u8; 16] = [1, 0, 0, 0, 0x21, 7, 0xd3, 0x11, 0x86, 0x44, 0xc8, 0xc1, 0xca, 0, 0, 0];
const IXML: &[u8] = b"<BWFXML><SCENE>12A</SCENE></BWFXML>";

fn chunk(name: &[u8], contents: &[u8]) -> Vec<u8> {
    [name, &(contents.len() as u32).to_le_bytes(), contents, &[0][..contents.len() % 2]].concat()
}

fn wire(sandbox: &Sandbox, inputs: usize, outputs: usize) {
    sandbox.write(
        "p.vel",
        format!("input dry: {inputs}\noutput wet: {outputs}\nwet = dry[0..{outputs}]"),
    );
}

#[test]
#[ignore = "needs ffmpeg, which scripts/test installs"]
fn ffmpeg_finds_the_timecode_and_the_layout_again() {
    let sandbox = Sandbox::new();
    sandbox.shell("ffmpeg -v error -f lavfi -i sine=d=0.1:r=48000 -ac 6 -c:a pcm_s24le -write_bext 1 -metadata time_reference=172800000 film.wav");
    let probe = |name: &str| {
        sandbox.shell(&format!(
            "ffprobe -v error -show_entries stream=channel_layout:format_tags {name}"
        ))
    };
    wire(&sandbox, 6, 6);
    for (flags, timecode) in [("", 172_800_000), ("--format s24 --rate 96000", 345_600_000)] {
        sandbox.ok(&format!("render p.vel -i film.wav -o out.wav {flags}"));
        probe("out.wav").says("layout=5.1\n").says(&format!("time_reference={timecode}"));
    }
    sandbox.ok("render p.vel -i film.wav -o out.flac").says("no place for the input's timecode");
    sandbox.ok("render p.vel -i out.flac -o back.wav");
    for name in ["out.flac", "back.wav"] {
        probe(name).says("layout=5.1\n");
    }
    wire(&sandbox, 6, 4);
    sandbox.ok("render p.vel -i film.wav -o out.wav").says("leaves out the channel layout");
    probe("out.wav").says("layout=unknown").says("time_reference=172800000");
}

#[test]
fn the_b_format_mark_and_ixml_after_the_audio_are_kept() {
    let sandbox = Sandbox::new();
    let fields = [0xfffe, 4, 48_000, 0, 0xdc00, 5, 8, 16, 22, 16, 0, 0].map(u16::to_le_bytes);
    let chunks = [
        chunk(b"fmt ", &[fields.as_flattened(), &B_FORMAT].concat()),
        chunk(b"data", &[1; 800]),
        chunk(b"iXML", IXML),
        chunk(b"cue ", &[1; 28]),
    ];
    sandbox.write("in.amb", chunk(b"RIFF", &[b"WAVE".to_vec(), chunks.concat()].concat()));
    wire(&sandbox, 4, 4);
    sandbox.ok("render p.vel -i in.amb -o out.amb --format s16").says("leaves out the markers");
    let written = std::fs::read(sandbox.path("out.amb")).unwrap();
    for kept in [B_FORMAT.to_vec(), chunk(b"iXML", IXML)] {
        assert!(written.windows(kept.len()).any(|bytes| bytes == kept));
    }
    assert_eq!(sandbox.audio("out.amb").frames(), 100);
}

#[test]
fn six_channels_of_flac_are_not_called_surround_sound() {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", "input dry\noutput wet: 6\nwet = dry / 2\n");
    sandbox.ok("ir p.vel -o six.flac").says("a .wav is safer");
    let tag = b"WAVEFORMATEXTENSIBLE_CHANNEL_MASK=0x0000";
    assert!(
        std::fs::read(sandbox.path("six.flac"))
            .unwrap()
            .windows(tag.len())
            .any(|bytes| bytes == tag)
    );
    assert_eq!(sandbox.audio("six.flac").format.channels, 6);
    sandbox.write("p.vel", stereo("wet = dry / 2"));
    sandbox.ok("ir p.vel -o two.flac").never_says("safer");
}

/// A mono WAV of 16 bits at 48 kHz, with these chunks too.
fn tagged(sandbox: &Sandbox, chunks: &[Vec<u8>]) {
    let format = [1, 1, 48_000, 0, 0x7700, 1, 2, 16].map(u16::to_le_bytes);
    let own = [chunk(b"fmt ", format.as_flattened()), chunk(b"data", &[1; 800])];
    sandbox.write(
        "in.wav",
        chunk(b"RIFF", &[b"WAVE".to_vec(), own.concat(), chunks.concat()].concat()),
    );
}

#[test]
fn ixml_describes_the_output() {
    let ixml = |rate: u32, bits: u32, (high, low): (u32, u32), rest: &str| {
        format!(
            "<BWFXML><NOTE>wind & rain</NOTE><SPEED><FILE_SAMPLE_RATE>{rate}</FILE_SAMPLE_RATE>\
             <AUDIO_BIT_DEPTH>{bits}</AUDIO_BIT_DEPTH><TIMESTAMP_SAMPLE_RATE>{rate}</TIMESTAMP_SAMPLE_RATE>\
             <TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI>{high}</TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI>\
             <TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO>{low}</TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO></SPEED>{rest}</BWFXML>"
        )
    };
    let boom =
        "<TRACK_LIST><TRACK_COUNT>1</TRACK_COUNT><TRACK><NAME>Boom</NAME></TRACK></TRACK_LIST>";
    let loud = format!("{boom}<LOUDNESS><LOUDNESS_VALUE>-23</LOUDNESS_VALUE></LOUDNESS>");
    let sandbox = Sandbox::new();
    tagged(&sandbox, &[chunk(b"iXML", ixml(48_000, 16, (0, 3_000_000_000), &loud).as_bytes())]);
    let written = |outputs: usize, flags: &str| {
        sandbox.write("p.vel", format!("input dry\noutput wet: {outputs}\nwet = dry / 2"));
        sandbox.ok(&format!("render p.vel -i in.wav -o out.wav {flags}"));
        String::from_utf8_lossy(&std::fs::read(sandbox.path("out.wav")).unwrap()).into_owned()
    };
    assert!(written(1, "").contains(&ixml(48_000, 32, (0, 3_000_000_000), boom)));
    let track = |index| {
        format!(
            "<TRACK><CHANNEL_INDEX>{index}</CHANNEL_INDEX><INTERLEAVE_INDEX>{index}</INTERLEAVE_INDEX></TRACK>"
        )
    };
    let tracks =
        format!("<TRACK_LIST><TRACK_COUNT>2</TRACK_COUNT>{}{}</TRACK_LIST>", track(1), track(2));
    assert!(written(2, "--rate 96000 --format s24").contains(&ixml(
        96_000,
        24,
        (1, 1_705_032_704),
        &tracks
    )));
}

#[test]
#[ignore = "needs ffmpeg, which scripts/test installs"]
fn ffmpeg_finds_the_text_tags_again() {
    let sandbox = Sandbox::new();
    wire(&sandbox, 1, 1);
    for input in ["in.wav", "in.flac", "in.mp3", "in.m4a", "in.ogg"] {
        sandbox.shell(&format!("ffmpeg -v error -f lavfi -i sine=d=0.1 -metadata title=Café -metadata artist=Ada -metadata copyright=2024 {input}"));
        for output in ["out.wav", "out.flac"] {
            sandbox.ok(&format!("render p.vel -i {input} -o {output}"));
            let tags = sandbox
                .shell(&format!("ffprobe -v error -show_entries format_tags {output}"))
                .stdout
                .to_lowercase();
            for tag in ["title=café\n", "artist=ada\n", "copyright=2024\n"] {
                assert!(
                    tags.contains(tag) && !tags.contains("lavf"),
                    "{input} to {output}: {tags}"
                );
            }
        }
    }
}
