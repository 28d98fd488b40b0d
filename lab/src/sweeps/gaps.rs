//! Tells the gaps in a take from the clicks of a sweep that starts or stops with no fade.

use velour_acoustics::spectrum;
use velour_acoustics::sweep::{PlayedSignal, gaps};

use super::measurement::Measurement;

/// A sweep with no fade goes from the first of these shares of its peak to the second in this time.
const EDGE_SHARES: [f64; 2] = [0.01, 0.1];
const EDGE_S: f64 = 0.001;
/// An echo repeats such an edge if it has this share of the response's peak, within this time.
const MIN_ECHO: f64 = 0.01;
const ECHO_SLACK_S: f64 = 0.005;

/// The frames of the gaps in `take`, which is the response's `channel`, up to where the room has rung out.
pub(super) fn find(
    measurement: &Measurement,
    excitation: &PlayedSignal,
    take: &[f64],
    channel: usize,
) -> Vec<usize> {
    let (found, rate_hz) = (&measurement.found, f64::from(measurement.rate_hz));
    let ringing = found.assessment.octaves.iter().map(|octave| octave.ringing_frames).max();
    let length = (excitation.samples.len() + ringing.unwrap_or(0)) as isize;
    let end =
        ((measurement.offset + length).max(0) as usize).min(found.next_sound.unwrap_or(take.len()));
    let mut frames = gaps(&take[..end.min(take.len())], measurement.offset, excitation, rate_hz);

    let (edges, slack) =
        (abrupt_edges(&excitation.samples, rate_hz), (ECHO_SLACK_S * rate_hz) as isize);
    let height = |lag: isize| {
        let frame = found.arrival + lag;
        spectrum::peak(&found.response(frame - slack..frame + slack)[channel])
    };
    let is_echo = |frame: usize, edge: usize| {
        height(frame as isize - measurement.offset - edge as isize) > MIN_ECHO * height(0)
    };
    frames.retain(|&frame| !edges.iter().any(|&edge| is_echo(frame, edge)));
    frames
}

fn abrupt_edges(sweep: &[f64], rate_hz: f64) -> Vec<usize> {
    let limits = EDGE_SHARES.map(|share| share * spectrum::peak(sweep));
    let starts = limits.map(|limit| sweep.iter().position(|sample| sample.abs() > limit));
    let ends = limits.map(|limit| sweep.iter().rposition(|sample| sample.abs() > limit));
    let abrupt = |[faint, loud]: [Option<usize>; 2]| {
        let (faint, loud) = (faint?, loud?);
        (faint.abs_diff(loud) as f64 <= EDGE_S * rate_hz).then_some(loud)
    };
    [starts, ends].into_iter().filter_map(abrupt).collect()
}
