//! Binds a JIT kernel, which refers to parts and channels, to the memory of one engine.

use super::channel_ops::MemoryLayout;
use super::delay::spare_samples;
use super::instruction::LineId;
use super::kernel_runner::{BoundCallback, KernelRunner};
use super::rows::{RowSource, Rows};
use super::streams::{StreamBinding, StreamPointers};
use super::transfer::StateLocation;
use crate::circuit::{Channel, PartKind};
use crate::contract::{AlignedBuffer, RingBuffer};
use crate::jit::{Kernel, LineSlot, StateOwner, StreamId};
use crate::schedule::Schedule;

pub(super) struct KernelBinder<'a> {
    pub schedule: &'a Schedule,
    pub layout: &'a MemoryLayout,
    pub locations: &'a [Option<StateLocation>],
}

impl KernelBinder<'_> {
    pub fn bind(&self, kernel: Kernel, callbacks: Vec<BoundCallback>) -> KernelRunner {
        let Kernel { region, steady, prologue, rows, .. } = &kernel;
        let needed = prologue
            .iter()
            .fold(steady.scratch_samples, |most, entry| most.max(entry.scratch_samples));
        let mut scratch = AlignedBuffer::new(needed);
        scratch[..kernel.scratch.len()].copy_from_slice(&kernel.scratch);

        let history = rows.lines.iter().map(|&line| self.history(line)).max().unwrap_or(0);
        KernelRunner {
            steady: *steady,
            prologue: *prologue,
            scratch,
            streams: StreamPointers::new(kernel.streams.iter().map(|&stream| self.link(stream))),
            rows: Rows::new(rows, history, |line| self.origin(line)),
            callbacks,
            period: region.period,
            step_frames: kernel.step_frames,
        }
    }

    fn link(&self, stream: StreamId) -> StreamBinding {
        match stream {
            StreamId::Buffer(channel) => {
                StreamBinding::Buffer(self.layout.buffer(self.schedule, channel))
            }
            StreamId::Read(channel, age) => StreamBinding::Read { line: self.line(channel), age },
            StreamId::Write(channel) => {
                let monitored = self.layout.is_in_loop(channel.part).then_some(channel.part);
                StreamBinding::Write { line: self.line(channel), monitored }
            }
            StreamId::RingStart { channel, longest } => {
                StreamBinding::RingStart { line: self.line(channel), longest }
            }
            StreamId::RingBytes(channel) => StreamBinding::RingBytes(self.line(channel)),
            StreamId::Smoother { part, smoother } => {
                let (Some(StateLocation::Processor(processor)), PartKind::Custom(custom)) =
                    (self.locations[part], &self.schedule.circuit.parts[part].kind)
                else {
                    unreachable!("only a processor has a formula")
                };
                let smoothers = custom.formula.as_ref().map_or(0, |formula| formula.smoothers);
                StreamBinding::Smoother { processor, smoother, smoothers }
            }
            StreamId::Banks { part, count } => {
                let first_stage = self.schedule.cascades[&part][0][0];
                let (first, _) = self.lane(Channel { part: first_stage, index: 0 });
                StreamBinding::Banks(first..first + count)
            }
        }
    }

    fn origin(&self, line: LineSlot) -> Option<RowSource> {
        match line.owner {
            StateOwner::Delay(channel) => {
                Some(RowSource::RingBuffer { line: self.line(channel), part: channel.part })
            }
            StateOwner::Filter(channel, row) => {
                let (bank, lane) = self.lane(channel);
                Some(RowSource::Bank { bank, row, lane })
            }
            StateOwner::Part { part, index } => {
                Some(RowSource::Part { location: self.locations[part]?, index })
            }
            StateOwner::Pipeline => None,
        }
    }

    /// The ring itself may not have been moved in yet.
    fn history(&self, line: LineSlot) -> usize {
        let StateOwner::Delay(channel) = line.owner else { return 1 };
        let circuit = &self.schedule.circuit;
        let part = &circuit.parts[channel.part];
        let PartKind::Delay(delay) = &part.kind else { return 1 };
        RingBuffer::history_samples(
            delay.longest[channel.index],
            spare_samples(circuit.rate, part.rate),
        )
    }

    fn line(&self, channel: Channel) -> LineId {
        self.layout.line(channel).expect("a live delay has lines")
    }

    /// The bank and the lane of a filter's channel.
    fn lane(&self, channel: Channel) -> (usize, usize) {
        let Some(StateLocation::BankLanes(lanes)) = self.locations[channel.part] else {
            unreachable!("a live filter has lanes")
        };
        lanes.places().nth(channel.index).expect("the filter has that channel")
    }
}
