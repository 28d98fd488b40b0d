//! Random patches against a plain interpreter that shares nothing with the compiler.

mod generator;
mod interpreter;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use velour_core::contract::InstructionSet;

pub use self::generator::RandomPatch;
use crate::support::*;

proptest! {
    #![proptest_config(Config { cases: 600, max_global_rejects: 30, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_engine_agrees_with_the_interpreter(steps in 1..40usize, seed: i64, block in 1..300usize) {
        let random = RandomPatch::new(seed, steps);
        let (text, input) = (random.text(), noise(seed, 700));
        let expected = interpreter::run(&random, &input).ok_or(TestCaseError::reject("unstable"))?;
        let patch = compile(&text);
        for set in InstructionSet::available() {
            let output = run_with(&patch, &input, 128, set);
            let error = peak(&difference(&output.concat(), &expected.concat()));
            prop_assert!(error <= 1e-5 * peak(&expected.concat()).max(1e-2), "{error} with {set}:\n{text}");
            prop_assert!(run_with(&patch, &input, block, set) == output, "blocks with {set}:\n{text}");
            prop_assert!(run_with(&patch, &input, 128, set.interpreted()) == output, "interpreted with {set}:\n{text}");
        }
    }
}
