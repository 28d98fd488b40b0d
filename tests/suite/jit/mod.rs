//! JIT code against the interpreter, and short loops against their mathematics.

mod banks;
mod blow_ups;
mod changes;
mod code;
mod inlined_nodes;
mod networks;
mod reassociation;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use velour_acoustics::random::Random;
use velour_core::contract::InstructionSet;

use crate::support::*;

proptest! {
    #![proptest_config(Config { cases: 400, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn random_networks_of_short_loops_give_the_interpreters_bits(seed: i64, block in 1..300usize) {
        let text = networks::random(seed);
        let (patch, input) = (compile(&text), noise(seed, 1500));
        let expected = run_with(&patch, &input, 128, InstructionSet::best().interpreted());
        prop_assert!(peak(&expected.concat()) > 0.0, "silence from:\n{text}");
        for block in [128, block] {
            let output = run_with(&patch, &input, block, InstructionSet::best());
            prop_assert!(bits(&output) == bits(&expected), "in blocks of {block}:\n{text}");
        }
    }
}

#[test]
fn every_shipped_patch_gives_the_interpreters_bits() {
    let (input, best) = (noise(2, 12_000), InstructionSet::best());
    for path in files_in("patches", "vel") {
        let patch = compiler().compile_file(&path, 48_000).unwrap().0;
        let [native, interpreted] =
            [best, best.interpreted()].map(|set| run_with(&patch, &input, 100, set));
        assert!(bits(&native) == bits(&interpreted), "{}", path.display());
    }
}

#[test]
fn a_denormal_that_is_only_delayed_is_flushed_at_any_block_size() {
    let patch = compile(&mono("wet = dry -> for i in 0..8 { delay(9smp) }"));
    for block in [1, 128] {
        assert_eq!(run_with(&patch, &[1e-40; 256], block, InstructionSet::best()), [[0.0; 256]]);
    }
}

#[test]
fn networks_of_short_and_long_lines_give_the_interpreters_bits() {
    let best = InstructionSet::best();
    for seed in 0..120 {
        let mut random = Random::new(seed, 0);
        let mut below = |count: usize| (random.bits() % count as u64) as usize;
        let width = [2, 4, 8, 16][below(4)];
        let mut times: Vec<usize> =
            (0..width).map(|_| [2, 20, 65, 300][below(4)] + below(9)).collect();
        times[below(width)] = 1 + below(7);
        if below(2) == 0 {
            times.sort_unstable();
        }
        let matrix = ["hadamard", "householder"][below(2)];
        let stage = ["", "-> onepole(0.2)", "-> lowpass(5kHz)", "-> tanh()"][below(4)];
        let text = mono(&format!(
            "lines = (dry + 0.9 * lines {stage} -> mix({matrix}({width}))) -> delay({times:?} * 1smp)
            wet = lines -> sum()"
        ));
        let (patch, input) = (compile(&text), noise(seed, 2000));
        let expected = run_with(&patch, &input, 128, best.interpreted());
        let output = run_with(&patch, &input, 1 + 2 * seed as usize, best);
        assert!(bits(&output) == bits(&expected), "{text}");
    }
}
