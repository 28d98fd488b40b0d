//! Latency is told, or taken out.

use crate::support::*;

const DRIVEN: &str = "driven = dry -> interpolate(4) -> tanh() -> decimate(4)";

#[test]
fn a_render_tells_its_latency_and_align_takes_it_out() {
    let (sandbox, sound) = (Sandbox::new(), tone(0.01, 0.001, 4000));
    sandbox.write("p.vel", mono(&format!("{DRIVEN}\nwet = driven")));
    sandbox.write_audio("in.wav", 48_000, std::slice::from_ref(&sound));
    for ending in ["", "--tail 0s", "--length 3990smp"] {
        sandbox
            .ok(&format!("render p.vel -i in.wav -o late.wav {ending}"))
            .says("32 samples")
            .says("--align");
        sandbox
            .ok(&format!("render p.vel -i in.wav -o out.wav --align {ending}"))
            .never_says("late");
        let aligned = sandbox.audio("out.wav").channels().remove(0);
        assert_eq!(aligned.len(), sandbox.audio("late.wav").frames());
        assert_close(&aligned[50..3980], &sound[50..3980], -50.0, ending);
    }
    sandbox.write("p.vel", mono(&format!("output side\n{DRIVEN}\nwet = driven\nside = dry")));
    sandbox.ok("render p.vel -i in.wav -o out.wav --align").says("leaves `side` 32 samples early");
}

#[test]
fn only_a_sum_that_combs_is_warned_of() {
    let sandbox = Sandbox::new();
    for (sum, combs) in [
        ("dry + driven", true),
        ("driven -> lowpass(2kHz) -> dry_wet(dry, 0.5)", true),
        ("[dry, driven] -> sum()", true),
        ("([dry, driven] -> mix(hadamard(2)))[0]", true),
        ("dry + dry -> comb(30ms, 0.7) - driven", true),
        ("driven + dry -> align(driven)", false),
        ("driven + dry -> delay(32smp)", false),
        ("dry + driven -> delay(300ms)", false),
        ("([dry, driven] * 2)[1]", false),
        ("dry + driven -> convolve(shoebox([20m, 9m, 5m], [1m, 2m, 1m], [9m, 3m, 2m]))", false),
        ("driven + noise()", false),
    ] {
        sandbox.write("p.vel", mono(&format!("{DRIVEN}\nwet = {sum}")));
        let said = sandbox.ok("check p.vel").stderr;
        assert_eq!(
            said.contains("32 samples more latency") && said.contains("`align`"),
            combs,
            "{sum}\n{said}"
        );
    }
    for patch in files_in("patches", "vel") {
        finish(sandbox.velour("check").arg(patch), 0).never_says("warning");
    }
}
