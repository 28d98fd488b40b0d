//! A window for the plug-in's. The pointer's events are posted to it, so the real one is left alone.

use std::cell::Cell;
use std::ffi::c_void;
use std::mem::zeroed;
use std::ptr::{null, null_mut};

use vst3::Steinberg::{FIDString, kPlatformTypeHWND};
use windows_sys::Win32::Foundation::HWND;
use windows_sys::Win32::UI::Input::KeyboardAndMouse::{GetFocus, SetFocus};
use windows_sys::Win32::UI::WindowsAndMessaging::*;
use windows_sys::w;

pub const PLATFORM: FIDString = kPlatformTypeHWND;

pub fn start() {}

pub fn dispatch() {
    unsafe {
        let mut message = zeroed();
        // A window that paints slowly always has a message.
        for _ in 0..50 {
            if PeekMessageW(&raw mut message, null_mut(), 0, 0, PM_REMOVE) != 0 {
                DispatchMessageW(&raw const message);
            }
        }
    }
}

/// It has the focus.
pub struct Parent {
    window: HWND,
    pointer: Cell<isize>,
}

impl Parent {
    pub fn new() -> Self {
        unsafe {
            let (style, none) = (WS_POPUP | WS_VISIBLE, null_mut());
            let window = CreateWindowExW(
                0,
                w!("STATIC"),
                null(),
                style,
                0,
                0,
                2000,
                1300,
                none,
                none,
                none,
                none,
            );
            SetFocus(window);
            Self { window, pointer: 0.into() }
        }
    }

    pub fn pointer(&self) -> *mut c_void {
        self.window
    }

    pub fn child_size(&self) -> Option<(i32, i32)> {
        unsafe {
            let mut rect = zeroed();
            (GetClientRect(self.child(), &raw mut rect) != 0).then_some((rect.right, rect.bottom))
        }
    }

    pub fn has_focus(&self) -> bool {
        unsafe { GetFocus() == self.window }
    }

    pub fn point(&self, (x, y): (i32, i32)) {
        self.pointer.set((y << 16 | x) as isize);
        unsafe { PostMessageW(self.child(), WM_MOUSEMOVE, 0, self.pointer.get()) };
    }

    pub fn set_button(&self, is_down: bool) {
        unsafe {
            PostMessageW(
                self.child(),
                if is_down { WM_LBUTTONDOWN } else { WM_LBUTTONUP },
                0,
                self.pointer.get(),
            )
        };
    }

    /// Keys go to the window that has the focus.
    pub fn hears_space_bar(&self) -> bool {
        self.has_focus()
    }

    fn child(&self) -> HWND {
        unsafe { GetWindow(self.window, GW_CHILD) }
    }
}

impl Drop for Parent {
    fn drop(&mut self) {
        unsafe { DestroyWindow(self.window) };
    }
}
