//! A project that git has checked out with Windows' line ends.

use std::fs;

use crate::support::*;

/// Commits the sandbox, and clones it into `clone` as git on Windows does.
fn check_out_for_windows(sandbox: &Sandbox) {
    for arguments in [
        "init --quiet",
        "-c core.autocrlf=false add .",
        "-c user.name=a -c user.email=a@example.org -c commit.gpgsign=false commit --quiet -m a",
        "clone --quiet -c core.autocrlf=true . clone",
    ] {
        finish(sandbox.command("git").args(arguments.split(' ')), 0);
    }
}

const PATCH: &str = "use \"lib.vel\"
wet = dry -> delay([1ms, 2ms]) -> mix(load_csv(\"m.csv\")) -> tank() -> sum()
test \"rings\" {
    input noise
    length 0.2s
    expect golden within -200dB
}
";

fn project() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("m.csv", "0.6,0.8\n-0.8,0.6\n");
    sandbox.write("lib.vel", "# A tank.\nblock tank(x) {\n    return x -> comb(3ms, 0.7)\n}\n");
    sandbox.write("p.vel", mono(PATCH));
    sandbox.ok("test p.vel --update");
    sandbox.ok("pack p.vel -o p.velpack");
    sandbox
}

#[test]
#[ignore = "needs git"]
fn goldens_and_bundles_still_hold() {
    let sandbox = project();
    check_out_for_windows(&sandbox);
    assert!(["p.vel", "lib.vel", "m.csv"].iter().all(|name| {
        sandbox.text(&format!("clone/{name}")) == sandbox.text(name).replace('\n', "\r\n")
    }));
    sandbox.ok("pack clone/p.vel -o again.velpack");
    for patch in ["clone/p.vel", "clone/p.velpack", "again.velpack"] {
        sandbox.ok(&format!("test {patch}")).says("1 passed");
    }
    sandbox.ok("fmt --check clone/lib.vel");
}

#[test]
#[ignore = "needs git"]
fn audio_that_git_was_told_is_text_is_refused_with_the_cause() {
    let sandbox = project();
    sandbox.write(".gitattributes", "* text\n");
    check_out_for_windows(&sandbox);
    let golden = "goldens/p/rings.wav";
    let read = |name: &str| fs::read(sandbox.path(name)).unwrap();
    assert_ne!(read(golden), read(&format!("clone/{golden}")));
    sandbox.fails(1, "test clone/p.vel").says("`*.wav binary`");
    sandbox.fails(1, &format!("render p.vel -i clone/{golden} -o out.wav")).says("line ends");
}

#[test]
fn text_after_a_sound_file_is_no_change_of_line_ends() {
    let sandbox = Sandbox::new();
    sandbox.write_audio("a.wav", 48_000, &[vec![0.5; 100]]);
    let sound = fs::read(sandbox.path("a.wav")).unwrap();
    sandbox.write("a.wav", [&sound[..], &b"a line\r\n".repeat(9)].concat());
    assert_eq!(sandbox.audio("a.wav").samples, [0.5; 100]);
}
