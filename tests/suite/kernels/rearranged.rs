//! Small linear loops, whose sums are rearranged, against the same sums as they are written.

use std::f64::consts::PI;

use velour_core::contract::InstructionSet;

use crate::support::*;

const FRAMES: usize = 20_000;

/// The patch's output, and that of its equations in f32.
fn svf(hertz: f64, quality: f64, input: &[f64]) -> [Vec<f64>; 2] {
    let (g, k) = ((PI * hertz / RATE).tan(), quality.recip());
    let [g, feedback, scale] = [g, k + g, 1.0 / (1.0 + g * (k + g))].map(|gain| gain as f32);
    let [g_, feedback_, scale_] = [g, feedback, scale].map(f64::from);
    let patch = compile(&mono(&format!(
        "hp = (dry - {feedback_} * s1 - s2) * {scale_}
        bp = {g_} * hp + s1
        wet = {g_} * bp + s2
        s1 = ({g_} * hp + bp) -> delay(1smp)
        s2 = ({g_} * bp + wet) -> delay(1smp)"
    )));
    let (mut s1, mut s2) = (0.0, 0.0);
    let tick = |&x: &f64| {
        let hp = (x as f32 - feedback * s1 - s2) * scale;
        let bp = g * hp + s1;
        let lp = g * bp + s2;
        (s1, s2) = (g * hp + bp, g * bp + lp);
        f64::from(lp)
    };
    [run(&patch, input).remove(0), input.iter().map(tick).collect()]
}

#[test]
fn a_filter_keeps_its_sound_at_any_cutoff_and_resonance() {
    let (mut worst, mut rearranged) = (f64::NEG_INFINITY, 0);
    for hertz in [5.0, 20.0, 45.0, 100.0, 130.0, 220.0, 1000.0, 5000.0, 15_000.0, 23_000.0] {
        for quality in [0.3, 0.7, 4.0, 12.0, 30.0, 100.0, 400.0, 3000.0] {
            for input in [
                impulse(FRAMES),
                noise(1, FRAMES),
                tone(hertz / RATE, 0.5, FRAMES),
                vec![0.7; FRAMES],
            ] {
                let [output, written] = svf(hertz, quality, &input);
                assert_close(&output, &written, -100.0, &format!("{hertz} Hz, Q {quality}"));
                worst = worst.max(db(peak(&difference(&output, &written)) / peak(&written)));
                rearranged += usize::from(output != written);
            }
        }
    }
    println!("{rearranged} are rearranged, and the worst differs by {worst:.1} dB");
    assert!(rearranged > 80);
}

#[test]
fn a_loop_that_rings_for_long_keeps_its_bits() {
    let [output, written] = svf(440.0, 1e5, &impulse(FRAMES));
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

/// A highpass leaves little of a low tone but its own rounding errors.
#[test]
fn a_golden_of_the_sums_as_written_still_passes() {
    let text = mono(
        "hp = (sine(30Hz) / 2 - 1.3 * s1 - s2) / 2.43
        bp = 1.1 * hp + s1
        s1 = (1.1 * hp + bp) -> delay(1smp)
        s2 = (2.2 * bp + s2) -> delay(1smp)
        wet = hp
        test \"rumble\" { length 4000smp\n expect golden \"old.wav\" }",
    );
    let (sandbox, written) = (Sandbox::new(), InstructionSet::best().as_written());
    sandbox.write_audio("old.wav", 48_000, &run_with(&compile(&text), &[0.0; 4000], 128, written));
    sandbox.write("p.vel", &text);
    finish(&mut sandbox.velour("test p.vel"), 0).says("rounded as they are written");
    sandbox.write("p.vel", text.replace("1.3 *", "1.31 *"));
    finish(&mut sandbox.velour("test p.vel"), 1).says("differs from");
}
