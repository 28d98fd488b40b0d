//! Runs egui in a child of the host's window.
//!
//! The egui-baseview crate would do that, but it takes the keyboard at every click, takes no dropped
//! files, and unwraps errors where a panic ends the host.

mod handler;
mod input;
#[cfg(target_os = "linux")]
mod linux;
#[cfg(target_os = "macos")]
mod macos;
#[cfg(windows)]
mod windows;

use std::ffi::c_void;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use baseview::dpi::{PhysicalSize, Size};
use baseview::gl::GlConfig;
use baseview::{Window, WindowSettings};
use keyboard_types::KeyboardEvent;
use raw_window_handle::WindowHandle;

use self::handler::{Handler, HandlerLink};
#[cfg(target_os = "linux")]
use self::linux as system;
#[cfg(target_os = "macos")]
use self::macos as system;
pub use self::system::{is_supported, scale as system_scale};
#[cfg(windows)]
use self::windows as system;
use crate::guard::{guarded, lock};
use crate::shared::Shared;

/// On macOS, where hosts set no scale, these are points.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pixels {
    pub width: u32,
    pub height: u32,
}

const LONGEST_WAIT_FOR_THREAD: Duration = Duration::from_secs(5);

pub struct NativeWindow {
    /// `None` only while it is dropped.
    window: Option<Window>,
    link: Arc<HandlerLink>,
}

impl NativeWindow {
    /// # Safety
    /// `parent` is this system's kind of window, and outlasts this one.
    #[expect(unsafe_code)]
    pub unsafe fn open(parent: *mut c_void, size: Pixels, shared: Arc<Shared>) -> Option<Self> {
        // SAFETY: as the caller says.
        let parent = unsafe {
            WindowHandle::borrow_raw(system::raw_handle(parent).filter(|_| is_supported())?)
        };
        let link = Arc::<HandlerLink>::default();
        let own = link.clone();
        let create = || {
            let settings = WindowSettings::new()
                .with_title("Velour")
                .with_size(native_size(size))
                .with_parent(&parent)
                .with_gl_config(GlConfig::default());
            Window::create(settings, move |window| Handler::new(window, shared, own)).ok()
        };
        Some(Self { window: Some(guarded(create).ok()??), link })
    }

    pub fn resize(&self, size: Pixels) {
        self.window.iter().for_each(|window| _ = guarded(|| window.resize(native_size(size))));
    }

    pub fn set_visible(&self, is_visible: bool) -> bool {
        let set = |window: &Window| if is_visible { window.show() } else { window.hide() };
        self.window.as_ref().is_some_and(|window| matches!(guarded(|| set(window)), Ok(Ok(()))))
    }

    pub fn offer_key(&self, event: KeyboardEvent) -> bool {
        let is_typing = self.link.is_typing.load(Relaxed);
        if is_typing {
            lock(&self.link.keys).push(event);
        }
        is_typing
    }
}

impl Drop for NativeWindow {
    fn drop(&mut self) {
        // On X11 the window has a thread, which baseview joins only if that has stopped by itself.
        // Otherwise OpenGL's teardown can race the host's exit.
        if let Some(window) = self.window.as_ref().filter(|_| cfg!(target_os = "linux")) {
            self.link.must_close.store(true, Relaxed);
            _ = window.request_poll();
            let start = Instant::now();
            while window.is_open() && start.elapsed() < LONGEST_WAIT_FOR_THREAD {
                std::thread::sleep(Duration::from_millis(1));
            }
        }
        // It passes on any panic of that thread.
        _ = guarded(|| drop(self.window.take()));
    }
}

fn native_size(Pixels { width, height }: Pixels) -> Size {
    let size = PhysicalSize::new(width, height);
    if cfg!(target_os = "macos") { size.to_logical::<f64>(1.0).into() } else { size.into() }
}
