//! What the finished reverbs share.

use super::*;

pub const REVERBS: [&str; 9] =
    ["hall", "plate", "chamber", "shimmer", "spring", "gated", "ducked", "freeze", "modal-plate"];

#[test]
fn each_takes_stereo_keeps_a_side_and_can_be_all_dry() {
    let sandbox = Sandbox::new();
    let (burst, other) =
        (narrowed(noise(1, 9600).iter().map(|x| x / 4.0)), narrowed(noise(2, 9600)));
    sandbox.write_audio("both.wav", 48_000, &[burst.clone(), other.clone()]);
    sandbox.write_audio("0.wav", 48_000, &[burst.clone(), vec![0.0; 9600]]);
    sandbox.write_audio("1.wav", 48_000, &[vec![0.0; 9600], burst.clone()]);
    sandbox.write_audio("mono.wav", 48_000, std::slice::from_ref(&burst));
    for name in REVERBS {
        sandbox.ok(&format!("new {name}"));
        let render = |flags: &str| {
            sandbox.ok(&format!("render {name}.vel -o out.wav {flags}")).never_says("warning");
            sandbox.audio("out.wav").channels()
        };
        assert!(
            render("-i both.wav --set mix=0 --tail 0") == [burst.clone(), other.clone()],
            "{name}"
        );
        for side in 0..2 {
            let wet = render(&format!("-i {side}.wav --set mix=1 --tail 3s"));
            let lead = db(rms(&wet[side]) / rms(&wet[1 - side]));
            println!("{name}: {lead:.1} dB louder on side {side}");
            assert!(lead > 4.0, "{name}");
        }
        let narrow =
            render("-i mono.wav --set mix=1 --set width=0 --set predelay=200ms --tail 0.5s");
        assert!(
            narrow[0] == narrow[1] && peak(&narrow[0][..9600]) == 0.0 && rms(&narrow[0]) > 1e-3,
            "{name}"
        );
    }
}

#[test]
fn each_dies_away_at_the_corners_of_its_loop() {
    let sandbox = Sandbox::new();
    for name in REVERBS.into_iter().filter(|name| !["gated", "modal-plate"].contains(name)) {
        sandbox.ok(&format!("new {name}"));
        let extra = if name == "shimmer" { "--set shimmer=1" } else { "" };
        for corner in 0..8 {
            let pick = |bit: usize, ends: [&'static str; 2]| ends[corner >> bit & 1];
            let (size, damping, decay) =
                (pick(0, ["0.5", "2"]), pick(1, ["0", "1"]), pick(2, ["0.4s", "10s"]));
            sandbox.ok(&format!("ir {name}.vel --set size={size} --set damping={damping} --set decay={decay} {extra} --length 12s -o ir.wav"));
            let left = sandbox.audio("ir.wav").channels().remove(0);
            assert!(
                rms(&left[480_000..]) < 0.05 * rms(&left[1..96_000]),
                "{name} {size} {damping} {decay}"
            );
        }
    }
}
