//! Migrates state from the old engine to the new one in a reload, on the audio thread.

use std::any::Any;
use std::mem;

use super::Engine;
use super::machine::Machine;
use super::rows::Rows;
use super::task::EngineTask;
use super::transfer::{StateLocation, Transfer, TransferMode};
use crate::contract::Processor;

impl Engine {
    /// Continues from the state of `old`, which cannot run again.
    pub(crate) fn take_over(&mut self, old: &mut Self) {
        self.adopt_rows(old);
        self.borrow_state(old);
    }

    /// The same, but `old` can [take its state back](Self::reclaim_state).
    pub(crate) fn borrow_state(&mut self, old: &mut Self) {
        let transfers = mem::take(&mut self.transfers);
        self.run_transfers(&transfers, old);
        self.transfers = transfers;
    }

    /// Continues from the state of `borrower`, whose parts have the same indices. Those that it has
    /// not run are `dormant`, and are cleared.
    pub(crate) fn reclaim_state(&mut self, borrower: &mut Self, dormant: &[usize]) {
        for location in dormant.iter().filter_map(|&part| self.locations[part]) {
            self.machine.clear(location);
        }
        let transfers = mem::take(&mut borrower.transfers);
        self.run_transfers(&transfers, borrower);
        borrower.transfers = transfers;
    }

    fn run_transfers(&mut self, transfers: &[Transfer], old: &mut Self) {
        old.write_back_state();
        for &Transfer { from, to, mode } in transfers {
            // A dead part has no state.
            if let (Some(from), Some(to)) = (old.locations[from], self.locations[to]) {
                self.machine.take(to, &mut old.machine, from, mode);
            }
        }
        self.position = old.position;
        self.locate(old.transport);
        self.skip_to_position();
        self.tap_poles.fetch(&mut self.machine);
        self.sliced_filters.fetch(&mut self.machine.banks);
        for kernel in self.tasks.iter_mut().filter_map(EngineTask::kernel) {
            kernel.rows.fetch(&mut self.machine);
        }
    }

    fn adopt_rows(&mut self, old: &mut Self) {
        let moves = |from, to| self.whole_moves.binary_search(&(from, to)).is_ok();
        for rows in large_rows(&mut self.tasks) {
            large_rows(&mut old.tasks).for_each(|former| rows.adopt(former, moves));
        }
    }
}

impl Machine {
    fn take(&mut self, to: StateLocation, old: &mut Self, from: StateLocation, mode: TransferMode) {
        match (from, to) {
            (StateLocation::Delay(from), StateLocation::Delay(to)) => {
                self.delays.take(to, &mut old.delays, from, mode)
            }
            (StateLocation::Processor(from), StateLocation::Processor(to))
                if mode == TransferMode::Move =>
            {
                mem::swap(&mut self.processors[to], &mut old.processors[from]);
            }
            (StateLocation::Processor(from), StateLocation::Processor(to)) => {
                self.processors[to].inherit(&*old.processors[from] as &dyn Any);
            }
            (StateLocation::BankLanes(from), StateLocation::BankLanes(to)) => {
                for ((from, old_lane), (to, lane)) in from.places().zip(to.places()) {
                    self.banks[to].inherit(lane, &old.banks[from], old_lane);
                }
            }
            (StateLocation::SmoothedFilter(from), StateLocation::SmoothedFilter(to))
                if mode == TransferMode::Move =>
            {
                mem::swap(&mut self.smoothed_filters[to], &mut old.smoothed_filters[from]);
            }
            (StateLocation::SmoothedFilter(from), StateLocation::SmoothedFilter(to)) => {
                self.smoothed_filters[to].inherit(&old.smoothed_filters[from]);
            }
            (StateLocation::BankLanes(from), StateLocation::SmoothedFilter(to)) => {
                self.smoothed_filters[to]
                    .receive(from.places().map(|(bank, lane)| (&old.banks[bank], lane)));
            }
            (StateLocation::SmoothedFilter(from), StateLocation::BankLanes(to)) => {
                for (channel, (bank, lane)) in to.places().enumerate() {
                    old.smoothed_filters[from].transfer_to(channel, &mut self.banks[bank], lane);
                }
            }
            _ => {}
        }
        if mode == TransferMode::Copy
            && let (Some(from), Some(to)) = (old.smoothers(from), self.smoothers(to))
        {
            to.inherit(from);
        }
    }
}

fn large_rows(tasks: &mut [EngineTask]) -> impl Iterator<Item = &mut Rows> {
    let kernels = tasks.iter_mut().filter_map(EngineTask::kernel);
    kernels.map(|kernel| &mut kernel.rows).filter(|rows| rows.is_large())
}
