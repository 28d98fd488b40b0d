//! Convolution, changes of rate and velvet noise against their definitions.

use crate::support::*;

fn decaying(seed: i64, frames: usize) -> Vec<f64> {
    let sample =
        |(n, x): (usize, f64)| f64::from((x * (-3.0 * n as f64 / frames as f64).exp()) as f32);
    noise(seed, frames).into_iter().enumerate().map(sample).collect()
}

#[test]
fn convolve_equals_direct_convolution_at_every_partition_edge() {
    let sandbox = Sandbox::new();
    for frames in [1, 63, 64, 65, 192, 193, 1024, 1025, 8192, 8193, 30_000] {
        let (taps, input) = (decaying(1, frames), noise(2, frames + 9000));
        sandbox.write_audio("h.wav", 48_000, std::slice::from_ref(&taps));
        let output = run(&sandbox.compile(&mono("wet = dry -> convolve(load(\"h.wav\"))")), &input);
        assert_close(
            &output[0],
            &filtered(&taps, &[1.0], &input),
            -110.0,
            &format!("{frames} taps"),
        );
    }
}

#[test]
fn true_stereo_names_the_input_first() {
    let sandbox = Sandbox::new();
    let filters: Vec<_> = (0..4).map(|seed| decaying(seed, 1500)).collect();
    sandbox.write_audio("h.wav", 48_000, &filters);
    let text = stereo(
        "wet = dry -> delay([0smp, 1500smp]) -> convolve(load(\"h.wav\"), true_stereo: true)",
    );
    for (side, output) in run(&sandbox.compile(&text), &impulse(3000)).iter().enumerate() {
        assert_close(
            output,
            &[&filters[side][..], &filters[2 + side]].concat(),
            -110.0,
            "true stereo",
        );
    }
}

#[test]
fn a_response_at_another_rate_keeps_its_gain_even_when_it_starts_on_its_peak() {
    let sandbox = Sandbox::new();
    let mut room: Vec<f64> = decaying(5, 2000).iter().map(|x| 0.02 * x).collect();
    room[0] = 1.0;
    let lowpass = filtered(&[0.3], &[1.0, -0.7], &impulse(200));
    let late = [vec![0.0; 700], room.clone()].concat();
    for taps in [impulse(1), vec![1.0, -0.5, 0.2], lowpass, room, late] {
        for (from, to) in [(44_100, 48_000), (44_100, 96_000), (96_000, 48_000), (48_000, 44_100)] {
            sandbox.write_audio("h.wav", from, std::slice::from_ref(&taps));
            let text = mono(&format!("rate {to}Hz\nwet = dry -> convolve(load(\"h.wav\"))"));
            let converted = run(&sandbox.compile(&text), &impulse(12_000)).remove(0);
            let error = |hertz: f64| {
                db(transform(&converted, hertz / f64::from(to)).norm()
                    / transform(&taps, hertz / f64::from(from)).norm())
            };
            let worst =
                peak(&(0..=100).map(|step| error(f64::from(step) * 100.0)).collect::<Vec<_>>());
            assert_near(worst, 0.0, 0.1, &format!("{} taps from {from} to {to} Hz", taps.len()));
            let onset =
                |taps: &[f64]| taps.iter().position(|x| x.abs() > 0.5 * peak(taps)).unwrap() as f64;
            assert_near(
                onset(&converted),
                onset(&taps) * f64::from(to) / f64::from(from),
                1.5,
                "onset",
            );
        }
    }
}

#[test]
fn kaiser_forms_follow_their_definition() {
    let input = noise(4, 5000);
    for (k, order, beta) in [(2, 31, 5.0), (5, 100, 8.6), (3, 8, 0.0), (16, 200, 12.0)] {
        let taps = kaiser_sinc(order, 0.5 / k as f64, beta);
        let stuffed = |signal: &[f64]| -> Vec<f64> {
            signal
                .iter()
                .enumerate()
                .map(|(n, x)| if n % k == 0 { k as f64 * x } else { 0.0 })
                .collect()
        };
        // With one tap, either node only drops or inserts samples, which shows the other alone.
        let (full, bare) =
            (format!("({k}, order: {order}, beta: {beta})"), format!("({k}, order: 0)"));
        let through = |down: &str, up: &str| {
            run(&compile(&mono(&format!("wet = dry -> decimate{down} -> interpolate{up}"))), &input)
                .remove(0)
        };
        assert_close(
            &through(&full, &bare),
            &stuffed(&filtered(&taps, &[1.0], &input)),
            -110.0,
            "decimate",
        );
        assert_close(
            &through(&bare, &full),
            &filtered(&taps, &[1.0], &stuffed(&input)),
            -110.0,
            "interpolate",
        );
    }
}

#[test]
fn the_default_rate_filter_is_flat_and_stops_aliases() {
    for k in [2.0, 3.0, 5.0, 8.0] {
        let taps =
            response(&format!("wet = dry -> decimate({k}, order: 0) -> interpolate({k})"), 600);
        let gain_db = |share: f64| db(transform(&taps, share * 0.5 / k).norm() / k);
        for step in (0..=200).map(|step| f64::from(step) / 200.0) {
            assert!(gain_db(0.8 * step).abs() < 0.1);
            assert!(gain_db(1.2 + (k - 1.2) * step) < -90.0);
        }
    }
}

#[test]
fn latency_is_reported_and_align_makes_up_for_it() {
    let text = "input dry\noutput slow\noutput lined\nslow = dry -> decimate(4) -> interpolate(4)\nlined = dry -> align(slow)";
    let patch = compile(text);
    assert_eq!(patch.latency_frames(), 128.0);
    for channel in run(&patch, &impulse(400)) {
        assert_eq!(channel[128], peak(&channel));
    }
    assert_eq!(compile(&mono("wet = dry -> delay(1s) -> lowpass(1kHz)")).latency_frames(), 0.0);
}

#[test]
fn velvet_has_one_pulse_in_each_cell() {
    let pulses = response("wet = dry -> velvet(100ms, 2kHz, seed: 3)", 6000);
    for cell in pulses[..4800].chunks(24) {
        assert_eq!(cell.iter().filter(|x| **x != 0.0).map(|x| x.abs()).collect::<Vec<_>>(), [1.0]);
    }
    assert_eq!(peak(&pulses[4800..]), 0.0);
    assert!(pulses.iter().sum::<f64>().abs() < 50.0, "the signs are balanced");

    let shaped =
        response("wet = dry -> velvet(100ms, 2kHz, seed: 3, t60: 200ms, envelope: [1, 0])", 6000);
    let envelope = |n: f64| 10f64.powf(-3.0 * n / 9600.0) * (1.0 - n / 4800.0);
    let expected: Vec<f64> =
        pulses.iter().zip(0..).map(|(x, n)| x * envelope(f64::from(n))).collect();
    assert_close(&shaped, &expected, -130.0, "shaped velvet");
    let rising =
        response("wet = dry -> velvet(100ms, 2kHz, seed: 3, envelope: [-60dB, 0dB])", 6000);
    let in_db = |(x, n): (&f64, i32)| x * 1000f64.powf(f64::from(n) / 4800.0 - 1.0);
    assert_close(&rising, &pulses.iter().zip(0..).map(in_db).collect::<Vec<_>>(), -130.0, "levels");
    assert_ne!(pulses, response("wet = dry -> velvet(100ms, 2kHz, seed: 4)", 6000));
}

#[test]
fn minphase_fir_reflects_zeros_inwards_and_follows_a_curve() {
    let sandbox = Sandbox::new();
    sandbox.write_audio("h.wav", 48_000, &[vec![0.0, 0.0, 0.25, -1.0]]);
    let patch = sandbox.compile(&mono("wet = dry -> minphase_fir(load(\"h.wav\"), taps: 16)"));
    assert_close(&run(&patch, &impulse(4))[0], &[1.0, -0.25, 0.0, 0.0], -110.0, "minimum phase");

    let taps = response("wet = dry -> minphase_fir({500Hz: 0dB, 8kHz: -24dB}, taps: 2048)", 2048);
    for (hertz, level) in [(100.0, 0.0), (1000.0, -6.0), (2000.0, -12.0), (15e3, -24.0)] {
        assert_near(db(transform(&taps, hertz / RATE).norm()), level, 0.02, "curve");
    }
}
