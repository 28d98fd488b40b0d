//! Carries state from one engine to the next, on the audio thread.

use std::any::Any;
use std::mem;

use super::{Engine, Io, Processor};

/// How a part gets the state of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Carry {
    /// The two parts are alike, and the old one is not needed again.
    Move,
    /// As much of it as suits the new part's settings.
    Copy,
}

/// State that goes from a part of the old circuit to a part of the new one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Transfer {
    pub from: usize,
    pub to: usize,
    pub carry: Carry,
}

/// Where in the machine a part keeps its state. Fusion moves a part's work but keeps its number.
#[derive(Clone, Copy, Debug)]
pub(super) enum Home {
    Delay(usize),
    Processor(usize),
    /// A bank for each sixteen channels, `stride` apart.
    Banks {
        first: usize,
        stride: usize,
        count: usize,
    },
}

/// Holds the place of a processor that is going to be moved in.
pub(super) struct Vacancy;

impl Processor for Vacancy {
    fn process(&mut self, _: Io<'_>) {
        unreachable!("a vacancy is filled before its engine runs");
    }
}

impl Engine {
    /// Goes on from where `old` stands, which is of no more use.
    pub(crate) fn take_over(&mut self, old: &mut Self) {
        let (machine, old_machine) = (&mut self.machine, &mut old.machine);
        for &Transfer { from, to, carry } in &self.transfers {
            match (old.homes[from], self.homes[to], carry) {
                (Some(Home::Delay(from)), Some(Home::Delay(to)), Carry::Move) => {
                    mem::swap(&mut machine.delays[to], &mut old_machine.delays[from]);
                }
                (Some(Home::Delay(from)), Some(Home::Delay(to)), Carry::Copy) => {
                    machine.delays[to].inherit(&old_machine.delays[from]);
                }
                (Some(Home::Processor(from)), Some(Home::Processor(to)), Carry::Move) => {
                    mem::swap(&mut machine.processors[to], &mut old_machine.processors[from]);
                }
                (Some(Home::Processor(from)), Some(Home::Processor(to)), Carry::Copy) => {
                    machine.processors[to].inherit(&*old_machine.processors[from] as &dyn Any);
                }
                (Some(from), Some(to), _) => {
                    for (from, to) in from.banks().zip(to.banks()) {
                        machine.banks[to].inherit(&old_machine.banks[from]);
                    }
                }
                // A part that nothing hears has no home.
                _ => {}
            }
        }
        self.position = old.position;
        machine.delays.iter_mut().for_each(|delay| delay.resume_at(old.position));
    }
}

impl Home {
    fn banks(self) -> impl Iterator<Item = usize> {
        let (first, stride, count) = match self {
            Self::Banks { first, stride, count } => (first, stride, count),
            Self::Delay(_) | Self::Processor(_) => (0, 1, 0),
        };
        (first..).step_by(stride).take(count)
    }
}
