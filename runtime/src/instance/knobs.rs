//! Paces wishes that come faster than they can be granted, so that none holds up another.
//!
//! Only the latest wish for each param waits. One whose design is costly is taken less often, and one
//! whose design is slow is worked out on a thread of its own. In lockstep the clock is that of the sound,
//! and nothing depends on how long the work takes.

use std::collections::HashMap;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use velour_core::reload::Stock;
use velour_patchlang::{Memo, Mover};

use super::controller::Controller;
use super::cost::Cost;
use super::turn::Turn;
use super::wish::Wish;
use crate::error::Result;

/// Between two values of a param that a replay computes.
const SHORTEST_PAUSE: Duration = Duration::from_millis(4);
/// Between two designs in lockstep, which follow drawn automation more closely than a hand needs.
const LOCKSTEP_PAUSE: Duration = Duration::from_millis(10);

#[derive(Clone, Copy)]
struct Pace {
    cost: Cost,
    next: Instant,
    pause: Duration,
    /// Whether it was in a group that failed or took a design.
    goes_alone: bool,
}

type Design = JoinHandle<Result<(Memo, Stock)>>;

/// A wish, and how it went.
pub type Granted = (Wish, Result<()>);

#[derive(Default)]
pub struct Knobs {
    waiting: Vec<Wish>,
    paces: HashMap<Mover, Pace>,
    /// One at a time, since two slow params may be of one design.
    slow: Option<(Wish, Design)>,
    /// The time, while it is not the wall's.
    lockstep: Option<Instant>,
}

impl Drop for Knobs {
    fn drop(&mut self) {
        _ = self.slow.take().map(|(_, job)| job.join());
    }
}

impl Knobs {
    /// From now on the time is `now`, or with `None` the wall's.
    pub fn set_lockstep(&mut self, now: Option<Instant>) {
        let before = std::mem::replace(&mut self.lockstep, now);
        if before.is_some() != now.is_some() || now < before {
            self.paces.clear();
        }
    }

    /// Grants all that waits, however long that takes, and forgets the past.
    pub fn apply_all(&mut self, controller: &mut Controller) -> Vec<Granted> {
        let mut granted: Vec<Granted> =
            self.slow.take().map(|slow| adopt_design(controller, slow)).into_iter().collect();
        for wish in self.waiting.drain(..) {
            let outcome = controller.grant(std::slice::from_ref(&wish), 0);
            granted.push((wish, outcome));
        }
        self.paces.clear();
        granted
    }

    /// Drops what waits, for a patch that it was not meant for.
    pub fn forget(&mut self) {
        *self = Self::default();
    }

    pub fn push(&mut self, mut wish: Wish) {
        let mover = wish.mover();
        for earlier in self.waiting.extract_if(.., |other| other.mover() == mover) {
            if let (Wish::Turn(_, Turn::Steps(steps)), Wish::Turn(_, Turn::Steps(more))) =
                (&mut wish, earlier)
            {
                *steps = steps.saturating_add(more);
            }
        }
        self.waiting.push(wish);
    }

    /// How soon [`Self::apply`] may have more to do.
    pub fn wait(&self) -> Option<Duration> {
        let pauses = self
            .waiting
            .iter()
            .filter(|wish| !self.waits_for_design(wish))
            .map(|wish| self.pause(wish));
        pauses.chain(self.slow.as_ref().map(|_| SHORTEST_PAUSE)).min()
    }

    /// Grants one group of the wishes that are due. Send the change, and call again until none is left.
    pub fn apply(&mut self, controller: &mut Controller) -> Option<Vec<Granted>> {
        if let Some(slow) =
            self.slow.take_if(|(_, job)| self.lockstep.is_some() || job.is_finished())
        {
            return Some(vec![adopt_design(controller, slow)]);
        }
        let (mut due, later): (Vec<Wish>, Vec<Wish>) = std::mem::take(&mut self.waiting)
            .into_iter()
            .partition(|wish| self.pause(wish).is_zero() && !self.waits_for_design(wish));
        // Those that a replay computes go first and together, unless one has just needed more.
        let is_quick = |wish: &mut Wish| match self.paces.get(&wish.mover()) {
            Some(pace) => pace.cost == Cost::Quick && !pace.goes_alone,
            None => controller.patch().replayable(&wish.mover()).is_some(),
        };
        let mut group: Vec<Wish> = due.extract_if(.., is_quick).collect();
        if group.is_empty() && !due.is_empty() {
            group.push(due.remove(0));
        }
        self.waiting = [later, due].concat();
        (!group.is_empty()).then(|| self.grant(controller, group))
    }

    fn grant(&mut self, controller: &mut Controller, group: Vec<Wish>) -> Vec<Granted> {
        let start = self.now();
        // A param that was held back is in the middle of a gesture.
        let is_held_back = |pace: &&Pace| start.duration_since(pace.next) < SHORTEST_PAUSE;
        let pause = self
            .paces
            .get(&group[0].mover())
            .filter(is_held_back)
            .map_or(Duration::ZERO, |pace| pace.pause);
        let pause_frames = (pause.as_secs_f64() * f64::from(controller.rate_hz())) as u64;
        controller.live_mut().compiler_mut().patience_steps =
            self.lockstep.is_none().then_some(Cost::SLOW_STEPS);
        let outcome = controller.grant(&group, pause_frames);
        controller.live_mut().compiler_mut().patience_steps = None;
        let cost = Cost::of(controller.live().new_steps());
        if group.len() > 1 && (outcome.is_err() || cost != Cost::Quick) {
            // Each is tried alone next, to find which it was.
            let pace =
                Pace { cost: Cost::Quick, next: start, pause: Duration::ZERO, goes_alone: true };
            self.paces.extend(group.iter().map(|wish| (wish.mover(), pace)));
            if outcome.is_err() {
                self.waiting.extend(group);
                return Vec::new();
            }
        } else if outcome.is_err() && cost == Cost::Slow && self.lockstep.is_none() {
            self.design_elsewhere(controller, group[0].clone());
            return Vec::new();
        } else {
            let pause = match cost {
                Cost::Quick if self.lockstep.is_some() => Duration::ZERO,
                Cost::Quick if controller.live().is_outdated() => SHORTEST_PAUSE,
                Cost::Costly { .. } if self.lockstep.is_some() => LOCKSTEP_PAUSE,
                _ => Duration::from_secs_f64(cost.pause_s()),
            };
            let pace = Pace { cost, next: start + pause, pause, goes_alone: false };
            self.paces.extend(group.iter().map(|wish| (wish.mover(), pace)));
        }
        let outcomes = std::iter::once(outcome).chain(std::iter::repeat_with(|| Ok(())));
        group.into_iter().zip(outcomes).collect()
    }

    fn design_elsewhere(&mut self, controller: &Controller, wish: Wish) {
        self.paces.insert(
            wish.mover(),
            Pace {
                cost: Cost::Slow,
                next: Instant::now(),
                pause: Duration::ZERO,
                goes_alone: true,
            },
        );
        if self.slow.is_some() {
            return self.waiting.insert(0, wish);
        }
        let (mut live, own) = (controller.live().clone(), wish.clone());
        let job = thread::spawn(move || {
            let before = live.patch().program.clone();
            live.grant(&[own])?;
            let stock = Stock::new(&before, &live.patch().program);
            Ok((std::mem::take(&mut live.compiler_mut().memo), stock))
        });
        self.slow = Some((wish, job));
    }

    fn waits_for_design(&self, wish: &Wish) -> bool {
        self.slow.is_some()
            && self.paces.get(&wish.mover()).is_some_and(|pace| pace.cost == Cost::Slow)
    }

    fn pause(&self, wish: &Wish) -> Duration {
        let pace = self.paces.get(&wish.mover());
        pace.map_or(Duration::ZERO, |pace| pace.next.saturating_duration_since(self.now()))
    }

    fn now(&self) -> Instant {
        self.lockstep.unwrap_or_else(Instant::now)
    }
}

/// Waits for a slow design, and grants its wish.
fn adopt_design(controller: &mut Controller, (wish, job): (Wish, Design)) -> Granted {
    let designed = job.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
    let outcome = designed.and_then(|(memo, stock)| {
        controller.live_mut().compiler_mut().memo.learn_from(memo);
        if let Some(link) = controller.link() {
            link.stock_up(stock);
        }
        controller.grant(std::slice::from_ref(&wish), 0)
    });
    (wish, outcome)
}
