//! Lays the window out.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use egui::{CentralPanel, Panel, Ui};
use egui_baseview::{App, Frame, KeyCapture};

use super::browser::Browser;
use super::decay_plot::decay_plot;
use super::header::header;
use super::knobs::Knobs;
use super::look::{BACKGROUND, ERROR, Zoom};
use super::messages::{banners, messages};
use super::meters::Levels;
use crate::guard::guarded;
use crate::shared::Shared;

const FRAME: Duration = Duration::from_millis(33);
const FRAME_IN_SILENCE: Duration = Duration::from_millis(120);

pub struct Screen {
    shared: Arc<Shared>,
    zoom: Option<Zoom>,
    knobs: Knobs,
    levels: Levels,
    browser: Browser,
    fault: Option<String>,
}

impl Screen {
    pub fn new(shared: Arc<Shared>) -> Self {
        shared.meters.is_wanted.store(true, Relaxed);
        shared.tail_analyser.want_decays(true);
        let (zoom, levels, browser, fault) = Default::default();
        Self { knobs: Knobs::new(shared.clone()), shared, zoom, levels, browser, fault }
    }

    fn draw(&mut self, ui: &mut Ui) {
        let (view, zoom) = (self.shared.view(), Zoom::for_window(ui.max_rect().size()));
        if self.zoom.replace(zoom) != Some(zoom) {
            ui.ctx().all_styles_mut(|style| *style = zoom.style());
            ui.ctx().options_mut(|options| options.zoom_with_keyboard = false);
            ui.set_style(zoom.style());
        }
        let (shared, height) = (&*self.shared, ui.max_rect().height());
        let around = egui::Frame::new().inner_margin(zoom.margin(6.0));
        let panel = |panel: Panel| panel.frame(around).resizable(false).show_separator_line(false);
        CentralPanel::no_frame().frame(around.fill(BACKGROUND)).show(ui, |ui| {
            panel(Panel::top("header")).show(ui, |ui| {
                header(ui, zoom, shared, &view, &mut self.browser);
                banners(ui, zoom, shared, &view);
            });
            if self.browser.is_open() {
                CentralPanel::no_frame()
                    .frame(around)
                    .show(ui, |ui| self.browser.show(ui, zoom, shared));
                return;
            }
            panel(Panel::bottom("messages")).show(ui, |ui| messages(ui, zoom, &view, 0.3 * height));
            panel(Panel::right("figures")).exact_size(zoom.of(340.0)).show(ui, |ui| {
                self.levels.show(ui, zoom, &shared.meters);
                decay_plot(ui, zoom, &shared.tail_analyser.decays());
            });
            CentralPanel::no_frame().frame(around).show(ui, |ui| self.knobs.show(ui, zoom, &view));
        });
    }
}

impl App for Screen {
    fn ui(&mut self, ui: &mut Ui, frame: &mut Frame) {
        if let Some(fault) = &self.fault {
            ui.colored_label(ERROR, fault);
        } else {
            self.fault = guarded(|| self.draw(ui)).err();
        }
        // The space bar belongs to the host's transport.
        let is_typing = ui.ctx().text_edit_focused();
        frame.set_key_capture(if is_typing {
            KeyCapture::CaptureAll
        } else {
            KeyCapture::IgnoreAll
        });
        ui.ctx().request_repaint_after(if self.levels.is_silent() {
            FRAME_IN_SILENCE
        } else {
            FRAME
        });
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        self.shared.meters.is_wanted.store(false, Relaxed);
        self.shared.tail_analyser.want_decays(false);
    }
}
