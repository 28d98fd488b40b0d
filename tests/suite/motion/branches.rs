//! Branches that a gain of zero hides, until it moves.

use super::*;

#[test]
fn a_branch_behind_a_zero_has_its_past() {
    let input = noise(5, frames(1.6));
    for statements in [
        "wet = [dry, dry -> delay(301ms)] -> mix([[1, p]])",
        "wet = [dry, dry -> comb(50ms, 0.9)] -> mix([[1, p]])",
        "m = [a, b] -> mix(rotation(p * 30deg, 2))\na = (dry + m[0] / 2) -> delay(13ms)\n\
         b = (dry + m[1] / 2) -> delay(67ms)\nwet = m[0] / 2",
    ] {
        let [from_zero, from_next_to_it] = ["0", "1e-9"].map(|low| {
            let envelope =
                format!("p={{0.4s: {low}, 0.45s: 1, 0.5s: {low}, 1.2s: {low}, 1.3s: 1}}");
            automated(&format!("param p = 0 in 0..1\n{statements}"), &[&envelope], &input)
        });
        assert_close(&from_zero, &from_next_to_it, -70.0, statements);
    }
}

#[test]
fn a_reload_brings_in_a_line_that_only_an_unread_channel_heard() {
    let sandbox = Sandbox::new();
    for (name, wet) in [("shut.vel", "both[0] / 2"), ("open.vel", "both[1] / 2")] {
        let both = "both = [dry, dry -> delay(200ms)] -> mix([[1, 0], [0, 1]])";
        sandbox.write(name, mono(&format!("{both}\nwet = {wet}")));
    }
    sandbox.write_audio("click.wav", RATE as u32, &[impulse(frames(0.3))]);
    sandbox.ok("render shut.vel -i click.wav -o out.wav --length 0.3s --reload 0.1s=open.vel");
    assert_eq!(sandbox.audio("out.wav").channels()[0][frames(0.2)], 0.5);
}

#[test]
fn a_knob_gives_such_a_branch_its_past_too() {
    let text = "param m = 0 in 0..1\nwet = [dry, dry -> delay(301ms)] -> mix([[1, m]])";
    let (mut rig, input) = (knobs::Rig::new(text), noise(5, frames(3.0)));
    for stretch in input.chunks(frames(1.5)) {
        rig.controller.set_number("m", 0.0).unwrap();
        rig.play(&stretch[..frames(1.3)]);
        rig.controller.set_number("m", 1.0).unwrap();
        let output = rig.play(&stretch[frames(1.3)..]);
        let both = |frame: usize| stretch[frame] + stretch[frame - 48 * 301];
        let exact: Vec<f64> = (frames(1.4)..frames(1.5)).map(both).collect();
        assert_close(&output[frames(1.4) - frames(1.3)..], &exact, -120.0, "the sum");
    }
}
