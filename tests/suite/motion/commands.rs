//! `--automate`, `--tempo` and `automate` in tests.

use super::*;

const PATCH: &str = "param level = -6dB in -60dB..0dB
param gains = [1, 1]
param on = true
param steps = 1
let fade = {0s: 0dB, 1s: -20dB}
wet = dry -> gain(level) * total(gains) / 2 * (if on { 1 } else { 0 }) * len(0..steps)";

fn with_patch() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", mono(PATCH));
    sandbox.write_audio("ones.wav", 48_000, &[vec![1.0; frames(1.5)]]);
    sandbox
}

fn render(sandbox: &Sandbox, flags: &str) -> (Outcome, Vec<f64>) {
    let said = sandbox.ok(&format!("render p.vel -i ones.wav -o out.wav --tail 0 {flags}"));
    (said, sandbox.audio("out.wav").channels().remove(0))
}

#[test]
fn a_table_gives_the_bits_of_the_envelope_that_it_holds_however_it_is_saved() {
    let sandbox = with_patch();
    let (_, exact) = render(&sandbox, "--automate level={0.25s:-6.5dB,1s:-20dB}");
    assert_near(exact[frames(1.2)], 0.1, 1e-7, "the end");
    for table in [
        "0.25,-6.5\n1,-20",
        "\u{feff}time,level\r\n0.25,-6.5\r\n1,-20\r\n",
        "Zeit;Pegel\n0,25;-6,5\n1;\u{2212}20\n",
        "# seconds dB\n2.5e-1\t-6.5\n1.0\t-20\n",
        ",t,v\n0,0.25,-6.5\n1,1,-20\n",
    ] {
        sandbox.write("moves.csv", table);
        assert!(render(&sandbox, "--automate level=moves.csv").1 == exact, "{table}");
    }
    assert_near(
        render(&sandbox, "--automate level=fade*2").1[frames(0.5)],
        0.1,
        1e-4,
        "a named envelope",
    );
}

#[test]
fn a_table_with_a_row_for_each_sample_is_followed() {
    let sandbox = with_patch();
    let level = |frame: usize| -20.0 + 15.0 * (frame as f64 / 3000.0).sin();
    let rows: Vec<String> =
        (0..frames(1.5)).map(|frame| format!("{},{}", frame as f64 / RATE, level(frame))).collect();
    sandbox.write("moves.csv", rows.join("\n"));
    let exact: Vec<f64> = (0..frames(1.5)).map(|frame| 10f64.powf(level(frame) / 20.0)).collect();
    assert_close(&render(&sandbox, "--automate level=moves.csv").1, &exact, -60.0, "the table");
}

#[test]
fn lists_move_along_lines_and_choices_and_whole_numbers_in_steps() {
    let sandbox = with_patch();
    sandbox.write("pairs.csv", "0,1,1\n1,3,5");
    let at = |flags: &str, seconds: &[f64]| {
        let output = render(&sandbox, &format!("--set level=0dB --automate {flags}")).1;
        seconds
            .iter()
            .map(|&seconds| (output[frames(seconds)] * 1e4).round() / 1e4)
            .collect::<Vec<_>>()
    };
    assert_eq!(at("gains={0s:[1,1],1s:[3,5]}", &[0.5, 1.2]), [2.5, 4.0]);
    assert_eq!(at("gains=pairs.csv", &[0.5, 1.2]), [2.5, 4.0]);
    assert_eq!(at("on={0s:false,1s:true}", &[1.0, 1.03]), [0.0, 1.0]);
    assert_eq!(at("steps={0s:1,1s:3}", &[0.24, 0.28, 0.74, 0.78]), [1.0, 2.0, 2.0, 3.0]);
}

#[test]
fn what_cannot_be_followed_is_located_or_said() {
    let sandbox = with_patch();
    for (name, table) in [
        ("late", "0,-6\n2,-3\n1,0"),
        ("loud", "0,-6\n1,12\n1,-60"),
        ("wide", "0,1,2"),
        ("word", "0,-6\n1,x"),
    ] {
        sandbox.write(&format!("{name}.csv"), table);
    }
    for (flag, place, message) in [
        ("levle={0s:0dB}", "--automate levle:1:1", "did you mean `level`"),
        ("level={0s:0dB,1s:6dB}", "--automate level:1:12", "must be from -60dB to 0dB"),
        ("level={0s:1}", "--automate level:1:5", "give it a unit"),
        ("level={1s:0dB,0s:0dB}", "--automate level:1:9", "must rise"),
        ("level={1kHz:0dB}", "--automate level:1:1", "expected an envelope"),
        ("level={0s:0dB", "--automate level:1:", "{"),
        ("level=late.csv", "late.csv: line 3", "must rise"),
        ("level=word.csv", "word.csv: line 2, column 2", "not a finite number"),
        ("level=wide.csv", "wide.csv", "3 columns"),
        ("level=missing.csv", "missing.csv", "cannot read"),
        ("levle=late.csv", "levle", "did you mean `level`"),
    ] {
        sandbox
            .fails(1, &format!("render p.vel -o out.wav --automate {flag}"))
            .says(place)
            .says(message);
        assert!(!sandbox.path("out.wav").exists());
    }
    let (said, output) =
        render(&sandbox, "--automate level=loud.csv --automate steps={0s:1,9s:2} --tempo 90");
    said.says("from line 2 on; each is clamped").says("line 3, which is taken for a jump");
    said.says("its envelope is rounded")
        .says("ends before the envelope of `steps`")
        .says("`--tempo` changes nothing");
    assert_eq!([output[frames(1.0)], output[frames(1.0) + 1]].map(|gain| gain as f32), [1.0, 1e-3]);

    sandbox.write("p.vel", mono("param time = 1ms\nwet = dry -> comb(time, 0.5)"));
    sandbox
        .fails(1, "render p.vel -o bad.wav --automate time={0s:1ms,1s:0ms}")
        .says("stops at 0.9")
        .says("too short");
    assert!(!sandbox.path("bad.wav").exists());
}

#[test]
fn an_envelope_goes_on_through_a_reload() {
    let sandbox = with_patch();
    sandbox.write("half.vel", mono(&format!("{PATCH} / 2")));
    let (_, output) = render(&sandbox, "--automate level=fade --reload 0.4s=half.vel");
    let exact = |seconds: f64| 10f64.powf(-seconds);
    assert_near(output[frames(0.3)], exact(0.3), 2e-4, "before");
    assert_near(output[frames(0.45)], exact(0.45) / 2.0, 2e-4, "after");
}

#[test]
fn a_render_waits_for_an_echo_that_an_envelope_has_put_off() {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", mono("wet = dry -> delay(2 * beat)"));
    sandbox.write_audio("click.wav", 48_000, &[[vec![0.0; frames(1.0)], vec![1.0]].concat()]);
    for (flags, seconds) in
        [("", 2.0), ("--tempo 80", 2.5), ("--automate beat={0s:60ms,0.9s:2s}", 5.0)]
    {
        sandbox.ok(&format!("render p.vel -i click.wav -o out.wav {flags}"));
        assert_eq!(sandbox.audio("out.wav").samples[frames(seconds)], 1.0, "{flags}");
    }
    sandbox.fails(2, "render p.vel -o out.wav --tempo 0").says("from 1 to 1000");
}

#[test]
fn a_test_can_automate() {
    let sandbox = with_patch();
    // The mean of 10^(−2t) over a second is 0.99 / ln 100, which is −6.68 dB.
    let test = |level: &str| {
        format!(
            "test \"t\" {{\n automate level = fade\n input \"ones.wav\"\n length 1s\n expect rms == {level} within 0.01dB\n}}"
        )
    };
    sandbox.write("p.vel", mono(&format!("{PATCH}\n{}", test("-6.68dB"))));
    sandbox.ok("test p.vel");
    sandbox.write("p.vel", mono(&format!("{PATCH}\n{}", test("-6dB"))));
    sandbox.fails(1, "test p.vel");
}
