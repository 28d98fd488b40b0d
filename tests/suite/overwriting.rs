//! No output takes the place of an input or of a read-only file.

use std::fs;

use crate::support::*;

fn project() -> Sandbox {
    let sandbox = Sandbox::new();
    for (seed, name) in (1..).zip(["a.wav", "b.wav", "voice.wav"]) {
        sandbox.write_audio(name, 48_000, &[noise(seed, 480)]);
    }
    sandbox.write("m.csv", "0.5\n");
    sandbox.write(
        "p.vel",
        mono(
            "param k = 0 in 0..1\nlet room = load([\"a.wav\", \"b.wav\"][k])\n\
             wet = dry  ->  convolve(room) * total(load_csv(\"m.csv\"))\n\
             test \"voice\" { input \"voice.wav\"; expect golden \"g.wav\" }",
        ),
    );
    sandbox
}

#[track_caller]
fn assert_is_kept(sandbox: &Sandbox, name: &str, line: &str, reason: &str) {
    let before = fs::read(sandbox.path(name)).unwrap();
    sandbox.shell(&format!("! \"$VELOUR\" {line}")).says(reason);
    assert!(fs::read(sandbox.path(name)).unwrap() == before, "{line}");
}

#[test]
#[cfg_attr(windows, ignore = "needs a Unix shell")]
fn no_command_replaces_what_it_reads() {
    let sandbox = project();
    sandbox.ok("test --update");
    sandbox.shell("ln m.csv hard.csv && ln -s p.vel soft.png");
    for (name, line) in [
        ("m.csv", "test --csv m.csv"),
        ("m.csv", "test --update --junit hard.csv"),
        ("m.csv", "test --csv m.csv --shard 2/2"),
        ("b.wav", "ir p.vel -o b.wav"),
        ("voice.wav", "test --csv voice.wav"),
        ("g.wav", "test --junit g.wav"),
        ("g.wav", "test --update --junit g.wav"),
        ("voice.wav", "render p.vel -i - -o voice.wav < voice.wav"),
        ("voice.wav", "render p.vel -i voice.wav -o - >> voice.wav"),
        ("voice.wav", "measure --sweep a.wav --recording - -o voice.wav < voice.wav"),
        ("p.vel", "analyze p.vel --plot soft.png"),
        (
            "b.wav",
            "render p.vel -i voice.wav --automate 'k={0s: 0, 0.001s: 0, 0.002s: 1}' -o b.wav",
        ),
    ] {
        assert_is_kept(&sandbox, name, line, "an input");
    }
    sandbox.fails(2, "test --csv out --junit ./out").says("the same file");
    sandbox.write(
        "q.vel",
        mono("param room = \"a.wav\" in [\"a.wav\", \"b.wav\"]\nwet = dry -> convolve(load(room))"),
    );
    assert_is_kept(&sandbox, "b.wav", "ir q.vel -o b.wav", "an input");
    sandbox.write("r.vel", mono("wet = dry\ntest \"other\" { expect golden \"voice.wav\" }"));
    assert_is_kept(&sandbox, "voice.wav", "test r.vel p.vel --update", "an input");
}

#[test]
#[cfg_attr(windows, ignore = "needs a Unix shell")]
fn a_read_only_file_is_refused() {
    let sandbox = project();
    sandbox.shell("echo earlier | tee out.wav out.png out.vel out.velpack g.wav && chmod a-w out.* g.wav p.vel");
    for (name, line) in [
        ("out.wav", "render p.vel -o out.wav"),
        ("out.wav", "measure --write-sweep out.wav"),
        ("out.wav", "test --csv out.wav"),
        ("out.png", "analyze p.vel --plot out.png"),
        ("out.vel", "fit fdn a.wav -o out.vel"),
        ("out.velpack", "pack p.vel -o out.velpack"),
        ("g.wav", "test p.vel --update"),
        ("p.vel", "fmt p.vel"),
    ] {
        assert_is_kept(&sandbox, name, line, "it is read-only");
    }
}

#[test]
#[cfg(unix)]
fn fmt_keeps_the_owner_and_the_hard_links() {
    use std::os::unix::fs::{MetadataExt, chown};

    let sandbox = Sandbox::new();
    for text in ["let a=1\n", "let   a   =   1\n"] {
        sandbox.write("p.vel", text);
        sandbox.shell("ln -f p.vel link.vel");
        // Only root can give it away.
        _ = chown(sandbox.path("p.vel"), Some(1234), Some(1234));
        let owner =
            || fs::metadata(sandbox.path("p.vel")).map(|file| (file.uid(), file.gid())).unwrap();
        let before = owner();
        sandbox.ok("fmt p.vel");
        assert_eq!((sandbox.text("link.vel"), owner()), ("let a = 1\n".into(), before));
        assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 2);
    }
}
