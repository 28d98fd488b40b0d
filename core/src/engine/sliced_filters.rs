//! The state of the filters that loop fission has sliced. A reload knows only the whole filter, so
//! that has banks which never run. The state is written back to them before one, and fetched after.

use super::bank::Bank;
use super::transfer::{BankLanes, StateLocation};
use crate::circuit::PartKind;
use crate::contract::LANES;
use crate::schedule::Schedule;

/// A bank, and a lane of it.
type Place = (usize, usize);

/// Each channel's place in its slice, and in the whole filter.
pub(super) struct SlicedFilters(Vec<(Place, Place)>);

impl SlicedFilters {
    /// Adds the banks and the locations of the whole filters.
    pub fn new(
        schedule: &Schedule,
        locations: &mut [Option<StateLocation>],
        banks: &mut Vec<Bank>,
    ) -> Self {
        let mut all = Vec::new();
        for (&own, slice) in &schedule.slices {
            let PartKind::Filter(filter) = &schedule.circuit.parts[slice.part].kind else {
                continue;
            };
            let whole = *locations[slice.part].get_or_insert_with(|| {
                let (first, width) = (banks.len(), filter.channels());
                let lanes = BankLanes { first, stride: 1, first_lane: 0, width };
                banks.resize(first + width.div_ceil(LANES), Bank::default());
                lanes.tune(banks, slice.part, filter);
                StateLocation::BankLanes(lanes)
            });
            if let (Some(StateLocation::BankLanes(lanes)), StateLocation::BankLanes(whole)) =
                (locations[own], whole)
            {
                let whole: Vec<Place> = whole.places().collect();
                all.extend(lanes.places().zip(slice.channels.iter().map(|&index| whole[index])));
            }
        }
        Self(all)
    }

    pub fn write_back(&self, banks: &mut [Bank]) {
        self.0.iter().for_each(|&(slice, whole)| copy_state(banks, slice, whole));
    }

    pub fn fetch(&self, banks: &mut [Bank]) {
        self.0.iter().for_each(|&(slice, whole)| copy_state(banks, whole, slice));
    }
}

fn copy_state(banks: &mut [Bank], from: Place, to: Place) {
    let state = banks[from.0].state.map(|row| row[from.1]);
    banks[to.0].state.iter_mut().zip(state).for_each(|(row, value)| row[to.1] = value);
}
