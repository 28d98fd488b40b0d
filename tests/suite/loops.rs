//! A loop is exactly as long as the patch says.

use velour_core::contract::InstructionSet;
use velour_core::schedule::Schedule;

use crate::support::*;

const LENGTHS: [usize; 6] = [1, 2, 63, 64, 65, 1000];

/// The echoes must be `first`, then half of that `period` later, and so on, with nothing between.
#[track_caller]
fn assert_echoes(statements: &str, period: usize, first: f64) {
    let (patch, frames) = (compile(&mono(statements)), 20 * period + 1);
    let echo = |n: usize| {
        if n > 0 && n.is_multiple_of(period) {
            first * 0.5f64.powi((n / period) as i32 - 1)
        } else {
            0.0
        }
    };
    let expected: Vec<f64> = (0..frames).map(echo).collect();
    for block in [1, 7, 64, 128, 4096] {
        let output = run_with(&patch, &impulse(frames), block, InstructionSet::best());
        assert!(output[0] == expected, "{statements} in blocks of {block}");
    }
}

#[test]
fn plain_loops() {
    for n in LENGTHS {
        assert_echoes(&format!("wet = (dry + 0.5 * wet) -> delay({n}smp)"), n, 1.0);
        assert_echoes(&format!("wet = dry -> comb({n}smp, 0.5)"), n, 1.0);
        assert_echoes(
            &format!("wet = (dry + 0.5 * wet) -> delay({n}smp) -> delay(3smp)"),
            n + 3,
            1.0,
        );
    }
}

#[test]
fn loops_at_and_through_other_rates() {
    let (down, up) = ("decimate(4, order: 0)", "interpolate(4, order: 0)");
    for n in LENGTHS {
        assert_echoes(&format!("wet = dry -> {down} -> comb({n}smp, 0.5) -> {up}"), 4 * n, 4.0);
        assert_echoes(
            &format!("wet = (dry + wet / 8) -> {down} -> delay({n}smp) -> {up}"),
            4 * n,
            4.0,
        );
        assert_echoes(&format!("wet = (dry + wet / 8) -> {up} -> {down} -> delay({n}smp)"), n, 4.0);
        assert_echoes(
            &format!("wet = (dry + wet / 8) -> {up} -> delay(4 * {n}smp) -> {down}"),
            n,
            4.0,
        );
    }
}

#[test]
fn a_short_loop_inside_a_long_one_slows_only_its_own_nodes() {
    let text = mono(
        "inner = outer + 0.5 * inner -> delay(1smp)\nouter = (dry + 0.4 * inner) -> delay(500smp) -> onepole(0.1)\nwet = outer",
    );
    let loops = Schedule::new(compile(&text).program.circuit()).loops;
    let shape: Vec<_> = loops.iter().map(|found| (found.depth, found.chunk_samples)).collect();
    assert_eq!(shape, [(0, 500), (1, 1)]);
    assert!(loops[1].parts.len() < loops[0].parts.len());
}

#[test]
fn an_interpolated_delay_closes_a_loop_from_its_reach_on() {
    for (interp, reach) in [("linear", 1.0), ("cubic", 2.0), ("allpass", 2.0), ("sinc", 16.0)] {
        let delay = |time: f64| format!("delay({time}smp, interp: \"{interp}\")");
        let looped = |time: f64| format!("wet = (dry + 0.5 * wet) -> {}", delay(time));
        assert!(velour::Compiler::new().compile_str(&mono(&looped(reach - 0.01))).is_err());
        for time in [reach, reach + 0.25] {
            let open = response(&format!("wet = dry -> {}", delay(time)), 300);
            let poles: Vec<f64> =
                impulse(300).iter().zip(&open).map(|(one, tap)| one - 0.5 * tap).collect();
            assert_close(
                &response(&looped(time), 300),
                &filtered(&open, &poles, &impulse(300)),
                -120.0,
                interp,
            );
        }
    }
}

#[test]
fn a_dying_tail_reaches_zero_without_denormals() {
    for statements in
        ["wet = dry -> comb(1smp, 0.9)", "wet = dry -> comb(70smp, 0.6) -> onepole(0.9)"]
    {
        let tail = response(statements, 20_000);
        assert!(tail.iter().all(|&sample| !(sample as f32).is_subnormal()));
        assert_eq!(tail[19_999], 0.0);
    }
    assert!(
        (std::hint::black_box(f32::MIN_POSITIVE) / 2.0).is_subnormal(),
        "the thread's mode is restored"
    );
}
