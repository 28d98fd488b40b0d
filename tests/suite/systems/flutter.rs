//! The flutter synthesiser, and its fit on simulated corridors.

use velour_lab::fit::flutter_pulses::wavelet_detail;

use crate::support::*;

#[test]
fn the_loop_is_as_long_as_the_repetition_time_at_any_rate() {
    for (rate, milliseconds, tone) in [
        (22_050.0, 61.3, 500),
        (44_100.0, 45.7, 700),
        (48_000.0, 17.49, 1200),
        (96_000.0, 87.46, 700),
        (192_000.0, 33.0, 2000),
    ] {
        let patch =
            format!("use std.flutter\nwet = dry -> flutter({milliseconds}ms, 2s, tone: {tone}Hz)");
        let tail = &response_at(rate, 1, &patch, rate as usize + 2000)[0];
        assert_near(repetition_ms(tail, rate, milliseconds), milliseconds, 0.06, &patch);
    }
}

#[test]
fn the_wavelet_details_of_db11_are_octaves_that_add_up() {
    let click = [vec![0.0; 2048], impulse(2048)].concat();
    let details: Vec<Vec<f64>> = (1..=6).map(|level| wavelet_detail(&click, level)).collect();
    // Daubechies' filter of 22 taps has an autocorrelation of 43, which is 0 at the other even lags.
    let first = &details[0][2048..];
    assert_near(first[0], 0.5, 1e-12, "the centre");
    assert!(first[21].abs() > 1e-9 && peak(&first[22..]) < 1e-14);
    assert!((1..=10).all(|lag| first[2 * lag].abs() < 1e-14));
    for cycles in [0.03, 0.1, 0.25, 0.4] {
        let sum: f64 = details.iter().map(|detail| transform(detail, cycles).norm()).sum();
        assert_near(sum, 1.0, 1e-4, "the sum");
    }
}

#[test]
fn the_fit_finds_the_width_and_the_decay_of_a_corridor() {
    let sandbox = Sandbox::new();
    for (width, rate) in
        [(3.0, 48_000), (4.7, 96_000), (8.1, 48_000), (11.3, 48_000), (15.0, 96_000)]
    {
        let corridor = format!(
            "shoebox([{width}m, 23m, 4.1m], [{}m, 11m, 1.4m], [{}m, 11.6m, 1.7m], absorption: [0.06, 0.06, 0.9, 0.9, 0.7, 0.9], order: 100)",
            0.31 * width,
            0.58 * width,
        );
        sandbox.write("corridor.vel", mono(&format!("wet = dry -> convolve({corridor})")));
        sandbox.ok(&format!("ir corridor.vel --rate {rate} -o corridor.wav"));
        sandbox.ok("fit flutter corridor.wav -o fitted.vel");
        let likeness =
            assert_alike(&sandbox, &sandbox.path("corridor.wav"), "fitted.vel", &ROOM_LIMITS[..1]);
        println!("{width} m: T30 within {:.1}%", 100.0 * peak(&likeness.errors("t30_s")));
        let found = likeness.own["channels"][0]["flutter"]["repetition_s"].as_f64();
        assert_near(found.unwrap() * 1e3, 2e3 * width / 343.0, 0.2, &format!("{width} m"));
    }
}

#[test]
fn a_diffuse_decay_gets_a_clear_message_and_no_files() {
    let sandbox = Sandbox::new();
    sandbox.write_audio("room.wav", 48_000, &[decaying(noise(1, 96_000), 1.5 * RATE)]);
    sandbox.fails(1, "fit flutter room.wav -o out.vel").says("has no flutter").says("fit fdn");
    assert!(!sandbox.path("out.vel").exists() && !sandbox.path("out-early.wav").exists());
}
