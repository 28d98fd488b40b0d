//! Carries out an engine's transfers, on the audio thread.

use std::any::Any;
use std::mem;

use super::Engine;
use super::handover::{Carry, Home, Transfer};
use super::machine::Machine;
use super::rows::Rows;
use super::task::Task;
use crate::contract::Processor;

impl Engine {
    /// Goes on from where `old` stands, which is of no more use.
    pub(crate) fn take_over(&mut self, old: &mut Self) {
        self.adopt_rows(old);
        self.borrow_state(old);
    }

    /// The same, but `old` can [take its state back](Self::reclaim_state).
    pub(crate) fn borrow_state(&mut self, old: &mut Self) {
        let transfers = mem::take(&mut self.transfers);
        self.carry_out(&transfers, old);
        self.transfers = transfers;
    }

    /// Goes on from where `borrower` stands, whose parts have the same numbers. Those that it has
    /// not run are `dormant`, and start empty.
    pub(crate) fn reclaim_state(&mut self, borrower: &mut Self, dormant: &[usize]) {
        for home in dormant.iter().filter_map(|&part| self.homes[part]) {
            self.machine.clear(home);
        }
        let transfers = mem::take(&mut borrower.transfers);
        self.carry_out(&transfers, borrower);
        borrower.transfers = transfers;
    }

    fn carry_out(&mut self, transfers: &[Transfer], old: &mut Self) {
        old.put_state_back();
        for &Transfer { from, to, carry } in transfers {
            // A part that nothing hears has no home.
            if let (Some(from), Some(to)) = (old.homes[from], self.homes[to]) {
                self.machine.take(to, &mut old.machine, from, carry);
            }
        }
        self.position = old.position;
        self.skip_to_position();
        for kernel in self.tasks.iter_mut().filter_map(Task::kernel) {
            kernel.rows.fetch(&self.machine.delays.rings, &self.machine.banks);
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
    fn take(&mut self, to: Home, old: &mut Self, from: Home, carry: Carry) {
        match (from, to) {
            (Home::Delay(from), Home::Delay(to)) => {
                self.delays.take(to, &mut old.delays, from, carry)
            }
            (Home::Processor(from), Home::Processor(to)) if carry == Carry::Move => {
                mem::swap(&mut self.processors[to], &mut old.processors[from]);
            }
            (Home::Processor(from), Home::Processor(to)) => {
                self.processors[to].inherit(&*old.processors[from] as &dyn Any);
            }
            (Home::Lanes(from), Home::Lanes(to)) => {
                for ((from, old_lane), (to, lane)) in from.places().zip(to.places()) {
                    self.banks[to].inherit(lane, &old.banks[from], old_lane);
                }
            }
            (Home::GlidingFilter(from), Home::GlidingFilter(to)) if carry == Carry::Move => {
                mem::swap(&mut self.gliding_filters[to], &mut old.gliding_filters[from]);
            }
            (Home::GlidingFilter(from), Home::GlidingFilter(to)) => {
                self.gliding_filters[to].inherit(&old.gliding_filters[from]);
            }
            (Home::Lanes(from), Home::GlidingFilter(to)) => {
                self.gliding_filters[to]
                    .receive(from.places().map(|(bank, lane)| (&old.banks[bank], lane)));
            }
            (Home::GlidingFilter(from), Home::Lanes(to)) => {
                for (channel, (bank, lane)) in to.places().enumerate() {
                    old.gliding_filters[from].hand_on(channel, &mut self.banks[bank], lane);
                }
            }
            _ => {}
        }
        if carry == Carry::Copy
            && let (Some(from), Some(to)) = (old.dials(from), self.dials(to))
        {
            to.inherit(from);
        }
    }
}

fn large_rows(tasks: &mut [Task]) -> impl Iterator<Item = &mut Rows> {
    let kernels = tasks.iter_mut().filter_map(Task::kernel);
    kernels.map(|kernel| &mut kernel.rows).filter(|rows| rows.are_many())
}
