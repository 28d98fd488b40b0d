//! A bundle, and what it unpacks to, sound as their sources did.

use std::fs;

use velour_runtime::instance::{LivePatch, ParamInput, PatchSource};

use super::rendered;
use crate::support::*;

/// Packs `src/p/room.vel`, deletes `src`, and holds the bundle and its files to the first render.
fn survives(sandbox: &Sandbox, settings: &str) {
    let before = rendered(sandbox, &format!("render src/p/room.vel {settings}"));
    sandbox.ok(&format!("pack src/p/room.vel -o room.velpack {settings}"));
    fs::remove_dir_all(sandbox.path("src")).unwrap();
    assert!(rendered(sandbox, "render room.velpack") == before, "the bundle");
    sandbox.ok("pack room.velpack -o again.velpack");
    assert!(
        fs::read(sandbox.path("again.velpack")).unwrap()
            == fs::read(sandbox.path("room.velpack")).unwrap()
    );
    sandbox.ok("unpack room.velpack -o back");
    assert!(rendered(sandbox, "render back/room.vel") == before, "the unpacked patch");
}

fn write_response(sandbox: &Sandbox, name: &str, seed: i64) {
    sandbox.write(name, "");
    sandbox.write_audio(name, 44_100, &[noise(seed, 300)]);
}

#[test]
fn files_above_the_patch_and_at_absolute_paths_come_along() {
    let sandbox = Sandbox::new();
    for (seed, name) in (1..).zip([
        "src/p/h.wav",
        "src/h.wav",
        "src/far/h.wav",
        "src/lib/h.wav",
        "src/p/outside/h.wav",
    ]) {
        write_response(&sandbox, name, seed);
    }
    sandbox.write("src/far/m.csv", "0.6;0.8\n");
    sandbox.write("src/p/own.vel", "let own = load(\"outside/h.wav\")");
    sandbox.write("src/lib/tank.vel", "use \"../p/own.vel\"\nblock tank(x) { return x -> convolve(load(\"h.wav\")) -> convolve(own) }");
    let far = sandbox.path("src/far").display().to_string();
    let text = format!(
        "use \"../lib/tank.vel\"\nuse \"./own.vel\"\n\
         near = dry -> convolve(load(\"../p/h.wav\")) -> convolve(load(\"..\\h.wav\"))\n\
         wet = near -> tank() -> convolve(load(\"{far}/h.wav\")) * total(load_csv(“{far}/m.csv”)) / 999"
    );
    sandbox.write("src/p/room.vel", mono(&text));
    survives(&sandbox, "");
    let bytes =
        String::from_utf8_lossy(&fs::read(sandbox.path("room.velpack")).unwrap()).into_owned();
    assert!(bytes.contains("wet = near -> tank()"), "the text can be read in place");
    assert!(!bytes.contains(&far), "the sender's folders are not given away");
}

#[test]
fn every_kind_of_value_is_kept() {
    let sandbox = Sandbox::new();
    (1..)
        .zip(["a", "b", "c", "d"])
        .for_each(|(seed, name)| write_response(&sandbox, &format!("src/{name}.wav"), seed));
    sandbox.write("src/p/lib/part.vel", "param time = 1s\nparam inner = load(\"gone.wav\")\nblock part(x) { return x -> convolve(inner) }");
    let text = "use \"lib/part.vel\" as lib
        param time = (1ms + 1ms) * 2 in 0ms..1s  # Kept.
        param file = \"gone.wav\"
        param ir = load(\"gone.wav\")
        param made = load(\"gone.wav\")
        param how = \"peak\"
        param gains = [1, 1]
        wet = dry -> delay(time) -> convolve(load(file) -> normalize(by: how)) -> convolve(ir)
            -> convolve(made) -> lib.part() * total(gains) / 999";
    sandbox.write("src/p/room.vel", mono(text));
    survives(
        &sandbox,
        "--set time=1s --set time=7ms#why --set file=src/a.wav --set ir=src/b.wav --set how=energy \
         --set made=normalize(load(\"src/c.wav\")) --set inner=src/d.wav --set gains=[2,3]",
    );
    assert!(sandbox.text("back/room.vel").contains("param time = 7ms in 0ms..1s  # Kept."));
    assert!(sandbox.text("back/lib/part.vel").starts_with("param time = 1s\n"));
}

#[test]
fn files_that_need_no_change_come_back_byte_for_byte() {
    let sandbox = Sandbox::new();
    let text = mono("# Größe\nwet = dry -> convolve(load(\"räume\\große halle.wav\"))")
        .replace('\n', "\r\n");
    let utf16: Vec<u8> =
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    sandbox.write("src/p/room.vel", &utf16);
    write_response(&sandbox, "src/p/räume/große halle.wav", 1);
    survives(&sandbox, "");
    assert_eq!(fs::read(sandbox.path("back/room.vel")).unwrap(), utf16);
}

#[test]
#[cfg(target_os = "linux")]
fn links_and_names_that_other_systems_would_refuse_or_confuse_are_sorted_out() {
    let sandbox = Sandbox::new();
    let names =
        ["A.wav", "a.wav", "aux.wav", "what?.wav", "velour-bundle.json", "h.wav", "link/../h.wav"];
    fs::create_dir_all(sandbox.path("src/p")).unwrap();
    fs::create_dir_all(sandbox.path("src/far/inner")).unwrap();
    std::os::unix::fs::symlink("../far/inner", sandbox.path("src/p/link")).unwrap();
    for (seed, name) in (1..).zip(names) {
        write_response(&sandbox, "made.wav", seed);
        fs::rename(sandbox.path("made.wav"), sandbox.path(&format!("src/p/{name}"))).unwrap();
    }
    let terms = names.map(|name| format!("dry -> convolve(load(\"{name}\"))"));
    sandbox.write("src/p/room.vel", mono(&format!("wet = {}", terms.join(" + "))));
    survives(&sandbox, "");
}

#[test]
fn a_recording_that_only_another_value_reads_comes_along_and_other_files_do_not() {
    let sandbox = Sandbox::new();
    write_response(&sandbox, "src/p/small.wav", 1);
    write_response(&sandbox, "src/large.wav", 2);
    sandbox.write("src/p/notes.txt", "private");
    let text = "param room = 0\nlet note = \"notes.txt\"\nwet = dry -> convolve(load([\"small.wav\", \"../large.wav\"][room]))";
    sandbox.write("src/p/room.vel", mono(text));
    let large = rendered(&sandbox, "ir src/p/room.vel --set room=1");
    survives(&sandbox, "");
    assert!(rendered(&sandbox, "ir room.velpack --set room=1") == large);
    assert!(!sandbox.path("back/notes.txt").exists());
}

#[test]
fn every_shipped_example_gives_the_same_bits_and_passes_its_tests() {
    let sandbox = Sandbox::new();
    for path in files_in("patches", "vel") {
        finish(sandbox.velour("pack -o it.velpack").arg(&path), 0);
        finish(sandbox.velour("render -o plain.wav --length 300ms").arg(&path), 0);
        sandbox.ok("render it.velpack -o packed.wav --length 300ms");
        assert!(
            sandbox.audio("plain.wav").samples == sandbox.audio("packed.wav").samples,
            "{path:?}"
        );
        if fs::read_to_string(&path).unwrap().contains("expect golden") {
            sandbox.ok("test it.velpack");
        }
    }
}

#[test]
fn a_bundle_can_be_stored_after_a_param_has_named_one_file_and_then_another() {
    let sandbox = Sandbox::new();
    for (name, gain) in [("own.wav", 1.0), ("a.wav", 0.5), ("b.wav", 0.25)] {
        sandbox.write_audio(name, 48_000, &[vec![gain]]);
    }
    sandbox.write("p.vel", mono("param room = \"own.wav\"\nwet = dry -> convolve(load(room))"));
    sandbox.ok("pack p.vel -o p.velpack");
    let source = PatchSource::File(sandbox.path("p.velpack"));
    let mut live = LivePatch::new(compiler(), source, 48_000).unwrap();
    for name in ["a.wav", "b.wav"] {
        let path = sandbox.path(name).display().to_string();
        live.set_param("room", &ParamInput::Text(path)).unwrap();
    }
    let (snapshot, settings) =
        (live.compiler().snapshot().unwrap(), live.compiler().all_settings());
    let bundle = snapshot.bundle(settings, &live.patch().params);
    fs::remove_file(sandbox.path("b.wav")).unwrap();
    let (patch, _) = compiler().compile_bundle(bundle, 48_000).unwrap();
    assert_eq!(run(&patch, &[1.0])[0], [0.25]);
}
