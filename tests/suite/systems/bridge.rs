//! The scale bridge against the formulas of Katz and Stitt.

use std::f64::consts::TAU;

use velour_acoustics::measure::Band;
use velour_acoustics::spectrum;
use velour_core::contract::InstructionSet;

use crate::support::*;

const FAST: f64 = 192_000.0;

fn patch(settings: &str, model: &str) -> String {
    mono(&format!(
        "rate 192kHz\nlet bridge = scale_bridge({settings})\nsent = dry -> scale_send(bridge)\nwet = ({model}) -> scale_return(bridge)"
    ))
}

fn through(settings: &str, model: &str, input: &[f64]) -> Vec<f64> {
    run(&compile(&patch(settings, model)), input).remove(0)
}

#[test]
fn the_latency_is_the_papers() {
    let sandbox = Sandbox::new();
    for k in 2..=20usize {
        // 10 ms of response, 2 ms of fade-in of which 0.343 m hide half, and 1 ms of fade-out.
        for (settings, model, needed, wait) in [
            ("", "sent", 1920, 0),
            (
                ", fade_in: 2ms, fade_out: 1ms, min_distance: 0.343m, round_trip: 301smp",
                "sent -> delay(301smp)",
                2304usize,
                493,
            ),
        ] {
            let (settings, latency) =
                (format!("{k}, 10ms{settings}"), (k - 1) * (needed.div_ceil(k - 1) - 1) + wait);
            sandbox.write("p.vel", patch(&settings, model));
            assert_eq!(
                sandbox.ok("check p.vel --json").json()["latency_samples"],
                latency,
                "{settings}"
            );
            let first =
                through(&settings, model, &impulse(4000)).iter().position(|&sample| sample != 0.0);
            assert_eq!(first, Some(latency), "{settings}");
        }
    }
}

#[test]
fn a_model_is_heard_stretched_at_any_block_size() {
    let (sandbox, model, input) =
        (Sandbox::new(), decaying(noise(1, 1920), 3000.0), noise(2, 30_000));
    sandbox.write_audio("model.wav", 192_000, std::slice::from_ref(&model));
    for (k, fades) in [(2, ""), (7, ", fade_in: 1ms, fade_out: 2ms"), (10, ""), (20, "")] {
        let settings = format!("{k}, 10ms{fades}");
        let stretched: Vec<f64> =
            (0..k * 1920).map(|n| if n % k == 0 { model[n / k] } else { 0.0 }).collect();
        let expected = spectrum::convolve(&through(&settings, "sent", &input), &stretched);
        let patch = sandbox.compile(&patch(&settings, "sent -> convolve(load(\"model.wav\"))"));
        for block in [1, 61, 4096] {
            assert_close(
                &run_with(&patch, &input, block, InstructionSet::best())[0],
                &expected[..30_000],
                -80.0,
                &settings,
            );
        }
    }
}

#[test]
fn a_wire_is_flat_and_free_of_aliases_and_images() {
    for k in [2.0, 3.0, 8.5, 10.0, 20.0] {
        let (patch, edge) = (compile(&patch(&format!("{k}, 5ms"), "sent")), 0.5 / k);
        let heard =
            |cycles: f64| run(&patch, &tone(cycles, 1.0, 40_000)).remove(0).split_off(20_000);
        let (mut ripple_db, mut spurious): (f64, f64) = (0.0, 0.0);
        for share in [0.02f64, 0.2, 0.5, 0.7, 0.8] {
            // A whole number of cycles, so that the tone can be taken out exactly.
            let cycles = (share * edge * 20_000.0).floor() / 20_000.0;
            let output = heard(cycles);
            let gain = transform(&output, cycles) / 10_000.0;
            let pure: Vec<f64> = (0..20_000)
                .map(|n| (gain * Complex::cis(TAU * cycles * f64::from(n))).re)
                .collect();
            ripple_db = ripple_db.max(db(gain.norm()).abs());
            spurious = spurious
                .max(peak(&difference(&output, &pure)))
                .max(peak(&heard(2.0 * edge - cycles)));
        }
        println!("factor {k}: within {ripple_db:.3} dB, spurious {:.1} dB", db(spurious));
        assert!(ripple_db < 0.5 && db(spurious) < -70.0);
    }
}

#[test]
fn a_factor_that_is_not_whole_stretches_exactly() {
    let input = noise(1, 60_000);
    let (wire, echo) =
        (through("8.5, 12ms", "sent", &input), through("8.5, 12ms", "sent -> delay(10ms)", &input));
    let late = (0.085 * FAST) as usize;
    let band = |samples: &[f64]| Band::between(20.0, 6000.0).filter(samples, FAST);
    assert_close(&band(&echo[late..]), &band(&wire[..60_000 - late]), -70.0, "85 ms later");
}

#[test]
fn fades_remove_the_clicks_that_hum_makes() {
    let clicks = |fades: &str| {
        let output = through(
            &format!("10, 75ms{fades}"),
            "sent + sine(50Hz) / 100 + noise() / 1e6",
            &vec![0.0; 400_000],
        );
        db(peak(&Band::between(1000.0, 8000.0).filter(&output, FAST)[200_000..]))
    };
    let fall = clicks("") - clicks(", fade_in: 2ms, fade_out: 2ms");
    println!("the clicks fall by {fall:.1} dB");
    assert!(fall > 30.0);
}

#[test]
fn noise_rises_by_3_db_for_each_doubling() {
    let level = |k: u32| {
        db(rms(&through(&format!("{k}, 5ms"), "sent + noise()", &vec![0.0; 400_000])[50_000..]))
    };
    for k in [2, 4, 8] {
        assert_near(level(2 * k) - level(k), 3.0, 0.5, &format!("from {k}"));
    }
}

#[test]
fn correction_filters_undo_the_transducers_for_each_microphone() {
    let (sandbox, input) = (Sandbox::new(), noise(1, 20_000));
    sandbox.write_audio("speaker.wav", 192_000, &[vec![1.0, -0.5]]);
    sandbox.write_audio("ears.wav", 192_000, &[vec![2.0], vec![4.0]]);
    let text = patch(
        "4, 5ms, speaker: load(\"speaker.wav\"), microphone: load(\"ears.wav\")",
        "sent -> onepole(0.5) * [1, 0.5]",
    );
    for ear in run(&sandbox.compile(&text.replace("output wet", "output wet: 2")), &input) {
        assert_close(&ear, &through("4, 5ms", "sent", &input), -100.0, "an ear");
    }
}

#[test]
fn check_shows_what_the_plug_in_displays() {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", patch("10, 90ms", "sent"));
    sandbox.ok("check p.vel").says("90").says("900").says("17271 samples").says("9.6");
}
