//! The state of the poles that follow a delay's tap. They run in filter banks, but a reload knows
//! only the delay, so their state is written back to the tap before one and fetched after it.

use super::machine::Machine;
use super::transfer::StateLocation;
use crate::circuit::{Filter, PartKind};
use crate::schedule::Schedule;

struct TapPole {
    delay: StateLocation,
    channel: usize,
    bank: usize,
    lane: usize,
}

pub(super) struct TapPoles(Vec<TapPole>);

impl TapPoles {
    pub fn new(schedule: &Schedule, locations: &[Option<StateLocation>]) -> Self {
        let mut all = Vec::new();
        for (&filter, &delay) in &schedule.tap_poles {
            if let PartKind::Filter(Filter::Pole(poles)) = &schedule.circuit.parts[filter].kind
                && let Some(StateLocation::BankLanes(lanes)) = locations[filter]
                && let Some(delay) = locations[delay]
            {
                let places = lanes.places().enumerate().filter(|place| poles[place.0] != 0.0);
                all.extend(places.map(|(channel, (bank, lane))| TapPole {
                    delay,
                    channel,
                    bank,
                    lane,
                }));
            }
        }
        Self(all)
    }

    pub fn write_back(&self, machine: &mut Machine) {
        for &TapPole { delay, channel, bank, lane } in &self.0 {
            machine.set_own_state(delay, channel, machine.banks[bank].state[0][lane]);
        }
    }

    pub fn fetch(&self, machine: &mut Machine) {
        for &TapPole { delay, channel, bank, lane } in &self.0 {
            machine.banks[bank].state[0][lane] = machine.own_state(delay, channel);
        }
    }
}
