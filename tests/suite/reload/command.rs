//! `render --reload`.

use crate::support::*;

fn with_level_input() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write_audio("in.wav", 48_000, &[vec![0.5; 9600]]);
    sandbox.write("a.vel", mono("wet = dry -> gain(1)"));
    sandbox
}

#[test]
fn the_fade_starts_at_that_sample_and_the_latest_save_wins() {
    let sandbox = with_level_input();
    sandbox.write("b.vel", mono("wet = dry -> gain(0)"));
    sandbox.write("c.vel", stereo("wet = dry * [2, -1]"));
    let said = sandbox.ok("render a.vel -i in.wav -o out.wav --reload 1010smp=c.vel --reload 1000smp=b.vel --reload 1005smp=a.vel");
    said.says("0 kept, 1 retuned (wet/gain), 0 added, 0 removed");
    let [left, right] = &sandbox.audio("out.wav").channels()[..] else { panic!("not stereo") };
    assert!(left[..=1000].iter().chain(&right[..=1000]).all(|&sample| sample == 0.5));
    assert!(left[1010] < 0.5);
    assert_eq!([left[2200], left[3400], right[3400]], [0.0, 1.0, -0.5]);
}

#[test]
fn a_patch_that_does_not_compile_changes_nothing() {
    let sandbox = with_level_input();
    sandbox.write("b.vel", mono("wet = dry -> gian(0)"));
    sandbox.ok("render a.vel -i in.wav -o out.wav --reload 10ms=b.vel").says("did you mean `gain`");
    assert_eq!(sandbox.audio("out.wav").samples, [0.5; 9600]);
}

#[test]
fn what_cannot_be_reloaded_is_said() {
    let sandbox = with_level_input();
    sandbox.write("b.vel", mono("rate 44100Hz\nwet = dry"));
    sandbox.fails(1, "render a.vel -i in.wav -o out.wav --reload 10ms=b.vel").says("44100 Hz");
    sandbox
        .fails(1, "render a.vel -i in.wav -o out.wav --reload 10ms=none.vel")
        .says("cannot read");
    sandbox.fails(2, "render a.vel -i in.wav -o out.wav --reload b.vel");
    sandbox
        .ok("render a.vel -i in.wav -o out.wav --tail 0s --reload 9s=a.vel")
        .says("ends before the reload");
}
