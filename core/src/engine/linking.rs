//! Ties a kernel, which speaks of parts and channels, to where one engine keeps them.

use super::delay::spare_samples;
use super::directives::Places;
use super::handover::Home;
use super::instruction::LineId;
use super::links::{Link, Links};
use super::native::{Chore, Native};
use super::rows::{Origin, Rows};
use crate::circuit::{Channel, PartKind};
use crate::contract::{AlignedBuffer, InstructionSet, Ring, native_lanes};
use crate::kernel::{KeptLine, Kernel, Lanes, Owner, SHORT_RUN, Stream, WIDTH};
use crate::schedule::Schedule;

pub(super) struct Linking<'a> {
    pub schedule: &'a Schedule,
    pub places: &'a Places,
    pub homes: &'a [Option<Home>],
    pub instructions: InstructionSet,
}

impl Linking<'_> {
    pub fn native(&self, kernel: Kernel, chores: Vec<Chore>) -> Native {
        let Kernel { region, steady, filling, rows, .. } = &kernel;
        let needed =
            filling.iter().fold(steady.own_samples, |most, entry| most.max(entry.own_samples));
        let mut own = AlignedBuffer::new(needed);
        own[..kernel.own.len()].copy_from_slice(&kernel.own);

        let history = rows.lines.iter().map(|&line| self.history(line)).max().unwrap_or(0);
        let is_outrun = region.lanes == Lanes::Frames
            && !region.has_short_loop
            && native_lanes(self.instructions.level) > WIDTH;
        Native {
            steady: *steady,
            filling: *filling,
            own,
            links: Links::new(kernel.streams.iter().map(|&stream| self.link(stream))),
            rows: Rows::new(rows, history, |line| self.origin(line)),
            chores,
            period: region.period,
            step_frames: kernel.step_frames,
            most_frames: if is_outrun { 2 * SHORT_RUN - 1 } else { usize::MAX },
        }
    }

    fn link(&self, stream: Stream) -> Link {
        match stream {
            Stream::Buffer(channel) => Link::Buffer(self.places.buffer(self.schedule, channel)),
            Stream::Read(channel, age) => Link::Read { line: self.line(channel), age },
            Stream::Write(channel) => {
                let watched = self.places.is_in_loop(channel.part).then_some(channel.part);
                Link::Write { line: self.line(channel), watched }
            }
            Stream::Dial { part, dial } => {
                let (Some(Home::Processor(processor)), PartKind::Custom(custom)) =
                    (self.homes[part], &self.schedule.circuit.parts[part].kind)
                else {
                    unreachable!("only a processor has a formula")
                };
                let dials = custom.formula.as_ref().map_or(0, |formula| formula.dials);
                Link::Dial { processor, dial, dials }
            }
            Stream::Banks { part, count } => {
                let first_stage = self.schedule.cascades[&part][0][0];
                let (first, _) = self.lane(Channel { part: first_stage, index: 0 });
                Link::Banks(first..first + count)
            }
        }
    }

    fn origin(&self, line: KeptLine) -> Option<Origin> {
        match line.owner {
            Owner::Delay(channel) => {
                Some(Origin::Ring { line: self.line(channel), part: channel.part })
            }
            Owner::Filter(channel, row) => {
                let (bank, lane) = self.lane(channel);
                Some(Origin::Bank { bank, row, lane })
            }
            Owner::Nobody => None,
        }
    }

    /// The ring itself may not have been moved in yet.
    fn history(&self, line: KeptLine) -> usize {
        let Owner::Delay(channel) = line.owner else { return 1 };
        let circuit = &self.schedule.circuit;
        let part = &circuit.parts[channel.part];
        let PartKind::Delay(delay) = &part.kind else { return 1 };
        Ring::history_samples(delay.longest[channel.index], spare_samples(circuit.rate, part.rate))
    }

    fn line(&self, channel: Channel) -> LineId {
        self.places.line(channel).expect("a live delay has lines")
    }

    /// The bank and the lane of a filter's channel.
    fn lane(&self, channel: Channel) -> (usize, usize) {
        let Some(Home::Lanes(lanes)) = self.homes[channel.part] else {
            unreachable!("a live filter has lanes")
        };
        lanes.places().nth(channel.index).expect("the filter has that channel")
    }
}
