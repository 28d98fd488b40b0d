//! Builds the dataflow graph of a region, with exactly the interpreter's rounding.

mod delays;

use std::cell::RefCell;

use foldhash::{HashMap, HashSet};

use super::dataflow::{
    BankedCascade, Dataflow, DataflowNode, JitCallback, NodeTable, Output, StateLine, StateOwner,
    StreamId,
};
use super::op_counts::needs_callback;
use super::regions::Region;
use super::step_group::LaneAxis;
use crate::circuit::{Channel, Delay, Filter, IrBuilder, PartKind, ReadMode, SsaValue};
use crate::schedule::{Schedule, Step};

/// What building one region needs to know about the whole schedule.
pub(super) struct ScheduleContext<'a> {
    pub schedule: &'a Schedule,
    /// The delays whose rings a kernel may leave stale. Other regions read their buffers.
    pub taken: &'a HashSet<usize>,
    pub in_loops: HashSet<usize>,
    /// The delayed channels that the interpreter reads in their rings, which need no buffer.
    pub in_place: &'a HashSet<Channel>,
}

pub(super) fn trace(context: &ScheduleContext<'_>, region: &Region) -> Dataflow {
    let (schedule, nodes) = (context.schedule, RefCell::default());
    let steps = &schedule.steps[region.steps.clone()];
    let mut tracer = DataflowBuilder {
        context,
        lanes: region.lanes,
        own_delays: region.own_delays(schedule).collect(),
        nodes: &nodes,
        graph: Dataflow::default(),
        values: HashMap::default(),
        lines: HashMap::default(),
        written: HashMap::default(),
    };
    steps.iter().for_each(|&step| tracer.step(step));
    tracer.export(steps);
    Dataflow { nodes: nodes.take(), ..tracer.graph }
}

struct DataflowBuilder<'a> {
    context: &'a ScheduleContext<'a>,
    lanes: LaneAxis,
    own_delays: HashSet<usize>,
    nodes: &'a RefCell<NodeTable>,
    graph: Dataflow,
    values: HashMap<Channel, SsaValue<'a>>,
    /// The number of each delayed channel's line in the graph.
    lines: HashMap<Channel, usize>,
    /// What each delayed channel has been given in this frame.
    written: HashMap<Channel, SsaValue<'a>>,
}

impl<'a> DataflowBuilder<'a> {
    fn step(&mut self, step: Step) {
        let (Step::Run(index) | Step::Write(index)) = step else { return };
        let circuit = &self.context.schedule.circuit;
        let (part, is_own) = (&circuit.parts[index], self.own_delays.contains(&index));
        // A gather needs the cursor that writes its ring. The loop vectoriser is given no other.
        let lacks_cursor = part.is_gathered() && !is_own && self.lanes == LaneAxis::Signals;
        // A tap needs its ring as it stands at each frame.
        if (needs_callback(part) || lacks_cursor) && (step == Step::Run(index) || is_own) {
            let known = step.reads(circuit).filter(|channel| self.values.contains_key(channel));
            let operands = known.map(|channel| self.to_buffer(channel)).collect();
            let callback = self.callback(JitCallback::Step(step));
            return self.graph.steps.push((callback, operands));
        }
        let inputs: Vec<SsaValue<'a>> =
            step.reads(circuit).map(|source| self.value(source)).collect();
        if step == Step::Write(index) {
            return channels(index).zip(inputs).for_each(|(channel, x)| self.write(channel, x));
        }
        let outputs = self.outputs(index, inputs);
        self.values.extend(channels(index).zip(outputs));
    }

    fn outputs(&mut self, index: usize, mut inputs: Vec<SsaValue<'a>>) -> Vec<SsaValue<'a>> {
        let part = &self.context.schedule.circuit.parts[index];
        let pairs = |inputs: &[SsaValue<'a>]| -> Vec<(SsaValue<'a>, SsaValue<'a>)> {
            inputs.iter().copied().zip(inputs[part.width..].iter().copied()).collect()
        };
        match &part.kind {
            PartKind::Constant(levels) => {
                levels.iter().map(|&level| self.constant(level as f32)).collect()
            }
            PartKind::Weighted(rows) => self.sums(rows, inputs, |sum, x, gain| sum + x * gain),
            PartKind::Fused(rows) => self.sums(rows, inputs, |sum, x, gain| x.mul_add(gain, sum)),
            PartKind::Matrix(matrix) => matrix.formula(&inputs),
            PartKind::Multiply => pairs(&inputs).into_iter().map(|(a, b)| a * b).collect(),
            PartKind::Divide => pairs(&inputs).into_iter().map(|(a, b)| a / b).collect(),
            PartKind::Shape(shaper) => match shaper.formula {
                Some(formula) => inputs.into_iter().map(formula).collect(),
                None => self.calls(JitCallback::Shape(*shaper), inputs.iter().map(|&x| (x, x))),
            },
            PartKind::Combine(combiner) => match combiner.formula {
                Some(formula) => pairs(&inputs).into_iter().map(|(a, b)| formula(a, b)).collect(),
                None => self.calls(JitCallback::Combine(*combiner), pairs(&inputs).into_iter()),
            },
            PartKind::Filter(_) if self.lanes == LaneAxis::Frames => self.cascade(index, &inputs),
            PartKind::Filter(_) => self.filters(index, inputs),
            PartKind::Delay(delay) if part.is_gathered() => {
                let controls = channels(index).zip(inputs);
                controls.map(|(channel, x)| self.modulated_read(delay, channel, x)).collect()
            }
            PartKind::Delay(delay) => {
                channels(index).take(part.width).map(|channel| self.read(delay, channel)).collect()
            }
            PartKind::Custom(custom) => {
                let formula = custom.formula.as_ref().expect("without one it is a callback");
                let smoothers = (0..formula.smoothers)
                    .map(|smoother| StreamId::Smoother { part: index, smoother });
                inputs.extend(smoothers.map(|stream| self.input(stream)));
                inputs.extend((0..formula.states).map(|state| self.last_state(state)));
                let mut outputs = (formula.outputs)(&inputs);
                for (own, next) in outputs.drain(part.width..).enumerate() {
                    self.keep_state(StateOwner::Part { part: index, index: own }, next);
                }
                outputs
            }
            PartKind::Input(_) | PartKind::Output(_) | PartKind::Wiring => {
                unreachable!("these are never steps")
            }
        }
    }

    fn sums(
        &self,
        rows: &[Vec<f64>],
        inputs: Vec<SsaValue<'a>>,
        add: impl Fn(SsaValue<'a>, SsaValue<'a>, f32) -> SsaValue<'a>,
    ) -> Vec<SsaValue<'a>> {
        let mut inputs = inputs.into_iter();
        let sum = |gains: &Vec<f64>| {
            let mut terms = gains.iter().map(|&gain| gain as f32).zip(&mut inputs);
            let first = terms.next().map_or_else(|| self.constant(0.0), |(gain, x)| x * gain);
            terms.fold(first, |sum, (gain, x)| add(sum, x, gain))
        };
        rows.iter().map(sum).collect()
    }

    fn calls(
        &mut self,
        callback: JitCallback,
        operands: impl Iterator<Item = (SsaValue<'a>, SsaValue<'a>)>,
    ) -> Vec<SsaValue<'a>> {
        let callback = self.callback(callback);
        operands.map(|(a, b)| self.term(DataflowNode::Call(callback, [a.id, b.id]))).collect()
    }

    fn cascade(&mut self, part: usize, inputs: &[SsaValue<'a>]) -> Vec<SsaValue<'a>> {
        let stages = &self.context.schedule.cascades[&part][0];
        let stages = stages.iter().map(|&stage| self.filter(stage).order()).collect();
        let cascade = self.graph.cascades.len();
        let ids = inputs.iter().map(|x| x.id).collect();
        self.graph.cascades.push(BankedCascade { part, stages, inputs: ids });
        (0..inputs.len())
            .map(|channel| self.term(DataflowNode::Filtered { cascade, channel }))
            .collect()
    }

    fn filters(&mut self, last: usize, mut signals: Vec<SsaValue<'a>>) -> Vec<SsaValue<'a>> {
        let mut rest = &mut signals[..];
        for chain in &self.context.schedule.cascades[&last] {
            let own;
            (own, rest) = rest.split_at_mut(self.filter(chain[0]).channels());
            for &stage in chain {
                let filter = self.filter(stage);
                for (channel, x) in channels(stage).zip(&mut *own) {
                    let order = filter.order();
                    let mut state = [0, order.states() - 1].map(|row| self.last_state(row));
                    let coefficients = filter.coefficients(channel.index).map(|c| self.constant(c));
                    *x = order.tick(&coefficients, &mut state, *x, SsaValue::fused);
                    for (row, value) in state.into_iter().enumerate().take(order.states()) {
                        self.keep_state(StateOwner::Filter(channel, row), value);
                    }
                }
            }
        }
        signals
    }

    /// The last iteration's value of a state that is kept after `ahead` others.
    fn last_state(&self, ahead: usize) -> SsaValue<'a> {
        self.term(DataflowNode::Past { line: self.graph.lines.len() + ahead, age: 1 })
    }

    /// Each state becomes a line of one sample.
    fn keep_state(&mut self, owner: StateOwner, next: SsaValue<'a>) {
        self.graph.lines.push(StateLine::new(owner, next.id));
    }

    fn filter(&self, part: usize) -> &'a Filter {
        match &self.context.schedule.circuit.parts[part].kind {
            PartKind::Filter(filter) => filter,
            _ => unreachable!("a cascade holds only filters"),
        }
    }

    fn value(&mut self, channel: Channel) -> SsaValue<'a> {
        if let Some(&known) = self.values.get(&channel) {
            return known;
        }
        match &self.context.schedule.circuit.parts[channel.part].kind {
            PartKind::Constant(levels) => self.constant(levels[channel.index] as f32),
            PartKind::Delay(delay @ Delay { read_mode: ReadMode::Whole, .. })
                if !self.context.taken.contains(&channel.part) =>
            {
                self.read(delay, channel)
            }
            _ => self.input(StreamId::Buffer(channel)),
        }
    }

    /// Stores the values that are live after the region to their buffers.
    fn export(&mut self, steps: &[Step]) {
        let schedule = self.context.schedule;
        let mut reads = HashMap::<Channel, usize>::default();
        for channel in steps.iter().flat_map(|step| step.reads(&schedule.circuit)) {
            *reads.entry(channel).or_default() += 1;
        }
        for &step in steps {
            let Step::Run(part) = step else { continue };
            for channel in channels(part).take(schedule.circuit.parts[part].width) {
                if self.values.contains_key(&channel)
                    && schedule.readers.get(&channel) > reads.get(&channel)
                    && !self.context.in_place.contains(&channel)
                {
                    self.graph.outputs.push(self.to_buffer(channel));
                }
            }
        }
    }

    fn to_buffer(&self, channel: Channel) -> Output {
        let (stream, value) = (StreamId::Buffer(channel), self.values[&channel].id);
        Output { stream, value, stage: 0, is_monitored: false }
    }

    fn callback(&mut self, callback: JitCallback) -> usize {
        self.graph.callbacks.push(callback);
        self.graph.callbacks.len() - 1
    }

    fn input(&self, stream: StreamId) -> SsaValue<'a> {
        self.term(DataflowNode::Input { stream, lag: 0 })
    }

    fn constant(&self, value: f32) -> SsaValue<'a> {
        SsaValue { builder: self.nodes, id: self.nodes.constant(value) }
    }

    fn term(&self, node: DataflowNode) -> SsaValue<'a> {
        SsaValue { builder: self.nodes, id: self.nodes.borrow_mut().add(node) }
    }
}

fn channels(part: usize) -> impl Iterator<Item = Channel> {
    (0..).map(move |index| Channel { part, index })
}
