//! Calls a function every few milliseconds on the host's main thread. VST3 has no way of its own to
//! get there, except for the run loop that hosts lend on Linux.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use vst3::ComPtr;
use vst3::Steinberg::Linux::IRunLoop;

use crate::guard::guarded;

const PERIOD: Duration = Duration::from_millis(25);

/// It stops when it is dropped.
pub struct Timer {
    _stop: OnDrop,
}

struct OnDrop(Option<Box<dyn FnOnce()>>);

impl Drop for OnDrop {
    fn drop(&mut self) {
        self.0.take().into_iter().for_each(|stop| stop());
    }
}

impl Timer {
    /// It is started on the main thread. `None` on Linux if there is no `run_loop`.
    pub fn start(run_loop: Option<ComPtr<IRunLoop>>, tick: impl Fn() + 'static) -> Option<Self> {
        system::start(run_loop, Box::new(move || _ = guarded(&tick)))
    }

    /// The last resort, for a host that opens a window and lends no run loop. It is not joined, as
    /// the host may be waiting for its main thread inside `tick`.
    pub fn on_own_thread(tick: impl Fn() + Send + 'static) -> Option<Self> {
        let is_stopped = Arc::new(AtomicBool::new(false));
        let flag = is_stopped.clone();
        let run = move || {
            while !flag.load(Relaxed) {
                _ = guarded(&tick);
                thread::sleep(PERIOD);
            }
        };
        thread::Builder::new().name("velour timer".into()).spawn(run).ok()?;
        Some(Self::stopped_by(move || is_stopped.store(true, Relaxed)))
    }

    fn stopped_by(stop: impl FnOnce() + 'static) -> Self {
        Self { _stop: OnDrop(Some(Box::new(stop))) }
    }
}

#[cfg(not(any(windows, target_os = "macos")))]
mod system {
    use vst3::Steinberg::Linux::{IRunLoop, IRunLoopTrait, ITimerHandler, ITimerHandlerTrait};
    use vst3::Steinberg::kResultOk;
    use vst3::{Class, ComPtr, ComWrapper};

    use super::{PERIOD, Timer};

    struct TimerHandler(Box<dyn Fn()>);

    impl Class for TimerHandler {
        type Interfaces = (ITimerHandler,);
    }

    impl ITimerHandlerTrait for TimerHandler {
        unsafe fn onTimer(&self) {
            (self.0)();
        }
    }

    pub fn start(run_loop: Option<ComPtr<IRunLoop>>, tick: Box<dyn Fn()>) -> Option<Timer> {
        let (run_loop, period_ms) = (run_loop?, PERIOD.as_millis() as u64);
        let handler = ComWrapper::new(TimerHandler(tick)).to_com_ptr::<ITimerHandler>()?;
        // SAFETY: both are held until the timer is taken off again.
        unsafe {
            (run_loop.registerTimer(handler.as_ptr(), period_ms) == kResultOk)
                .then(|| Timer::stopped_by(move || _ = run_loop.unregisterTimer(handler.as_ptr())))
        }
    }
}

#[cfg(windows)]
mod system {
    use std::cell::RefCell;
    use std::collections::BTreeMap;
    use std::ptr::null_mut;
    use std::rc::Rc;
    use std::sync::{Arc, Weak};

    use vst3::ComPtr;
    use vst3::Steinberg::Linux::IRunLoop;
    use windows_sys::Win32::Foundation::HWND;
    use windows_sys::Win32::UI::WindowsAndMessaging::{KillTimer, SetTimer};

    use super::{PERIOD, Timer};

    /// A function, and what tells that it is still wanted.
    type Callback = (Rc<dyn Fn()>, Weak<()>);

    thread_local! {
        static TIMERS: RefCell<BTreeMap<usize, Callback>> = RefCell::default();
    }

    /// A timer belongs to its thread, and may be dropped on another. So it ends itself.
    unsafe extern "system" fn on_timer(_: HWND, _: u32, id: usize, _: u32) {
        let own = TIMERS.try_with(|timers| timers.borrow().get(&id).cloned()).ok().flatten();
        match own.filter(|(_, wanted)| wanted.strong_count() > 0) {
            Some((tick, _)) => tick(),
            None => {
                // SAFETY: it is this thread's timer.
                unsafe { KillTimer(null_mut(), id) };
                _ = TIMERS.try_with(|timers| timers.borrow_mut().remove(&id));
            }
        }
    }

    pub fn start(_: Option<ComPtr<IRunLoop>>, tick: Box<dyn Fn()>) -> Option<Timer> {
        // SAFETY: the library is never unloaded, so the function outlasts the timer.
        let id = unsafe { SetTimer(null_mut(), 0, PERIOD.as_millis() as u32, Some(on_timer)) };
        let wanted = (id != 0).then(|| Arc::new(()))?;
        TIMERS.with_borrow_mut(|timers| timers.insert(id, (tick.into(), Arc::downgrade(&wanted))));
        Some(Timer::stopped_by(move || drop(wanted)))
    }
}

#[cfg(target_os = "macos")]
mod system {
    use block2::RcBlock;
    use objc2_core_foundation::{
        CFAbsoluteTimeGetCurrent, CFRunLoop, CFRunLoopTimer, kCFRunLoopCommonModes,
    };
    use vst3::ComPtr;
    use vst3::Steinberg::Linux::IRunLoop;

    use super::{PERIOD, Timer};

    pub fn start(_: Option<ComPtr<IRunLoop>>, tick: Box<dyn Fn()>) -> Option<Timer> {
        let (block, period_s) =
            (RcBlock::new(move |_: *mut CFRunLoopTimer| tick()), PERIOD.as_secs_f64());
        // SAFETY: the timer keeps its own copy of the block. The common modes include those of a drag and a menu.
        unsafe {
            let first = CFAbsoluteTimeGetCurrent() + period_s;
            let timer = CFRunLoopTimer::with_handler(None, first, period_s, 0, 0, Some(&block))?;
            CFRunLoop::main()?.add_timer(Some(&timer), kCFRunLoopCommonModes);
            Some(Timer::stopped_by(move || timer.invalidate()))
        }
    }
}
