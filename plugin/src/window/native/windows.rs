//! The window's dealings with Windows.

#![expect(unsafe_code)]

use std::cell::Cell;
use std::ffi::c_void;

use baseview::WindowContext;
use raw_window_handle::{RawWindowHandle, Win32WindowHandle};
use windows_sys::Win32::Foundation::HWND;
use windows_sys::Win32::UI::HiDpi::GetDpiForSystem;
use windows_sys::Win32::UI::Input::KeyboardAndMouse::{GetFocus, SetFocus};
use windows_sys::Win32::UI::WindowsAndMessaging::{GetParent, IsWindow};

pub fn is_supported() -> bool {
    true
}

/// It is 1 in a host that lets Windows stretch its windows.
pub fn scale() -> Option<f32> {
    // SAFETY: it takes nothing.
    Some(unsafe { GetDpiForSystem() } as f32 / 96.0)
}

pub fn raw_handle(window: *mut c_void) -> Option<RawWindowHandle> {
    Some(Win32WindowHandle::new((window as isize).try_into().ok()?).into())
}

pub struct Keyboard {
    /// What had the focus before.
    previous: Cell<HWND>,
}

impl Keyboard {
    pub fn new(_: &WindowContext) -> Self {
        Self { previous: Cell::default() }
    }

    pub fn take(&self, window: &WindowContext) {
        if !window.has_focus() {
            // SAFETY: it takes nothing.
            self.previous.set(unsafe { GetFocus() });
            _ = window.focus();
        }
    }

    pub fn give_back(&self, window: &WindowContext) {
        let previous = self.previous.take();
        if window.has_focus() {
            // SAFETY: these take any handle, even that of a window that is gone.
            unsafe {
                SetFocus(if IsWindow(previous) != 0 { previous } else { GetParent(GetFocus()) })
            };
        }
    }

    pub fn follow_focus(&self, _: bool) {}
}
