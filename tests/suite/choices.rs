//! `check` and `pack` try each choice of each param.

use crate::support::*;

#[test]
fn a_choice_that_cannot_compile_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write_audio("a.wav", 48_000, &[noise(1, 100)]);
    for (text, choice) in [
        (
            "param p = \"a.wav\" in [\"a.wav\", \"typo.wav\"]\nwet = dry -> convolve(load(p))",
            "typo.wav",
        ),
        ("param p = false\nwet = dry -> if p { delay(1Hz) } else { delay(1ms) }", "true"),
    ] {
        sandbox.write("p.vel", mono(&format!("param other = 1 in 0..1\n{text}")));
        for command in ["check p.vel", "pack p.vel -o p.velpack", "plugin p.vel -o out"] {
            sandbox.fails(1, command).says(&format!("with `p` set to {choice}: ")).says("p.vel:");
        }
        assert!(!sandbox.path("p.velpack").exists());
    }
}

#[test]
fn a_choice_that_needs_another_value_gets_a_warning() {
    let sandbox = Sandbox::new();
    let text = "param count = 2 in [2, 4]\nparam line = 0 in [0, 3]\nwet = dry * [i for i in 0..count][line]";
    sandbox.write("p.vel", mono(text));
    sandbox.ok("check p.vel").says("with `line` set to 3").says("compiles if `count` is 4");
}

#[test]
fn the_file_of_each_choice_is_packed() {
    let sandbox = Sandbox::new();
    sandbox.write("a.txt", "0.5");
    sandbox.write("b.txt", "0.25");
    let text =
        "param gains = \"a.txt\" in [\"a.txt\", \"b.txt\"]\nwet = dry * total(load_csv(gains))";
    sandbox.write("p.vel", mono(text));
    sandbox.ok("pack p.vel -o p.velpack");
    std::fs::remove_file(sandbox.path("b.txt")).unwrap();
    sandbox.write("p.vel", "");
    sandbox.ok("check p.velpack");
    sandbox.ok("unpack p.velpack -o back");
    assert_eq!(sandbox.text("back/b.txt"), "0.25");
}
