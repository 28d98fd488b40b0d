//! What the host is told on its main thread.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU32, AtomicUsize};
use std::sync::{Arc, Mutex};
use std::thread::{self, ThreadId};

use vst3::ComPtr;
use vst3::Steinberg::Linux::IRunLoop;
use vst3::Steinberg::Vst::{
    IComponentHandler, IComponentHandler2, IComponentHandler2Trait, IComponentHandlerTrait,
    RestartFlags_,
};

use super::timer::Timer;
use crate::effect::Effect;
use crate::guard::lock;
use crate::shared::{Gesture, Notification};

pub struct VstHost {
    pub effect: Arc<Effect>,
    pub handler: Mutex<Option<ComPtr<IComponentHandler>>>,
    /// On Linux, the one that the host lends with no window.
    pub run_loop: Mutex<Option<ComPtr<IRunLoop>>>,
    /// The one that initialised the plug-in.
    pub main_thread: Mutex<Option<ThreadId>>,
    /// What it was given when it last asked, on any thread.
    pub latency_frames: AtomicU32,
    /// The calls of [`Self::tell`] that are under way or wait for that.
    calls: AtomicUsize,
}

impl VstHost {
    pub fn new(effect: Arc<Effect>, run_loop: Option<ComPtr<IRunLoop>>) -> Self {
        let (handler, main_thread, latency_frames, calls) = Default::default();
        Self { effect, handler, run_loop: run_loop.into(), main_thread, latency_frames, calls }
    }

    /// Has the host told of changes on this thread, until the timer is dropped.
    pub fn start_timer(self: &Arc<Self>) -> Option<Timer> {
        let (host, run_loop) = (Arc::downgrade(self), lock(&self.run_loop).clone());
        Timer::start(run_loop, move || host.upgrade().iter().for_each(|host| host.tell()))
    }

    /// On any other thread, that is left to a timer.
    pub fn tell_if_on_main_thread(&self) {
        if *lock(&self.main_thread) == Some(thread::current().id()) {
            self.tell();
        }
    }

    /// A host may run its event loop inside a call, and so a timer. That call's news then waits.
    pub fn tell(&self) {
        if self.calls.fetch_add(1, SeqCst) == 0 {
            self.send_news();
            if self.calls.swap(0, SeqCst) > 1 {
                self.tell();
            }
        }
    }

    fn send_news(&self) {
        // The host may call back, even to change its handler.
        let Some(handler) = lock(&self.handler).clone() else { return };
        let (effect, shared) = (&self.effect, &self.effect.shared);
        // VST3 cannot ask a host to drop automation, so the window's remark has to do.
        lock(&shared.reassigned).clear();
        let is_late = shared.take(Notification::Latency)
            && self.latency_frames.load(Relaxed) != effect.latency_frames();
        let flags = [
            (shared.take(Notification::Params), RestartFlags_::kParamTitlesChanged),
            (shared.take(Notification::Values), RestartFlags_::kParamValuesChanged),
            (is_late, RestartFlags_::kLatencyChanged),
        ];
        let flags = flags.iter().filter(|flag| flag.0).fold(0, |all, flag| all | flag.1);
        // SAFETY: the handler is held.
        unsafe {
            shared.values.take_gestures(|slot, gesture| {
                let Some(id) = effect.listing.id(slot) else { return };
                match gesture {
                    Gesture::Begin => handler.beginEdit(id),
                    Gesture::Move(position) => handler.performEdit(id, position),
                    Gesture::End => handler.endEdit(id),
                };
            });
            if flags != 0 {
                handler.restartComponent(flags);
            }
            if let (true, Some(handler)) =
                (shared.take(Notification::State), handler.cast::<IComponentHandler2>())
            {
                handler.setDirty(1);
            }
        }
    }
}
