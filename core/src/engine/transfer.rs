//! Describes the state that a reload transfers between engines, and where each keeps it.

use foldhash::HashSet;

use super::bank::Bank;
use crate::circuit::Filter;
use crate::contract::{Io, LANES, Processor};

/// How a part gets the state of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TransferMode {
    /// The two parts are alike, and the old one is not needed again.
    Move,
    /// Copies as much state as suits the new part's settings.
    Copy,
    /// A delay's rings move, and can move back. Its tap's state is copied.
    Lend,
}

/// State that goes from a part of the old circuit to a part of the new one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Transfer {
    pub from: usize,
    pub to: usize,
    pub mode: TransferMode,
}

pub(super) fn whole_moves(transfers: &[Transfer]) -> Vec<(usize, usize)> {
    let copies = transfers.iter().filter(|transfer| transfer.mode == TransferMode::Copy);
    let copied: HashSet<usize> = copies.map(|transfer| transfer.from).collect();
    let moves = transfers.iter().filter(|transfer| !copied.contains(&transfer.from));
    let mut moves: Vec<_> = moves.map(|transfer| (transfer.from, transfer.to)).collect();
    moves.sort_unstable();
    moves
}

/// Where in the machine a part keeps its state. Fusion moves a part's work but keeps its number.
#[derive(Clone, Copy, Debug)]
pub(super) enum StateLocation {
    Delay(usize),
    Processor(usize),
    SmoothedFilter(usize),
    BankLanes(BankLanes),
}

/// A filter's channels, from `first_lane` of the bank `first` on. Its next bank is `stride` further.
#[derive(Clone, Copy, Debug)]
pub(super) struct BankLanes {
    pub first: usize,
    pub stride: usize,
    pub first_lane: usize,
    pub width: usize,
}

impl BankLanes {
    /// The bank and the lane of each channel.
    pub fn places(self) -> impl Iterator<Item = (usize, usize)> {
        let lanes = self.first_lane..self.first_lane + self.width;
        lanes.map(move |lane| (self.first + lane / LANES * self.stride, lane % LANES))
    }

    /// Puts the channels of `filter`, which is `part`, in these lanes.
    pub fn tune(self, banks: &mut [Bank], part: usize, filter: &Filter) {
        for (channel, (bank, lane)) in self.places().enumerate() {
            banks[bank].tune(lane, part, filter, channel);
        }
    }
}

/// Holds the place of a processor that is going to be moved in.
pub(super) struct Placeholder;

impl Processor for Placeholder {
    fn process(&mut self, _: Io<'_>) {
        unreachable!("an empty slot is filled before its engine runs");
    }
}
