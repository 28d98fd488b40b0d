//! Makes a running program follow params that move.
//!
//! The patch is compiled again for each new value, and [`Motion`] compares the result with what
//! runs. A part whose settings differ gets a stand-in that can glide, by a swap that changes no
//! sound, and from then on only [`Cue`]s. What cannot glide is crossfaded as in a reload, while the
//! stand-ins go on gliding. Once all is still, a last swap brings back the resting program.

mod course;
mod sleepers;
mod stand_ins;
mod straightness;
mod survey;

use std::cell::LazyCell;
use std::collections::BTreeMap;

pub use course::Timing;
pub use straightness::bend;

use self::course::Course;
use self::survey::{Glide, Survey};
use crate::Program;
use crate::circuit::{GlideId, Part};
use crate::compile::{instant_cycles, parts_in_loops};
use crate::contract::InstructionSet;
use crate::engine::{Aim, Cue};
use crate::reload::{Changes, Plan, Stock, Swap};

/// A swap to [`Motion::sent`], with what it changes if it can be heard.
pub type Handover = (Box<Swap>, Option<Changes>);

/// Whether a swap may start a part with state. Amid sound that takes a fade, or it would click.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Waking {
    Allowed,
    Refused,
}

/// The control thread's view of an engine. Each swap that it gives must be carried out, in order.
pub struct Motion {
    sent: Program,
    /// For the parts of `sent` that are stand-ins.
    courses: BTreeMap<usize, Course>,
    wanted: Option<Program>,
    /// How to get to `wanted`, until all that takes has been given out.
    timing: Option<Timing>,
    /// An edit or a choice that is waiting for its fade. What it changes may not start to glide.
    waiting: Option<Timing>,
    stock: Stock,
    instructions: InstructionSet,
    /// For ids and cues alike.
    serial: u64,
}

impl Motion {
    pub fn new(running: Program, instructions: InstructionSet) -> Self {
        let (courses, wanted, timing, waiting, stock, serial) = Default::default();
        Self { sent: running, courses, wanted, timing, waiting, stock, instructions, serial }
    }

    /// The program of the latest swap.
    pub fn sent(&self) -> &Program {
        &self.sent
    }

    /// `program` must have the rate and the channels of the running one.
    pub fn want(&mut self, program: Program, timing: Timing) {
        (self.wanted, self.timing) = (Some(program), Some(timing));
        self.waiting = Some(timing.after(self.waiting))
            .filter(|timing| matches!(timing, Timing::Cut | Timing::Jump));
    }

    pub fn stock_up(&mut self, stock: Stock) {
        self.stock = stock;
    }

    /// Whether [`Self::pursue`] has more to give.
    pub fn is_behind(&self) -> bool {
        self.timing.is_some()
    }

    /// The next steps towards what is wanted. The cue must not reach the engine before the swap.
    pub fn pursue(&mut self, now: u64, can_swap: bool) -> (Option<Handover>, Option<Cue>) {
        let (Some(timing), Some(wanted)) =
            (self.timing, self.wanted.take_if(|_| self.timing.is_some()))
        else {
            return (None, None);
        };
        let timing = match timing {
            Timing::Line { end, .. } if end <= now => Timing::Ease { pause_frames: 0 },
            timing => timing,
        };
        let mut survey = Survey::new(&self.sent, &self.courses, &wanted, timing);
        let mut handover = None;
        if can_swap && self.waiting != Some(Timing::Cut) {
            let may_start = |glide: &&mut Glide| self.waiting.is_none() || glide.must_glide;
            let starting = survey.glides.iter_mut().filter(may_start).collect();
            handover = self.mobilise(starting, &wanted, Waking::Refused).map(|swap| (swap, None));
        }
        let (ready, unready): (Vec<_>, Vec<_>) =
            survey.glides.into_iter().partition(|glide| glide.is_ready);
        let rate = self.sent.circuit().rate;
        let aim = |glide: &Glide| {
            self.courses.get_mut(&glide.running)?.aim(glide.mobility.clone(), glide.timing, rate)
        };
        let aims = ready.iter().filter_map(aim).collect();

        let needs_fade = survey.needs_fade || self.waiting.is_some() || !unready.is_empty();
        if needs_fade && can_swap && handover.is_none() {
            handover = Some(self.fade_to(&wanted, &ready));
            (self.timing, self.waiting) = (None, None);
        } else if !needs_fade && handover.is_none() {
            self.timing = None;
        }
        self.wanted = Some(wanted);
        (handover, self.cue(if let Timing::Line { start, .. } = timing { start } else { 0 }, aims))
    }

    /// Gives stand-ins to the parts that are going to move towards `later`, since none can be
    /// given during a fade.
    pub fn anticipate(&mut self, later: &Program) -> Option<Handover> {
        let mut survey =
            Survey::new(&self.sent, &self.courses, later, Timing::Ease { pause_frames: 0 });
        let glides = survey.glides.iter_mut().collect();
        self.mobilise(glides, later, Waking::Refused).map(|swap| (swap, None))
    }

    /// Before the first sound, starts what only a matrix's zeros keep from running, so that it has
    /// its past when an envelope brings it in.
    pub fn wake(&mut self) -> Option<Handover> {
        let (resting, circuit) = (self.sent.clone(), self.sent.circuit());
        let glide = |part: usize| {
            let mobility = circuit.parts[part].mobility.clone()?;
            let (is_ready, must_glide, timing) = (false, false, Timing::Cut);
            Some(Glide { running: part, wanted: part, mobility, is_ready, must_glide, timing })
        };
        let mut glides: Vec<Glide> =
            sleepers::hiding(circuit).into_iter().filter_map(glide).collect();
        self.mobilise(glides.iter_mut().collect(), &resting, Waking::Allowed)
            .map(|swap| (swap, None))
    }

    /// The first frame at which a delay's line ends between two samples.
    pub fn next_landing(&self) -> Option<u64> {
        self.courses.values().filter_map(Course::landing).min()
    }

    /// Sends the delays that have stopped by `now` to where they rest.
    pub fn land(&mut self, now: u64) -> Option<Cue> {
        let rate = self.sent.circuit().rate;
        let stopped = self
            .courses
            .values_mut()
            .filter(|course| course.landing().is_some_and(|end| end <= now));
        let aims = stopped.map(|course| course.land(rate)).collect();
        self.cue(now, aims)
    }

    /// Whether [`Self::settle`] can be called once the cues so far have run their course. It
    /// cannot while a stand-in keeps a tail ringing behind a gain of zero.
    pub fn can_settle(&self) -> bool {
        !self.courses.is_empty()
            && !self.is_behind()
            && self.next_landing().is_none()
            && self
                .wanted
                .as_ref()
                .is_some_and(|resting| !sleepers::wakes(resting.circuit(), self.sent.circuit()))
    }

    /// Takes all stand-ins out.
    pub fn settle(&mut self) -> Option<Handover> {
        let (resting, courses) = (self.wanted.take()?, std::mem::take(&mut self.courses));
        let is_replaced = |part| courses.contains_key(&part);
        let swap =
            Swap::seamless(self.sent.circuit(), resting.circuit(), is_replaced, self.instructions);
        self.sent = resting;
        Some((swap, None))
    }

    /// Silences a part that has blown up, until the next change.
    pub fn silence(&mut self, part: usize) -> Handover {
        let silenced = self.sent.clone().silenced(part);
        let swap = Plan::new(&self.sent, &silenced).prepare(self.instructions);
        self.courses.remove(&part);
        self.sent = silenced;
        self.wanted.take_if(|_| self.timing.is_none());
        (swap, None)
    }

    /// Makes all `glides` ready, unless they are, or that would close a loop with no delay.
    fn mobilise(
        &mut self,
        glides: Vec<&mut Glide>,
        wanted: &Program,
        waking: Waking,
    ) -> Option<Box<Swap>> {
        let (circuit, mut changes) = (self.sent.circuit(), BTreeMap::new());
        let in_loops = LazyCell::new(|| parts_in_loops(&wanted.circuit().parts));
        for glide in glides.iter().filter(|glide| !glide.is_ready) {
            let part = &circuit.parts[glide.running];
            let mut course = match self.courses.get(&glide.running) {
                Some(course) => course.clone(),
                None => {
                    self.serial += 1;
                    Course::new(GlideId(self.serial), stand_ins::mobility(part)?)
                }
            };
            let ample = [part, &wanted.circuit().parts[glide.wanted]].map(stand_ins::leeways);
            let leeways = ample.into_iter().flatten().map(|[_, ample]| ample).chain(course.leeway);
            course.leeway = leeways.reduce(|one, other| one.joined(&other));
            course
                .leeway
                .iter_mut()
                .for_each(|leeway| leeway.is_in_loop = in_loops.contains(&glide.wanted));
            let stand_in = stand_ins::stand_in(
                circuit,
                glide.running,
                &course.mobility,
                course.id,
                course.leeway.clone(),
            );
            changes.insert(glide.running, (stand_in, course));
        }
        let mut gliding = (!changes.is_empty()).then(|| self.sent.clone())?;
        changes.iter().for_each(|(&index, (part, _))| gliding.parts_mut()[index] = part.clone());
        let live = gliding.circuit().live_parts();
        if !instant_cycles(&gliding.circuit().parts).is_empty()
            || changes.keys().any(|&part| !live[part])
            || (waking == Waking::Refused && sleepers::wakes(circuit, gliding.circuit()))
        {
            return None;
        }
        let swap = Swap::seamless(
            circuit,
            gliding.circuit(),
            |part| changes.contains_key(&part),
            self.instructions,
        );
        self.courses.extend(changes.into_iter().map(|(index, (_, course))| (index, course)));
        self.sent = gliding;
        glides.into_iter().for_each(|glide| glide.is_ready = true);
        Some(swap)
    }

    /// The stand-ins of `kept` go on in the new program.
    fn fade_to(&mut self, wanted: &Program, kept: &[Glide]) -> Handover {
        let (mut next, mut courses) = (wanted.clone(), BTreeMap::new());
        for glide in kept {
            let Part { kind, stands_in, .. } = self.sent.circuit().parts[glide.running].clone();
            let inputs = stand_ins::inputs(wanted.circuit(), glide.wanted);
            let part = &mut next.parts_mut()[glide.wanted];
            *part =
                Part { stands_in, ..Part::new(kind, inputs, part.width, part.rate, part.owner) };
            courses
                .extend(self.courses.remove(&glide.running).map(|course| (glide.wanted, course)));
        }
        let live = next.circuit().live_parts();
        if !instant_cycles(&next.circuit().parts).is_empty()
            || courses.keys().any(|&part| !live[part])
        {
            (next, courses) = (wanted.clone(), BTreeMap::new());
        }
        self.stock.supply(&mut next);
        let plan = Plan::new(&self.sent, &next);
        let handover = (plan.prepare(self.instructions), Some(plan.changes));
        (self.sent, self.courses) = (next, courses);
        handover
    }

    fn cue(&mut self, start: u64, aims: Vec<Aim>) -> Option<Cue> {
        self.serial += 1;
        (!aims.is_empty()).then_some(Cue { start, serial: self.serial, aims })
    }
}
