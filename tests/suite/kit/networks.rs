//! `std.networks`, each block against the property that defines it.

use velour_acoustics::random::Random;

use crate::support::*;

const SLOW: f64 = 8000.0;

fn network(rate: f64, width: usize, statements: &str, seconds: f64) -> Vec<Vec<f64>> {
    response_at(rate, width, &format!("use std.networks\n{statements}"), (seconds * rate) as usize)
}

/// From the fall in the energy of all `channels` between two windows, each from its start in seconds.
fn t60(channels: &[Vec<f64>], rate: f64, starts: [f64; 2], length: f64) -> f64 {
    let [first, second] = starts.map(|start| {
        let level =
            |own: &Vec<f64>| rms(&own[(start * rate) as usize..][..(length * rate) as usize]);
        db(rms(&channels.iter().map(level).collect::<Vec<_>>()))
    });
    60.0 * (starts[1] - starts[0]) / (first - second)
}

#[test]
fn groups_decay_alone_when_uncoupled_and_in_two_slopes_when_coupled() {
    let lines = |input: &str, decays: &str, coupling: &str| {
        let times = "[primes(4, 5ms, 17ms), primes(4, 19ms, 41ms)]";
        let call = format!("grouped_fdn({times}, {decays}, rotation({coupling}), [45deg, 30deg])");
        network(SLOW, 8, &format!("wet = (dry * {input}) -> {call}"), 3.0)
    };
    let first_only = "[1, 1, 1, 1, 0, 0, 0, 0]";
    let apart = lines("1", "[0.4s, 3s]", "0deg");
    assert_near(t60(&apart[..4], SLOW, [0.1, 0.6], 0.1), 0.4, 0.008, "the first group");
    assert_near(t60(&apart[4..], SLOW, [0.2, 2.5], 0.3), 3.0, 0.06, "the second group");
    assert_eq!(peak(&lines(first_only, "[0.4s, 3s]", "0deg")[4..].concat()), 0.0);

    let coupled = lines(first_only, "[0.4s, 3s]", "1deg");
    assert_near(t60(&coupled[..4], SLOW, [0.02, 0.12], 0.05), 0.4, 0.02, "the early slope");
    assert_near(t60(&coupled[..4], SLOW, [1.0, 2.5], 0.3), 3.0, 0.15, "the late slope");
    let lossless = lines("1", "[inf, inf]", "30deg");
    assert!(t60(&lossless, SLOW, [0.5, 2.0], 1.0).abs() > 300.0);
}

#[test]
fn an_allpass_fdn_is_flat_for_any_delays_and_decays_as_it_is_told() {
    for (seed, lines, decay) in
        [(0, 1, 0.2), (1, 3, 0.05), (2, 6, 0.3), (3, 16, 0.02), (4, 24, 0.5)]
    {
        let times = format!("2ms + 14ms * random({lines}, seed: {seed})");
        let call = format!("wet = dry -> allpass_fdn({times}, {decay}s)");
        let response = network(SLOW, 1, &call, 8.0 * decay + 0.4);
        let mut random = Random::new(seed, 0);
        for _ in 0..40 {
            let gain = transform(&response[0], random.uniform() / 2.0).norm();
            assert!((gain - 1.0).abs() < 2e-5, "{gain}: {call}");
        }
        if decay >= 0.2 {
            let measured = t60(&response, SLOW, [decay, 6.0 * decay], decay);
            assert_near(measured, decay, 0.05 * decay, &call);
        }
    }
}

#[test]
fn a_paraunitary_matrix_is_unitary_at_every_frequency() {
    for arguments in [
        "velvet_times(4, 3, 0.5ms, seed: 3)",
        "[9ms * random(4, seed: stage) for stage in 0..4], matrix: orthogonal(4)",
    ] {
        let column = |input: usize| {
            let call =
                format!("wet = (dry * identity(4)[{input}]) -> paraunitary_mix({arguments})");
            network(SLOW, 4, &call, 0.05)
        };
        let columns = [0, 1, 2, 3].map(column);
        for cycles in (0..50).map(|step| f64::from(step) / 98.0) {
            for (i, j) in (0..16).map(|pair| (pair / 4, pair % 4)) {
                let terms = columns[i].iter().zip(&columns[j]);
                let inner: Complex =
                    terms.map(|(a, b)| transform(a, cycles) * transform(b, cycles).conj()).sum();
                assert!((inner - f64::from(i == j)).norm() < 1e-6, "{inner}: {arguments}");
            }
        }
    }
}

#[test]
fn velvet_times_give_one_equal_pulse_in_each_cell_and_a_loop_keeps_its_decay() {
    let mixer = "paraunitary_mix(velvet_times(4, 3, 5smp)";
    for entry in network(SLOW, 4, &format!("wet = (dry * [0, 1, 0, 0]) -> {mixer})"), 0.04) {
        for cell in entry.chunks(5) {
            assert_eq!((peak(cell), cell.iter().filter(|&&x| x != 0.0).count()), (1.0 / 16.0, 1));
        }
    }
    let patch = format!(
        "let t = primes(4, 9ms, 31ms)\nwet = (dry + wet -> {mixer}, 1s)) -> delay(t) -> absorb(t, 1s)"
    );
    assert_near(t60(&network(SLOW, 4, &patch, 2.0), SLOW, [0.3, 1.5], 0.4), 1.0, 0.02, "the loop");
}

fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>().sqrt()
}

#[test]
fn an_sdn_has_the_direct_sound_and_the_first_reflections_of_the_image_sources() {
    for seed in 0..5 {
        let mut random = Random::new(seed, 0);
        let size = [0; 3].map(|_| 2.0 + 10.0 * random.uniform());
        let [source, listener] =
            [0; 2].map(|_| size.map(|side| side * (0.05 + 0.9 * random.uniform())));
        for wall in 0..6 {
            // With the other walls dead, there is nothing but that one reflection.
            let mut absorption = [1.0; 6];
            absorption[wall] = random.uniform();
            let (axis, mut image) = (wall / 2, source);
            image[axis] = 2.0 * (wall % 2) as f64 * size[axis] - source[axis];
            let mut expected = vec![0.0; 4800];
            for (place, gain) in [(source, 1.0), (image, (1.0 - absorption[wall]).sqrt())] {
                let metres = distance(place, listener);
                expected[(metres / 343.0 * RATE).round() as usize] += gain / metres;
            }
            let call = format!(
                "wet = dry -> sdn({size:?} * 1m, {source:?} * 1m, {listener:?} * 1m, {absorption:?})"
            );
            assert_close(&network(RATE, 1, &call, 0.1)[0], &expected, -120.0, &call);
        }
    }
}

#[test]
fn an_sdn_of_a_cube_decays_near_eyrings_time_and_is_lossless_with_hard_walls() {
    let decay = |side: f64, absorption: f64, seconds: f64| {
        let places = format!("[0.4, 0.45, 0.57] * {side}m, [0.6, 0.52, 0.43] * {side}m");
        let call = format!("wet = dry -> sdn([1, 1, 1] * {side}m, {places}, {absorption})");
        let response = network(RATE, 1, &call, seconds);
        t60(&response, RATE, [0.2 * seconds, 0.7 * seconds], 0.25 * seconds)
    };
    for (side, absorption) in [(3.0, 0.1), (5.0, 0.2), (9.0, 0.4)] {
        let eyring = 0.161 * side / 6.0 / -f64::ln(1.0 - absorption);
        // Between the middles of a cube's walls, the mean path is 0.766 sides, where Eyring has 2/3.
        let ratio = decay(side, absorption, 1.5 * eyring) / eyring;
        assert_near(ratio, 0.766 * 1.5, 0.04, "over Eyring's time");
    }
    assert!(decay(4.0, 0.0, 2.0).abs() > 200.0);
}
