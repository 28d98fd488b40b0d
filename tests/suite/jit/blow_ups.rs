//! A JIT kernel detects the same blow-ups as the interpreter, and no others.

use velour_core::Engine;
use velour_core::contract::InstructionSet;

use crate::support::*;

#[test]
fn the_same_delay_is_named_in_the_same_pass() {
    for statements in [
        "wet = dry -> comb(1smp, 1.02)",
        "wet = dry -> comb(9smp, 1.2)",
        "wet = dry -> comb(4.3smp, 1.2, interp: \"allpass\")",
        "wet = dry -> comb([6smp, 7smp, 9smp], [0.5, 1.3, 0.5], mod: sine(9Hz), depth: 2smp) -> sum()",
        "wet = dry -> comb([1smp, 100smp], [0.5, 4]) -> sum()",
        "wet = dry -> comb(1smp, [if i == 11 { 1.02 } else { 0.5 } for i in 0..20]) -> sum()",
        "wet = tanh(dry -> for i in 0..20 { comb(2smp, if i == 19 { 1.04 } else { 0.01 }) })",
        "wet = dry -> for i in 0..9 { biquad([1, 0, 0], [1, 0, if i == 8 { 1.5 } else { 0.1 }]) }",
    ] {
        let (patch, best) = (compile(&mono(statements)), InstructionSet::best());
        let [native, interpreted] = [best, best.interpreted()].map(|set| {
            let mut engine = Engine::new(patch.program.circuit(), set);
            engine.process(&on_every_channel(&impulse(4096), 1), &mut [0.0; 4096]).unwrap_err()
        });
        assert_eq!(native, interpreted, "{statements}");
    }
}

#[test]
fn a_loud_signal_beside_a_loop_is_no_blow_up() {
    let statements = "wet = (dry -> for i in 0..9 { allpass(1smp, 0.5) } * 1e9) -> delay(2smp) -> for i in 0..9 { lowpass(9kHz) }";
    assert!(peak(&response(statements, 500)) > 1e7);
}

#[test]
fn after_a_blow_up_in_a_long_call_a_reset_starts_afresh() {
    let patch = compile(&mono(
        "wet = dry -> comb(3smp, 0.5) -> comb([70smp, 9smp], 0.5) -> sum() -> delay(300smp)",
    ));
    let input = noise(1, 5000);
    for set in [InstructionSet::best(), InstructionSet::best().interpreted()] {
        let (mut engine, mut output) = (Engine::new(patch.program.circuit(), set), vec![0.0; 5000]);
        engine.process(&[1e9; 5000], &mut output).unwrap_err();
        engine.reset();
        engine.process(&on_every_channel(&input, 1), &mut output).unwrap();
        assert!(split(&output, 1) == run(&patch, &input));
    }
}
