//! A folder in, and a folder out.

use std::fs;

use super::*;

/// Writes different noise to each of these files.
fn record(sandbox: &Sandbox, names: &[&str]) {
    for (seed, name) in (1..).zip(names) {
        fs::create_dir_all(sandbox.path(name).parent().unwrap()).unwrap();
        sandbox.write_audio(name, 48_000, &[noise(seed, 700 + 301 * seed as usize)]);
    }
}

fn listing(sandbox: &Sandbox, folder: &str) -> Vec<String> {
    let mut names = Vec::new();
    for entry in fs::read_dir(sandbox.path(folder)).unwrap() {
        let name = format!("{folder}/{}", entry.unwrap().file_name().display());
        names.extend(if sandbox.path(&name).is_dir() {
            listing(sandbox, &name)
        } else {
            vec![name]
        });
    }
    names.sort();
    names
}

fn bytes(sandbox: &Sandbox, name: &str) -> Vec<u8> {
    fs::read(sandbox.path(name)).unwrap()
}

#[track_caller]
fn assert_as_alone(sandbox: &Sandbox, names: &[&str], flags: &str, what: &str) {
    for name in names {
        let alone = format!("alone.{}", name.rsplit('.').next().unwrap());
        sandbox.ok(&format!("render p.vel -i in/{name} -o {alone} {flags}"));
        assert!(bytes(sandbox, &alone) == bytes(sandbox, &format!("out/{name}")), "{what}: {name}");
    }
}

#[test]
fn each_recording_goes_to_its_place_and_a_bad_one_stops_no_other() {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", "input dry: 2\noutput wet: 2\nwet = dry + 0.5 * (wet -> delay(10ms))");
    record(&sandbox, &["in/a.wav", "in/a.flac", "in/x/y/b.AIFF", "in/.hidden/c.wav"]);
    sandbox.write_audio("in/x/stereo.wav", 44_100, &[noise(7, 900), noise(8, 900)]);
    sandbox.write_audio("in/three.wav", 48_000, &[noise(7, 90), noise(8, 90), noise(9, 90)]);
    for name in ["in/._a.wav", "in/notes.txt", "in/0 broken.wav"] {
        sandbox.write(name, "no audio");
    }
    sandbox
        .fails(1, "render p.vel -i in -o out")
        .says("0 broken.wav")
        .says("three.wav has 3 channels")
        .says("rendered 4 files; 2 failed")
        .never_says("._a");
    let names = ["a.flac", "a.wav", "x/stereo.wav", "x/y/b.AIFF"];
    assert_eq!(listing(&sandbox, "out"), names.map(|name| format!("out/{name}")));
    assert_as_alone(&sandbox, &names, "", "a comb");
}

#[test]
fn an_engine_that_is_used_again_keeps_nothing_of_the_file_before() {
    let (sandbox, patches) = examples();
    record(&sandbox, &["in/a.wav", "in/b.wav"]);
    let flags = "--tail 50ms --start 1.3s";
    for (node, patch) in patches {
        sandbox.write("p.vel", patch);
        let mut command = sandbox.velour(&format!("render p.vel -i in -o out {flags}"));
        finish(command.env("RAYON_NUM_THREADS", "1"), 0);
        assert_as_alone(&sandbox, &["b.wav"], flags, node);
    }
}

#[test]
fn envelopes_hum_and_a_blow_up_do_not_reach_the_next_file() {
    let sandbox = sandbox_with(&format!("param g = 1 in 0..1\n{} * g + 0.01 * sine(50Hz)", COMB));
    record(&sandbox, &["in/a.wav", "in/b.wav"]);
    let run = |flags: &str, status| {
        let mut command = sandbox.velour(&format!("render p.vel -i in -o out {flags}"));
        finish(command.env("RAYON_NUM_THREADS", "1"), status)
    };
    for flags in ["", "--automate g={0s:1,10ms:0.2}"] {
        run(flags, 0);
        assert_as_alone(&sandbox, &["a.wav", "b.wav"], flags, flags);
    }
    sandbox.write("p.vel", mono("wet = dry + 0.5 * ((wet * wet) -> delay(10smp))"));
    sandbox.write_audio("in/a.wav", 48_000, &[vec![8.0; 2000]]);
    run("", 1).says("in/a.wav").says("1 failed");
    assert_as_alone(&sandbox, &["b.wav"], "", "after a blow-up");
}

#[test]
fn a_patch_that_fails_at_one_sample_rate_renders_the_rest() {
    let sandbox = sandbox_with("wet = dry + 0.5 * (wet -> delay(0.05ms))");
    record(&sandbox, &["in/b.wav"]);
    sandbox.write_audio("in/a.wav", 8_000, &[noise(1, 100)]);
    sandbox.fails(1, "render p.vel -i in -o out").says("does not compile at 8000 Hz");
    assert_eq!(listing(&sandbox, "out"), ["out/b.wav"]);
    sandbox.write("p.vel", mono("wet = nothing"));
    sandbox.fails(1, "render p.vel -i in -o none");
    assert!(!sandbox.path("none").exists());
}

#[test]
fn files_that_change_their_type_do_not_take_another_s_name() {
    let sandbox = sandbox_with("wet = dry");
    record(&sandbox, &["in/a.wav", "in/a.flac", "in/b.flac"]);
    sandbox.ok("render p.vel -i in -o out --format f32");
    assert_eq!(listing(&sandbox, "out"), ["out/a.flac.wav", "out/a.wav", "out/b.wav"]);
    assert_eq!(sandbox.audio("out/a.flac.wav").samples, sandbox.audio("in/a.flac").samples);
}

#[test]
fn folders_inside_one_another_lose_no_recording() {
    let sandbox = sandbox_with(COMB);
    record(&sandbox, &["in/a.wav", "in/in/a.wav"]);
    let originals = || ["in/a.wav", "in/in/a.wav"].map(|name| bytes(&sandbox, name));
    let before = originals();
    for output in ["in", "in/", "new/../in", "in/in", "."] {
        sandbox.fails(1, &format!("render p.vel -i in -o {output}")).says("overwrite");
        assert!(originals() == before, "{output}");
    }
    for _ in 0..2 {
        sandbox.ok("render p.vel -i in -o in/wet").says("rendered 2 files");
    }
    sandbox.fails(2, "render p.vel -i in -o out.wav").says("must be one");
    sandbox.fails(2, "render p.vel -i in -o -").says("pipe");
    sandbox.write("empty/notes.txt", "");
    sandbox.fails(1, "render p.vel -i empty -o out").says("holds no audio file");
}

#[test]
#[cfg(unix)]
fn links_lead_to_no_input_and_to_no_other_output() {
    let sandbox = sandbox_with(COMB);
    record(&sandbox, &["in/a.wav", "in/b.wav", "in/x/c.wav", "in/y/d.wav", "in/z/d.wav"]);
    let before = ["in/a.wav", "in/b.wav", "in/x/c.wav"].map(|name| (name, bytes(&sandbox, name)));
    sandbox.shell(
        "mkdir -p out/y && ln -s ../in/b.wav out/a.wav && ln in/a.wav out/b.wav && ln -s ../in/x out/x \
         && ln -s y out/z && ln -s .. in/x/up && ln -s ../in.wav in/e.wav && ln -s in same",
    );
    sandbox.fails(1, "render p.vel -i in -o same").says("overwrite");
    let outcome = sandbox.fails(1, "render p.vel -i in -o out");
    outcome.says("which is an input").says("which is another output").says("2 files; 4 failed");
    assert!(before.iter().all(|(name, contents)| bytes(&sandbox, name) == *contents));
    assert_as_alone(&sandbox, &["e.wav", "y/d.wav"], "", "links");
}

#[test]
fn a_side_chain_is_shared_by_all_files_and_is_not_replaced() {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", "input dry\ninput key\noutput wet\nwet = dry * key");
    record(&sandbox, &["in/a.wav", "in/b.wav", "in/c.wav", "out/c.wav"]);
    sandbox.fails(1, "render p.vel -i key=out/c.wav -i dry=in -o out").says("which is an input");
    assert_as_alone(&sandbox, &["a.wav", "b.wav"], "-i key=out/c.wav", "a side chain");
}

#[test]
#[cfg(unix)]
fn an_interrupted_batch_leaves_only_whole_files() {
    use std::io::{BufRead, BufReader};

    let sandbox = sandbox_with(COMB);
    record(&sandbox, &["in/a.wav", "in/b.wav", "in/c.wav"]);
    // The batch cannot get past a named pipe that nobody reads.
    sandbox.shell("mkdir out && mkfifo out/c.wav");
    let mut command = sandbox.velour("render p.vel -i in -o out --length 20s");
    command.env("RAYON_NUM_THREADS", "1").stderr(std::process::Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut said = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(said.next().unwrap().unwrap().starts_with("wrote"));
    sandbox.shell(&format!("kill -INT {}", child.id()));
    assert_eq!(child.wait().unwrap().code(), Some(130));
    fs::remove_file(sandbox.path("out/c.wav")).unwrap();
    let left = listing(&sandbox, "out");
    assert!(!left.is_empty());
    for name in left {
        assert!(name.ends_with(".wav") && sandbox.audio(&name).frames() == 960_000, "{name}");
    }
}
