//! Rate-limits param changes that come faster than they can be applied, so that none holds up another.
//!
//! Only the latest change for each param waits. One whose design is costly is taken less often, and one
//! whose design is slow is worked out on a thread of its own. In lockstep the clock is that of the sound,
//! and nothing depends on how long the work takes.

use std::collections::HashMap;
use std::time::Duration;

use velour_core::reload::ProcessorPool;
use velour_files::Result;
use velour_patchlang::{Memo, ParamId};

use super::change::ParamChange;
use super::controller::InstanceController;
use super::design_cost::DesignCost;
use super::param_input::ParamInput;
use crate::os::{self, Job};

/// Between two values of a param that a replay computes.
const SHORTEST_PAUSE: Duration = Duration::from_millis(4);
/// Between two designs in lockstep, which follow drawn automation more closely than a hand needs.
const LOCKSTEP_PAUSE: Duration = Duration::from_millis(10);

#[derive(Clone, Copy)]
struct RateLimit {
    cost: DesignCost,
    next: Duration,
    pause: Duration,
    /// Whether it was in a group that failed or took a design.
    is_isolated: bool,
}

type Design = Job<Result<(Memo, ProcessorPool)>>;

/// A change, and how it went.
pub type Applied = (ParamChange, Result<()>);

#[derive(Default)]
pub struct ParamQueue {
    waiting: Vec<ParamChange>,
    limits: HashMap<ParamId, RateLimit>,
    /// One at a time, since two slow params may be of one design.
    slow: Option<(ParamChange, Design)>,
    /// The time, while it is not the wall's.
    lockstep: Option<Duration>,
}

impl ParamQueue {
    /// From now on the time is `now`, or with `None` the wall's.
    pub fn set_lockstep(&mut self, now: Option<Duration>) {
        let before = std::mem::replace(&mut self.lockstep, now);
        if before.is_some() != now.is_some() || now < before {
            self.limits.clear();
        }
    }

    /// Applies all that waits, however long that takes, and forgets the past.
    pub fn apply_all(&mut self, controller: &mut InstanceController) -> Vec<Applied> {
        let mut applied: Vec<Applied> =
            self.slow.take().map(|slow| adopt_design(controller, slow)).into_iter().collect();
        for change in self.waiting.drain(..) {
            let outcome = controller.apply(std::slice::from_ref(&change), 0);
            applied.push((change, outcome));
        }
        self.limits.clear();
        applied
    }

    /// Drops what waits, for a patch that it was not meant for.
    pub fn forget(&mut self) {
        *self = Self::default();
    }

    pub fn push(&mut self, mut change: ParamChange) {
        let param_id = change.param_id();
        for earlier in self.waiting.extract_if(.., |other| other.param_id() == param_id) {
            if let (
                ParamChange::Set(_, ParamInput::Steps(steps)),
                ParamChange::Set(_, ParamInput::Steps(more)),
            ) = (&mut change, earlier)
            {
                *steps = steps.saturating_add(more);
            }
        }
        self.waiting.push(change);
    }

    /// How soon [`Self::apply`] may have more to do.
    pub fn wait(&self) -> Option<Duration> {
        let pauses = self
            .waiting
            .iter()
            .filter(|change| !self.waits_for_design(change))
            .map(|change| self.pause(change));
        pauses.chain(self.slow.as_ref().map(|_| SHORTEST_PAUSE)).min()
    }

    /// Applies one group of the changes that are due. Send the change, and call again until none is left.
    pub fn apply(&mut self, controller: &mut InstanceController) -> Option<Vec<Applied>> {
        if let Some(slow) =
            self.slow.take_if(|(_, job)| self.lockstep.is_some() || job.is_finished())
        {
            return Some(vec![adopt_design(controller, slow)]);
        }
        let (mut due, later): (Vec<ParamChange>, Vec<ParamChange>) =
            std::mem::take(&mut self.waiting)
                .into_iter()
                .partition(|change| self.pause(change).is_zero() && !self.waits_for_design(change));
        // Those that a replay computes go first and together, unless one has just needed more.
        let is_quick = |change: &mut ParamChange| match self.limits.get(&change.param_id()) {
            Some(limit) => limit.cost == DesignCost::Quick && !limit.is_isolated,
            None => controller.patch().replayable(&change.param_id()).is_some(),
        };
        let mut group: Vec<ParamChange> = due.extract_if(.., is_quick).collect();
        if group.is_empty() && !due.is_empty() {
            group.push(due.remove(0));
        }
        self.waiting = [later, due].concat();
        (!group.is_empty()).then(|| self.apply_group(controller, group))
    }

    fn apply_group(
        &mut self,
        controller: &mut InstanceController,
        group: Vec<ParamChange>,
    ) -> Vec<Applied> {
        let start = self.now();
        // A param that was held back is in the middle of a gesture.
        let is_held_back = |limit: &&RateLimit| start.saturating_sub(limit.next) < SHORTEST_PAUSE;
        let pause = self
            .limits
            .get(&group[0].param_id())
            .filter(is_held_back)
            .map_or(Duration::ZERO, |limit| limit.pause);
        let pause_frames = (pause.as_secs_f64() * f64::from(controller.rate_hz())) as u64;
        controller.live_mut().compiler_mut().step_budget =
            self.lockstep.is_none().then_some(DesignCost::SLOW_STEPS);
        let outcome = controller.apply(&group, pause_frames);
        controller.live_mut().compiler_mut().step_budget = None;
        let cost = DesignCost::of(controller.live().new_steps());
        if group.len() > 1 && (outcome.is_err() || cost != DesignCost::Quick) {
            // Each is tried alone next, to find which it was.
            let limit = RateLimit {
                cost: DesignCost::Quick,
                next: start,
                pause: Duration::ZERO,
                is_isolated: true,
            };
            self.limits.extend(group.iter().map(|change| (change.param_id(), limit)));
            if outcome.is_err() {
                self.waiting.extend(group);
                return Vec::new();
            }
        } else if outcome.is_err() && cost == DesignCost::Slow && self.lockstep.is_none() {
            self.start_background_design(controller, group[0].clone());
            return Vec::new();
        } else {
            let pause = match cost {
                DesignCost::Quick if self.lockstep.is_some() => Duration::ZERO,
                DesignCost::Quick if controller.live().is_outdated() => SHORTEST_PAUSE,
                DesignCost::Costly { .. } if self.lockstep.is_some() => LOCKSTEP_PAUSE,
                _ => Duration::from_secs_f64(cost.pause_s()),
            };
            let limit = RateLimit { cost, next: start + pause, pause, is_isolated: false };
            self.limits.extend(group.iter().map(|change| (change.param_id(), limit)));
        }
        let outcomes = std::iter::once(outcome).chain(std::iter::repeat_with(|| Ok(())));
        group.into_iter().zip(outcomes).collect()
    }

    fn start_background_design(&mut self, controller: &InstanceController, change: ParamChange) {
        self.limits.insert(
            change.param_id(),
            RateLimit {
                cost: DesignCost::Slow,
                next: os::now(),
                pause: Duration::ZERO,
                is_isolated: true,
            },
        );
        if self.slow.is_some() {
            return self.waiting.insert(0, change);
        }
        let (mut live, own) = (controller.live().clone(), change.clone());
        let job = Job::start(move || {
            let before = live.patch().program.clone();
            live.apply(&[own])?;
            let pool = ProcessorPool::new(&before, &live.patch().program);
            Ok((std::mem::take(&mut live.compiler_mut().memo), pool))
        });
        self.slow = Some((change, job));
    }

    fn waits_for_design(&self, change: &ParamChange) -> bool {
        self.slow.is_some()
            && self
                .limits
                .get(&change.param_id())
                .is_some_and(|limit| limit.cost == DesignCost::Slow)
    }

    fn pause(&self, change: &ParamChange) -> Duration {
        let limit = self.limits.get(&change.param_id());
        limit.map_or(Duration::ZERO, |limit| limit.next.saturating_sub(self.now()))
    }

    fn now(&self) -> Duration {
        self.lockstep.unwrap_or_else(os::now)
    }
}

/// Waits for a slow design, and applies its change.
fn adopt_design(
    controller: &mut InstanceController,
    (change, job): (ParamChange, Design),
) -> Applied {
    let outcome = job.wait().and_then(|(memo, pool)| {
        controller.live_mut().compiler_mut().memo.learn_from(memo);
        if let Some(link) = controller.link() {
            link.add_to_pool(pool);
        }
        controller.apply(std::slice::from_ref(&change), 0)
    });
    (change, outcome)
}
