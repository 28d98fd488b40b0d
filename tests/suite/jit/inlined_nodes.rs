//! Modulated and allpass-interpolated delays, `follow`, `hold` and `sos` inside short loops.

use velour_acoustics::random::Random;
use velour_core::contract::InstructionSet;

use crate::motion::automated_on;
use crate::reload::reloading_on;
use crate::support::*;

const INTERPOLATORS: [&str; 4] = ["none", "linear", "cubic", "allpass"];

/// A loop of one to eleven channels round two of these nodes, whose settings `p` scales.
fn random_loop(seed: i64) -> String {
    let mut random = Random::new(seed, 0);
    let mut below = |count: usize| (random.bits() % count as u64) as usize;
    let width = [1, 1, 2, 4, 8, 11][below(6)];
    let mut node = || {
        let (depth, shortest) = ([1, 20, 70, 400][below(4)], [0, 1, 2, 5, 8, 9, 20, 150][below(8)]);
        let time = format!("({} + 0.35 * p * (0..{width})) * 1smp", shortest + depth);
        let kinds = [1, width][below(2)];
        let interp: Vec<_> = (0..kinds).map(|_| INTERPOLATORS[below(4)]).collect();
        let control = ["sine(31Hz)", "3 * dry", "5 * past", "floor(dry) / floor(past)"][below(4)];
        match below(8) {
            0..=3 => {
                format!("delay({time}, interp: {interp:?}, mod: {control}, depth: {depth}smp)")
            }
            4 => {
                format!("delay(({shortest}.3 + p * (0..{width}) / 2) * 1smp, interp: \"allpass\")")
            }
            5 => format!("follow({shortest}smp * p, {depth}smp, (0..{width}) * 1smp)"),
            6 => "hold(dry + past)".to_owned(),
            _ => "sos([[0.2, 0.4, 0.2, 1, -0.4, 0.2], [0.5, 0, 0.3, 1, 0, 0.1]])".to_owned(),
        }
    };
    let (first, second) = (node(), node());
    let length = [1, 2, 9, 31, 40, 200][below(6)];
    let mix =
        if width == 4 || width == 8 { format!("-> mix(hadamard({width}))") } else { "".into() };
    mono(&format!(
        "param p = 1 in 0.5..2
        past = tanh(lines) {mix} -> delay({length}smp)
        lines = (dry * (1..{width} + 1) / {width} + 0.6 * past) -> {first} -> {second}
        wet = lines -> sum()"
    ))
}

#[test]
fn they_give_the_interpreters_bits() {
    let best = InstructionSet::best();
    for seed in 0..400 {
        let text = random_loop(seed);
        let (patch, input) = (compile(&text), noise(seed, 3000));
        let expected = run_with(&patch, &input, 128, best.interpreted());
        for block in [128, 1 + seed as usize % 150] {
            let output = run_with(&patch, &input, block, best);
            assert!(bits(&output) == bits(&expected), "in blocks of {block}:\n{text}");
        }
    }
}

#[test]
fn an_edit_elsewhere_changes_no_bit_of_them() {
    for seed in 0..80 {
        let [before, after] = ["0.5", "0.1"].map(|gain| {
            compile(&format!(
                "{}output other\nother = dry -> comb(3smp, {gain})",
                random_loop(seed)
            ))
        });
        let input = noise(seed, 4000);
        for set in [InstructionSet::best(), InstructionSet::best().interpreted()] {
            let output = reloading_on(set, &before, &[(1111, &after)], &input, 100);
            assert!(output[0] == run(&before, &input)[0], "{}", random_loop(seed));
        }
    }
}

#[test]
fn their_state_goes_through_edits_and_ramps_as_the_interpreters_does() {
    let best = InstructionSet::best();
    for seed in 0..40 {
        let (text, input) = (random_loop(seed), noise(seed, 18_000));
        let [first, second] = ["p = 1", "p = 1.3"].map(|p| compile(&text.replace("p = 1", p)));
        let [native, interpreted] = [(best, 77), (best.interpreted(), 128)].map(|(set, block)| {
            let edited = reloading_on(set, &first, &[(900, &second)], &input[..4000], block);
            (edited, automated_on(set, &text, &["p={0.01s: 1, 0.04s: 1.3}"], &input, block))
        });
        assert!(native == interpreted, "{text}");
    }
}

#[test]
fn a_flanger_is_its_difference_equation() {
    let input = noise(1, 6000);
    let patch = mono(
        "wet = (dry + 0.7 * wet) -> delay(200smp, interp: \"linear\", mod: dry, depth: 198smp)",
    );
    let (mut line, mut expected) = (vec![0.0; 400], Vec::new());
    for x in input.iter().map(|&x| f64::from(x as f32)) {
        let time = 200.0 + 198.0 * x.clamp(-1.0, 1.0);
        let newer = line.len() - time as usize;
        expected.push(line[newer] + time.fract() * (line[newer - 1] - line[newer]));
        line.push(x + 0.7 * expected[expected.len() - 1]);
    }
    assert_close(&run(&compile(&patch), &input)[0], &expected, -90.0, "the flanger");
}

#[test]
fn an_allpass_interpolated_loop_has_its_transfer_function() {
    for whole in [3, 20, 90] {
        // z^−whole (c + z^−1) / (1 + c z^−1) is a delay of `whole` + 1.3 samples.
        let (c, mut b, mut a) = (-0.3 / 2.3, vec![0.0; whole + 2], vec![0.0; whole + 2]);
        [b[whole], b[whole + 1], a[0], a[1]] = [c, 1.0, 1.0, c];
        [a[whole], a[whole + 1]] = [-0.9 * c, -0.9];
        let comb = format!("wet = dry -> comb({}.3smp, 0.9, interp: \"allpass\")", whole + 1);
        assert_close(&response(&comb, 3000), &filtered(&b, &a, &impulse(3000)), -120.0, &comb);
    }
}
