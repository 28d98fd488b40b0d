//! The window, inside one of the host's.

use clack_extensions::gui::{
    AspectRatioStrategy, GuiApiType, GuiConfiguration, GuiResizeHints, GuiSize, HostGui,
    PluginGuiImpl, Window,
};
use clack_plugin::prelude::*;

use super::main_thread::MainThread;
use crate::window::{self, Pixels};

fn pixels(GuiSize { width, height }: GuiSize) -> Pixels {
    Pixels { width, height }
}

fn size(Pixels { width, height }: Pixels) -> GuiSize {
    GuiSize { width, height }
}

fn done(is_done: bool) -> Result<(), PluginError> {
    is_done.then_some(()).ok_or(PluginError::Message("the window cannot do that"))
}

impl MainThread<'_> {
    /// Has the host fit an open window to a new scale or a stored size.
    pub fn request_size(&self) {
        let Some(GuiSize { width, height }) = self.window.borrow().wanted_size().map(size) else {
            return;
        };
        let gui = self.host.get_extension::<HostGui>();
        let is_granted =
            gui.is_some_and(|gui| gui.request_resize(&self.host.shared(), width, height).is_ok());
        self.window.borrow().settle_size(is_granted);
    }
}

impl PluginGuiImpl for MainThread<'_> {
    fn is_api_supported(&self, configuration: GuiConfiguration) -> bool {
        window::is_supported()
            && !configuration.is_floating
            && GuiApiType::default_for_current_platform() == Some(configuration.api_type)
    }

    fn get_preferred_api(&self) -> Option<GuiConfiguration<'_>> {
        Some(GuiConfiguration {
            api_type: GuiApiType::default_for_current_platform()?,
            is_floating: false,
        })
    }

    fn create(&self, configuration: GuiConfiguration) -> Result<(), PluginError> {
        done(self.is_api_supported(configuration))
    }

    fn destroy(&self) {
        self.window.borrow_mut().close();
    }

    fn set_scale(&self, scale: f64) -> Result<(), PluginError> {
        let is_taken = self.window.borrow_mut().set_scale(scale);
        self.request_size();
        done(is_taken)
    }

    fn get_size(&self) -> Option<GuiSize> {
        Some(size(self.window.borrow().size()))
    }

    fn can_resize(&self) -> bool {
        true
    }

    fn get_resize_hints(&self) -> Option<GuiResizeHints> {
        Some(GuiResizeHints {
            can_resize_horizontally: true,
            can_resize_vertically: true,
            strategy: AspectRatioStrategy::Disregard,
        })
    }

    fn adjust_size(&self, wanted: GuiSize) -> Option<GuiSize> {
        Some(size(self.window.borrow().nearest_size(pixels(wanted))))
    }

    fn set_size(&self, wanted: GuiSize) -> Result<(), PluginError> {
        self.window.borrow().resize(pixels(wanted));
        Ok(())
    }

    #[expect(unsafe_code)]
    fn set_parent(&self, parent: Window) -> Result<(), PluginError> {
        // SAFETY: CLAP has the host keep its window until `destroy`.
        done(unsafe { self.window.borrow_mut().open(parent.as_generic_ptr()) })
    }

    fn set_transient(&self, _: Window) -> Result<(), PluginError> {
        done(false)
    }

    fn show(&self) -> Result<(), PluginError> {
        done(self.window.borrow().set_visible(true))
    }

    fn hide(&self) -> Result<(), PluginError> {
        done(self.window.borrow().set_visible(false))
    }
}
