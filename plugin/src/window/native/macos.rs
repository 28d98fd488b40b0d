//! The window's dealings with macOS.

use std::ffi::c_void;
use std::ptr::NonNull;

use baseview::WindowContext;
use objc2::runtime::AnyClass;
use objc2::sel;
use raw_window_handle::{AppKitWindowHandle, RawWindowHandle};

/// baseview sends this message of macOS 14 unchecked, which would end the host on an earlier one.
pub fn is_supported() -> bool {
    AnyClass::get(c"NSView")
        .is_some_and(|view| view.responds_to(sel!(displayLinkWithTarget:selector:)))
}

/// Sizes are in points here.
pub fn scale() -> Option<f32> {
    None
}

pub fn raw_handle(view: *mut c_void) -> Option<RawWindowHandle> {
    Some(AppKitWindowHandle::new(NonNull::new(view)?).into())
}

/// A key that the view ignores goes on to the host, so the focus need not be given back.
pub struct Keyboard;

impl Keyboard {
    pub fn new(_: &WindowContext) -> Self {
        Self
    }

    pub fn take(&self, window: &WindowContext) {
        _ = window.focus();
    }

    pub fn give_back(&self, _: &WindowContext) {}

    pub fn follow_focus(&self, _: bool) {}
}
