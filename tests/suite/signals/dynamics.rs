use super::*;

#[test]
fn follow_is_its_formula() {
    let bursts =
        noise(3, 200_000).into_iter().enumerate().map(|(n, x)| x * f64::from(n % 50_000 < 9000));
    let input = narrowed(bursts);
    let settings = [
        (48.0, 4800.0, 0),
        (0.0, 300.0, 960),
        (96_000.0, 480_000.0, 0),
        (10.5, 0.0, 7),
        (1.0, 2.0, 0),
    ];
    let list =
        |pick: fn(&(f64, f64, i32)) -> f64| format!("{:?} * 1smp", settings.each_ref().map(pick));
    let call = format!("follow({}, {}, {})", list(|s| s.0), list(|s| s.1), list(|s| s.2.into()));
    let outputs = run(&compile(&format!("input dry\noutput wet: 5\nwet = dry -> {call}")), &input);
    for ((attack, release, hold), output) in settings.into_iter().zip(outputs) {
        let (mut y, mut wait) = (0.0, 0);
        let step = |x: &f64| {
            if x.abs() > y {
                (y, wait) = (y + (1.0 - f64::exp(-1.0 / attack)) * (x.abs() - y), hold);
            } else if wait > 0 {
                wait -= 1;
            } else {
                y += (1.0 - f64::exp(-1.0 / release)) * (x.abs() - y);
            }
            y
        };
        assert_close(&output, &input.iter().map(step).collect::<Vec<_>>(), -120.0, "follow");
    }
}

#[test]
fn follow_holds_for_more_samples_than_f32_can_count_and_falls_to_zero() {
    let hold = (1 << 24) + 1001;
    let output = response(&format!("wet = dry -> follow(0s, 9smp, {hold}smp)"), hold + 1000);
    assert_eq!(output.iter().position(|&level| level < 1.0), Some(hold + 1));
    assert_eq!(output[hold + 999], 0.0);
}

#[test]
fn hold_takes_a_value_at_each_rise() {
    let input = [0.5, 0.7, -1.0, 0.0, 0.25, 0.0, 0.0, 1.0];
    assert_eq!(
        through("hold(line({0smp: 1, 7smp: 8}), dry)", &input),
        [1.0, 1.0, 1.0, 1.0, 5.0, 5.0, 5.0, 8.0]
    );
}

#[test]
fn compress_has_its_static_curve_and_one_gain() {
    let mut worst = 0.0f64;
    for (arguments, ratio, knee) in [
        ("", 4.0, 0.0),
        (", knee: 12dB", 20.0, 12.0),
        (", 50ms, 20ms", 2.0, 0.0),
        (", 0s, 1s", 100.0, 0.0),
    ] {
        let patch = compile(&stereo(&format!(
            "wet = (dry * [0.1, 1]) -> compress(-24dB, {ratio}{arguments})"
        )));
        for (level, hertz) in [-50.0, -28.0, -24.0, -21.0, -10.0, 6.0]
            .into_iter()
            .flat_map(|level| [50.0, 997.0, 9001.0].map(|hertz| (level, hertz)))
        {
            let output = run(&patch, &tone(hertz / RATE, 10f64.powf(level / 20.0), 48_000));
            let over: f64 = level + 24.0;
            let excess = if 2.0 * over.abs() < knee {
                (over + knee / 2.0).powi(2) / (2.0 * knee)
            } else {
                over.max(0.0)
            };
            let [quiet, loud] = [0, 1].map(|side| db(amplitude(&output[side][24_000..], hertz)));
            worst = worst
                .max((loud - level + excess * (1.0 - 1.0 / ratio)).abs())
                .max((loud - quiet - 20.0).abs());
        }
    }
    assert_near(worst, 0.0, 0.2, "the curve, in dB");
    let ducked = through(
        "compress(0.5, -20dB, 2, attack: 10ms, release: 100ms, key: dry)",
        &[vec![1.0; 24_000], vec![0.0; 96_000]].concat(),
    );
    assert_near(db(2.0 * ducked[479]), -10.0 * (1.0 - (-1f64).exp()), 0.01, "after the attack");
    assert_near(db(2.0 * ducked[24_000 + 4800]), -10.0 * (-1f64).exp(), 1.5, "after the release");
    assert_eq!(ducked[119_999], 0.5);
}

#[test]
fn gate_is_open_while_its_key_is_over_and_for_its_hold() {
    let key =
        [vec![0.09; 1000], tone(100.0 / RATE, 0.5, 9600), vec![-0.11], vec![0.0; 20_000]].concat();
    let gain = through("gate(1, -20dB, hold: 50ms, key: dry)", &key);
    let shutting = 10_601 + 2400;
    assert!(peak(&gain[..1000]) == 0.0 && gain[2000..shutting].iter().all(|&gain| gain == 1.0));
    assert_near(gain[shutting + 959], (-1f64).exp(), 1e-6, "after the release");
}

#[test]
fn a_signal_moves_a_decay_time_by_octaves() {
    for (t60, times) in [("2s", [2.0, 2.0]), ("{250Hz: 2s, 4kHz: 0.5s}", [2.0, 0.5])] {
        for (control, depth) in [(0.0, 1.0), (1.0, 1.0), (-0.4, 2.5), (0.3, -1.0), (-7.0, 0.5)] {
            let loss = response(
                &format!("wet = dry -> absorb(40ms, {t60}, mod: {control}, depth: {depth})"),
                8192,
            );
            for (hertz, time) in [250.0, 4000.0].into_iter().zip(times) {
                let measured = -60.0 * 0.04 / db(transform(&loss, hertz / RATE).norm());
                assert_near(
                    measured / time / f64::exp2(depth * f64::max(control, -1.0)),
                    1.0,
                    0.05,
                    t60,
                );
            }
        }
    }
}

#[test]
fn state_outlives_an_edit_and_settings_glide() {
    let sandbox = Sandbox::new();
    sandbox.write_audio("in.wav", 48_000, &[low_tone(RATE, 2.0)]);
    let render = |flags: &str| {
        sandbox.ok(&format!("render a.vel -i in.wav -o out.wav --tail 0 {flags}"));
        sandbox.audio("out.wav").channels().remove(0)
    };
    for expression in [
        "dry * dry -> follow(p * 1s, p * 2s)",
        "dry * hold(p + line({0s: 0, 1s: 1}), 1) / 3",
        "dry -> compress(-20dB * p, 4 * p, p * 0.3s)",
        "dry -> gate(-20dB * p, attack: p * 0.5s)",
        "dry -> pitch_shift(p * 5st)",
        "dry -> freq_shift(p * 30Hz - 40Hz)",
        "dry -> resonators([219Hz, 300Hz] * p, p * 1s, p / 10000)",
        "dry -> sos([[0.001, 0, 0, 1, -1.99 + p / 1000, 0.99]])",
        "dry -> absorb(50ms, {500Hz: 1s, 4kHz: 0.3s}, mod: sine(3Hz), depth: p)",
        "sin(2 * pi * phasor(p * 100Hz)) * dry",
    ] {
        let patch = |p: &str| mono(&format!("param p = {p}\nwet = {expression}"));
        sandbox.write("a.vel", patch("1"));
        sandbox.write("b.vel", patch("1.000001"));
        let still = render("");
        assert_close(&render("--reload 1s=b.vel"), &still, -50.0, expression);
        let moved = render("--automate p={0.7s:1,1.2s:2}");
        assert!(
            moved[..33_600] == still[..33_600] && (moved != still || expression.contains("hold")),
            "{expression}"
        );
        assert!(treble_dbfs(&moved, RATE) < -70.0, "{}: {expression}", treble_dbfs(&moved, RATE));
    }
}
