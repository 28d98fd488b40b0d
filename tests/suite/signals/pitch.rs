use super::*;

#[test]
fn pitch_shift_gives_a_steady_tone_at_the_new_pitch() {
    let (mut pitch, mut level) = (0.0f64, 0.0f64);
    for (shift, ratio) in [
        ("12st", 2.0),
        ("7st", 1.498_307),
        ("-12st", 0.5),
        ("1.02", 1.02),
        ("0.3", 0.3),
        ("4", 4.0),
        ("0st", 1.0),
    ] {
        for hertz in [61.7, 220.0, 997.0, 4321.0] {
            let output =
                through(&format!("dry -> pitch_shift({shift})"), &tone(hertz / RATE, 0.5, 192_000))
                    .split_off(24_000);
            let rises: Vec<usize> =
                (1..output.len()).filter(|&n| output[n - 1] < 0.0 && output[n] >= 0.0).collect();
            let measured =
                RATE * (rises.len() - 1) as f64 / (rises[rises.len() - 1] - rises[0]) as f64;
            pitch = pitch.max((measured / hertz / ratio - 1.0).abs());
            let cycles = (RATE / measured * (measured / 100.0).ceil()).round() as usize;
            level = output
                .chunks_exact(cycles)
                .map(|chunk| db(rms(chunk) / 0.5f64.powf(1.5)).abs())
                .fold(level, f64::max);
        }
    }
    assert_near(100.0 * pitch, 0.0, 1.0, "the pitch, in percent");
    assert_near(level, 0.0, 0.5, "the level, in dB");
    let input = noise(4, 96_000);
    let hiss = through("dry -> lowpass(4kHz) -> pitch_shift(7st)", &input);
    assert_near(
        db(rms(&hiss[9600..]) / rms(&through("dry -> lowpass(4kHz)", &input))),
        0.0,
        0.5,
        "the level of noise",
    );
    let too_high = through("dry -> pitch_shift(24st)", &tone(15_000.0 / RATE, 1.0, 24_000));
    assert!(db(peak(&too_high[12_000..])) < -60.0);
}

#[test]
fn pitch_shift_is_stable_in_a_loop() {
    for shift in ["12st", "-12st", "0.1st", "0st", "-7st"] {
        let input = [noise(5, 24_000), vec![0.0; 480_000]].concat();
        let output =
            through(&format!("(dry + 0.95 * wet) -> pitch_shift({shift}) -> delay(20ms)"), &input);
        assert!(peak(&output) < 20.0 && db(rms(&output[480_000..])) < -60.0, "{shift}");
    }
}

#[test]
fn freq_shift_leaves_one_sideband() {
    let mut worst = f64::MIN;
    for rate in [44_100.0, 48_000.0, 192_000.0] {
        for shift in [37.0, -20.0] {
            let patch =
                compile(&mono(&format!("rate {rate}Hz\nwet = dry -> freq_shift({shift}Hz)")));
            assert_eq!(patch.latency_frames(), 0.0);
            for hertz in (0..=20).map(|step| 50.0 * 360f64.powf(f64::from(step) / 20.0)) {
                let output = run(&patch, &tone(hertz / rate, 0.5, rate as usize)).remove(0);
                let level = |hertz: f64| {
                    db(amplitude(&output[output.len() / 2..], hertz * RATE / rate) / 0.5)
                };
                assert!(level(hertz + shift).abs() < 0.01, "{hertz} Hz by {shift} Hz");
                worst = worst.max(level(hertz - shift));
            }
        }
    }
    println!("the other sideband: {worst:.1} dB");
    assert!(worst < -60.0);
}

#[test]
fn pitch_shift_keeps_a_stereo_image() {
    let voice = |hertz: f64| {
        let wave: Vec<String> =
            (1..8).map(|k| format!("sine({}Hz) / {k}", f64::from(k) * hertz)).collect();
        format!("({}) -> delay(2ms, mod: sine(5Hz), depth: 0.3ms)", wave.join(" + "))
    };
    let sides = format!(
        "centre = {}\nsides = centre + 0.3 * [{}, {}]",
        voice(196.0),
        voice(293.7),
        voice(164.8)
    );
    let correlation = |expression: &str| {
        let sides = response_at(RATE, 2, &format!("{sides}\nwet = {expression}"), 240_000);
        let product: f64 = sides[0].iter().zip(&sides[1]).map(|(left, right)| left * right).sum();
        product / (240_000.0 * rms(&sides[0]) * rms(&sides[1]))
    };
    for shift in ["12st", "-5st", "[7st, 7st]"] {
        assert_near(
            correlation(&format!("sides -> pitch_shift({shift})")),
            correlation("sides"),
            0.02,
            shift,
        );
    }
}

#[test]
fn pitch_shift_folds_nothing_back_and_keeps_what_stays_audible() {
    for ratio in [1.03, 1.1, 1.5, 2.0, 4.0, 16.0] {
        let level = |shifted_hz: f64| {
            let input = tone(shifted_hz / ratio / RATE, 1.0, 36_000);
            db(rms(&through(&format!("dry -> pitch_shift({ratio})"), &input)[12_000..])
                / rms(&input))
        };
        for shifted_hz in [24_050.0, 24_600.0, 26_000.0, 30_000.0, 45_000.0] {
            assert!(
                shifted_hz / ratio > 24e3 || level(shifted_hz) < -49.0,
                "{shifted_hz} Hz by {ratio}"
            );
        }
        assert_near(level(19_000.0), 0.0, 0.5, &format!("19 kHz by {ratio}"));
    }
}
