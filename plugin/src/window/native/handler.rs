//! Answers the window's events, and paints. No panic gets out, as the system's frames cannot unwind.

use std::cell::{Cell, RefCell};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use baseview::gl::GlContext;
use baseview::{
    DropData, DropEffect, Event, EventStatus, HandlerError, MouseEvent, TimerHandle, WindowContext,
    WindowEvent, WindowHandler, WindowSize,
};
use egui::{Context, FullOutput, OutputCommand, TexturesDelta, ViewportId};
use egui_glow::{Painter, glow};
use keyboard_types::KeyboardEvent;
use velour_core::Fault;

use super::input::{InputQueue, cursor};
use super::system::Keyboard;
use crate::guard::{guarded, lock};
use crate::shared::Shared;
use crate::window::screen::Screen;

const TIMER_PERIOD: Duration = Duration::from_millis(16);
/// On X11, baseview never draws again if a redraw is requested before the window is mapped.
const DRAWS_ON_TIMER: bool = cfg!(target_os = "linux");

/// Between the window and the host's main thread, which on X11 is another.
#[derive(Default)]
pub struct HandlerLink {
    pub must_close: AtomicBool,
    pub is_typing: AtomicBool,
    /// Those that the host has handed over.
    pub keys: Mutex<Vec<KeyboardEvent>>,
}

pub struct Handler {
    window: WindowContext,
    link: Arc<HandlerLink>,
    context: Context,
    screen: RefCell<Screen>,
    input: RefCell<InputQueue>,
    gl: GlContext,
    painter: RefCell<Painter>,
    unsent_textures: RefCell<TexturesDelta>,
    keyboard: Keyboard,
    next_frame: Cell<Option<Instant>>,
    /// On X11 it fires only while this is held.
    _timer: TimerHandle,
}

impl Handler {
    pub fn new(
        window: WindowContext,
        shared: Arc<Shared>,
        link: Arc<HandlerLink>,
    ) -> Result<Self, HandlerError> {
        let make = || -> Result<Self, HandlerError> {
            let gl = window.gl_context().ok_or_else(|| Fault::new("there is no OpenGL"))?;
            let timer = window.create_timer(TIMER_PERIOD)?;
            let painter = with_current(&gl, || {
                // SAFETY: the context is current.
                #[expect(unsafe_code)]
                let functions = unsafe {
                    glow::Context::from_loader_function_cstr(|name| gl.get_proc_address(name))
                };
                Painter::new(functions.into(), "", None, true)
            })??;
            Ok(Self {
                link,
                context: Context::default(),
                screen: Screen::new(shared).into(),
                input: InputQueue::new(painter.max_texture_side()).into(),
                painter: painter.into(),
                unsent_textures: RefCell::default(),
                gl,
                keyboard: Keyboard::new(&window),
                next_frame: None.into(),
                _timer: timer,
                window,
            })
        };
        guarded(make).map_err(Fault::new)?
    }

    fn frame(&self) {
        let (Ok(mut screen), size) = (self.screen.try_borrow_mut(), self.window.size()) else {
            return;
        };
        let mut input = self.input.borrow_mut();
        lock(&self.link.keys).drain(..).for_each(|event| input.key(&event));
        let (raw, dropped) = (input.take(size), input.dropped.take());
        screen.is_file_over = input.is_file_over;
        drop(input);
        dropped.into_iter().for_each(|path| screen.open_path(path));
        let FullOutput {
            platform_output,
            textures_delta,
            shapes,
            pixels_per_point,
            viewport_output,
        } = self.context.run_ui(raw, |ui| screen.show(ui));
        let delay = viewport_output.get(&ViewportId::ROOT).map(|own| own.repaint_delay);
        self.next_frame.set(delay.and_then(|delay| Instant::now().checked_add(delay)));
        let (primitives, pixels) =
            (self.context.tessellate(shapes, pixels_per_point), size.physical.into());
        // A frame that cannot be shown is skipped, and its textures wait for the next.
        let mut painter = self.painter.borrow_mut();
        let mut textures = self.unsent_textures.borrow_mut();
        textures.append(textures_delta);
        _ = with_current(&self.gl, || {
            painter.clear(pixels, [0.0, 0.0, 0.0, 1.0]);
            painter.paint_and_update_textures(pixels, pixels_per_point, &primitives, &mut textures);
            self.gl.swap_buffers()
        });
        for command in platform_output.commands {
            if let OutputCommand::CopyText(text) = command {
                self.input.borrow_mut().copy(text);
            }
        }
        _ = self.window.set_mouse_cursor(cursor(platform_output.cursor_icon));
        // The keyboard is the host's except while something is typed, so the space bar starts its transport.
        let is_typing = self.context.text_edit_focused();
        match (self.link.is_typing.swap(is_typing, Relaxed), is_typing) {
            (false, true) => self.keyboard.take(&self.window),
            (true, false) => self.keyboard.give_back(&self.window),
            _ => {}
        }
    }

    fn want_frame(&self) {
        if DRAWS_ON_TIMER { self.next_frame.set(None) } else { self.window.request_redraw() }
    }

    fn handle(&self, event: &Event) -> EventStatus {
        let is_typing = self.link.is_typing.load(Relaxed);
        match event {
            Event::Keyboard(_) if !is_typing => return EventStatus::Ignored,
            Event::Mouse(MouseEvent::ButtonPressed { .. }) if is_typing => {
                self.keyboard.take(&self.window)
            }
            Event::Window(WindowEvent::Focused) => self.keyboard.follow_focus(is_typing),
            Event::Window(WindowEvent::Unfocused) => self.keyboard.follow_focus(false),
            _ => {}
        }
        let scale = self.window.scale_factor();
        self.input.try_borrow_mut().iter_mut().for_each(|input| input.push(event, scale));
        self.want_frame();
        match event {
            Event::Mouse(
                MouseEvent::DragEntered { data, .. }
                | MouseEvent::DragMoved { data, .. }
                | MouseEvent::DragDropped { data, .. },
            ) if matches!(data, DropData::Files(_)) => EventStatus::AcceptDrop(DropEffect::Copy),
            _ => EventStatus::Captured,
        }
    }
}

impl WindowHandler for Handler {
    fn draw(&self) -> Result<(), HandlerError> {
        _ = guarded(|| self.frame());
        Ok(())
    }

    fn poll(&self) {
        if self.link.must_close.load(Relaxed) {
            self.window.request_close();
        }
    }

    fn resized(&self, _: WindowSize) -> Result<(), HandlerError> {
        self.want_frame();
        Ok(())
    }

    fn on_event(&self, event: Event) -> EventStatus {
        guarded(|| self.handle(&event)).unwrap_or(EventStatus::Ignored)
    }

    fn on_timer(&self, _: &TimerHandle) {
        self.poll();
        let is_due = self.next_frame.get().is_none_or(|due| due <= Instant::now());
        match is_due || !lock(&self.link.keys).is_empty() {
            true if DRAWS_ON_TIMER => _ = self.draw(),
            true => self.window.request_redraw(),
            false => {}
        }
    }
}

impl Drop for Handler {
    fn drop(&mut self) {
        self.unsent_textures.get_mut().clear();
        _ = guarded(|| {
            if self.link.is_typing.swap(false, Relaxed) {
                self.keyboard.give_back(&self.window);
            }
            // With another context current, this would delete that one's objects. They end with ours anyway.
            _ = with_current(&self.gl, || self.painter.get_mut().destroy());
        });
    }
}

#[expect(unsafe_code)]
fn with_current<T>(gl: &GlContext, work: impl FnOnce() -> T) -> Result<T, baseview::Error> {
    // SAFETY: the context is used only on the window's thread.
    unsafe {
        gl.make_current()?;
        let result = work();
        _ = gl.make_not_current();
        Ok(result)
    }
}
