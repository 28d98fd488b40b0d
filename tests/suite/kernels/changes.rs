//! Kernels keep state of their own, which reloads and moving params must find.

use velour_core::contract::InstructionSet;

use super::networks;
use crate::motion::automated_on;
use crate::reload::{edited, reloading_on};
use crate::support::*;

fn workload(name: &str) -> String {
    std::fs::read_to_string(repository(&format!("benches/workloads/{name}.vel"))).unwrap()
}

#[test]
fn an_edit_after_a_short_loop_changes_no_bit_of_its_tail() {
    for name in ["spring", "mesh", "string", "svf", "phaser", "ladder", "sdn"] {
        let text = workload(name) + "output other\nother = dry -> comb(3smp, 0.5)\n";
        let (before, input) = (compile(&text), noise(1, 5000));
        let after = compile(&edited(&text, "dry -> comb(3smp, 0.5)", "wet -> allpass(2smp, 0.1)"));
        let output = reloading_on(InstructionSet::best(), &before, &[(1111, &after)], &input, 100);
        assert!(output[0] == run(&before, &input)[0], "{name}");
        assert!(output[1] != run(&before, &input)[1], "{name}");
    }
}

#[test]
fn edits_within_short_loops_give_the_interpreters_bits() {
    let edits = [
        ("1smp", "2smp"),
        ("1smp", "300smp"),
        ("0.6", "0.5"),
        ("0..8 {", "0..9 {"),
        ("0.9 *", "0.8 *"),
    ];
    let best = InstructionSet::best();
    for seed in 0..40 {
        let text = networks::random(seed);
        let (first, input) = (compile(&text), noise(seed, 4000));
        let (from, to) = edits[seed as usize % edits.len()];
        let second = compile(&text.replace(from, to));
        let later = [(700 + 13 * seed as usize, &second), (2600, &first)];
        let native = reloading_on(best, &first, &later, &input, 30 + 7 * seed as usize);
        assert!(
            native == reloading_on(best.interpreted(), &first, &later, &input, 128),
            "{from}:\n{text}"
        );
    }
}

#[test]
fn params_that_move_in_short_loops_give_the_interpreters_bits() {
    let best = InstructionSet::best();
    for (name, from, to) in [
        ("spring", "-0.62", "-0.62 * p"),
        ("mesh", "-0.999", "-0.999 * p"),
        ("svf", "1000", "1000 * p"),
        ("phaser", "allpass(1smp", "allpass(1smp / p"),
        ("ladder", "2000", "2000 * p"),
        ("fdn8-short", "0.2", "0.2 * p"),
    ] {
        let text = format!("param p = 1 in 0.1..1\n{}", edited(&workload(name), from, to));
        let (envelope, input) = (["p={0.01s: 1, 0.04s: 0.6}"], noise(3, 18_000));
        let native = automated_on(best, &text, &envelope, &input, 77);
        assert!(
            native == automated_on(best.interpreted(), &text, &envelope, &input, 128),
            "{name}"
        );
        assert!(native != run(&compile(&text), &input), "{name}");
    }
}
