//! Impulse responses that are opened or dropped.

use velour_acoustics::random::Random;
use velour_files::audio::wav_bytes;
use velour_files::stream::Clip;
use velour_lab::decay_times;

use super::*;
use crate::shared::WindowCommand::*;

/// Noise that falls by 60 dB in half a second, and is far under full scale.
fn room(rig: &Rig, name: &str, channels: usize) -> (PathBuf, Vec<f64>) {
    let channel = |index| {
        let mut random = Random::new(1, index);
        (0..36_000)
            .map(|frame| (random.uniform() - 0.5) * 1e-2 * 1e-3f64.powf(f64::from(frame) / 24e3))
            .collect()
    };
    let (path, all) =
        (rig.folder.path().join(name), (0..channels).map(channel).collect::<Vec<Vec<f64>>>());
    fs::write(&path, wav_bytes(&Clip::from_channels(RATE_HZ, &all))).unwrap();
    (path, all.into_iter().next().unwrap())
}

fn wet_response(rig: &Rig) -> Vec<f64> {
    rig.turn("mix", "1");
    rig.response(60_000).into_iter().map(f64::from).collect()
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}

#[test]
fn a_convolution_is_the_room_at_the_level_of_its_input_and_needs_its_file_no_more() {
    for (name, channels, likeness) in [
        ("a 'b' # é.wav", 1, 0.99),
        ("two.wav", 2, 0.99),
        ("four.wav", 4, 0.65),
        ("six.wav", 6, 0.99),
    ] {
        let rig = Rig::new();
        let (path, left) = room(&rig, name, channels);
        assert_eq!(rig.send(Open(Origin::Convolution(path.clone()))).mistakes, [""; 0]);
        fs::remove_file(&path).unwrap();
        rig.example("plate");
        let rig = rig.reopened();
        rig.send(Open(Origin::Convolution(path)));
        let own = wet_response(&rig);
        assert!(
            dot(&own, &left) > likeness * (dot(&own, &own) * dot(&left, &left)).sqrt(),
            "{name}"
        );
        assert!((0.8..2.2).contains(&dot(&own, &own)), "{name}");
    }
}

#[test]
fn a_file_that_is_no_response_is_refused_and_the_patch_plays_on() {
    let rig = Rig::new();
    let path = rig.write("bad.wav", "RIFF");
    assert!(rig.send(Open(Origin::Convolution(path.clone()))).mistakes[0].contains("bad.wav"));
    rig.send(Fit(path));
    rig.wait_until(|view| view.fitting.is_none());
    assert_eq!((rig.view().mistakes.len(), rig.view().name.as_str()), (2, "hall"));
}

#[test]
fn a_fit_can_be_cancelled_and_otherwise_gives_a_reverb_whose_knobs_work() {
    let rig = Rig::new();
    let (path, _) = room(&rig, "room.wav", 2);
    assert!(rig.send(Fit(path.clone())).fitting.is_some());
    rig.send(CancelFit);
    rig.wait_until(|view| view.fitting.is_none());
    assert!(rig.view().name == "hall" && rig.view().mistakes.is_empty());

    rig.send(Fit(path));
    rig.wait_until(|view| view.fitting.is_none());
    assert_eq!((rig.view().name.as_str(), &rig.view().mistakes[..]), ("room (fitted)", &[][..]));
    let rig = rig.reopened();
    let t30_s = |response: &[f64]| {
        decay_times::by_octave(response, 48e3, 0.0).nth(4).unwrap().t30_s.unwrap()
    };
    let own = wet_response(&rig);
    assert!((t30_s(&own) / 0.5 - 1.0).abs() < 0.15 && (0.7..1.3).contains(&dot(&own, &own)));
    rig.turn("decay", "1 s");
    assert!((t30_s(&wet_response(&rig)) - 1.0).abs() < 0.2);
}
