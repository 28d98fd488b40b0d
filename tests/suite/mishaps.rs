//! A full disk, a closed pipe and Ctrl-C give a clear message, and lose no earlier file.

use std::io::{Read, Write};
use std::process::Stdio;

use crate::support::*;

fn with_earlier_file() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", mono("wet = dry -> comb(10ms, 0.9)"));
    sandbox.write("out.wav", "earlier");
    sandbox
}

fn files(sandbox: &Sandbox) -> usize {
    std::fs::read_dir(sandbox.path("")).unwrap().count()
}

#[test]
#[cfg_attr(windows, ignore = "needs Unix's signals")]
fn a_write_that_fails_half_way_keeps_the_earlier_file() {
    let sandbox = with_earlier_file();
    sandbox.write("out.flac", "earlier");
    for name in ["out.wav", "out.flac"] {
        let script = format!("trap '' XFSZ; ulimit -f 16; exec \"$0\" render p.vel -o {name}");
        finish(sandbox.command("sh").args(["-c", &script, env!("CARGO_BIN_EXE_velour")]), 1)
            .says(&format!("cannot write {name}"));
        assert_eq!((sandbox.text(name), files(&sandbox)), ("earlier".into(), 3));
    }
    sandbox.fails(1, "render p.vel -o p.vel/out.wav").says("cannot write p.vel/out.wav");
    sandbox.fails(1, "analyze p.vel --plot missing/out.png").says("cannot write missing/out.png");
}

#[test]
#[cfg_attr(windows, ignore = "needs Unix's signals")]
fn a_fit_that_cannot_be_written_whole_changes_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write_audio("in.wav", 16_000, &[decaying(noise(1, 8000), 6000.0)]);
    sandbox.write("out.vel", "earlier");
    sandbox.write("out-early.wav", "earlier");
    // There is room for the backups, and not for the new response.
    sandbox
        .shell("trap '' XFSZ; ulimit -f 1; ! \"$VELOUR\" fit fdn in.wav -o out.vel")
        .says("cannot write");
    assert_eq!([sandbox.text("out.vel"), sandbox.text("out-early.wav")], ["earlier"; 2]);
    assert_eq!(files(&sandbox), 3);
    sandbox.ok("fit fdn in.wav -o out.vel");
    assert!(sandbox.text("out.vel").contains("load(\"out-early.wav\")"));
    assert_eq!((sandbox.text("out-early.wav.bak"), files(&sandbox)), ("earlier".into(), 5));
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_named() {
    let sandbox = with_earlier_file();
    for command in ["render p.vel -o -", "doc", "analyze p.vel --csv", "completions bash"] {
        finish(sandbox.velour(command).stdout(std::fs::File::create("/dev/full").unwrap()), 1)
            .says("No space left");
    }
}

#[test]
fn a_closed_pipe_ends_the_render() {
    let sandbox = with_earlier_file();
    let mut child = sandbox
        .velour("render p.vel --length 1000s -o -")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    let output = child.wait_with_output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(1) && said.contains("cannot write standard output"),
        "{said}"
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs Unix's signals")]
fn an_interrupt_leaves_no_half_file() {
    let sandbox = with_earlier_file();
    let mut audio = sandbox.velour("render p.vel --length 10s -o -").output().unwrap().stdout;
    let mut child = sandbox
        .velour("render p.vel -i - -o out.wav")
        .stdin(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // This is more than a pipe holds, so the render has begun when it has been taken.
    audio.truncate(1 << 20);
    let mut input = child.stdin.take().unwrap();
    input.write_all(&audio).unwrap();
    finish(sandbox.command("sh").args(["-c", &format!("kill -INT {}", child.id())]), 0);
    let output = child.wait_with_output().unwrap();
    assert!(
        output.status.code() == Some(130)
            && String::from_utf8_lossy(&output.stderr).contains("interrupted")
    );
    assert_eq!((sandbox.text("out.wav"), files(&sandbox)), ("earlier".into(), 2));
}

#[test]
fn names_stay_text_in_dot_and_on_the_terminal() {
    let (sandbox, name) = (Sandbox::new(), "a\"]; evil [label=\"<&\u{1b}[2J");
    sandbox.write(
        "p.vel",
        mono(&format!(
            "param note = \"{}\"\nwet = dry -> delay(1ms, interp: note)",
            name.replace('"', "\"\"")
        )),
    );
    let said = sandbox.fails(1, "check p.vel");
    assert!(!said.says("evil").stderr.contains('\u{1b}'));
    assert!(!sandbox.ok("check p.vel --set note=cubic").stdout.contains('\u{1b}'));

    let file = &allowed("a\" color=\"red.vel");
    sandbox.write(file, mono("größe = dry\nwet = größe"));
    let dot = finish(sandbox.velour("graph").arg(file), 0).stdout;
    assert!(dot.contains("größe") && !dot.contains("\" color=\"red"), "{dot}");
}
