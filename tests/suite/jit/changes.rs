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

#[test]
fn wide_loops_hand_their_rows_on_through_edits_within_them() {
    let text = edited(&workload("mesh"), "delay(1smp)", "delay(1smp) -> onepole(0.01)");
    let (first, input, best) = (compile(&text), noise(5, 5000), InstructionSet::best());
    for (from, to) in [("-0.999", "-0.9"), ("0.01", "0.2"), ("1smp", "3smp"), ("N - n - 2", "3")] {
        let (second, longer) =
            (compile(&edited(&text, from, to)), compile(&edited(&text, "1smp", "400smp")));
        let later = [(512, &second), (2001, &first), (3400, &longer)];
        let [native, interpreted] =
            [best, best.interpreted()].map(|set| reloading_on(set, &first, &later, &input, 128));
        assert!(native == interpreted, "{from}");
    }
}

#[test]
fn state_that_only_an_unread_channel_of_a_loop_hears_is_still_handed_on() {
    let text = mono(
        "v = [wet, dry -> delay(100smp) -> follow(1ms, 9ms)] * 0.5 + dry
        wet = (((v[0] * 0.3 + dry) * 0.5 + dry) * 0.5) -> delay(1smp)",
    );
    let (first, second, input) =
        (compile(&text), compile(&edited(&text, "0.3", "0.2")), noise(1, 3000));
    let output = reloading_on(InstructionSet::best(), &first, &[(100, &second)], &input, 128);
    assert_close(&output[0][2000..], &run(&second, &input)[0][2000..], -120.0, "after the fade");
}

#[test]
fn a_matrix_keeps_infinity_out_with_a_gain_of_zero() {
    let best = InstructionSet::best();
    for width in [1, 4] {
        let text = mono(&format!(
            "param p = 0.1 in 0..0.2
            back = dry + wet -> delay(1smp)
            let row = [if j < {width} {{ p + j / 99 }} else {{ 0 }} for j in 0..{width} + 1]
            wet = [[back for j in 0..{width}], 1 / (0 * back)] -> mix([row, row]) -> sum() / 2"
        ));
        let render = |set, block| {
            automated_on(set, &text, &["p={0.01s: 0.1, 0.02s: 0.2}"], &noise(1, 2000), block)
        };
        assert!(render(best, 13) == render(best.interpreted(), 128));
    }
}
