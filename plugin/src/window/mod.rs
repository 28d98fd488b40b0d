//! The window. It draws what the worker has published, so a slow patch never holds it up.

mod browser;
mod curve_editor;
mod decay_plot;
mod dialogs;
mod editor;
mod file_chooser;
mod header;
mod knob;
mod knobs;
mod look;
mod messages;
mod meters;
mod native;
mod scene;
mod screen;
mod value_field;

use std::cell::Cell;
use std::ffi::c_void;
use std::sync::Arc;

use keyboard_types::KeyboardEvent;

use self::look::DESIGN_SIZE;
use self::native::NativeWindow;
pub use self::native::{Pixels, is_supported};
use crate::guard::lock;
use crate::shared::{Shared, WindowSize};

const SMALLEST: WindowSize = WindowSize { width: 660.0, height: 420.0 };
const LARGEST_POINTS: f32 = 4096.0;

pub struct Window {
    shared: Arc<Shared>,
    /// The host's, or else the system's, once it has been needed.
    scale: Cell<Option<f32>>,
    /// The size that the host has last asked for or given.
    known_size: Cell<Option<Pixels>>,
    open: Option<NativeWindow>,
}

impl Window {
    pub fn new(shared: Arc<Shared>) -> Self {
        Self { shared, scale: None.into(), known_size: None.into(), open: None }
    }

    /// The host then has to grant [`Self::wanted_size`].
    pub fn set_scale(&mut self, scale: f64) -> bool {
        let is_taken = (0.25..=8.0).contains(&scale) && !cfg!(target_os = "macos");
        if is_taken {
            self.scale.set(Some(scale as f32));
        }
        is_taken
    }

    /// For the host.
    pub fn size(&self) -> Pixels {
        let size = self.own_size();
        self.known_size.set(Some(size));
        size
    }

    /// `None` unless it differs from what the host knows.
    pub fn wanted_size(&self) -> Option<Pixels> {
        self.known_size.get().and_then(|known| Some(self.own_size()).filter(|&own| own != known))
    }

    /// After the host's answer to [`Self::wanted_size`]. An open window that cannot grow makes do.
    pub fn settle_size(&self, is_granted: bool) {
        let size = if is_granted {
            self.wanted_size()
        } else {
            self.open.as_ref().and(self.known_size.get())
        };
        size.into_iter().for_each(|size| self.resize(size));
    }

    pub fn nearest_size(&self, wanted: Pixels) -> Pixels {
        self.in_pixels(self.in_points(wanted))
    }

    pub fn resize(&self, size: Pixels) {
        *lock(&self.shared.window_size) = Some(self.in_points(size));
        self.known_size.set(Some(size));
        self.open.iter().for_each(|window| window.resize(size));
    }

    /// # Safety
    /// `parent` is this system's kind of window, and lasts until [`Self::close`].
    #[expect(unsafe_code)]
    pub unsafe fn open(&mut self, parent: *mut c_void) -> bool {
        self.close();
        let size = self.known_size.get().unwrap_or_else(|| self.size());
        // SAFETY: as the caller says.
        self.open = unsafe { NativeWindow::open(parent, size, self.shared.clone()) };
        self.set_visible(true)
    }

    pub fn set_visible(&self, is_visible: bool) -> bool {
        self.open.as_ref().is_some_and(|window| window.set_visible(is_visible))
    }

    /// Gives whether it is taken, as it is only while something is being typed.
    pub fn offer_key(&self, event: KeyboardEvent) -> bool {
        self.open.as_ref().is_some_and(|window| window.offer_key(event))
    }

    pub fn close(&mut self) {
        self.open = None;
    }

    fn own_size(&self) -> Pixels {
        let stored = *lock(&self.shared.window_size);
        self.in_pixels(stored.unwrap_or(WindowSize { width: DESIGN_SIZE.x, height: DESIGN_SIZE.y }))
    }

    fn scale(&self) -> f32 {
        let scale = self
            .scale
            .get()
            .unwrap_or_else(|| native::system_scale().unwrap_or(1.0).clamp(0.25, 8.0));
        self.scale.set(Some(scale));
        scale
    }

    fn in_points(&self, Pixels { width, height }: Pixels) -> WindowSize {
        WindowSize { width: width as f32 / self.scale(), height: height as f32 / self.scale() }
    }

    fn in_pixels(&self, size: WindowSize) -> Pixels {
        let pixels = |points: f32, least: f32| {
            (points.clamp(least, LARGEST_POINTS) * self.scale()).round() as u32
        };
        Pixels {
            width: pixels(size.width, SMALLEST.width),
            height: pixels(size.height, SMALLEST.height),
        }
    }
}
