//! One mishap at a time, through the command.

use std::f64::consts::TAU;

use velour_acoustics::measure::{Impulse, Resolution, Wanted};
use velour_acoustics::resample::Conversion;
use velour_acoustics::spectrum::convolve;

use crate::support::*;

struct Session {
    sandbox: Sandbox,
    /// With its 2 s of silence.
    sweep: Vec<f64>,
    room: Vec<f64>,
    take: Vec<f64>,
}

impl Session {
    fn new(t60_s: f64) -> Self {
        let (sandbox, room) = (Sandbox::new(), room(t60_s));
        sandbox.ok("measure --write-sweep sweep.wav");
        let sweep = sandbox.audio("sweep.wav").channels().remove(0);
        Self { take: convolve(&sweep, &room), sandbox, sweep, room }
    }

    fn measure_at(&self, rate_hz: u32, take: &[f64], flags: &str) -> Outcome {
        self.sandbox.write_audio("take.wav", rate_hz, &[take.to_vec()]);
        self.sandbox
            .ok(&format!("measure --sweep sweep.wav --recording take.wav -o ir.wav {flags}"))
    }

    fn measure(&self, take: &[f64]) -> Outcome {
        self.measure_at(48_000, take, "")
    }

    #[track_caller]
    fn assert_is_the_room(&self) {
        let clip = self.sandbox.audio("ir.wav");
        let own = clip.channels().remove(0);
        let (own, truth) =
            (Impulse::new(&own, clip.format.rate_hz.into()), Impulse::new(&self.room, RATE));
        for band in [None]
            .into_iter()
            .chain([125.0, 1e3, 8e3].map(|hertz| Some(Resolution::Octave.at(hertz))))
        {
            let [own, truth] = [own, truth].map(|impulse| {
                let figures = impulse.measure(band, Wanted::KEY);
                [figures.t30_s, figures.c80_db, figures.level_db]
                    .map(|figure| figure.value().unwrap())
            });
            assert_near(own[0] / truth[0], 1.0, 0.03, "T30");
            assert_near(own[1], truth[1], 0.3, "C80");
            assert_near(own[2], truth[2], 0.5, "the level");
        }
    }

    /// The sweep from its formula, as a recorder hears it whose clock is faster by `drift`.
    fn played(drift: f64, shape: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        let (frames, growth) = (3.0 * RATE, 1200f64.ln());
        let sample = |frame: i32| {
            let share = f64::from(frame) / (1.0 + drift) / frames;
            let fade = (TAU / 4.0 * (100.0 * share.min(1.0 - share)).clamp(0.0, 1.0)).sin().powi(2);
            fade * 0.2512
                * shape(
                    TAU * 60.0 / growth * (growth * share).exp_m1(),
                    20.0 * (growth * share).exp(),
                )
        };
        (0..240_000).map(sample).collect()
    }
}

/// The number that follows `label`.
fn reported(outcome: &Outcome, label: &str) -> f64 {
    outcome.stdout.split_once(label).unwrap().1.split(' ').next().unwrap().parse().unwrap()
}

#[test]
fn another_rate_or_noise_leaves_the_room_as_it_is() {
    let session = Session::new(1.2);
    for rate_hz in [44_100, 32_000] {
        let take = Conversion::new(48_000, rate_hz.into()).unwrap().recording(&session.take);
        session.measure_at(rate_hz, &take, "").says("resampled").never_says("warning");
        session.assert_is_the_room();
    }
    let outcome = session.measure(&added(&session.take, &hiss(1, 1e-3, session.take.len())));
    assert_near(reported(outcome.never_says("warning"), "range: "), 50.0, 3.0, "the range");
    session.assert_is_the_room();
    let hum =
        added(&tone(50.0 / RATE, 0.02, session.take.len()), &hiss(1, 5e-3, session.take.len()));
    session.measure(&added(&session.take, &hum)).says("warning: noise, with 50 Hz hum");
}

#[test]
fn harmonics_are_left_out_of_a_take_that_starts_early() {
    let session = Session::new(1.2);
    let second =
        |phase: f64, hertz: f64| 0.1 * (2.0 * phase).cos() * ((12e3 - hertz) / 1e3).clamp(0.0, 1.0);
    let played = Session::played(0.0, |phase, hertz| phase.sin() + second(phase, hertz));
    let outcome = session.measure(&[vec![0.0; 72_000], convolve(&played, &session.room)].concat());
    assert_near(reported(&outcome, "harmonic 2 at "), -20.0, 1.5, "the harmonic");
    assert_near(reported(&outcome, "arrives "), 1.51, 1e-3, "the offset");
    session.assert_is_the_room();
}

#[test]
fn a_take_that_lacks_an_end_names_what_is_missing() {
    let session = Session::new(1.2);
    // The sweep is at 20 Hz × 1200^(t / 3 s).
    session
        .measure(&session.take[9600..])
        .says("starts after the sweep, so all below 33 Hz is missing");
    session.assert_is_the_room();
    session
        .measure(&session.take[..120_000])
        .says("all above 7 kHz is missing")
        .says("2 kHz, 4 kHz");
}

#[test]
fn the_sweep_is_found_in_its_own_file() {
    let session = Session::new(1.2);
    session.sandbox.write_audio(
        "sweep.wav",
        48_000,
        &[[vec![0.0; 48_000], session.sweep.clone()].concat()],
    );
    session.measure(&[vec![0.0; 9600], session.take.clone()].concat()).never_says("warning");
    session.assert_is_the_room();
    session.sandbox.write_audio(
        "sweep.wav",
        48_000,
        &[tone(0.2, 0.25, 4800), session.sweep.clone()],
    );
    session.measure(&session.take).says("channel 1").never_says("warning");
    session.assert_is_the_room();
}

#[test]
fn a_church_is_kept_whole_unless_the_tail_is_given() {
    let mut session = Session::new(6.0);
    session.take.iter_mut().chain(&mut session.room).for_each(|sample| *sample /= 2.0);
    session.measure(&session.take).never_says("warning");
    session.assert_is_the_room();
    session
        .measure_at(48_000, &session.take, "--tail 2s")
        .says("cuts the response while it still rings");
}

#[test]
fn drift_is_found_and_taken_out() {
    let session = Session::new(0.5);
    for drift_ppm in [-200.0, 60.0, 1000.0] {
        let wire =
            [vec![0.0; 480], Session::played(drift_ppm * 1e-6, |phase, _| phase.sin())].concat();
        let outcome = session.measure(&wire);
        outcome.says(if drift_ppm > 0.0 { "faster" } else { "slower" });
        assert_near(reported(&outcome, "drift: "), f64::abs(drift_ppm), 3.0, "the drift");
        assert_near(db(session.sandbox.audio("ir.wav").peak().into()), 0.0, 1.0, "the peak");
        session.measure_at(48_000, &wire, "--same-clock").never_says("drift");
    }
    // A loudspeaker's slopes smear the direct sound too, and are no drift.
    let speaker =
        response("wet = dry -> butter_lowpass(9kHz, 4) -> butter_highpass(200Hz, 4)", 9600);
    session.measure(&convolve(&session.take, &speaker)).says("drift: none found");
}

#[test]
fn a_slam_during_the_decay_is_told() {
    let session = Session::new(1.2);
    let slam = [vec![0.0; 175_000], decaying(hiss(3, 0.05, 4800), 4800.0)].concat();
    session.measure(&added(&session.take, &slam)).says("something else sounds at about 3.");
}

#[test]
fn a_quieter_repeat_and_a_line_up_tone_are_left_out() {
    let session = Session::new(1.2);
    let again: Vec<f64> = session.take.iter().map(|sample| 0.2 * sample).collect();
    session
        .measure(&[session.take.clone(), again].concat())
        .says("played again")
        .never_says("warning");
    session.assert_is_the_room();
    let played =
        [tone(1e3 / RATE, 0.1, 240_000), vec![0.0; 96_000], session.sweep.clone()].concat();
    session.sandbox.write_audio("sweep.wav", 48_000, std::slice::from_ref(&played));
    session.measure(&convolve(&played, &session.room)).never_says("warning");
    session.assert_is_the_room();
}

#[test]
fn a_dropout_a_gap_and_another_sweep_are_told() {
    let session = Session::new(1.2);
    let (before, after) = (&session.take[..72_000], &session.take[74_400..]);
    session.measure(&[before, &[0.0; 2400], after].concat()).says("drops out at 1.50 s");
    session.measure(&[&session.take[..100_000], &session.take[102_400..]].concat()).says("a gap");
    session.sandbox.ok("measure --write-sweep sweep.wav --high 20kHz");
    session.measure(&session.take).says("another sweep");
}

#[test]
fn a_lost_or_repeated_buffer_is_told_with_its_time() {
    let session = Session::new(1.2);
    let take = added(&session.take, &hiss(1, 1e-4, session.take.len()));
    for (seconds, lost) in [(0.3, 4800), (0.7, 512), (1.2, 64), (1.9, 512), (2.4, 512), (1.5, -512)]
    {
        let frame = (seconds * RATE) as usize;
        let spliced = [&take[..frame], &take[frame.saturating_add_signed(lost)..]].concat();
        session.measure(&spliced).says(&format!("warning: the recording jumps at {seconds:.2} s,"));
    }
}

#[test]
fn an_overload_and_the_echo_of_a_sweep_with_no_fades_are_no_gaps() {
    let session = Session::new(1.2);
    let limit = 0.7 * velour_acoustics::spectrum::peak(&session.take);
    let clipped: Vec<f64> = session.take.iter().map(|sample| sample.clamp(-limit, limit)).collect();
    session.measure(&clipped).never_says("jumps");

    let growth = 500f64.ln();
    let phase =
        |frame: u32| TAU * 60.0 / growth * (growth * f64::from(frame) / (3.0 * RATE)).exp_m1();
    let sweep: Vec<f64> = (0..144_000).map(|frame| 0.25 * phase(frame).cos()).collect();
    session.sandbox.write_audio("sweep.wav", 48_000, std::slice::from_ref(&sweep));
    let slap = [vec![0.0; 480], vec![1.0], vec![0.0; 9600], vec![0.7], vec![0.0; 96_000]].concat();
    session.measure(&convolve(&sweep, &slap)).never_says("jumps");
}
