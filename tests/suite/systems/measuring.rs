//! `velour measure` in two offline steps, and the filters that are made from measurements.

use crate::support::*;

#[test]
fn a_recorded_sweep_gives_the_response_back() {
    let sandbox = Sandbox::new();
    sandbox.ok("measure --write-sweep sweep.wav --length 1s --tail 300ms");
    let room = "-> comb(3ms, 0.6) -> highpass(300Hz) -> lowpass(4kHz)";
    sandbox.write(
        "rig.vel",
        stereo(&format!("late = dry -> delay(777smp) / 2\nwet = [late {room}, late]")),
    );
    sandbox.ok("render rig.vel -i sweep.wav -o take.wav");
    let measure = "measure --sweep sweep.wav --recording take.wav --tail 200ms -o room.wav";
    sandbox.ok(&format!("{measure} --reference 1")).says("round trip: 777 samples");
    assert_close(
        &sandbox.audio("room.wav").channels()[0],
        &response(&format!("wet = dry {room}"), 9600),
        -60.0,
        "with a reference",
    );
    sandbox.ok(&format!("{measure} --inputs 0"));
    let own = sandbox.audio("room.wav").channels().remove(0);
    assert_close(
        &own,
        &response(&format!("wet = dry -> delay(777smp) {room} / 2"), own.len()),
        -60.0,
        "without",
    );

    sandbox.write_audio("take.wav", 48_000, &[noise(1, 70_000)]);
    sandbox.fails(1, measure).says("not heard");
}

#[test]
fn an_inverse_flattens_and_never_boosts_past_its_limit() {
    let sandbox = Sandbox::new();
    let speaker = response(
        "wet = dry -> peak(3kHz, 9dB, q: 2) -> peak(8kHz, -30dB, q: 1) -> highpass(150Hz) -> delay(1ms)",
        4096,
    );
    sandbox.write_audio("speaker.wav", 48_000, std::slice::from_ref(&speaker));
    let inverse = |limit: f64| {
        let patch = format!(
            "wet = dry -> convolve(inverse(load(\"speaker.wav\"), taps: 2048, low: 200Hz, high: 16kHz, max_boost: {limit}dB))"
        );
        run(&sandbox.compile(&mono(&patch)), &impulse(2048)).remove(0)
    };
    let (filter, gain) =
        (inverse(40.0), |taps: &[f64], hertz: f64| db(transform(taps, hertz / RATE).norm()));
    for hertz in [400.0, 3000.0, 5000.0, 8000.0, 12_000.0] {
        let whole = |hertz| gain(&filter, hertz) + gain(&speaker, hertz);
        assert_near(whole(hertz), whole(1000.0), 0.5, "corrected");
    }
    for limit in [0.0, 6.0, 12.0] {
        let filter = inverse(limit);
        assert!((0..1200).all(|step| gain(&filter, 20.0 * f64::from(step)) <= limit + 1e-3));
    }
}

#[test]
fn a_diffuse_field_has_the_mean_power() {
    let sandbox = Sandbox::new();
    sandbox.write_audio("front.wav", 48_000, &[[vec![0.0, 1.0, 1.0], vec![0.0; 253]].concat()]);
    sandbox.write_audio("back.wav", 48_000, &[[vec![1.0, -1.0], vec![0.0; 254]].concat()]);
    let patch =
        mono("wet = dry -> convolve(diffuse_field([load(\"front.wav\"), load(\"back.wav\")]))");
    let expected: Vec<f64> = impulse(64).iter().map(|sample| sample * 2f64.sqrt()).collect();
    assert_close(&run(&sandbox.compile(&patch), &impulse(64))[0], &expected, -90.0, "the mean");
}
