//! The window. It draws what the worker has published, so a slow patch never holds it up.

mod browser;
mod decay_plot;
mod header;
mod knob;
mod knobs;
mod look;
mod messages;
mod meters;
mod screen;

use std::ffi::c_void;
use std::sync::Arc;

use egui_baseview::baseview::dpi::PhysicalSize;
use egui_baseview::{EguiWindow, EguiWindowSettings, baseview};
use raw_window_handle::{RawWindowHandle, WindowHandle};

use self::look::DESIGN_SIZE;
use self::screen::Screen;
use crate::guard::{guarded, lock};
use crate::shared::{Shared, WindowSize};

const SMALLEST: WindowSize = WindowSize { width: 600.0, height: 400.0 };
const LARGEST_POINTS: f32 = 4096.0;

/// On macOS, where hosts set no scale, these are points.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pixels {
    pub width: u32,
    pub height: u32,
}

pub struct Window {
    shared: Arc<Shared>,
    scale: f32,
    open: Option<baseview::Window>,
}

impl Window {
    pub fn new(shared: Arc<Shared>) -> Self {
        Self { shared, scale: 1.0, open: None }
    }

    pub fn set_scale(&mut self, scale: f64) -> bool {
        let is_taken = (0.25..=8.0).contains(&scale) && !cfg!(target_os = "macos");
        if is_taken {
            self.scale = scale as f32;
            self.resize(self.size());
        }
        is_taken
    }

    pub fn size(&self) -> Pixels {
        let size = lock(&self.shared.window_size)
            .unwrap_or(WindowSize { width: DESIGN_SIZE.x, height: DESIGN_SIZE.y });
        self.in_pixels(size)
    }

    pub fn nearest_size(&self, wanted: Pixels) -> Pixels {
        self.in_pixels(self.in_points(wanted))
    }

    pub fn resize(&self, size: Pixels) {
        *lock(&self.shared.window_size) = Some(self.in_points(size));
        self.open.iter().for_each(|window| _ = guarded(|| window.resize(self.native_size())));
    }

    /// # Safety
    /// `parent` is this system's kind of window, and lasts until [`Self::close`].
    #[expect(unsafe_code)]
    pub unsafe fn open(&mut self, parent: *mut c_void) -> bool {
        self.close();
        // SAFETY: as the caller says.
        let Some(parent) = raw_handle(parent).map(|raw| unsafe { WindowHandle::borrow_raw(raw) })
        else {
            return false;
        };
        let open = || {
            let settings =
                EguiWindowSettings::new().with_size(self.native_size()).with_parent(&parent);
            EguiWindow::create(settings, Screen::new(self.shared.clone())).ok()
        };
        self.open = guarded(open).ok().flatten();
        self.set_visible(true)
    }

    pub fn set_visible(&self, is_visible: bool) -> bool {
        let set =
            |window: &baseview::Window| if is_visible { window.show() } else { window.hide() };
        self.open.as_ref().is_some_and(|window| matches!(guarded(|| set(window)), Ok(Ok(()))))
    }

    /// Dropping a window passes on any panic of its thread.
    pub fn close(&mut self) {
        _ = guarded(|| drop(self.open.take()));
    }

    fn native_size(&self) -> baseview::dpi::Size {
        let Pixels { width, height } = self.size();
        let size = PhysicalSize::new(width, height);
        if cfg!(target_os = "macos") { size.to_logical::<f64>(1.0).into() } else { size.into() }
    }

    fn in_points(&self, Pixels { width, height }: Pixels) -> WindowSize {
        WindowSize { width: width as f32 / self.scale, height: height as f32 / self.scale }
    }

    fn in_pixels(&self, size: WindowSize) -> Pixels {
        let pixels = |points: f32, least: f32| {
            (points.clamp(least, LARGEST_POINTS) * self.scale).round() as u32
        };
        Pixels {
            width: pixels(size.width, SMALLEST.width),
            height: pixels(size.height, SMALLEST.height),
        }
    }
}

impl Drop for Window {
    fn drop(&mut self) {
        self.close();
    }
}

fn raw_handle(window: *mut c_void) -> Option<RawWindowHandle> {
    use raw_window_handle::{AppKitWindowHandle, Win32WindowHandle, XcbWindowHandle};
    Some(match () {
        () if cfg!(windows) => Win32WindowHandle::new((window as isize).try_into().ok()?).into(),
        () if cfg!(target_os = "macos") => {
            AppKitWindowHandle::new(std::ptr::NonNull::new(window)?).into()
        }
        () => XcbWindowHandle::new((window as usize as u32).try_into().ok()?).into(),
    })
}
