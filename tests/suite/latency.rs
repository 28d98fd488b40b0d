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

const ECHO: &str = "echo = (dry + 0.5 * echo) -> interpolate(4) -> tanh() -> decimate(4) -> delay";

#[test]
fn the_direct_sound_sets_the_latency_of_a_sum() {
    for (sum, frames) in [
        ("dry + echo", 0.0),
        ("echo -> dry_wet(dry, 0.5)", 0.0),
        ("[echo, dry] -> sum() -> delay(1ms)", 0.0),
        ("dry + driven -> comb(30ms, 0.5) * dry -> follow(1ms, 9ms)", 0.0),
        ("dry -> align(dry + echo)", 0.0),
        ("[dry, driven][0]", 0.0),
        ("echo", 32.0),
        ("driven -> taps([0ms, 100ms], [1, 0.3]) + 0.3 * dry", 32.0),
        (
            "driven -> convolve(shoebox([2m, 2m, 2m], [1m, 1m, 1m], [1m, 1m, 1.1m], order: 2)) -> dry_wet(dry, 1)",
            32.0,
        ),
        (
            "driven -> convolve(shoebox([9m, 7m, 4m], [1m, 1m, 1m], [5m, 4m, 1m], order: 20)) + dry",
            0.0,
        ),
        ("[dry, echo][1]", 32.0),
        ("echo + dry -> align(echo)", 32.0),
        ("echo -> lowpass(1kHz, mod: dry, depth: 1)", 32.0),
        ("driven + dry -> delay(32smp)", 32.0),
    ] {
        let patch = compile(&mono(&format!("{DRIVEN}\n{ECHO}(9ms)\nwet = {sum}")));
        assert_eq!(patch.latency_frames(), frames, "{sum}");
    }
}

#[test]
fn latency_in_a_loop_is_warned_of_until_it_is_taken_off_the_delay() {
    let sandbox = Sandbox::new();
    let click = [vec![0.0; 100], vec![0.01], vec![0.0; 25_000]].concat();
    sandbox.write_audio("in.wav", 48_000, &[click]);
    for (time, late) in [("250ms", 32), ("250ms - 32smp", 0), ("249.333ms", 0)] {
        sandbox.write("p.vel", mono(&format!("{ECHO}({time})\nwet = dry + echo")));
        let said = sandbox.ok("render p.vel -i in.wav -o out.wav --align --tail 0s").stderr;
        assert_eq!(
            [said.contains("warning"), said.contains("`time - 32smp`")],
            [late > 0; 2],
            "{said}"
        );
        let output = sandbox.audio("out.wav").channels().remove(0);
        let arrivals: Vec<usize> =
            (0..output.len()).filter(|&frame| output[frame] > 0.003).collect();
        assert_eq!(arrivals, [100, 12_100 + late, 24_100 + 2 * late], "{time}");
    }
    sandbox.write(
        "p.vel",
        mono("wet = (dry + 0.5 * wet) -> interpolate(4) -> delay(9ms) -> decimate(4)"),
    );
    sandbox.ok("check p.vel").says("`time - 128smp`");
    for (delay, is_late) in [
        ("delay(1s / 3)", true),
        ("delay([250ms - 32smp, 375ms]) -> sum()", true),
        ("taps([250ms], [1])", true),
        ("taps([250ms - 32smp], [1]) -> delay(1smp)", false),
    ] {
        let looped = ECHO.strip_suffix("delay").unwrap();
        sandbox.write("p.vel", mono(&format!("{looped}{delay}\nwet = echo")));
        assert_eq!(sandbox.ok("check p.vel").stderr.contains("`time - 32smp`"), is_late, "{delay}");
    }
}
