use std::f64::consts::TAU;

use velour_acoustics::iir::{Analog, Biquad, filter};
use velour_acoustics::random::Random;
use velour_core::circuit::PartKind;

use super::*;

/// `scipy.signal.ellip(6, 0.5, 80, [990, 1010], "bandpass", fs=48000, output="sos")`.
const NARROW: [[f64; 6]; 6] = [
    [
        9.985837485688642e-05,
        -0.0001977615092632827,
        9.985837485688645e-05,
        1.0,
        -1.981981531739869,
        0.9991849860894871,
    ],
    [1.0, -1.9850521705894977, 1.0, 1.0, -1.9821893885615234, 0.9991897885793043],
    [1.0, -1.9819922483649226, 1.0, 1.0, -1.9820993000483276, 0.999469466952947],
    [1.0, -1.983745880007653, 1.0, 1.0, -1.9826355171859755, 0.9994775587064793],
    [1.0, -1.982214399261288, 0.9999999999999998, 1.0, -1.9823720562107428, 0.9998271665203766],
    [1.0, -1.983542779004829, 0.9999999999999997, 1.0, -1.9830645699602774, 0.9998305975802326],
];

#[test]
fn three_thousand_modes_are_their_formula() {
    let mode =
        |index: f64| (20.0 + 7.9371 * index, 30.0 / (1.0 + index / 300.0), 1.0 - index % 3.0 * 0.7);
    let call = "let i = 0..3000\nwet = dry -> resonators(20Hz + 7.9371Hz * i, 30s / (1 + i / 300), 1 - i % 3 * 0.7)";
    let output = response(call, 480_000);
    for start in [0, 470_000] {
        let exact = |n: usize| {
            let seconds = n as f64 / RATE;
            let term = |(hertz, t60, gain): (f64, f64, f64)| {
                gain * 10f64.powf(-3.0 * seconds / t60) * (TAU * hertz * seconds).sin()
            };
            (0..3000).map(|index| term(mode(index.into()))).sum()
        };
        assert_close(
            &output[start..][..2000],
            &(start..start + 2000).map(exact).collect::<Vec<f64>>(),
            -60.0,
            "the modes",
        );
    }
    let endless = response("wet = dry -> resonators([5432.1Hz], inf, -6dB)", 480_000);
    assert_close(&endless, &tone(5432.1 / RATE, 10f64.powf(-0.3), 480_000), -60.0, "no loss");
}

#[test]
fn sos_is_the_direct_form_in_double_precision() {
    // All the gain of a low lowpass is in its first section, and is under the least f32.
    let section = |index: i32| {
        let (k, damping) =
            ((TAU / 2.0 * 40.0 / RATE).tan(), 2.0 * (TAU * f64::from(2 * index + 1) / 80.0).sin());
        (
            [
                1.0,
                2.0,
                1.0,
                1.0 + damping * k + k * k,
                2.0 * (k * k - 1.0),
                1.0 - damping * k + k * k,
            ],
            k * k,
        )
    };
    let mut low: Vec<[f64; 6]> = (0..10).map(|index| section(index).0).collect();
    low[0][..3].iter_mut().for_each(|b| *b *= section(0).1.powi(10));
    let input = narrowed(noise(6, 96_000));
    let outputs =
        run(&compile(&stereo(&format!("wet = dry -> sos([{NARROW:?}, {low:?}])"))), &input);
    for (table, output) in [&NARROW[..], &low].into_iter().zip(outputs) {
        let step = |signal: Vec<f64>, row: &[f64; 6]| {
            let row = row.map(|number| number / row[3]);
            filtered(&row[..3], &row[3..], &signal)
        };
        assert_close(&output, &table.iter().fold(input.clone(), step), -100.0, "sos");
    }
    assert_eq!(response("wet = dry -> sos([0, 2, 0, 4, 0, 0])", 3), [0.0, 0.5, 0.0]);
}

#[test]
fn what_is_wrong_with_a_table_or_a_list_is_named() {
    let sandbox = Sandbox::new();
    for (status, call, message) in [
        (1, "sos([[1, 0, 0, 1, 0, 0], [1, 0, 0, 1, -2.1, 1.2]])", "row 1 is unstable"),
        (1, "sos([[[1, 0, 0, 1, 0, 0]], [[1, 0, 0, 1, 1.5, 0]]])", "row 0 of table 1 is unstable"),
        (1, "sos([[1, 0, 0, 1, 0]])", "needs 6 numbers"),
        (1, "sos([[1, 0, 0, 0, 0, 0]])", "a0 of zero"),
        (1, "resonators([1Hz, 2Hz, 3Hz], [1s, 2s], 1)", "`t60s` has 2"),
        (0, "resonators([1kHz, 30kHz], 1s, 1)", "leaves out 1 mode"),
    ] {
        sandbox.write("p.vel", stereo(&format!("wet = dry -> {call}")));
        finish(&mut sandbox.velour("check p.vel"), status).says(message);
    }
}

#[test]
fn sos_runs_in_f32_only_where_that_is_accurate() {
    let (mut random, mut in_f32, mut worst_db) = (Random::new(1, 0), 0, f64::NEG_INFINITY);
    for _ in 0..200 {
        let mut between = |low: f64, high: f64| low * (high / low).powf(random.uniform());
        let (cycles, order) = (between(10.0, 20_000.0) / RATE, 2 * between(1.0, 9.0) as usize);
        let bell = Analog::peak(between(1.0, 30.0), between(0.5, 300.0));
        let lowpass = Analog::butterworth(order).into_iter();
        let prototypes: Vec<Analog> = match between(1.0, 8.0) {
            ..2.0 => lowpass.collect(),
            ..4.0 => lowpass.map(Analog::mirrored).collect(),
            _ => vec![bell; order / 2],
        };
        let sections: Vec<_> = prototypes.iter().map(|own| own.bilinear(cycles)).collect();
        let row = |&Biquad { b: [b0, b1, b2], a: [a1, a2] }: &Biquad| [b0, b1, b2, 1.0, a1, a2];
        let rows: Vec<_> = sections.iter().map(row).collect();
        let patch = compile(&mono(&format!("wet = dry -> sos({rows:?})")));
        let mut parts = patch.program.circuit().parts.iter();
        in_f32 += usize::from(parts.any(|part| matches!(part.kind, PartKind::Filter(_))));
        for input in [noise(1, 30_000), tone(cycles, 0.7, 30_000), vec![0.7; 30_000]] {
            let input = narrowed(input);
            let expected = filter(&sections, &input);
            let error = peak(&difference(&run(&patch, &input)[0], &expected));
            let error_db = db(error / peak(&expected));
            assert!(error_db < -100.0, "{error_db} dB from {rows:?}");
            worst_db = error_db.max(worst_db);
        }
    }
    println!("sos: {worst_db:.1} dB, with {in_f32} designs in f32");
    assert!((100..190).contains(&in_f32), "{in_f32}");
}
