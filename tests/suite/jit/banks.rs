//! Banks of independent loops, which loop fission splits into the short ones and the rest.

use velour_acoustics::random::Random;
use velour_core::Engine;
use velour_core::contract::InstructionSet;
use velour_core::schedule::{Schedule, Step};

use crate::motion::automated_on;
use crate::reload::reloading_on;
use crate::support::*;

const BANK: &str = "dry -> comb([40, 3, 77, 9, 150, 5, 33, 90, 120, 201] * 1smp, 0.7)";

fn with_and_without_jit() -> [InstructionSet; 2] {
    [InstructionSet::best(), InstructionSet::best().interpreted()]
}

/// The widths of the delays that run sample by sample.
fn per_sample_lines(text: &str) -> Vec<usize> {
    let Schedule { steps, circuit, .. } = Schedule::reassociated(compile(text).program.circuit());
    let bodies = steps.iter().enumerate().flat_map(|(index, step)| match *step {
        Step::PerSample { steps: count } => &steps[index + 1..][..count],
        _ => &[],
    });
    let width = |step: &Step| match *step {
        Step::Write(part) => Some(circuit.parts[part].width),
        _ => None,
    };
    bodies.filter_map(width).collect()
}

/// A bank with short lines anywhere among long ones, and the same loops written one by one. `p`
/// scales their gains and filters.
fn random_bank(seed: i64) -> [String; 2] {
    let mut random = Random::new(seed, 0);
    let mut below = |count: usize| (random.bits() % count as u64) as usize;
    let mut times: Vec<usize> = (0..6 + below(16)).map(|_| 65 + below(200)).collect();
    for longest in [7, 7, 31, 64].into_iter().take(1 + below(4)) {
        times.insert(below(times.len() + 1), 1 + below(longest));
    }
    let stages = [
        "",
        "-> onepole(0.02 * p * k)",
        "-> lowpass(500Hz * p * k) -> onepole(0.1)",
        "-> onepole(0.3) -> allpass(11smp, 0.02 * k)",
        "* tanh(dry)",
    ];
    let (count, stage) = (times.len(), stages[below(stages.len())]);
    let start = format!(
        "param p = 1 in 0.5..1.3
        let times = {times:?} * 1smp
        block damped(dry, time, k) {{
            past = (dry / k + 0.6 * p * tanh(past) {stage}) -> delay(time)
            return past
        }}"
    );
    [
        format!("damped(dry, times, 1..{count} + 1)"),
        format!("[damped(dry, times[i], i + 1) for i in 0..{count}]"),
    ]
    .map(|lines| mono(&format!("{start}\nwet = {lines} -> sum()")))
}

#[test]
fn only_the_short_loops_run_sample_by_sample() {
    assert_eq!(per_sample_lines(&mono(&format!("wet = {BANK} -> sum()"))), [2]);
    for seed in 0..20 {
        let lines = per_sample_lines(&random_bank(seed)[0]);
        assert!(lines.iter().all(|&width| width <= 4), "{lines:?}");
    }
}

#[test]
fn a_bank_of_combs_has_the_echoes_of_each() {
    let mut expected = vec![0.0; 2000];
    for time in [40, 3, 77, 9, 150, 5, 33, 90, 120, 201] {
        for (echo, sample) in expected.iter_mut().step_by(time).skip(1).enumerate() {
            *sample += 0.7f64.powi(echo as i32);
        }
    }
    assert_close(&response(&format!("wet = {BANK} -> sum()"), 2000), &expected, -120.0, BANK);
}

#[test]
fn a_bank_gives_the_bits_of_its_loops_one_by_one() {
    for seed in 0..100 {
        let ([bank, apart], input) = (random_bank(seed), noise(seed, 2000));
        let (patch, expected) = (compile(&bank), run(&compile(&apart), &input));
        for set in with_and_without_jit() {
            let output = run_with(&patch, &input, 1 + seed as usize * 3, set);
            assert!(bits(&output) == bits(&expected), "{bank}");
        }
    }
}

#[test]
fn an_edit_elsewhere_changes_no_bit_of_a_bank() {
    for seed in 0..40 {
        let ([bank, _], input) = (random_bank(seed), noise(seed, 4000));
        let [before, after] = ["0.5", "0.1"]
            .map(|gain| compile(&format!("{bank}output other\nother = dry -> comb(3smp, {gain})")));
        for set in with_and_without_jit() {
            let output = reloading_on(set, &before, &[(1111, &after)], &input, 100);
            assert!(output[0] == run(&before, &input)[0], "{bank}");
        }
    }
}

#[test]
fn its_state_goes_through_edits_and_ramps_as_that_of_its_loops_does() {
    for seed in 0..20 {
        let (texts, input) = (random_bank(seed), noise(seed, 18_000));
        let [bank, apart] = texts.each_ref().map(|text| {
            let [first, second] = ["p = 1", "p = 1.2"].map(|p| compile(&text.replace("p = 1", p)));
            let set = with_and_without_jit()[seed as usize % 2];
            let edited = reloading_on(set, &first, &[(900, &second)], &input[..4000], 77);
            (edited, automated_on(set, text, &["p={0.01s: 1, 0.04s: 1.2}"], &input, 77))
        });
        assert!(bank == apart, "{}", texts[0]);
    }
}

#[test]
fn loops_that_nothing_reads_ring_on_for_a_reload() {
    let [before, after] =
        [1, 2].map(|channel| compile(&mono(&format!("lines = {BANK}\nwet = lines[{channel}]"))));
    let input = noise(1, 12_000);
    let output = reloading_on(InstructionSet::best(), &before, &[(1000, &after)], &input, 100);
    assert!(output[0][4000..] == run(&after, &input)[0][4000..]);
}

#[test]
fn a_blow_up_names_the_whole_delay() {
    for gains in [[9, 0, 0, 0, 0, 0, 0], [0, 9, 0, 0, 0, 0, 0]] {
        let bank =
            format!("wet = dry -> comb([70, 3, 77, 80, 83, 90, 97] * 1smp, {gains:?}) -> sum()");
        assert_eq!(per_sample_lines(&mono(&bank)), [1]);
        let patch = compile(&mono(&bank));
        let circuit = patch.program.circuit();
        for set in with_and_without_jit() {
            let input = on_every_channel(&impulse(4096), 1);
            let blow_up = Engine::new(circuit, set).process(&input, &mut [0.0; 4096]).unwrap_err();
            assert_eq!(circuit.parts[blow_up.part].width, 7);
        }
    }
}
