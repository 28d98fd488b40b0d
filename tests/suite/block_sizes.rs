//! The same patch gives the same samples, however time is cut and whatever the CPU.

use velour_core::contract::InstructionSet;
use velour_patchlang::CompiledPatch;

use crate::support::*;

fn check(name: &str, patch: &CompiledPatch) {
    let input = noise(7, 20_000);
    let best = run(patch, &input);
    for set in InstructionSet::available() {
        let reference = run_with(patch, &input, 128, set);
        assert_close(&reference.concat(), &best.concat(), -100.0, &format!("{name} with {set}"));
        let interpreted = run_with(patch, &input, 128, set.interpreted());
        assert!(
            bits(&interpreted) == bits(&reference),
            "{name} differs when interpreted with {set}"
        );
        for block in [1, 7, 4096] {
            let is_same = bits(&run_with(patch, &input, block, set)) == bits(&reference);
            assert!(is_same, "{name} differs in blocks of {block} with {set}");
        }
    }
}

#[test]
fn every_registered_node() {
    let (sandbox, examples) = examples();
    for (name, text) in examples {
        assert!(text.contains(&format!("{name}(")), "the example of {name} does not call it");
        check(name, &sandbox.compile(&text));
    }
}

#[test]
fn every_interpolation_fixed_moving_and_in_a_loop() {
    for interp in ["none", "linear", "cubic", "allpass", "sinc"] {
        for moving in ["", ", mod: sine([3Hz, 700Hz]), depth: 9.5smp"] {
            let delay = format!("delay([40.3smp, 211.7smp], interp: \"{interp}\"{moving})");
            check(&delay, &compile(&stereo(&format!("wet = (dry + 0.5 * wet) -> {delay}"))));
        }
    }
}

#[test]
fn the_workloads() {
    for path in files_in("benches/workloads", "vel") {
        check(&path.display().to_string(), &compiler().compile_file(&path, 48_000).unwrap().0);
    }
}
