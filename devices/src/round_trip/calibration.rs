//! Finds the round trip for a patch that uses `auto`. The two streams of a device line up anew at
//! each start and after each dropout, so it is found again then, and when it is seen to have slipped.

use velour_acoustics::rooms::SPEED_OF_SOUND_M_PER_S;
use velour_acoustics::sweep::{Sweep, first_arrival};
use velour_files::Notices;
use velour_files::stream::Format;

use super::loopback::Loopback;
use super::probe::LatencyProbe;
use super::slip::{SlipFeed, SlipWatch};

const SWEEP_S: f64 = 0.2;
const AMPLITUDE: f64 = 0.1;
const LONGEST_ROUND_TRIP_S: f64 = 0.8;
/// A model's tweeter takes no bass.
const LOWEST_CYCLES: f64 = 0.005;

pub(crate) struct Calibration {
    pub way: Loopback,
    /// The count of dropouts when the latest probe was sent.
    dropouts: Option<u64>,
    watch: SlipWatch,
    notices: Notices,
}

fn frames(seconds: f64, rate_hz: u32) -> usize {
    (seconds * f64::from(rate_hz)) as usize
}

impl Calibration {
    pub fn new(way: Loopback, rate_hz: u32, notices: Notices) -> (SlipFeed, Self) {
        let (tap, watch) = SlipWatch::new(way, rate_hz, frames(LONGEST_ROUND_TRIP_S, rate_hz));
        (tap, Self { way, dropouts: None, watch, notices })
    }

    /// A probe, unless the last one still holds.
    pub fn probe_if_due(&mut self, dropouts: u64, input: Format) -> Option<Box<LatencyProbe>> {
        let has_dropped_out = self.dropouts.replace(dropouts) != Some(dropouts);
        let has_slipped = !has_dropped_out && self.watch.has_slipped();
        if has_slipped {
            self.notices.note("the round trip has changed, so it is measured again".into());
        }
        (has_dropped_out || has_slipped).then(|| {
            self.watch.rest();
            let [length, longest] =
                [SWEEP_S, LONGEST_ROUND_TRIP_S].map(|seconds| frames(seconds, input.rate_hz));
            let sweep: Vec<f64> = Sweep { low: LOWEST_CYCLES, high: 0.5, frames: length }
                .samples()
                .iter()
                .map(|sample| AMPLITUDE * sample)
                .collect();
            LatencyProbe::new(&sweep, vec![self.way.output], input, length + longest)
        })
    }

    /// The round trip in samples that `probe` has found, which is watched from now on.
    pub fn adopt(&mut self, probe: &LatencyProbe) -> Option<usize> {
        let travel = self.way.distance.0 / SPEED_OF_SOUND_M_PER_S
            * f64::from(probe.recording().format.rate_hz);
        let response = probe.response(self.way.input)?;
        let arrival = first_arrival(&response)?;
        self.watch.expect(&response);
        Some(arrival.saturating_sub(travel.ceil() as usize))
    }
}
