//! Carries out an engine's transfers, on the audio thread.

use std::any::Any;
use std::mem;

use super::Engine;
use super::handover::{Carry, Home, Transfer};
use super::rows::Rows;
use super::task::Task;

impl Engine {
    /// Goes on from where `old` stands, which is of no more use.
    pub(crate) fn take_over(&mut self, old: &mut Self) {
        self.adopt_rows(old);
        old.put_state_back();
        let (machine, old_machine) = (&mut self.machine, &mut old.machine);
        for &Transfer { from, to, carry } in &self.transfers {
            match (old.homes[from], self.homes[to], carry) {
                (Some(Home::Delay(from)), Some(Home::Delay(to)), Carry::Move) => {
                    machine.delays.take(to, &mut old_machine.delays, from);
                }
                (Some(Home::Delay(from)), Some(Home::Delay(to)), Carry::Copy) => {
                    machine.delays.inherit(to, &mut old_machine.delays, from);
                }
                (Some(Home::Processor(from)), Some(Home::Processor(to)), Carry::Move) => {
                    mem::swap(&mut machine.processors[to], &mut old_machine.processors[from]);
                }
                (Some(Home::Processor(from)), Some(Home::Processor(to)), Carry::Copy) => {
                    machine.processors[to].inherit(&*old_machine.processors[from] as &dyn Any);
                }
                (Some(Home::Lanes(from)), Some(Home::Lanes(to)), _) => {
                    for ((from, old_lane), (to, lane)) in from.places().zip(to.places()) {
                        machine.banks[to].inherit(lane, &old_machine.banks[from], old_lane);
                    }
                }
                (Some(Home::Lanes(from)), Some(Home::Processor(to)), _) => {
                    if let Some(filter) = machine.gliding_filter(to) {
                        for (channel, (from, lane)) in from.places().enumerate() {
                            filter.resume(channel, old_machine.banks[from].signals(lane));
                        }
                    }
                }
                (Some(Home::Processor(from)), Some(Home::Lanes(to)), _) => {
                    if let Some(filter) = old_machine.gliding_filter(from) {
                        for ((to, lane), signals) in to.places().zip(filter.signals()) {
                            machine.banks[to].resume(lane, signals);
                        }
                    }
                }
                // A part that nothing hears has no home.
                _ => {}
            }
            if carry == Carry::Copy
                && let Some(from) = old.homes[from].and_then(|home| old_machine.dials(home))
                && let Some(to) = self.homes[to].and_then(|home| machine.dials(home))
            {
                to.inherit(from);
            }
        }
        self.position = old.position;
        machine.delays.resume_at(old.position);
        for kernel in self.tasks.iter_mut().filter_map(Task::kernel) {
            kernel.rows.fetch(&machine.delays.rings, &machine.banks);
        }
    }

    fn adopt_rows(&mut self, old: &mut Self) {
        let moves = |from, to| self.whole_moves.binary_search(&(from, to)).is_ok();
        for rows in large_rows(&mut self.tasks) {
            large_rows(&mut old.tasks).for_each(|former| rows.adopt(former, moves));
        }
    }
}

fn large_rows(tasks: &mut [Task]) -> impl Iterator<Item = &mut Rows> {
    tasks
        .iter_mut()
        .filter_map(Task::kernel)
        .map(|kernel| &mut kernel.rows)
        .filter(|rows| rows.are_many())
}
