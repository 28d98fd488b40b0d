//! The window, inside one of the host's.

use std::cell::RefCell;
use std::ffi::c_void;
use std::rc::{Rc, Weak};
use std::sync::Arc;

use vst3::Steinberg::{
    FIDString, IPlugFrame, IPlugView, IPlugViewContentScaleSupport,
    IPlugViewContentScaleSupportTrait, IPlugViewTrait, TBool, ViewRect, char16, kInvalidArgument,
    kPlatformTypeHWND, kPlatformTypeNSView, kPlatformTypeX11EmbedWindowID, kResultFalse, kResultOk,
    tresult,
};
use vst3::{Class, ComPtr, ComRef};

use super::host::{Timer, VstHost};
use super::outcome;
use super::text::is_named;
use crate::guard::guarded;
use crate::shared::Shared;
use crate::window::{Pixels, Window};

const PLATFORM: FIDString = match () {
    () if cfg!(windows) => kPlatformTypeHWND,
    () if cfg!(target_os = "macos") => kPlatformTypeNSView,
    () => kPlatformTypeX11EmbedWindowID,
};

pub struct PlugView {
    timer: RefCell<Option<Timer>>,
    window: RefCell<Window>,
    frame: RefCell<Option<ComPtr<IPlugFrame>>>,
    host: Weak<VstHost>,
}

impl Class for PlugView {
    type Interfaces = (IPlugView, IPlugViewContentScaleSupport);
}

impl PlugView {
    pub fn new(shared: Arc<Shared>, host: &Rc<VstHost>) -> Self {
        Self {
            timer: None.into(),
            window: Window::new(shared).into(),
            frame: None.into(),
            host: Rc::downgrade(host),
        }
    }

    /// A host that calls back from inside a call is refused.
    fn with_window(&self, work: impl FnOnce(&mut Window) -> bool) -> tresult {
        outcome(
            guarded(|| self.window.try_borrow_mut().is_ok_and(|mut window| work(&mut window)))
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
        let run_loop = self.frame.borrow().as_ref().and_then(ComPtr::cast);
        self.timer.replace(
            run_loop
                .zip(self.host.upgrade())
                .and_then(|(run_loop, host)| Timer::start(run_loop, &host)),
        );
        self.with_window(|window| unsafe { is_named(platform, PLATFORM) && window.open(parent) })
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

    unsafe fn onKeyDown(&self, _: char16, _: i16, _: i16) -> tresult {
        kResultFalse
    }

    unsafe fn onKeyUp(&self, _: char16, _: i16, _: i16) -> tresult {
        kResultFalse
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
        self.frame.replace(unsafe { ComRef::from_raw(frame) }.map(|frame| frame.to_com_ptr()));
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
        self.with_window(|window| window.set_scale(scale.into()))
    }
}
