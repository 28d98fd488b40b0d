//! Small linear loops, whose sums are reassociated, against the same sums as they are written.

use std::f64::consts::PI;
use std::ops::{Add, Mul, Sub};

use crate::support::*;

const FRAMES: usize = 20_000;

/// The equations in `T`, with the gains that the patch has.
fn equations<T>([g, feedback, scale]: [T; 3], input: impl Iterator<Item = T>) -> Vec<f64>
where
    T: Copy + Default + Into<f64> + Add<Output = T> + Sub<Output = T> + Mul<Output = T>,
{
    let (mut s1, mut s2) = (T::default(), T::default());
    let tick = |x: T| {
        let hp = (x - feedback * s1 - s2) * scale;
        let bp = g * hp + s1;
        let lp = g * bp + s2;
        (s1, s2) = (g * hp + bp, g * bp + lp);
        lp.into()
    };
    input.map(tick).collect()
}

/// A state-variable lowpass, and its gains.
fn svf_patch(hertz: f64, quality: f64) -> (String, [f32; 3]) {
    let (g, k) = ((PI * hertz / RATE).tan(), quality.recip());
    let gains = [g, k + g, 1.0 / (1.0 + g * (k + g))].map(|gain| gain as f32);
    let [g, feedback, scale] = gains.map(f64::from);
    let text = mono(&format!(
        "hp = (dry - {feedback} * s1 - s2) * {scale}
        bp = {g} * hp + s1
        wet = {g} * bp + s2
        s1 = ({g} * hp + bp) -> delay(1smp)
        s2 = ({g} * bp + wet) -> delay(1smp)"
    ));
    (text, gains)
}

/// The patch's output, and that of its equations in f32 and in f64.
fn svf(hertz: f64, quality: f64, input: &[f64]) -> [Vec<f64>; 3] {
    let (text, gains) = svf_patch(hertz, quality);
    let samples = || input.iter().map(|&x| x as f32);
    let exact = equations(gains.map(f64::from), samples().map(f64::from));
    [run(&compile(&text), input).remove(0), equations(gains, samples()), exact]
}

fn cutoffs_and_qualities() -> impl Iterator<Item = (f64, f64)> {
    let cutoffs = [5.0, 20.0, 45.0, 100.0, 130.0, 220.0, 1000.0, 5000.0, 15_000.0, 23_000.0];
    let qualities = [0.3, 0.7, 4.0, 12.0, 30.0, 100.0, 400.0, 3000.0];
    cutoffs.into_iter().flat_map(move |hertz| qualities.map(|quality| (hertz, quality)))
}

#[test]
fn a_filter_keeps_its_sound_at_any_cutoff_and_resonance() {
    let mut rearranged = 0;
    for (hertz, quality) in cutoffs_and_qualities() {
        for input in [impulse(FRAMES), noise(1, FRAMES)] {
            let [output, written, _] = svf(hertz, quality, &input);
            assert_close(&output, &written, -100.0, &format!("{hertz} Hz, Q {quality}"));
            rearranged += usize::from(output != written);
        }
    }
    assert!(rearranged > 50, "{rearranged}");
}

/// Here the sums as they are written can be further than −100 dB from the truth themselves.
#[test]
fn a_tone_at_the_resonance_is_about_as_accurate() {
    for (hertz, quality) in cutoffs_and_qualities() {
        let [output, written, exact] = svf(hertz, quality, &tone(hertz / RATE, 0.5, FRAMES));
        let own_db = db(peak(&difference(&written, &exact)) / peak(&exact));
        assert_close(
            &output,
            &exact,
            (own_db + 6.0).max(-100.0),
            &format!("{hertz} Hz, Q {quality}"),
        );
    }
}

/// In any arrangement an integrator stops once its step is under half a last bit, which leaves the
/// filter up to (1 + 1 / Q) / g last bits from a constant.
#[test]
fn a_constant_is_reached_as_closely_as_f32_allows() {
    for (hertz, quality) in cutoffs_and_qualities() {
        let [output, written, exact] = svf(hertz, quality, &[0.7; FRAMES]);
        let stall = f64::from(f32::EPSILON) * (1.0 + quality.recip()) / (PI * hertz / RATE).tan();
        if output != written {
            assert_close(
                &output,
                &exact,
                db(stall).max(-100.0),
                &format!("{hertz} Hz, Q {quality}"),
            );
        }
    }
}

#[test]
fn a_loop_that_rings_for_long_keeps_its_bits() {
    let [output, written, _] = svf(440.0, 1e5, &impulse(FRAMES));
    assert_eq!(output, written);
}

#[test]
fn a_chaotic_loop_keeps_its_bits() {
    let statements = "x = wet -> delay(1smp)\nwet = 0.1 * dry + 3.9 * x * (1 - x)";
    let tick = |x: &mut f32, input: f64| {
        *x = 0.1 * input as f32 + 3.9 * *x * (1.0 - *x);
        Some(f64::from(*x))
    };
    let written: Vec<f64> = impulse(FRAMES).into_iter().scan(0.0, tick).collect();
    assert_eq!(response(statements, FRAMES), written);
}

#[test]
fn a_phaser_has_its_transfer_function() {
    let times = |a: &[f64], b: &[f64]| filtered(a, &[1.0], &[b, &vec![0.0; a.len() - 1]].concat());
    let (mut zeros, mut poles) = (vec![1.0], vec![1.0]);
    for g in (0..8).map(|i| 0.75 - f64::from(i) / 8.0) {
        (zeros, poles) = (times(&zeros, &[-g, 1.0]), times(&poles, &[1.0, -g]));
    }
    let closed = difference(&times(&poles, &[1.0, 0.0]), &times(&zeros, &[0.0, 0.5]));
    let statements =
        "wet = (dry + 0.5 * wet -> delay(1smp)) -> for i in 0..8 { allpass(1smp, 0.75 - i / 8) }";
    assert_close(
        &response(statements, 2000),
        &filtered(&zeros, &closed, &impulse(2000)),
        -120.0,
        "phaser",
    );
}

#[test]
fn a_golden_is_held_against_the_sums_as_they_run() {
    let (sandbox, [output, written, _]) = (Sandbox::new(), svf(5000.0, 4.0, &impulse(4000)));
    assert_ne!(output, written);
    sandbox.write_audio("old.wav", 48_000, &[written]);
    let test = "test \"bits\" { length 4000smp\n expect golden \"old.wav\" within -200dB }";
    sandbox.write("p.vel", format!("{}\n{test}", svf_patch(5000.0, 4.0).0));
    sandbox.fails(1, "test p.vel").says("differs from").says("`velour test --update`");
    sandbox.ok("test p.vel --update").says("wrote old.wav");
    sandbox.ok("test p.vel");
}
