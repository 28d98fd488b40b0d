//! Matrices as values, and networks that lose nothing.

use crate::support::*;

/// What `mix` does with each input channel, as rows.
pub fn entries(sandbox: &Sandbox, matrix: &str, [rows, columns]: [usize; 2]) -> Vec<Vec<f64>> {
    let patch = format!(
        "input dry\noutput wet: {rows}\nwet = dry -> delay((0..{columns}) * 1smp) -> mix({matrix})"
    );
    run(&sandbox.compile(&patch), &impulse(columns))
}

#[test]
fn each_matrix_is_its_definition() {
    let (half, root) = (0.5, 0.75f64.sqrt());
    for (matrix, expected) in [
        ("circulant([1, 2, 3])", vec![1.0, 2.0, 3.0, 3.0, 1.0, 2.0, 2.0, 3.0, 1.0]),
        ("permutation([1, 2, 0])", vec![0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 1.0, 0.0, 0.0]),
        ("rotation(30deg)", vec![root, -half, half, root]),
        ("product([[1, 2], [3, 4]], [[0, 1], [5, 2]])", vec![10.0, 5.0, 20.0, 11.0]),
        ("transpose([[1, 2], [3, 4]])", vec![1.0, 3.0, 2.0, 4.0]),
        // A rotation times a symmetric stretch is nearest to the rotation.
        (
            "nearest_orthogonal(product(rotation(30deg), [[3, 1], [1, 2]]))",
            vec![root, -half, half, root],
        ),
    ] {
        let size = expected.len().isqrt();
        assert_close(
            &entries(&Sandbox::new(), matrix, [size; 2]).concat(),
            &expected,
            -130.0,
            matrix,
        );
    }
}

#[test]
fn a_lossless_network_holds_its_level_for_a_minute() {
    for mixer in [
        "mix(hadamard(8))",
        "mix(householder(8))",
        "mix(orthogonal(8, seed: 3))",
        "moving_mix(hadamard(8), 2Hz, 90deg)",
    ] {
        let patch =
            format!("use std.reverb\nwet = (dry + wet -> {mixer}) -> delay(primes(8, 11ms, 47ms))");
        let lines = response_at(RATE, 8, &patch, 60 * 48_000);
        let level = |second: usize| {
            db(rms(&lines
                .iter()
                .map(|line| rms(&line[second * 48_000..][..4 * 48_000]))
                .collect::<Vec<_>>()))
        };
        assert_near(level(56), level(2), 0.1, mixer);
    }
}
