//! The audio thread's side of hosted params. Nothing here allocates, frees or waits.

use std::sync::atomic::Ordering::SeqCst;

use velour_core::motion::Match;
use velour_core::reload::Reloadable;
use velour_core::tape::ParamSet;

use super::messages::{End, EngineOffer, TrackerMessage};
use super::params::HostedParams;

/// For so long after its last move, a param counts as moving.
const REST_S: f64 = 1.0;
/// An engine that does not come, or is outdated when it does, is asked for again after this,
/// and then after twice as long each time.
const RETRY_S: f64 = 0.125;
const MAX_RETRIES: u32 = 7;
/// The frames between two looks at a delay that waits for the end of its crossfade.
const JUMP_POLL_FRAMES: u64 = 64;

/// Where the host stands.
#[derive(Clone, Copy, Debug)]
pub struct HostTime {
    /// Its frames since it started or was reset.
    pub frame: u64,
    pub rate_hz: u32,
    /// Whether it may be bouncing, so that no bit may depend on when the control thread is done.
    pub may_bounce: bool,
}

/// What the host has to do after its params have been followed.
#[derive(Clone, Copy, Debug, Default)]
pub struct TrackerStatus {
    /// The frame by which they have to be followed again.
    pub next_frame: Option<u64>,
    pub has_moved: bool,
    /// A value needs a compilation, so the control thread has to take a step.
    pub needs_step: bool,
    /// The control thread has to be woken, and need not be waited for.
    pub wants_engine: bool,
}

pub struct ParamTracker {
    queues: End,
    params: Option<Box<HostedParams>>,
    /// That of the engine that runs, unless that is the general one.
    offer: Option<Box<EngineOffer>>,
    epoch: u64,
    /// After a blow-up, every move goes to the control thread, which then ends the silence.
    is_suspended: bool,
    needs_step: bool,
    /// Whether the time-varying parts have to be compared with new params.
    must_aim: bool,
    /// Whether the control thread has changed the engine since the last look, and when it last did.
    is_changed: bool,
    changed_at: Option<u64>,
    /// The requests since the last engine that was taken, and when the next may be made.
    requests: u32,
    next_request: u64,
}

impl ParamTracker {
    pub(super) fn new(queues: End) -> Self {
        Self {
            queues,
            params: None,
            offer: None,
            epoch: 0,
            is_suspended: false,
            needs_step: false,
            must_aim: false,
            is_changed: false,
            changed_at: None,
            requests: 0,
            next_request: 0,
        }
    }

    /// Whether the audio thread moves the param of this key.
    pub fn handles(&self, key: usize) -> bool {
        let params = self.params.iter().flat_map(|hosted| &hosted.params);
        !self.is_suspended && params.into_iter().any(|param| param.key == key)
    }

    /// The messages that have come. The swaps and param events that were sent before them have come too.
    pub fn waiting(&self) -> usize {
        self.queues.receiving.slots()
    }

    /// Before a param event, or a swap.
    pub fn yield_to_change(&mut self, engine: &mut Reloadable) {
        self.generalize(engine);
        self.is_changed = true;
    }

    pub fn count_swap(&mut self) {
        self.epoch += 1;
    }

    pub fn suspend(&mut self) {
        self.is_suspended = true;
    }

    /// For a host whose frames count from zero again.
    pub fn restart(&mut self) {
        let params = self.params.iter_mut().flat_map(|hosted| &mut hosted.params);
        params.for_each(|param| param.moved_at = None);
        (self.changed_at, self.requests, self.next_request) = (None, 0, 0);
        self.must_aim = true;
    }

    /// Takes the first `count` messages.
    pub fn receive(&mut self, count: usize, engine: &mut Reloadable, time: HostTime) {
        for _ in 0..count {
            match self.queues.receiving.pop() {
                Ok(TrackerMessage::Params(params)) => {
                    self.generalize(engine);
                    let old = self.params.replace(params);
                    // A param that the old ones had may have moved since the last step.
                    self.needs_step |= old.is_some();
                    self.must_aim = old.is_some();
                    (self.is_suspended, self.epoch) = (false, self.epoch + 1);
                    old.into_iter().for_each(|old| self.send_back(TrackerMessage::Params(old)));
                }
                Ok(TrackerMessage::Engine(offer)) => self.consider(offer, engine, time),
                Err(_) => {}
            }
        }
    }

    /// Sends the time-varying parts to the positions that `ask` gives for their keys. Before the first
    /// frame they are put there, and so are those that the control thread has sent on their way.
    pub fn follow(
        &mut self,
        engine: &mut Reloadable,
        time: HostTime,
        ask: impl Fn(usize) -> f64,
    ) -> TrackerStatus {
        let (now, is_changed) = (time.frame, std::mem::take(&mut self.is_changed));
        self.changed_at = self.changed_at.max(is_changed.then_some(now));
        let Some(mut hosted) = self.params.take_if(|_| !self.is_suspended) else {
            return TrackerStatus::default();
        };
        let computed = hosted.compute(now, ask);
        let has_moved = !computed.moved.is_empty();
        if self.offer.as_ref().is_some_and(|offer| !computed.moved.without(offer.moving).is_empty())
        {
            self.generalize(engine);
        }
        let must_aim = std::mem::take(&mut self.must_aim) || has_moved;
        if now == 0 && (must_aim || is_changed) {
            engine.end_fade();
            hosted.tuner.set_now(engine.engine_mut());
            engine.rewind();
            hosted.params.iter_mut().for_each(|param| param.moved_at = None);
        } else if must_aim {
            self.must_aim = hosted.tuner.start_ramps(engine.engine_mut(), computed.pause_frames);
        }
        self.params = Some(hosted);
        let poll = self.must_aim.then(|| (now + 1).next_multiple_of(JUMP_POLL_FRAMES));
        TrackerStatus {
            next_frame: computed.next.into_iter().chain(poll).min(),
            has_moved,
            needs_step: std::mem::take(&mut self.needs_step) || computed.has_refused,
            wants_engine: self.request_engine(time),
        }
    }

    fn moving(&self, time: HostTime) -> ParamSet {
        let params = self.params.iter().flat_map(|hosted| &hosted.params);
        let moving = params.filter(|param| is_recent(param.moved_at, time));
        moving.fold(ParamSet::NONE, |all, param| all | param.input.param)
    }

    /// Gives whether it has made a request.
    fn request_engine(&mut self, time: HostTime) -> bool {
        if time.frame < self.next_request || is_recent(self.changed_at, time) {
            return false;
        }
        let moving = self.moving(time);
        if self.offer.as_ref().is_some_and(|offer| {
            offer.moving == moving && (offer.wanted == Match::Sound || time.may_bounce)
        }) {
            return false;
        }
        let request = &self.queues.request;
        request.moving.store(moving.0, SeqCst);
        request.needs_bits.store(time.may_bounce, SeqCst);
        request.is_open.store(true, SeqCst);
        let pause_s = RETRY_S * f64::from(1 << self.requests.min(MAX_RETRIES));
        self.next_request = time.frame + (pause_s * f64::from(time.rate_hz)) as u64;
        self.requests = self.requests.saturating_add(1);
        true
    }

    fn consider(&mut self, mut offer: Box<EngineOffer>, engine: &mut Reloadable, time: HostTime) {
        // The first comes with the engine, and so at no uncertain time.
        let is_first = offer.epoch == 1 && time.frame == 0 && self.requests == 0;
        let is_close_enough = offer.wanted == Match::Bits || !time.may_bounce || is_first;
        let is_current = offer.epoch == self.epoch && engine.fade_frames_left() == 0;
        if is_current
            && is_close_enough
            && !self.must_aim
            && self.moving(time).without(offer.moving).is_empty()
        {
            self.generalize(engine);
            if offer.specialization.suits(engine.engine_mut()) {
                offer
                    .specialization
                    .engine
                    .take()
                    .into_iter()
                    .for_each(|own| engine.specialize(own));
                (self.offer, self.requests, self.next_request) = (Some(offer), 0, 0);
                return;
            }
        }
        self.send_back(TrackerMessage::Engine(offer));
    }

    fn generalize(&mut self, engine: &mut Reloadable) {
        if let Some(mut offer) = self.offer.take() {
            offer.specialization.engine = engine.generalize();
            self.send_back(TrackerMessage::Engine(offer));
        }
    }

    /// There is room for all that can be sent.
    fn send_back(&mut self, supply: TrackerMessage) {
        _ = self.queues.sending.push(supply);
    }
}

fn is_recent(frame: Option<u64>, now: HostTime) -> bool {
    frame.is_some_and(|frame| now.frame < frame + (REST_S * f64::from(now.rate_hz)) as u64)
}
