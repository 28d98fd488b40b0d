//! Traces the reads and writes of delay lines.

use super::DataflowBuilder;
use crate::circuit::{Channel, Delay, PartKind, ReadMode, Real, SsaLine, SsaValue, ValueId};
use crate::jit::dataflow::{DataflowNode, GatheredWindow, Output, StateLine, StateOwner, StreamId};
use crate::jit::step_group::MAX_ROW_DELAY;

impl<'a> DataflowBuilder<'a> {
    pub(super) fn modulated_read(
        &mut self,
        delay: &Delay,
        channel: Channel,
        control: SsaValue<'a>,
    ) -> SsaValue<'a> {
        let ReadMode::Tapped(design) = &delay.read_mode else { unreachable!("it has a control") };
        let formula = design.formula.as_ref().expect("without one it is a callback");
        let longest = delay.longest[channel.index];
        let present = self.written.get(&channel).copied().filter(|_| delay.lookahead() == 0);
        let mut line =
            GatheredLine { tracer: self, channel, longest, present, is_recursive: false };
        let output = formula(channel.index, control, &mut line);
        if line.is_recursive {
            self.keep_state(StateOwner::Part { part: channel.part, index: channel.index }, output);
        }
        output
    }

    pub(super) fn read(&mut self, delay: &Delay, channel: Channel) -> SsaValue<'a> {
        let ReadMode::Tapped(design) = &delay.read_mode else {
            return self.past(channel, delay.longest[channel.index]);
        };
        let pulses = &design.pulses.as_ref().expect("without them it is a callback")[channel.index];
        let zero = self.constant(0.0);
        pulses
            .iter()
            .fold(zero, |sum, pulse| self.past(channel, pulse.age).mul_add(pulse.gain, sum))
    }

    fn past(&mut self, channel: Channel, age: usize) -> SsaValue<'a> {
        if let Some(&now) = self.written.get(&channel).filter(|_| age == 0) {
            return now;
        }
        match self.line(channel) {
            Some(line) => self.term(DataflowNode::Past { line, age }),
            None => self.input(StreamId::Read(channel, age)),
        }
    }

    pub(super) fn write(&mut self, channel: Channel, x: SsaValue<'a>) {
        self.written.insert(channel, x);
        let is_monitored = self.context.in_loops.contains(&channel.part);
        match self.line(channel) {
            Some(line) => {
                self.graph.lines[line] =
                    StateLine { value: x.id, is_monitored, ..self.graph.lines[line] }
            }
            None => {
                let stream = StreamId::Write(channel);
                self.graph.outputs.push(Output { stream, value: x.id, stage: 0, is_monitored });
            }
        }
    }

    /// The line of a delayed channel, if the kernel keeps it. Its value comes with its write.
    fn line(&mut self, channel: Channel) -> Option<usize> {
        let part = &self.context.schedule.circuit.parts[channel.part];
        let PartKind::Delay(delay) = &part.kind else { return None };
        let is_own = self.own_delays.contains(&channel.part)
            && !part.is_gathered()
            && delay.longest[channel.index] <= MAX_ROW_DELAY;
        let lines = &mut self.graph.lines;
        is_own.then(|| {
            *self.lines.entry(channel).or_insert_with(|| {
                lines.push(StateLine::new(StateOwner::Delay(channel), ValueId(0)));
                lines.len() - 1
            })
        })
    }
}

struct GatheredLine<'a, 'b> {
    tracer: &'b mut DataflowBuilder<'a>,
    channel: Channel,
    longest: usize,
    /// This frame's input, if the tap can reach it.
    present: Option<SsaValue<'a>>,
    is_recursive: bool,
}

impl<'a> SsaLine<'a> for GatheredLine<'a, '_> {
    fn window(&mut self, age: SsaValue<'a>, samples: &mut [SsaValue<'a>]) {
        let (tracer, channel, count) = (&mut *self.tracer, self.channel, samples.len());
        let window = tracer.graph.windows.len();
        tracer.graph.windows.push(GatheredWindow {
            channel,
            longest: self.longest,
            samples: count,
        });
        for (sample, value) in samples.iter_mut().enumerate() {
            *value = tracer.term(DataflowNode::Gathered { window, sample, age: age.id });
        }
        // The present sample reaches the ring only at the end of the iteration.
        if let (Some(now), Some(newest)) = (self.present, samples.last_mut()) {
            *newest = age.if_less(age.constant(count as f32), now, *newest);
        }
    }

    fn last_output(&mut self) -> SsaValue<'a> {
        self.is_recursive = true;
        self.tracer.last_state(0)
    }
}
