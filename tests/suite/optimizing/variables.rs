//! What has to be whole stays whole, and all else is free.

use super::*;

#[test]
fn delay_lengths_are_searched_as_whole_numbers_in_their_range() {
    let sandbox = with(NETWORK);
    sandbox.ok("optimize p.vel --vary lengths --minimize ringing -o o.vel --effort 0.05");
    assert!(ringing(&sandbox, "o.vel") < ringing(&sandbox, "p.vel"));
    let is_allowed = |length: &f64| length.fract() == 0.0 && (500.0..=2000.0).contains(length);
    assert!(numbers(&sandbox, "lengths").iter().all(is_allowed));
}

#[test]
fn counts_times_scales_and_choices_each_keep_their_kind() {
    let sandbox = with(&mono(
        "param stages = 1 in 1..9
        param gap = 10ms in 1ms..50ms
        param size = 1 in 0.5..4
        param trim = 0dB in [0dB, -6dB, -12dB]
        halved = dry -> for i in 0..stages { gain(-6dB) }
        wet = halved -> delay(gap) -> delay(size * 1000smp) -> gain(trim)
        test \"level\" { expect peak == -66dB within 1dB }
        test \"gap\" { expect onset == 2234smp }
        test \"size\" { expect onset == 2234smp within 1% }",
    ));
    sandbox.ok("optimize p.vel --vary stages,trim --test level -o o.vel");
    assert_eq!([numbers(&sandbox, "stages"), numbers(&sandbox, "trim")], [[9.0], [-12.0]]);
    sandbox.ok("optimize p.vel --vary gap --test gap -o o.vel");
    assert_near(numbers(&sandbox, "gap")[0] * RATE, 1234.0, 1e-3, "the gap");
    sandbox.ok("optimize p.vel --vary size --test size -o o.vel");
    assert_near(numbers(&sandbox, "size")[0], 1.754, 0.023, "the size");
}

#[test]
fn a_matrix_that_has_a_loop_s_loss_stays_a_multiple_of_an_orthogonal_one() {
    let sandbox = with(&mono(
        "param m = 0.985 * hadamard(4)
        l = (dry + l -> mix(m)) -> delay([41, 53, 71, 89] * 1smp)
        wet = l[0]",
    ));
    sandbox
        .ok("optimize p.vel --vary m --minimize t30 --effort 0.02 -o o.vel")
        .never_says("not met");
    let matrix = numbers(&sandbox, "m");
    let [first, second] = [&matrix[..4], &matrix[4..8]];
    assert_near(velour_acoustics::matrix::dot(first, second), 0.0, 1e-12, "the rows' product");
    assert!(velour_acoustics::matrix::dot(first, first).sqrt() < 0.985);
}
