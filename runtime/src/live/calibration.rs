//! Finds the round trip for a patch that uses `auto`. The two streams of a device line up anew at
//! each start and after each dropout, so it is found again then.

use velour_acoustics::rooms::SPEED_OF_SOUND_M_PER_S;
use velour_acoustics::sweep::{Sweep, first_arrival};

use super::probe::{Loopback, Probe};
use crate::stream::Format;

const SWEEP_S: f64 = 0.2;
const AMPLITUDE: f64 = 0.1;
const LONGEST_ROUND_TRIP_S: f64 = 0.8;
/// A model's tweeter takes no bass.
const LOWEST_CYCLES: f64 = 0.005;

pub(super) struct Calibration {
    pub way: Loopback,
    /// The count of dropouts when the latest probe was sent.
    dropouts: Option<u64>,
}

impl Calibration {
    pub fn new(way: Loopback) -> Self {
        Self { way, dropouts: None }
    }

    /// A probe, unless the last one still holds.
    pub fn probe_if_due(&mut self, dropouts: u64, input: Format) -> Option<Box<Probe>> {
        let frames = |seconds: f64| (seconds * f64::from(input.rate_hz)) as usize;
        (self.dropouts.replace(dropouts) != Some(dropouts)).then(|| {
            let sweep: Vec<f64> = Sweep { low: LOWEST_CYCLES, high: 0.5, frames: frames(SWEEP_S) }
                .samples()
                .iter()
                .map(|sample| AMPLITUDE * sample)
                .collect();
            Probe::new(&sweep, vec![self.way.output], input, frames(SWEEP_S + LONGEST_ROUND_TRIP_S))
        })
    }

    pub fn round_trip_samples(&self, probe: &Probe) -> Option<usize> {
        let travel = self.way.distance.0 / SPEED_OF_SOUND_M_PER_S
            * f64::from(probe.recording().format.rate_hz);
        Some(
            first_arrival(&probe.response(self.way.input)?)?.saturating_sub(travel.ceil() as usize),
        )
    }
}
