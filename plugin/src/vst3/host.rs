//! What the host is told on its main thread. On Linux only its run loop can call us there.

use std::cell::RefCell;
use std::rc::{Rc, Weak};
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use vst3::Steinberg::Linux::{IRunLoop, IRunLoopTrait, ITimerHandler, ITimerHandlerTrait};
use vst3::Steinberg::Vst::{
    IComponentHandler, IComponentHandler2, IComponentHandler2Trait, IComponentHandlerTrait,
    RestartFlags_,
};
use vst3::Steinberg::kResultOk;
use vst3::{Class, ComPtr, ComWrapper};

use crate::effect::Effect;
use crate::shared::{Gesture, Notification};

const TIMER_MS: u64 = 25;

pub struct VstHost {
    effect: Arc<Effect>,
    pub handler: RefCell<Option<ComPtr<IComponentHandler>>>,
    /// What it was given when it last asked, on any thread.
    pub latency_frames: AtomicU32,
}

impl VstHost {
    pub fn new(effect: Arc<Effect>) -> Self {
        Self { effect, handler: None.into(), latency_frames: 0.into() }
    }

    pub fn tell(&self) {
        // The host may call back, even to change its handler.
        let Some(handler) = self.handler.borrow().clone() else { return };
        let (effect, shared) = (&self.effect, &self.effect.shared);
        let is_late = shared.take(Notification::Latency)
            && self.latency_frames.load(Relaxed) != effect.latency_frames();
        let flags = [
            (shared.take(Notification::Params), RestartFlags_::kParamTitlesChanged),
            (shared.take(Notification::Values), RestartFlags_::kParamValuesChanged),
            (is_late, RestartFlags_::kLatencyChanged),
        ];
        let flags = flags.iter().filter(|flag| flag.0).fold(0, |all, flag| all | flag.1);
        // SAFETY: the handler is held, and this is the main thread.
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

struct TimerHandler(Weak<VstHost>);

impl Class for TimerHandler {
    type Interfaces = (ITimerHandler,);
}

impl ITimerHandlerTrait for TimerHandler {
    unsafe fn onTimer(&self) {
        self.0.upgrade().iter().for_each(|host| host.tell());
    }
}

/// Has the host notified until it is dropped.
pub struct Timer {
    run_loop: ComPtr<IRunLoop>,
    tick: ComPtr<ITimerHandler>,
}

impl Timer {
    pub fn start(run_loop: ComPtr<IRunLoop>, host: &Rc<VstHost>) -> Option<Self> {
        let tick =
            ComWrapper::new(TimerHandler(Rc::downgrade(host))).to_com_ptr::<ITimerHandler>()?;
        // SAFETY: both are held until the timer is taken off again.
        let is_started = unsafe { run_loop.registerTimer(tick.as_ptr(), TIMER_MS) } == kResultOk;
        is_started.then(|| Self { run_loop, tick })
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        // SAFETY: both are still held.
        unsafe { self.run_loop.unregisterTimer(self.tick.as_ptr()) };
    }
}
