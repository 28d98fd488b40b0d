//! The window's dealings with X11.

use std::cell::Cell;
use std::ffi::c_void;

use baseview::{PlatformHandle, WindowContext};
use raw_window_handle::{
    HasDisplayHandle, HasWindowHandle, RawDisplayHandle, RawWindowHandle, XcbWindowHandle,
};
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{
    ChangeWindowAttributesAux, ConnectionExt, EventMask, InputFocus, Window,
};
use x11rb::xcb_ffi::XCBConnection;
use x11rb::{CURRENT_TIME, resource_manager};

pub fn is_supported() -> bool {
    true
}

pub fn scale() -> Option<f32> {
    let (connection, _) = x11rb::connect(None).ok()?;
    let resources = resource_manager::new_from_default(&connection).ok()?;
    resources
        .get_value::<f32>("Xft.dpi", "")
        .ok()?
        .filter(|dpi| dpi.is_finite())
        .map(|dpi| dpi / 96.0)
}

pub fn raw_handle(window: *mut c_void) -> Option<RawWindowHandle> {
    Some(XcbWindowHandle::new((window as usize as u32).try_into().ok()?).into())
}

/// X11 gives a key to the window under the pointer if that listens for keys, though its parent has
/// the focus. So this one listens only while it has the focus itself.
pub struct Keyboard {
    /// baseview's own connection, since each client has its own mask of events.
    own: Option<(XCBConnection, Window)>,
    /// What had the focus before.
    previous: Cell<Option<Window>>,
    /// It keeps that connection open.
    _handle: PlatformHandle,
}

impl Keyboard {
    pub fn new(window: &WindowContext) -> Self {
        let handle = window.platform_handle();
        let keyboard = Self { own: connect(&handle), previous: None.into(), _handle: handle };
        keyboard.follow_focus(false);
        keyboard
    }

    pub fn take(&self, window: &WindowContext) {
        self.previous.set(self.other_focus().or(self.previous.get()));
        self.follow_focus(true);
        _ = window.focus();
    }

    pub fn give_back(&self, _: &WindowContext) {
        self.follow_focus(false);
        let previous = self.previous.take().filter(|_| self.other_focus().is_none());
        if let Some(((connection, _), previous)) = self.own.as_ref().zip(previous) {
            // That window may be gone.
            _ = connection
                .set_input_focus(InputFocus::PARENT, previous, CURRENT_TIME)
                .map(|cookie| cookie.check());
        }
    }

    pub fn follow_focus(&self, listens: bool) {
        let keys = EventMask::KEY_PRESS | EventMask::KEY_RELEASE;
        let change = |(connection, window): &(XCBConnection, Window)| {
            let mask =
                connection.get_window_attributes(*window).ok()?.reply().ok()?.your_event_mask;
            let mask = if listens { mask | keys } else { mask.remove(keys) };
            let values = ChangeWindowAttributesAux::new().event_mask(mask);
            connection.change_window_attributes(*window, &values).ok()?.ignore_error();
            connection.flush().ok()
        };
        self.own.as_ref().and_then(change);
    }

    fn other_focus(&self) -> Option<Window> {
        let (connection, own) = self.own.as_ref()?;
        Some(connection.get_input_focus().ok()?.reply().ok()?.focus).filter(|focus| focus != own)
    }
}

#[expect(unsafe_code)]
fn connect(handle: &PlatformHandle) -> Option<(XCBConnection, Window)> {
    let (RawDisplayHandle::Xcb(display), RawWindowHandle::Xcb(window)) =
        (handle.display_handle().ok()?.as_raw(), handle.window_handle().ok()?.as_raw())
    else {
        return None;
    };
    // SAFETY: the handle keeps the connection open, and this does not close it.
    let connection =
        unsafe { XCBConnection::from_raw_xcb_connection(display.connection?.as_ptr(), false) };
    Some((connection.ok()?, window.window.get()))
}
