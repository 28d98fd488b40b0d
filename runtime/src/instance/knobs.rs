//! Grants wishes that come faster than a patch can be compiled, so that none holds up another.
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

/// A long gesture on quick params gets this small a share of the time to compile in, after a
/// start in which it may be this far in debt.
const TIME_PER_WORK: u32 = 100;
const MOST_DEBT: Duration = Duration::from_millis(500);
const SHORTEST_PAUSE: Duration = Duration::from_millis(4);
const LONGEST_PAUSE: Duration = Duration::from_millis(50);

#[derive(Clone, Copy)]
struct Pace {
    cost: Cost,
    next: Instant,
    pause: Duration,
}

type Design = JoinHandle<Result<(Memo, Stock)>>;

/// A wish, and how it went.
pub type Granted = (Wish, Result<()>);

pub struct Knobs {
    waiting: Vec<Wish>,
    paces: HashMap<Mover, Pace>,
    /// When the work for quick params so far will have been paid for.
    paid: Option<Instant>,
    /// One at a time, since two slow params may be of one design.
    slow: Option<(Wish, Design)>,
    /// Between two values of a quick param, and in lockstep of a costly one.
    longest_pause: Duration,
    /// The time, while it is not the wall's.
    lockstep: Option<Instant>,
}

impl Default for Knobs {
    fn default() -> Self {
        Self::new(LONGEST_PAUSE)
    }
}

impl Drop for Knobs {
    fn drop(&mut self) {
        _ = self.slow.take().map(|(_, job)| job.join());
    }
}

impl Knobs {
    pub fn new(longest_pause: Duration) -> Self {
        let (waiting, paces, paid, slow, lockstep) = Default::default();
        Self { waiting, paces, paid, slow, longest_pause, lockstep }
    }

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
        *self = Self::new(self.longest_pause);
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
        let is_quick = |wish: &mut Wish| {
            self.paces.get(&wish.mover()).is_some_and(|pace| pace.cost == Cost::Quick)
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
            group.iter().for_each(|wish| _ = self.paces.remove(&wish.mover()));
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
                Cost::Quick => self.pay_for(start),
                Cost::Costly { .. } if self.lockstep.is_some() => self.longest_pause,
                _ => Duration::from_secs_f64(cost.pause_s()),
            };
            let pace = Pace { cost, next: start + pause, pause };
            self.paces.extend(group.iter().map(|wish| (wish.mover(), pace)));
            // Those that move together stay in step, and so share their compilations.
            let others = self
                .paces
                .values_mut()
                .filter(|other| other.cost == Cost::Quick && cost == Cost::Quick);
            others.for_each(|other| *other = pace);
        }
        let outcomes = std::iter::once(outcome).chain(std::iter::repeat_with(|| Ok(())));
        group.into_iter().zip(outcomes).collect()
    }

    /// The pause after a compilation that began at `start`.
    fn pay_for(&mut self, start: Instant) -> Duration {
        let owed = self.paid.map_or(Duration::ZERO, |paid| paid.saturating_duration_since(start));
        let debt = (owed + TIME_PER_WORK * start.elapsed()).min(MOST_DEBT + self.longest_pause);
        self.paid = Some(start + debt);
        debt.saturating_sub(MOST_DEBT).max(SHORTEST_PAUSE)
    }

    fn design_elsewhere(&mut self, controller: &Controller, wish: Wish) {
        self.paces.insert(
            wish.mover(),
            Pace { cost: Cost::Slow, next: Instant::now(), pause: Duration::ZERO },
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
