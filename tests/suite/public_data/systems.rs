//! The fits and the designs on measured responses.

use std::f64::consts::PI;

use velour_acoustics::spectrum;

use super::data;
use crate::support::*;

const LECTURE_ROOM: &str = "shoebox([8.6m, 6.4m, 2.3m], [5.5m, 4.9m, 1.2m], [4m, 2.1m, 1.5m])";

fn quoted(name: &str) -> String {
    format!("\"{}\"", data(name).display())
}

#[test]
#[ignore = "needs VELOUR_DATA"]
fn the_flutter_of_arni_is_fitted_with_and_without_its_diffuse_twin() {
    let (sandbox, reference) = (Sandbox::new(), data("rirs/arni_flutter.wav"));
    let measured = repetition_ms(&read_audio(&reference).channels()[0], 44_100.0, 45.7);
    for early in [&["--early".into(), data("rirs/arni_diffuse.wav")][..], &[]] {
        finish(sandbox.velour("fit flutter -o fit.vel").arg(&reference).args(early), 0)
            .says("synthetic T30");
        assert_alike(&sandbox, &reference, "fit.vel", &ROOM_LIMITS[..1]);
        for (flags, expected, tolerance) in
            [("", measured, 0.05), ("--set repetition=33ms", 33.0, 0.1)]
        {
            sandbox.ok(&format!("ir fit.vel -o ir.wav {flags}"));
            assert_near(
                repetition_ms(&sandbox.audio("ir.wav").channels()[0], 44_100.0, expected),
                expected,
                tolerance,
                "the repetition",
            );
        }
        // The flutter is the loop's.
        assert!(
            sandbox.ok("analyze fit-early.wav --json").json()["channels"][0]["flutter"].is_null()
        );
    }
    for name in ["st_lawrence_church", "jack_lyons_hall_bformat"] {
        finish(sandbox.velour("fit flutter -o no.vel").arg(data(&format!("rirs/{name}.wav"))), 1)
            .says("no flutter");
    }
}

#[test]
#[ignore = "needs VELOUR_DATA"]
fn the_lecture_room_is_painted_with_measured_rooms() {
    let direct = loudest(&exported(RATE, 1, LECTURE_ROOM, 480)[0]);
    for name in ["arni_diffuse", "living_room", "jack_lyons_hall_bformat"] {
        let name = format!("rirs/{name}.wav");
        let clip = read_audio(&data(&name));
        let target = (&clip.channels()[0][..], f64::from(clip.format.rate_hz));
        let [_, warped_bass, plain_bass] = PAINT_METHODS.map(|(method, limit_db)| {
            let response = format!(
                "paintbrush({LECTURE_ROOM}, load({}), {method}, tail: \"none\")",
                quoted(&name)
            );
            let own = exported(RATE, 1, &response, 9600).remove(0);
            assert!(
                loudest(&own[..direct + 24]).abs_diff(direct) <= 1
                    && peak(&own[..direct - 48]) == 0.0,
                "{response}"
            );
            let errors = early_errors_db((&own, RATE), target);
            assert_near(rms(&errors), 0.0, limit_db, &format!("{name}, {method}"));
            rms(&errors[..7])
        });
        println!("under 500 Hz: {warped_bass:.2} dB warped, {plain_bass:.2} dB plain");
        assert!(warped_bass < plain_bass);
    }
}

#[test]
#[ignore = "needs VELOUR_DATA"]
fn kemar_hears_a_lone_arrival_through_its_own_pair() {
    let path = "hrtf/MIT_KEMAR_normal_pinna.sofa";
    let set = sofar::reader::OpenOptions::new()
        .sample_rate(44_100.0)
        .normalized(false)
        .open(data(path))
        .unwrap();
    for (azimuth, elevation) in [(0.0, 0.0), (90.0, 0.0), (-30.0, 20.0), (144.0, -30.0)] {
        let [azimuth, elevation] = [azimuth, elevation].map(|degrees: f64| degrees * PI / 180.0);
        let way =
            [azimuth.cos() * elevation.cos(), azimuth.sin() * elevation.cos(), elevation.sin()];
        let mut pair = sofar::reader::Filter::new(set.filter_len());
        set.filter_nointerp(
            1.4 * way[0] as f32,
            1.4 * way[1] as f32,
            1.4 * way[2] as f32,
            &mut pair,
        );
        for rate in [44_100.0, 96_000.0] {
            let room = format!(
                "shoebox([9m, 9m, 9m], [4m, 4m, 4m] + {way:?} * 3m, [4m, 4m, 4m], order: 0)"
            );
            let (arrival, ears) = (
                exported(rate, 1, &room, 3000).remove(0),
                exported(rate, 2, &format!("binaural({room}, {})", quoted(path)), 3000),
            );
            for (ear, taps) in ears.iter().zip([&pair.left, &pair.right]) {
                let taps: Vec<f64> = taps.iter().map(|&tap| tap.into()).collect();
                if rate == 44_100.0 {
                    assert_close(
                        ear,
                        &spectrum::convolve(&arrival, &taps)[..3000],
                        -100.0,
                        "an ear",
                    );
                }
                let gain = transform(ear, 3000.0 / rate) / transform(&arrival, 3000.0 / rate);
                assert!(
                    (gain / transform(&taps, 3000.0 / 44_100.0) - 1.0).norm() < 0.02,
                    "at {rate} Hz"
                );
            }
        }
    }
    let painted = format!(
        "binaural(paintbrush({LECTURE_ROOM}, load({})), {})",
        quoted("rirs/living_room.wav"),
        quoted(path)
    );
    let ears = exported(RATE, 2, &painted, 560);
    assert!(rms(&ears[0]) > 2.0 * rms(&ears[1]), "the source is on the left");
}

#[test]
#[ignore = "needs VELOUR_DATA"]
fn another_sofa_convention_or_a_damaged_file_is_a_clear_error() {
    let (sandbox, mut bytes) =
        (Sandbox::new(), std::fs::read(data("hrtf/MIT_KEMAR_normal_pinna.sofa")).unwrap());
    sandbox.write(
        "p.vel",
        stereo(&format!("wet = dry -> convolve(binaural({LECTURE_ROOM}, \"set.sofa\"))")),
    );
    for length in [0, 100, 5000, 20_000, 500_000] {
        sandbox.write("set.sofa", &bytes[..length]);
        assert!(!sandbox.fails(1, "check p.vel").says("set.sofa").stderr.contains("panicked"));
    }
    while let Some(place) = bytes.windows(19).position(|window| window == b"SimpleFreeFieldHRIR") {
        bytes[place..place + 19].copy_from_slice(b"SimpleFreeFieldHRTF");
    }
    sandbox.write("set.sofa", bytes);
    sandbox.fails(1, "check p.vel").says("SimpleFreeFieldHRTF").says("SimpleFreeFieldHRIR");
}

#[test]
#[ignore = "needs VELOUR_DATA"]
fn an_inverse_flattens_a_wedge_monitor() {
    let name = "transducers/wedge_monitor_12in.wav";
    let clip = read_audio(&data(name));
    let (speaker, rate) = (clip.channels().remove(0), f64::from(clip.format.rate_hz));
    let design = format!(
        "inverse(load({}) -> channels(0), taps: 2048, low: 200Hz, high: 12.5kHz, max_boost: 20dB)",
        quoted(name)
    );
    let filter = exported(rate, 1, &design, 2048).remove(0);
    assert!(spectrum::forward(&filter, 1 << 16).iter().all(|bin| db(bin.norm()) <= 20.001));
    let levels = &thirds_db(&spectrum::convolve(&speaker, &filter), rate)[4..21];
    let mean = levels.iter().sum::<f64>() / 17.0;
    assert_near(peak(&difference(levels, &[mean; 17])), 0.0, 1.5, "from 250 Hz to 10 kHz");
}
