//! An X server of the tests' own, and a window on it for the plug-in's.

use std::ffi::c_void;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use vst3::Steinberg::{FIDString, kPlatformTypeX11EmbedWindowID};
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::*;
use x11rb::rust_connection::RustConnection;
use x11rb::wrapper::ConnectionExt as _;

pub const PLATFORM: FIDString = kPlatformTypeX11EmbedWindowID;

/// The server ends with its last client, which this is.
static DISPLAY: LazyLock<RustConnection> = LazyLock::new(|| {
    #[expect(clippy::zombie_processes)]
    let mut server = Command::new("Xvfb")
        .args(["-displayfd", "1", "-terminate", "-nolisten", "tcp", "-screen", "0", "2000x1300x24"])
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .expect("Xvfb is needed");
    let number = BufReader::new(server.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    // SAFETY: the other tests wait for their turn, and no plug-in has been loaded yet.
    unsafe {
        std::env::set_var("DISPLAY", format!(":{number}"));
        // The user's own list of recent files is left alone.
        std::env::set_var("XDG_DATA_HOME", env!("CARGO_TARGET_TMPDIR"));
    }
    x11rb::connect(None).unwrap().0
});

pub fn start() {
    set_dpi(96);
}

pub fn dispatch() {}

pub fn set_dpi(dpi: u32) {
    let (root, text) = (DISPLAY.setup().roots[0].root, format!("Xft.dpi: {dpi}\n"));
    let change = DISPLAY.change_property8(
        PropMode::REPLACE,
        root,
        AtomEnum::RESOURCE_MANAGER,
        AtomEnum::STRING,
        text.as_bytes(),
    );
    change.unwrap().check().unwrap();
}

/// It has the focus, at the screen's corner.
pub struct Parent(Window);

impl Parent {
    pub fn new() -> Self {
        let (id, root) = (DISPLAY.generate_id().unwrap(), DISPLAY.setup().roots[0].root);
        let events = CreateWindowAux::new().event_mask(EventMask::KEY_PRESS);
        DISPLAY
            .create_window(0, id, root, 0, 0, 2000, 1300, 0, WindowClass::INPUT_OUTPUT, 0, &events)
            .unwrap();
        DISPLAY.map_window(id).unwrap();
        DISPLAY
            .set_input_focus(InputFocus::PARENT, id, x11rb::CURRENT_TIME)
            .unwrap()
            .check()
            .unwrap();
        Self(id)
    }

    pub fn pointer(&self) -> *mut c_void {
        self.0 as usize as _
    }

    pub fn child_size(&self) -> Option<(i32, i32)> {
        let geometry = DISPLAY.get_geometry(self.child()?).unwrap().reply().ok()?;
        Some((geometry.width.into(), geometry.height.into()))
    }

    pub fn has_focus(&self) -> bool {
        DISPLAY.get_input_focus().unwrap().reply().unwrap().focus == self.0
    }

    pub fn point(&self, (x, y): (i32, i32)) {
        xdotool(&["mousemove", &x.to_string(), &y.to_string()]);
    }

    pub fn set_button(&self, is_down: bool) {
        xdotool(&[if is_down { "mousedown" } else { "mouseup" }, "1"]);
    }

    /// As a file manager does, by the XDND protocol.
    pub fn drop_file(&self, path: &Path) {
        let atom =
            |name: &str| DISPLAY.intern_atom(false, name.as_bytes()).unwrap().reply().unwrap().atom;
        let (child, now, list) =
            (self.child().unwrap(), x11rb::CURRENT_TIME, atom("text/uri-list"));
        let send = |name: &str, data: [u32; 5]| {
            let message = ClientMessageEvent::new(32, child, atom(name), data);
            DISPLAY
                .send_event(false, child, EventMask::NO_EVENT, message)
                .unwrap()
                .check()
                .unwrap();
        };
        DISPLAY.set_selection_owner(self.0, atom("XdndSelection"), now).unwrap();
        send("XdndEnter", [self.0, 5 << 24, list, 0, 0]);
        send("XdndPosition", [self.0, 0, 300 << 16 | 300, now, atom("XdndActionCopy")]);
        loop {
            match DISPLAY.wait_for_event().unwrap() {
                Event::SelectionRequest(request) => {
                    let SelectionRequestEvent {
                        time, requestor, selection, target, property, ..
                    } = request;
                    let uri =
                        format!("file://{}\r\n", path.display().to_string().replace(' ', "%20"));
                    DISPLAY
                        .change_property8(
                            PropMode::REPLACE,
                            requestor,
                            property,
                            list,
                            uri.as_bytes(),
                        )
                        .unwrap();
                    let response_type = SELECTION_NOTIFY_EVENT;
                    let answer = SelectionNotifyEvent {
                        response_type,
                        sequence: 0,
                        time,
                        requestor,
                        selection,
                        target,
                        property,
                    };
                    DISPLAY
                        .send_event(false, requestor, EventMask::NO_EVENT, answer)
                        .unwrap()
                        .check()
                        .unwrap();
                }
                Event::ClientMessage(status) if status.type_ == atom("XdndStatus") => {
                    assert_eq!(status.data.as_data32()[1] & 1, 1, "the file is refused");
                    return send("XdndDrop", [self.0, 0, now, 0, 0]);
                }
                _ => {}
            }
        }
    }

    fn child(&self) -> Option<Window> {
        DISPLAY.query_tree(self.0).unwrap().reply().unwrap().children.first().copied()
    }

    /// Presses the space bar, and gives whether this window has heard it.
    pub fn hears_space_bar(&self) -> bool {
        xdotool(&["key", "space"]);
        DISPLAY.sync().unwrap();
        std::iter::from_fn(|| DISPLAY.poll_for_event().unwrap())
            .filter(|event| matches!(event, Event::KeyPress(_)))
            .count()
            > 0
    }
}

impl Drop for Parent {
    fn drop(&mut self) {
        _ = DISPLAY.destroy_window(self.0).map(|cookie| cookie.check());
    }
}

fn xdotool(arguments: &[&str]) {
    assert!(Command::new("xdotool").args(arguments).status().expect("xdotool is needed").success());
}
