//! A replay of a patch's tape against a compilation at the same values.

use std::path::Path;

use velour_acoustics::random::Random;
use velour_core::call::Value;
use velour_core::data::Quantity;
use velour_core::motion::replays_to;
use velour_core::tape::Replay;
use velour_patchlang::{CompiledPatch, ParamId, Source};
use velour_runtime::instance::Scale;

use super::*;

/// `#` is a number from the params, and `~` such a number from 0.1 to 0.9.
const NUMBERS: [&str; 38] = [
    "# + #",
    "# - #",
    "# * #",
    "# / #",
    "# // 0.3",
    "# % 0.7",
    "abs(#) ^ #",
    "-#",
    "min(#, #)",
    "max([#, #, 0])",
    "abs(#)",
    "sqrt(#)",
    "exp(#)",
    "log(#)",
    "log(#, base: 2)",
    "sin(#)",
    "cos(# * 90deg)",
    "tan(#)",
    "atan(#) / 45deg",
    "(asin(#) + acos(~)) / 90deg",
    "atan2(#, #) / 90deg",
    "log2(#) + log10(~)",
    "sign(#)",
    "sort([#, #, 0.5])[1]",
    "mean(cumsum(concat([#], #)))",
    "product([#, #], diag(kron(diag([#, 1]), [[#]])))",
    "at({1kHz: 0, 4kHz: 1}, ~ * 4kHz)",
    "floor(3 * #)",
    "round(#)",
    "ceil(#)",
    "db_to_gain(# * 6dB)",
    "gain_to_db(#) / 20dB",
    "total([#, #] * #)",
    "if # > # { # } else { 0.5 }",
    "if # <= 1 and # != 0 { 1 } else { # }",
    "geometric(3, ~, 2)[1]",
    "[#, #, 1][round(2 * ~)]",
    "min(# * 100smp, 90smp) * sample_rate / 100",
];
const NODES: [&str; 37] = [
    "x * #",
    "x / #",
    "x + #",
    "x -> gain(# * 6dB)",
    "x -> dry_wet(dry, ~)",
    "x -> dry_wet(dry, ~, law: \"power\")",
    "x -> width(#)",
    "x[0] -> pan(~)",
    "x -> mix([[#, 0], [#, #]])",
    "x -> mix(circulant([#, #]))",
    "x -> mix(transpose(product(hadamard(2), rotation(# * 40deg))))",
    "x -> rotate(sine(~ * 3Hz, phase: # * 9deg), ~ * 90deg)",
    "x -> delay(# * 10ms)",
    "x -> delay([#, ~] * 30smp + 1ms, interp: \"sinc\")",
    "x -> delay(~ * t)",
    "x -> delay(~ * 20ms, mod: wander(~ * 2Hz), depth: ~ * 5ms)",
    "x -> delay(~ * beat)",
    "x -> allpass(~ * 3ms, #)",
    "x -> comb(~ * 4smp, ~, interp: \"cubic\")",
    "x -> ripple(~ * 1ms, #)",
    "x -> taps([~, #] * 5ms, [#, 1])",
    "x -> absorb(~ * 30ms, t60: # * 1s)",
    "x -> absorb(9ms, t60: ~ * 1s, mod: dry, depth: 1)",
    "x -> lowpass(# * 9kHz, q: ~)",
    "x -> peak(~ * 2kHz, # * 3dB, mod: dry, depth: #)",
    "x -> lowshelf(~ * 300Hz, [#, #] * 9dB)",
    "x -> butter_highpass(~ * 1kHz, 3) -> dc_block(~ * 9Hz)",
    "x -> onepole(#)",
    "x -> biquad([#, #, 0], [1, #, ~ / 2])",
    "x -> follow(~ * 1ms, # * 9ms, hold: ~ * t)",
    "x -> resonators([#, ~] * 9kHz, ~ * 1s, [#, 1])",
    "x -> delay(primes(2, 2ms, 3ms) * ~)",
    "x -> equalizer({100Hz: ~ * 3dB, 1kHz: 0dB})",
    "x -> for i in 0..round(3 * ~) { onepole(0.5) }",
    "x * gains",
    "x -> pitch_shift(~ + 1)",
    "x -> decimate(2) -> delay(~ * t) -> interpolate(2)",
];
const PARAMS: &str = "param a = 0.5 in -1..2; param b = 1 in 0.1..3; param c = 0 in 0..1
param t = 100smp in 0smp..900smp; param gains = [1, 0] in -1..1";

fn pick<'a>(random: &mut Random, choices: &[&'a str]) -> &'a str {
    choices[(random.uniform() * choices.len() as f64) as usize]
}

fn filled(random: &mut Random, template: &str, depth: usize) -> String {
    let number = |random: &mut Random| match random.uniform() < 0.6 && depth > 0 {
        true => {
            let template = pick(random, &NUMBERS);
            format!("({})", filled(random, template, depth - 1))
        }
        false => pick(random, &["a", "b", "c", "a", "b", "0.7"]).into(),
    };
    let piece = |character| match character {
        '#' => number(random),
        '~' => format!("(0.5 + 0.4 * sin({}))", number(random)),
        other => other.to_string(),
    };
    template.chars().map(piece).collect()
}

fn compiled_at(text: &str, moved: &[(ParamId, Value)]) -> Option<CompiledPatch> {
    let mut compiler = compiler();
    compiler.moved = moved.to_vec();
    let source = Source::new(Path::new("p.vel"), text);
    compiler.compile(source, RATE as u32).ok().map(|compiled| compiled.0)
}

/// Moves one param after another, and gives how many of the values a replay has computed.
fn replays_agree(text: &str, random: &mut Random, moves: usize) -> usize {
    let Some(patch) = compiled_at(text, &[]) else { return 0 };
    let (mut replay, mut moved) = (Replay::new(patch.program.tape().clone()), Vec::new());
    let inputs = patch.inputs.iter().filter(|input| patch.replayable(&input.0).is_some());
    let mut computed = 0;
    for (param_id, input) in inputs.cycle().take(moves) {
        let mut position = || (1.2 * random.uniform() - 0.1).clamp(0.0, 1.0);
        let value = match param_id {
            ParamId::Beat => Value::Quantity(Quantity::seconds(0.2 + position())),
            ParamId::Param(name) => {
                let param = patch.param(name).unwrap();
                let scale = Scale::of(param, patch.rate_hz).unwrap();
                let mut number = || Value::Quantity(scale.quantity_at(position()));
                match &param.value {
                    Value::List(list) => Value::list(list.iter().map(|_| number())).unwrap(),
                    _ => number(),
                }
            }
        };
        let mut trial = replay.clone();
        if !input.assign(&value, &mut trial) || trial.run().is_none() {
            continue;
        }
        moved.retain(|(other, _)| other != param_id);
        moved.push((param_id.clone(), value));
        (replay, computed) = (trial, computed + 1);
        match compiled_at(text, &moved) {
            Some(own) => {
                assert!(replays_to(&patch.program, &replay, &own.program), "{text}\n{moved:?}")
            }
            // That is left to the leeway of its stand-in.
            None => assert!(text.contains("comb"), "{text}\n{moved:?}"),
        }
    }
    computed
}

#[test]
fn a_replay_gives_the_settings_of_a_compilation_in_random_patches() {
    let (mut random, mut computed) = (Random::new(32, 0), 0);
    for index in 0..500 {
        let nodes = [NODES[index % NODES.len()], pick(&mut random, &NODES)];
        let [first, second] = nodes.map(|node| filled(&mut random, node, 2));
        let blocks =
            format!("block one(x) {{ return {first} }}\nblock two(x) {{ return {second} }}");
        let text = stereo(&format!("{PARAMS}\n{blocks}\nwet = (dry * [1, 1]) -> one() -> two()"));
        computed += replays_agree(&text, &mut random, 10);
    }
    assert!(computed > 2000, "{computed}");
}

#[test]
fn and_in_the_examples() {
    let mut random = Random::new(32, 1);
    for name in
        ["hall", "plate", "spring", "ducked", "shimmer", "tape-echo", "moorer", "modal-plate"]
    {
        let text = std::fs::read_to_string(repository(&format!("patches/{name}.vel"))).unwrap();
        assert!(replays_agree(&text, &mut random, 12) >= 10, "{name}");
    }
}

#[test]
fn a_replay_that_is_not_run_again_is_found_out() {
    let text = mono("param a = 1\nwet = dry -> lowpass(a * 1kHz)");
    let moved = [(ParamId::Param("a".into()), Value::number(1.0 + 1e-9))];
    let [before, after] = [&[][..], &moved].map(|moved| compiled_at(&text, moved).unwrap().program);
    assert!(!replays_to(&before, &Replay::new(before.tape().clone()), &after));
}

#[test]
fn check_says_where_each_param_is_computed() {
    let sandbox = Sandbox::new();
    let text = "param level = -6dB; param time = 9ms; param t60 = 1s; param stages = 2
        param bright = false; param length = 9ms; param follows = 1; param led = 2 * follows
        wet = dry -> gain(level) -> delay(time) -> absorb(9ms, {1kHz: t60, 8kHz: 1s})
            -> for i in 0..stages { onepole(if bright { 0.1 } else { 0.5 }) } -> velvet(length, 1kHz) * led";
    sandbox.write("p.vel", mono(text));
    let report = sandbox.ok("check p.vel --json").json();
    let moves: Vec<_> =
        report["params"].as_array().unwrap().iter().map(|param| &param["moves"]).collect();
    let [audio, worker, fade] = ["audio thread", "worker", "crossfade"];
    assert_eq!(moves, [audio, audio, worker, fade, fade, fade, worker, audio]);
    sandbox.ok("check p.vel").says("level = -6dB  (audio thread)").says("t60 = 1s  (worker)");
}
