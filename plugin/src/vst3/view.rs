//! The window, inside one of the host's.

use std::cell::{Cell, RefCell};
use std::ffi::c_void;
use std::rc::Rc;
use std::sync::{Arc, Weak};

use keyboard_types::KeyState;
use vst3::Steinberg::{
    FIDString, IPlugFrame, IPlugFrameTrait, IPlugView, IPlugViewContentScaleSupport,
    IPlugViewContentScaleSupportTrait, IPlugViewTrait, TBool, ViewRect, char16, kInvalidArgument,
    kPlatformTypeHWND, kPlatformTypeNSView, kPlatformTypeX11EmbedWindowID, kResultFalse, kResultOk,
    tresult,
};
use vst3::{Class, ComPtr, ComRef, ComWrapper};

use super::host::VstHost;
use super::text::is_named;
use super::timer::Timer;
use super::{keys, outcome};
use crate::guard::{guarded, lock};
use crate::shared::Notification;
use crate::window::{Pixels, Window};

const PLATFORM: FIDString = match () {
    () if cfg!(windows) => kPlatformTypeHWND,
    () if cfg!(target_os = "macos") => kPlatformTypeNSView,
    () => kPlatformTypeX11EmbedWindowID,
};

pub struct PlugView {
    timer: RefCell<Option<Timer>>,
    state: Rc<ViewState>,
    host: Weak<VstHost>,
}

/// What the view shares with its timer, on the main thread.
struct ViewState {
    window: RefCell<Window>,
    frame: RefCell<Option<ComPtr<IPlugFrame>>>,
    /// The view as the host knows it.
    own: Cell<*mut IPlugView>,
}

impl Class for PlugView {
    type Interfaces = (IPlugView, IPlugViewContentScaleSupport);
}

impl ViewState {
    /// Has the host fit the window to a new scale or a stored size. It calls `onSize` meanwhile, so
    /// nothing is borrowed.
    fn request_size(&self) {
        let wanted = self.window.try_borrow().ok().and_then(|window| window.wanted_size());
        let Some((Pixels { width, height }, frame)) = wanted.zip(self.frame.borrow().clone())
        else {
            return;
        };
        let mut rect = ViewRect { left: 0, top: 0, right: width as i32, bottom: height as i32 };
        // SAFETY: the frame is held, and the view outlasts its timer.
        let is_granted = unsafe { frame.resizeView(self.own.get(), &raw mut rect) } == kResultOk;
        self.window.try_borrow().iter().for_each(|window| window.settle_size(is_granted));
    }
}

impl PlugView {
    pub fn create(host: &Arc<VstHost>) -> Option<ComPtr<IPlugView>> {
        let window = Window::new(host.effect.shared.clone()).into();
        let state = Rc::new(ViewState { window, frame: None.into(), own: Cell::default() });
        let view = Self { timer: None.into(), state: state.clone(), host: Arc::downgrade(host) };
        ComWrapper::new(view).to_com_ptr::<IPlugView>().inspect(|view| state.own.set(view.as_ptr()))
    }

    /// The instance's own timer may be on a thread with no event loop, or on Linux may be missing.
    fn start_timer(&self) -> Option<Timer> {
        let of_frame = self.state.frame.borrow().as_ref().and_then(ComPtr::cast);
        let run_loop = of_frame.or_else(|| lock(&self.host.upgrade()?.run_loop).clone());
        let (host, other, state) =
            (self.host.clone(), self.host.clone(), Rc::downgrade(&self.state));
        let tick = move || {
            let Some((host, state)) = host.upgrade().zip(state.upgrade()) else { return };
            if host.effect.shared.take(Notification::WindowSize) {
                state.request_size();
            }
            host.tell();
        };
        Timer::start(run_loop, tick).or_else(|| {
            Timer::on_own_thread(move || other.upgrade().iter().for_each(|host| host.tell()))
        })
    }

    fn key(&self, character: char16, code: i16, modifiers: i16, state: KeyState) -> tresult {
        let event = keys::event(character, code, modifiers, state);
        self.with_window(|window| event.is_some_and(|event| window.offer_key(event)))
    }

    /// A host that calls back from inside a call is refused.
    fn with_window(&self, work: impl FnOnce(&mut Window) -> bool) -> tresult {
        outcome(
            guarded(|| {
                self.state.window.try_borrow_mut().is_ok_and(|mut window| work(&mut window))
            })
            .unwrap_or(false),
        )
    }

    /// Gives `rect` the size that `change` makes of its own.
    unsafe fn resize_rect(
        &self,
        rect: *mut ViewRect,
        change: impl FnOnce(&Window, Pixels) -> Pixels,
    ) -> tresult {
        let Some(rect) = (unsafe { rect.as_mut() }) else { return kInvalidArgument };
        self.with_window(|window| {
            let Pixels { width, height } = change(window, pixels(rect));
            (rect.right, rect.bottom) = (
                rect.left.saturating_add_unsigned(width),
                rect.top.saturating_add_unsigned(height),
            );
            true
        })
    }
}

fn pixels(rect: &ViewRect) -> Pixels {
    Pixels { width: rect.right.abs_diff(rect.left), height: rect.bottom.abs_diff(rect.top) }
}

impl IPlugViewTrait for PlugView {
    unsafe fn isPlatformTypeSupported(&self, platform: FIDString) -> tresult {
        outcome(unsafe { is_named(platform, PLATFORM) })
    }

    unsafe fn attached(&self, parent: *mut c_void, platform: FIDString) -> tresult {
        let opened = self
            .with_window(|window| unsafe { is_named(platform, PLATFORM) && window.open(parent) });
        self.timer.replace((opened == kResultOk).then(|| self.start_timer()).flatten());
        opened
    }

    unsafe fn removed(&self) -> tresult {
        let closed = self.with_window(|window| {
            window.close();
            true
        });
        self.timer.take();
        // A gesture that was under way has just ended.
        self.host.upgrade().iter().for_each(|host| host.tell());
        closed
    }

    unsafe fn onWheel(&self, _: f32) -> tresult {
        kResultFalse
    }

    unsafe fn onKeyDown(&self, character: char16, code: i16, modifiers: i16) -> tresult {
        self.key(character, code, modifiers, KeyState::Down)
    }

    unsafe fn onKeyUp(&self, character: char16, code: i16, modifiers: i16) -> tresult {
        self.key(character, code, modifiers, KeyState::Up)
    }

    unsafe fn getSize(&self, rect: *mut ViewRect) -> tresult {
        if !rect.is_null() {
            unsafe { rect.write(ViewRect { left: 0, top: 0, right: 0, bottom: 0 }) };
        }
        unsafe { self.resize_rect(rect, |window, _| window.size()) }
    }

    unsafe fn onSize(&self, rect: *mut ViewRect) -> tresult {
        let Some(rect) = (unsafe { rect.as_ref() }) else { return kInvalidArgument };
        self.with_window(|window| {
            window.resize(pixels(rect));
            true
        })
    }

    unsafe fn onFocus(&self, _: TBool) -> tresult {
        kResultOk
    }

    unsafe fn setFrame(&self, frame: *mut IPlugFrame) -> tresult {
        self.state
            .frame
            .replace(unsafe { ComRef::from_raw(frame) }.map(|frame| frame.to_com_ptr()));
        kResultOk
    }

    unsafe fn canResize(&self) -> tresult {
        kResultOk
    }

    unsafe fn checkSizeConstraint(&self, rect: *mut ViewRect) -> tresult {
        unsafe { self.resize_rect(rect, Window::nearest_size) }
    }
}

impl IPlugViewContentScaleSupportTrait for PlugView {
    unsafe fn setContentScaleFactor(&self, scale: f32) -> tresult {
        let taken = self.with_window(|window| window.set_scale(scale.into()));
        self.state.request_size();
        taken
    }
}
