//! Gets from the running program to one that has been compiled, and back to rest.

use std::collections::BTreeMap;

use super::course::Course;
use super::mobilise::{Need, Waking};
use super::state::{Handover, Motion, TimeVaryingScope};
use super::survey::{Glide, Survey};
use super::targets::Target;
use super::timing::Timing;
use super::{sleepers, stand_ins};
use crate::Program;
use crate::circuit::Leeway;
use crate::compile::instant_cycles;
use crate::contract::InstructionSet;
use crate::engine::ParamEvent;
use crate::reload::{Plan, ProcessorPool};

impl Motion {
    /// The first engine has to be built from [`Self::sent`].
    pub fn new(
        program: Program,
        time_varying: TimeVaryingScope,
        instructions: InstructionSet,
    ) -> Self {
        let mut motion = Self {
            sent: program.clone(),
            courses: BTreeMap::new(),
            targets: Target::all(&program),
            wanted: program,
            time_varying,
            timing: None,
            waiting: None,
            is_ready: false,
            is_steered: false,
            is_settled: true,
            is_silenced: false,
            pool: ProcessorPool::default(),
            instructions,
            serial: 0,
        };
        motion.get_ready();
        motion.is_settled = true;
        motion
    }

    /// `program` must have the rate and the channels of the running one.
    pub fn want(&mut self, program: Program, time_varying: TimeVaryingScope, timing: Timing) {
        (self.targets, self.wanted) = (Target::all(&program), program);
        (self.is_ready, self.time_varying) =
            (matches!(time_varying, TimeVaryingScope::None), time_varying);
        (self.is_steered, self.is_settled, self.is_silenced) = (false, false, false);
        self.timing = Some(timing);
        self.waiting = Some(timing.after(self.waiting))
            .filter(|timing| matches!(timing, Timing::Cut | Timing::Jump));
    }

    /// The next steps towards what is wanted. The cue must not reach the engine before the swap.
    pub fn pursue(&mut self, now: u64, can_swap: bool) -> (Option<Handover>, Option<ParamEvent>) {
        let (mut handover, event) = match self.timing.map(|timing| timing.starting_at(now)) {
            Some(timing) => self.approach(timing, can_swap),
            None => (None, None),
        };
        if can_swap && handover.is_none() && self.timing.is_none() && !self.is_ready {
            handover = self.get_ready().map(|replaced| self.swap_from(replaced));
        }
        (handover, event)
    }

    /// The first frame at which a delay's line ends between two samples.
    pub fn next_landing(&self) -> Option<u64> {
        self.courses.values().filter_map(Course::landing).min()
    }

    /// Sends the delays that have stopped by `now` to where they rest.
    pub fn land(&mut self, now: u64) -> Option<ParamEvent> {
        let rate = self.sent.circuit().rate;
        let has_stopped = |course: &&mut Course| course.landing().is_some_and(|end| end <= now);
        let stopped = self.courses.values_mut().filter(has_stopped);
        let aims = stopped.map(|course| course.land(rate)).collect();
        self.event(Timing::Line { start: now, end: now }, aims)
    }

    /// Whether it is time for [`Self::settle`] once the cues so far have run their course.
    pub fn can_settle(&self) -> bool {
        let is_kept = self.is_silenced || matches!(self.time_varying, TimeVaryingScope::Params(_));
        let is_under_way = self.is_behind() || self.next_landing().is_some();
        !(self.is_settled || self.courses.is_empty() || is_kept || is_under_way)
    }

    /// Whether the latest values have only been replayed. To settle, it has to want their program.
    pub fn is_steered(&self) -> bool {
        self.is_steered
    }

    /// Takes the stand-ins out, but for those that keep a tail ringing behind a gain of zero.
    pub fn settle(&mut self) -> Option<Handover> {
        self.is_settled = true;
        let (hiding, mut resting) = (sleepers::hiding(self.wanted.circuit()), self.wanted.clone());
        let gone = self.courses.extract_if(.., |part, _| !hiding.contains(part));
        let replaced: Vec<usize> = gone.map(|(part, _)| part).collect();
        for &part in self.courses.keys() {
            resting.parts_mut()[part] = self.sent.circuit().parts[part].clone();
        }
        (!replaced.is_empty()).then_some(())?;
        let before = std::mem::replace(&mut self.sent, resting);
        Some(self.swap_from((before, replaced)))
    }

    /// Silences a part that has blown up, until the next change.
    pub fn silence(&mut self, part: usize) -> Handover {
        let silenced = self.sent.clone().silenced(part);
        let swap = Plan::new(&self.sent, &silenced).prepare(self.instructions);
        self.courses.remove(&part);
        self.sent = silenced;
        self.is_silenced = self.timing.is_none();
        self.is_ready |= self.is_silenced;
        (swap, None)
    }

    fn approach(
        &mut self,
        timing: Timing,
        can_swap: bool,
    ) -> (Option<Handover>, Option<ParamEvent>) {
        let mut survey = Survey::new(&self.sent, &self.courses, &self.wanted, timing);
        let mut handover = None;
        if can_swap && self.waiting != Some(Timing::Cut) {
            let starts = |glide: &&mut Glide| {
                !glide.is_ready && (self.waiting.is_none() || glide.must_glide)
            };
            let starting: Vec<&mut Glide> = survey.glides.iter_mut().filter(starts).collect();
            let needs = starting.iter().map(|glide| self.need(glide)).collect();
            if let Some(replaced) = self.mobilise(needs, Waking::Refused) {
                starting.into_iter().for_each(|glide| glide.is_ready = true);
                handover = Some(self.swap_from(replaced));
            }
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
            handover = Some(self.fade_to_wanted(&ready));
            (self.timing, self.waiting) = (None, None);
        } else if !needs_fade && handover.is_none() {
            self.timing = None;
        }
        (handover, self.event(timing, aims))
    }

    /// With room to spare around where the part is and where it goes.
    fn need(&self, glide: &Glide) -> Need {
        let resting = self.sent.circuit().parts[glide.running].mobility.as_deref();
        let ample = resting.into_iter().chain([&*glide.mobility]).filter_map(Leeway::ample);
        Need { running: glide.running, wanted: glide.wanted, leeway: ample.reduce(Leeway::joined) }
    }

    /// The stand-ins of `kept` go on in the new program.
    fn fade_to_wanted(&mut self, kept: &[Glide]) -> Handover {
        let (mut next, mut courses) = (self.wanted.clone(), BTreeMap::new());
        for &Glide { running, wanted, .. } in kept {
            let gliding = &self.sent.circuit().parts[running];
            next.parts_mut()[wanted] =
                stand_ins::carried_over(gliding, self.wanted.circuit(), wanted);
            courses.extend(self.courses.remove(&running).map(|course| (wanted, course)));
        }
        let live = next.circuit().live_parts();
        if !instant_cycles(&next.circuit().parts).is_empty()
            || courses.keys().any(|&part| !live[part])
        {
            (next, courses) = (self.wanted.clone(), BTreeMap::new());
        }
        self.pool.supply(&mut next);
        let plan = Plan::new(&self.sent, &next);
        let handover = (plan.prepare(self.instructions), Some(plan.changes));
        (self.sent, self.courses) = (next, courses);
        handover
    }
}
