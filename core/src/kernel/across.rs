//! Programs that take one frame a step, and whose lanes are like signals.
//!
//! Each vector of lines is worked out from its result back: lanes that do the same share an
//! instruction, and their operands make the next vector to find.

use super::graph::{Graph, Node, Output, Owner};
use super::layout::{Layout, Pack};
use super::program::{Action, Place, Program, STEPS, WIDTH, Writer};
use crate::circuit::{Operation, TermId};

/// With more vectors than this to keep from step to step, all go through their rows.
const MAX_CARRIED: usize = 11;

/// A node for each lane that matters.
type Wanted = [Option<TermId>; WIDTH];

/// Which steps of a run a program is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    /// The first ones of a skewed kernel, in which the later stages must leave all as it is.
    Filling,
    Steady,
}

/// A value, and the lane of it that holds a node; `None` if all do.
type Location = (TermId, Option<usize>);

/// Lanes that get theirs in the same way share an instruction.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Way {
    Constant,
    From(TermId),
    Load(Place),
    Splat(Place),
    Apply(Operation),
    Call(TermId),
}

pub(super) fn write(graph: &Graph, layout: &Layout, writer: &mut Writer, phase: Phase) -> Program {
    let mut across = Across {
        graph,
        layout,
        writer,
        found: vec![None; graph.nodes.list.len()],
        carried: vec![None; graph.lines.len()],
        is_skewed: graph.stages() > 0,
        steps: None,
    };
    let oldest = graph.oldest_reads();
    let carried = across.carry();
    if phase == Phase::Filling {
        across.count_steps();
    }
    for (errand, operands) in &graph.steps {
        operands.chunks(across.writer.breadth().samples()).for_each(|outputs| across.send(outputs));
        let nothing = across.writer.constant([0; WIDTH]);
        across.writer.add(Action::Call(*errand), &[nothing, nothing]);
    }
    for (pack, carried) in layout.packs.iter().zip(carried) {
        across.fill(pack, carried, &oldest);
    }
    graph.outputs.chunks(1).for_each(|output| across.send(output));
    writer.finish(1, layout.row_samples)
}

struct Across<'a> {
    graph: &'a Graph,
    layout: &'a Layout,
    writer: &'a mut Writer,
    found: Vec<Option<Location>>,
    /// For each line, its sample of the step before.
    carried: Vec<Option<Location>>,
    is_skewed: bool,
    steps: Option<TermId>,
}

impl Across<'_> {
    /// Gives each pack's number among the carried values.
    fn carry(&mut self) -> Vec<Option<usize>> {
        let mut is_recent = vec![false; self.graph.lines.len()];
        for node in &self.graph.nodes.list {
            if let Node::Past { line, age: 1 } = *node {
                is_recent[line] = true;
            }
        }
        let is_wanted = |pack: &Pack| pack.lines.iter().flatten().any(|&line| is_recent[line]);
        let fit = self.layout.packs.iter().filter(|pack| is_wanted(pack)).count() <= MAX_CARRIED;
        let carry = |pack: &Pack| {
            (fit && is_wanted(pack)).then(|| {
                let home = Place::Row(pack.first_slot as isize - self.layout.row_samples as isize);
                let (number, value) = self.writer.carry(home, pack.is_single);
                for (lane, line) in lanes(pack.lines) {
                    self.carried[line] = Some((value, (!pack.is_single).then_some(lane)));
                }
                number
            })
        };
        self.layout.packs.iter().map(carry).collect()
    }

    fn count_steps(&mut self) {
        let (number, steps) = self.writer.carry(Place::Own(STEPS), false);
        let one = self.writer.constant([1f32.to_bits(); WIDTH]);
        let next = self.writer.apply(Operation::Add, &[steps, one]);
        self.writer.carry_on(number, next);
        self.steps = Some(steps);
    }

    fn fill(&mut self, pack: &Pack, carried: Option<usize>, oldest: &[usize]) {
        let lines = pack.lines.map(|line| Some(self.graph.lines[line?]));
        let place = Place::Row(pack.first_slot as isize);
        let mut value = match lines[0] {
            Some(only) if pack.is_single => self.in_all_lanes(only.value),
            _ => self.vector(lines.map(|line| Some(line?.value))),
        };
        if lines.iter().flatten().any(|line| line.owner != Owner::Nobody) {
            let old = if pack.is_single { Action::Splat(place) } else { Action::Load(place) };
            value =
                self.once_started(value, old, lines.map(|line| line.map_or(0, |line| line.stage)));
        }
        // A delay's past is kept for a reload, and a later stage's state is found by its row.
        let needs_rows = lanes(pack.lines).any(|(_, index)| {
            let line = self.graph.lines[index];
            match line.owner {
                Owner::Delay(_) => true,
                Owner::Filter(..) => carried.is_none() || self.is_skewed,
                Owner::Nobody => oldest[index] > usize::from(carried.is_some()),
            }
        });
        if needs_rows {
            let store =
                if pack.is_single { Action::StoreLane(place, 0) } else { Action::Store(place) };
            self.writer.add(store, &[value]);
        }
        let watched = lines.map(|line| line.is_some_and(|line| line.is_watched));
        if watched.contains(&true) {
            self.writer.watch(value, watched);
        }
        carried.into_iter().for_each(|number| self.writer.carry_on(number, value));
    }

    /// At most a vector of them.
    fn send(&mut self, outputs: &[Output]) {
        let together = (outputs.len() > 1)
            .then(|| self.vector(std::array::from_fn(|lane| Some(outputs.get(lane)?.value))));
        for (lane, output) in outputs.iter().enumerate() {
            let (value, lane) = match (together, self.found[output.value.index()]) {
                (Some(vector), _) => (vector, lane),
                (_, Some((value, lane))) => (value, lane.unwrap_or(0)),
                _ => (self.in_all_lanes(output.value), 0),
            };
            let place = self.writer.place(output.stream, output.stage);
            let value = self.once_started(value, Action::Splat(place), [output.stage; WIDTH]);
            self.writer.add(Action::StoreLane(place, lane), &[value]);
            if output.is_watched {
                self.writer.watch(value, std::array::from_fn(|other| other == lane));
            }
        }
    }

    /// `value` in the lanes whose stage has started, and what `old` loads in the others.
    fn once_started(&mut self, value: TermId, old: Action, stages: [usize; WIDTH]) -> TermId {
        let Some(steps) = self.steps.filter(|_| stages != [0; WIDTH]) else { return value };
        let stages = self.writer.constant(stages.map(|stage| (stage as f32).to_bits()));
        let waits = self.writer.apply(Operation::IsBelow, &[steps, stages]);
        let old = self.writer.add(old, &[]);
        self.writer.apply(Operation::Select, &[value, old, waits])
    }

    fn in_all_lanes(&mut self, root: TermId) -> TermId {
        // Going depth first by hand keeps a long chain off the stack.
        let mut pending = vec![root];
        while let Some(&id) = pending.last() {
            let is_missing =
                |id: &&TermId| self.found[id.index()].is_none() && !self.is_cheap(**id);
            let operands = self.graph.nodes[id].operands().iter();
            match operands.filter(|_| is_missing(&&id)).find(is_missing) {
                Some(&operand) => pending.push(operand),
                None => _ = self.vector([pending.pop(); WIDTH]),
            }
        }
        self.vector([Some(root); WIDTH])
    }

    fn vector(&mut self, wanted: Wanted) -> TermId {
        let nodes = &self.graph.nodes;
        let gain =
            |id: TermId| nodes.scaling(nodes[id]).filter(|_| self.found[id.index()].is_none());
        // Where only some lanes have a gain, the others get one of 1.
        if lanes(wanted).any(|(_, id)| gain(id).is_some()) {
            let wanted = spread(wanted);
            let terms = wanted.map(|id| id.map(|id| gain(id).unwrap_or((id, 1.0))));
            let scaled = self.vector(terms.map(|term| Some(term?.0)));
            let gains = self.constants(terms.map(|term| Some(term?.1.to_bits())));
            let product = self.writer.apply(Operation::Multiply, &[scaled, gains]);
            return self.record(wanted, product);
        }
        let mut ways = std::array::from_fn(|lane| Some(self.way(wanted[lane]?, lane, wanted)));
        let mut result = None;
        while let Some((_, way)) = lanes::<Way>(ways).next() {
            let own =
                std::array::from_fn(|lane| ways[lane].take_if(|own| *own == way).and(wanted[lane]));
            let value = self.part(way, own);
            let mask = lanes(own).fold(0, |mask, (lane, _)| mask | 1 << lane);
            let blend = |rest| self.writer.add(Action::Blend(mask), &[rest, value]);
            result = Some(result.map_or(value, blend));
        }
        result.expect("some lane is wanted")
    }

    fn way(&mut self, id: TermId, lane: usize, wanted: Wanted) -> Way {
        match self.graph.nodes[id] {
            _ if let Some((value, _)) = self.location(id) => Way::From(value),
            Node::Constant(_) => Way::Constant,
            Node::Input { stream, lag } => Way::Splat(self.writer.place(stream, lag)),
            Node::Past { .. } => {
                let start = |(lane, id)| Some(self.row_offset(id)? - lane as isize);
                let own = start((lane, id)).unwrap_or(0);
                match lanes(wanted).filter(|&other| start(other) == Some(own)).count() {
                    1 => Way::Splat(Place::Row(own + lane as isize)),
                    _ => Way::Load(Place::Row(own)),
                }
            }
            Node::Apply(operation, _) => Way::Apply(operation),
            Node::Call(..) => Way::Call(id),
            Node::Filtered { .. } => unreachable!("here filters are written out"),
        }
    }

    /// The lanes that get theirs in one way.
    fn part(&mut self, way: Way, wanted: Wanted) -> TermId {
        let nodes = &self.graph.nodes;
        match way {
            Way::Constant => self.constants(wanted.map(|id| Some(nodes.constant(id?)?.to_bits()))),
            Way::Load(place) => self.writer.add(Action::Load(place), &[]),
            Way::Splat(place) => self.writer.add(Action::Splat(place), &[]),
            Way::From(value) => {
                let sources = std::array::from_fn(|lane| {
                    let (_, source) = self.location(wanted[lane]?)?;
                    Some(source.unwrap_or(lane))
                });
                self.permuted(value, sources)
            }
            Way::Apply(operation) => {
                let wanted = spread(wanted);
                let operand = |index: usize| wanted.map(|id| Some(nodes[id?].operands()[index]));
                let operands: Vec<_> =
                    (0..operation.operands()).map(|index| self.vector(operand(index))).collect();
                let value = self.writer.apply(operation, &operands);
                self.record(wanted, value)
            }
            Way::Call(id) => {
                let Node::Call(errand, operands) = nodes[id] else { unreachable!("it was a call") };
                let operands = operands.map(|operand| self.vector([Some(operand); WIDTH]));
                let value = self.writer.add(Action::Call(errand), &operands);
                self.record([Some(id); WIDTH], value)
            }
        }
    }

    /// Lanes that do not matter follow the first that does, which makes for the quickest shuffles.
    fn permuted(&mut self, value: TermId, sources: [Option<usize>; WIDTH]) -> TermId {
        let Some((lane, source)) = lanes(sources).find(|(lane, source)| lane != source) else {
            return value;
        };
        let is_splat = lanes(sources).all(|other| other.1 == source) && lanes(sources).count() > 1;
        let filled = std::array::from_fn(|other| {
            let turned = (other + WIDTH + source - lane) % WIDTH;
            sources[other].unwrap_or(if is_splat { source } else { turned }) as u8
        });
        self.writer.permute(value, filled)
    }

    fn constants(&mut self, bits: [Option<u32>; WIDTH]) -> TermId {
        let first = lanes(bits).next().map_or(0, |lane| lane.1);
        self.writer.constant(bits.map(|bits| bits.unwrap_or(first)))
    }

    fn record(&mut self, wanted: Wanted, value: TermId) -> TermId {
        let is_splat = wanted == [wanted[0]; WIDTH];
        for (lane, id) in lanes(wanted) {
            if !self.is_cheap(id) {
                self.found[id.index()].get_or_insert((value, (!is_splat).then_some(lane)));
            }
        }
        value
    }

    fn location(&self, id: TermId) -> Option<Location> {
        match self.graph.nodes[id] {
            Node::Past { line, age: 1 } => self.carried[line],
            _ => self.found[id.index()],
        }
    }

    fn row_offset(&self, id: TermId) -> Option<isize> {
        let Node::Past { line, age } = self.graph.nodes[id] else { return None };
        let offset = self.layout.slots[line] as isize - (age * self.layout.row_samples) as isize;
        self.location(id).is_none().then_some(offset)
    }

    /// A load, with or without a gain, is done again sooner than it is fetched from another lane.
    fn is_cheap(&self, id: TermId) -> bool {
        let nodes = &self.graph.nodes;
        let unscaled = nodes.scaling(nodes[id]).map_or(id, |scaling| scaling.0);
        nodes[unscaled].operands().is_empty()
    }
}

fn lanes<T>(all: [Option<T>; WIDTH]) -> impl Iterator<Item = (usize, T)> {
    all.into_iter().enumerate().filter_map(|(lane, own)| Some((lane, own?)))
}

/// A node that is wanted alone is worked out in all lanes, so that any lane can use it later.
fn spread(wanted: Wanted) -> Wanted {
    let first = lanes(wanted).next().map(|lane| lane.1);
    if lanes(wanted).all(|(_, id)| Some(id) == first) { [first; WIDTH] } else { wanted }
}
