//! The loop of a flutter synthesiser: its bandpass from the late slopes, and its ripple from the
//! ringing modes. Sections 2.4 and 3.2 of "Flutter Echo Modeling".

use std::f64::consts::PI;

use velour_acoustics::measure::flutter::Flutter;
use velour_acoustics::measure::{Decay, Impulse, Resolution, power_db};
use velour_acoustics::spectrum;

/// The loop runs at no less than this rate, as in the paper.
const SLOW_RATE_HZ: f64 = 8820.0;
const MIN_LATE_SPAN_DB: f64 = 8.0;
const MODE_WINDOW_HZ: f64 = 500.0;
const HIGHEST_MODE_HZ: f64 = 2500.0;
/// The ripple's depth as a share of the loop's loss. The paper's room has this share.
const RIPPLE_SHARE: f64 = 0.15;

/// The arguments of the block `flutter`.
#[derive(Clone, Debug)]
pub struct FlutterLoop {
    pub decay_s: f64,
    pub tone_hz: f64,
    pub high_hz: f64,
    pub ripple: f64,
    /// The paper's k_P: how many harmonics of the repetition lie between two ringing modes.
    pub mode_spacing: usize,
    pub modes_hz: Vec<f64>,
}

impl FlutterLoop {
    pub fn new(impulse: &Impulse<'_>, flutter: &Flutter) -> Option<Self> {
        let slow_hz = impulse.rate_hz / decimation(impulse.rate_hz);
        let slopes = late_slopes(impulse, flutter, slow_hz);
        let longest_s = slopes.iter().map(|slope| slope.1).max_by(f64::total_cmp)?;
        let steps = |from: f64, to: f64, count: i32| {
            (0..=count).map(move |step| from * (to / from).powf(f64::from(step) / f64::from(count)))
        };
        let shapes = steps(200.0, 0.25 * slow_hz, 32)
            .flat_map(|tone| steps(1.5 * tone, 0.49 * slow_hz, 24).map(move |high| (tone, high)));
        let candidates = shapes.flat_map(|(tone, high)| {
            steps(0.6 * longest_s, 1.3 * longest_s, 16).map(move |decay| [decay, tone, high])
        });
        let error = |[decay_s, tone_hz, high_hz]: [f64; 3]| -> f64 {
            let time_s = |hertz| {
                1.0 / (1.0 / decay_s
                    + bandpass_loss_db(hertz / slow_hz, tone_hz / slow_hz, high_hz / slow_hz)
                        / 60.0
                        / flutter.repetition_s)
            };
            // The slowest bands are the flutter; the others only bound it.
            slopes
                .iter()
                .map(|&(hertz, late_s)| {
                    (late_s / longest_s * (time_s(hertz) / late_s).ln()).powi(2)
                })
                .sum()
        };
        let (_, [mean_decay_s, tone_hz, high_hz]) = candidates
            .map(|candidate| (error(candidate), candidate))
            .min_by(|one, other| one.0.total_cmp(&other.0))?;

        let modes_hz = ringing_modes(impulse, flutter);
        let spacing_hz = if let [first, .., last] = modes_hz[..] {
            (last - first) / (modes_hz.len() - 1) as f64
        } else {
            MODE_WINDOW_HZ
        };
        Some(Self {
            // The ripple's peaks ring longer than the mean that was fitted.
            decay_s: mean_decay_s / (1.0 - RIPPLE_SHARE),
            tone_hz,
            high_hz,
            ripple: (RIPPLE_SHARE * 3.0 * std::f64::consts::LN_10 * flutter.repetition_s
                / mean_decay_s)
                .min(0.2),
            mode_spacing: ((spacing_hz * flutter.repetition_s).round() as usize).max(2),
            modes_hz,
        })
    }
}

/// How many times slower than `rate_hz` the loop runs.
pub fn decimation(rate_hz: f64) -> f64 {
    (rate_hz / SLOW_RATE_HZ).floor().max(1.0)
}

/// What a third-order highpass and a first-order lowpass at `high` lose, beyond their loss at their
/// peak, which the highpass puts at `tone`.
fn bandpass_loss_db(cycles: f64, tone: f64, high: f64) -> f64 {
    let [here, tone, high] = [cycles, tone, high].map(|cycles| (PI * cycles).tan());
    let share = (tone / high).powi(2);
    let loss = |at: f64| {
        (1.0 + share / (3.0 + 2.0 * share) * (tone / at).powi(6)) * (1.0 + (at / high).powi(2))
    };
    power_db(loss(here) / loss(tone))
}

/// (frequency, decay time) of each third octave, from the late time on.
fn late_slopes(impulse: &Impulse<'_>, flutter: &Flutter, slow_hz: f64) -> Vec<(f64, f64)> {
    let bands = Resolution::Third
        .bands(impulse.rate_hz)
        .into_iter()
        .filter(|band| (160.0..0.4 * slow_hz).contains(&band.nominal_hz));
    let slopes = bands.filter_map(|band| {
        let decay =
            Decay::new(&band.filter(impulse.samples, impulse.rate_hz), impulse.rate_hz).ok()?;
        let bottom_db = (5.0 - decay.range_db()).max(-55.0);
        let top_db = power_db(decay.remaining(impulse.frames(flutter.late_time_s)))
            .max(bottom_db + 2.0 * MIN_LATE_SPAN_DB)
            .min(-5.0);
        (top_db - bottom_db >= MIN_LATE_SPAN_DB)
            .then_some((band.nominal_hz, decay.time_between_s(top_db, bottom_db)?))
    });
    slopes.collect()
}

/// The strongest frequency of the spectrum at twice the late time, in each of some overlapping windows.
fn ringing_modes(impulse: &Impulse<'_>, flutter: &Flutter) -> Vec<f64> {
    let start = impulse.frames(2.0 * flutter.late_time_s).min(impulse.samples.len() / 2);
    let tail = &impulse.samples
        [start..impulse.samples.len().min(start + impulse.frames(20.0 * flutter.repetition_s))];
    let size = (2 * tail.len()).next_power_of_two();
    let (bins, bin_hz) = (spectrum::forward(tail, size), impulse.rate_hz / size as f64);
    let starts = (0..)
        .map(|index| 200.0 + 0.75 * MODE_WINDOW_HZ * f64::from(index))
        .take_while(|low| low + MODE_WINDOW_HZ <= HIGHEST_MODE_HZ);
    let strongest = |low: f64| {
        let window =
            (low / bin_hz) as usize..(((low + MODE_WINDOW_HZ) / bin_hz) as usize).min(bins.len());
        window
            .max_by(|&one, &other| bins[one].norm_sqr().total_cmp(&bins[other].norm_sqr()))
            .map(|bin| bin as f64 * bin_hz)
    };
    let mut modes: Vec<f64> = starts.filter_map(strongest).collect();
    modes.sort_by(f64::total_cmp);
    modes.dedup_by(|later, earlier| *later - *earlier < 0.75 / flutter.repetition_s);
    modes
}
