//! Drives, shares, backslashes, case and accents.

use crate::support::*;

/// Its response is one sample of `gain`.
fn response(sandbox: &Sandbox, name: &str, gain: f64) {
    sandbox.write(name, "");
    sandbox.write_audio(name, 48_000, &[vec![gain]]);
}

fn convolving(path: &str) -> String {
    mono(&format!("param ir = load(\"{path}\")\nwet = dry -> convolve(ir)"))
}

#[track_caller]
fn gain(sandbox: &Sandbox, arguments: &str) -> (f32, Outcome) {
    let outcome = sandbox.ok(&format!("{arguments} -o out.wav"));
    (sandbox.audio("out.wav").samples[0], outcome)
}

fn tells_case_apart(sandbox: &Sandbox) -> bool {
    sandbox.write("probe", "");
    !sandbox.path("PROBE").exists()
}

#[test]
fn backslashes_work_wherever_a_file_is_named() {
    let sandbox = Sandbox::new();
    response(&sandbox, "irs/new/half.wav", 0.5);
    response(&sandbox, "irs/new/quarter.wav", 0.25);
    sandbox.write("lib/deep/a.vel", r#"let own = load("..\..\irs\new\half.wav")"#);
    let text = r#"use "..\lib\deep\a.vel"
param ir = own
wet = dry -> convolve(ir)"#;
    sandbox.write("fx/p.vel", mono(text));
    for (arguments, expected) in [
        (r"ir fx\p.vel", 0.5),
        (r"ir fx\p.vel --set ir=irs\new\quarter.wav", 0.25),
        (r#"ir fx\p.vel --set ir=load(".\irs\new\quarter.wav")"#, 0.25),
        (r"render fx\p.vel -i irs\new\quarter.wav", 0.125),
        (r"render fx\p.vel -i dry=irs\new\quarter.wav", 0.125),
    ] {
        assert_eq!(gain(&sandbox, arguments).0, expected, "{arguments}");
    }
    sandbox.ok(r"compare irs\new\half.wav fx\p.vel");
}

/// Each way to name a file in `folder`, with the gain that it gives.
fn namings(sandbox: &Sandbox, folder: &str) -> Vec<(String, f32)> {
    response(sandbox, "half.wav", 0.5);
    response(sandbox, "fx/one.wav", 1.0);
    sandbox.write("lib.vel", "let own = load(\"half.wav\")");
    sandbox.write("fx/own.vel", convolving("one.wav"));
    sandbox.write("fx/load.vel", convolving(&format!("{folder}half.wav")));
    let using = format!("use \"{folder}lib.vel\"\nwet = dry -> convolve(own)");
    sandbox.write("fx/use.vel", mono(&using));
    let all = [
        "ir fx/load.vel".into(),
        "ir fx/use.vel".into(),
        format!("ir fx/own.vel --set ir={folder}half.wav"),
        format!("render fx/own.vel -i {folder}half.wav"),
        format!("render fx/own.vel -i dry={folder}half.wav"),
    ];
    all.map(|arguments| (arguments, 0.5)).into()
}

#[cfg(not(windows))]
#[test]
fn a_drive_or_a_share_is_named_as_it_was_written() {
    let sandbox = Sandbox::new();
    for folder in [r"C:\Users\me\", "d:/irs/", r"\\nas\irs\", r"\\?\C:\irs\", r"\\.\"] {
        for (arguments, _) in namings(&sandbox, folder) {
            let said = sandbox.fails(1, &format!("{arguments} -o out.wav"));
            said.says(&format!("cannot read {folder}")).says("only Windows has");
        }
    }
}

#[cfg(windows)]
#[test]
fn a_drive_or_a_share_is_read_and_packed() {
    let sandbox = Sandbox::new();
    let own = sandbox.path("").display().to_string();
    let share = format!(r"\\localhost\{}", own.replacen(':', "$", 1));
    let spellings = [own.replace('\\', "/"), own.to_lowercase(), format!(r"\\?\{own}"), share, own];
    // Not every machine shares its drives.
    for folder in spellings.iter().filter(|folder| std::path::Path::new(folder).exists()) {
        println!("trying {folder}");
        for (arguments, expected) in namings(&sandbox, folder) {
            assert_eq!(gain(&sandbox, &arguments).0, expected, "{arguments}");
        }
        for patch in ["load", "use"] {
            sandbox.ok(&format!("pack fx/{patch}.vel -o p.velpack")).says("has become \"outside/");
            assert_eq!(gain(&sandbox, "ir p.velpack").0, 0.5);
        }
    }
}

#[test]
fn a_name_in_another_case_or_with_a_loose_accent_is_found() {
    let sandbox = Sandbox::new();
    response(&sandbox, "irs/Mu\u{308}nster.WAV", 0.5);
    for written in ["IRs/mu\u{308}nster.wav", "irs/M\u{fc}nster.WAV", "IRS\\M\u{dc}NSTER.wav"] {
        sandbox.write("p.vel", convolving(written));
        let (gain_on_disk, said) = gain(&sandbox, "ir p.vel");
        if tells_case_apart(&sandbox) {
            said.says("so irs/Mu\u{308}nster.WAV is read");
        }
        sandbox.ok("pack p.vel -o p.velpack");
        assert_eq!([gain_on_disk, gain(&sandbox, "ir p.velpack").0], [0.5; 2]);
    }
}

#[test]
fn one_file_under_three_spellings_is_one_module_also_in_a_bundle() {
    let sandbox = Sandbox::new();
    sandbox.write("lib/tank.vel", "param level = 0.5");
    let uses = "use \"lib/tank.vel\"\nuse \"Lib/Tank.vel\"\nuse \"lib\\tank.vel\"";
    sandbox.write("p.vel", mono(&format!("{uses}\nwet = dry * level")));
    assert_eq!(gain(&sandbox, "ir p.vel --set level=0.25").0, 0.25);
    sandbox.ok("pack p.vel -o p.velpack");
    assert_eq!(gain(&sandbox, "ir p.velpack").0, 0.5);
    if tells_case_apart(&sandbox) {
        assert_eq!(bundled_names(&sandbox), ["lib/tank.vel", "p.vel"]);
    }
    assert_eq!(bundled_names(&sandbox).len(), 2);

    sandbox.write("lib/tank.vel", "use \"TANK.vel\"");
    sandbox.fails(1, "check p.vel").says("in a cycle");
}

fn bundled_names(sandbox: &Sandbox) -> Vec<String> {
    let file = std::fs::File::open(sandbox.path("p.velpack")).unwrap();
    velour_files::bundle::read(file).unwrap().files.into_keys().collect()
}

#[test]
fn files_that_differ_only_in_case_are_never_taken_for_each_other() {
    let sandbox = Sandbox::new();
    if !tells_case_apart(&sandbox) {
        return println!("skipped: this file system cannot have two such files");
    }
    let names = ["a.wav", "A.wav", "\u{e9}.wav", "e\u{301}.wav"];
    let mut terms = Vec::new();
    for (name, gain) in names.into_iter().zip([0.5, 0.25, 0.125, 0.0625]) {
        response(&sandbox, name, gain);
        terms.push(format!("convolve(dry, load(\"{name}\"))"));
    }
    sandbox.write("p.vel", mono(&format!("wet = {}", terms.join(" + "))));
    sandbox.ok("pack p.vel -o p.velpack");
    assert_eq!([gain(&sandbox, "ir p.vel").0, gain(&sandbox, "ir p.velpack").0], [0.9375; 2]);
    let apart = ["A.wav", "e\u{301}.wav", "outside/a.wav", "outside/\u{e9}.wav", "p.vel"];
    assert_eq!(bundled_names(&sandbox), apart);

    sandbox.write("p.vel", convolving("a.WAV"));
    sandbox.fails(1, "check p.vel").says("cannot read a.WAV").says("A.wav or a.wav?");
    sandbox.fails(1, "check P.vel").says("did you mean p.vel?");
}

#[test]
fn a_golden_has_a_name_that_windows_can_check_out() {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", mono("wet = dry\ntest \"aux\" { expect golden }"));
    sandbox.ok("test --update").says("aux-");
    sandbox.ok("test").says("1 passed");
    if cfg!(unix) {
        let folder = sandbox.path("goldens/p");
        let marked = folder.read_dir().unwrap().next().unwrap().unwrap().path();
        std::fs::rename(marked, folder.join("aux.wav")).unwrap();
        sandbox.ok("test --update").says("1 passed").never_says("wrote");
    }
}

#[test]
fn an_output_does_not_take_the_place_of_an_input_that_is_spelt_alike() {
    let sandbox = Sandbox::new();
    response(&sandbox, "ir.wav", 0.5);
    sandbox.write("p.vel", convolving("IR.wav"));
    sandbox.fails(1, "ir p.vel -o IR.wav").says("which is an input");
}

#[test]
fn a_golden_is_updated_where_it_is_read() {
    let sandbox = Sandbox::new();
    let update = |golden: &str, status| {
        sandbox.write(
            "p.vel",
            mono(&format!("wet = dry\ntest \"a\" {{ expect golden \"{golden}\" }}")),
        );
        finish(&mut sandbox.velour("test --update"), status)
    };
    response(&sandbox, "sub/h.wav", 0.5);
    update(r"sub\h.wav", 0);
    assert_eq!(sandbox.audio("sub/h.wav").samples[0], 1.0);
    if tells_case_apart(&sandbox) {
        response(&sandbox, "Other.wav", 0.5);
        update("other.wav", 0).says("is written beside Other.wav");
        assert_eq!(sandbox.audio("Other.wav").samples, [0.5]);
        update(r"C:\me\g.wav", 1).says("only Windows has");
    }
}
