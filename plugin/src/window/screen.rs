//! Lays the window out.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use egui::{Align2, CentralPanel, LayerId, Panel, Ui};
use velour_files::audio::is_meant_as_audio;

use super::browser::Browser;
use super::curve_editor::CurveEditor;
use super::decay_plot::decay_plot;
use super::dialogs;
use super::editor::Editor;
use super::file_chooser::FileChooser;
use super::header::header;
use super::knobs::Knobs;
use super::look::{BACKGROUND, ERROR, TEXT, Zoom};
use super::messages::{banners, messages};
use super::meters::Levels;
use super::scene::{Dialog, Page, Scene};
use crate::guard::guarded;
use crate::shared::{Origin, Shared, WindowCommand};

const FRAME: Duration = Duration::from_millis(33);
const FRAME_IN_SILENCE: Duration = Duration::from_millis(120);

pub struct Screen {
    shared: Arc<Shared>,
    pub is_file_over: bool,
    zoom: Option<Zoom>,
    page: Page,
    dialog: Option<Dialog>,
    knobs: Knobs,
    curve_editor: CurveEditor,
    editor: Editor,
    levels: Levels,
    browser: Browser,
    file_chooser: FileChooser,
    fault: Option<String>,
}

impl Screen {
    pub fn new(shared: Arc<Shared>) -> Self {
        shared.meters.is_wanted.store(true, Relaxed);
        shared.tail_analyser.want_decays(true);
        shared.command(WindowCommand::Refresh);
        let (is_file_over, zoom, page, dialog, curve_editor) = Default::default();
        let (editor, levels, browser, file_chooser, fault) = Default::default();
        let knobs = Knobs::new(shared.clone());
        Self {
            shared,
            is_file_over,
            zoom,
            page,
            dialog,
            knobs,
            curve_editor,
            editor,
            levels,
            browser,
            file_chooser,
            fault,
        }
    }

    /// For a file that is dropped or picked. An impulse response can be used in several ways.
    pub fn open_path(&mut self, path: PathBuf) {
        if is_meant_as_audio(&path) {
            self.dialog = Some(Dialog::Import(path));
        } else if self.shared.view().is_loader {
            self.shared.command(WindowCommand::Open(Origin::File(path)));
        }
        if self.page != Page::Text {
            self.page = Page::Knobs;
        }
    }

    pub fn show(&mut self, ui: &mut Ui) {
        if let Some(fault) = &self.fault {
            ui.colored_label(ERROR, fault);
        } else {
            self.fault = guarded(|| self.draw(ui)).err();
        }
        ui.ctx().request_repaint_after(if self.levels.is_silent() {
            FRAME_IN_SILENCE
        } else {
            FRAME
        });
    }

    fn draw(&mut self, ui: &mut Ui) {
        let (shared, view, whole) = (self.shared.clone(), self.shared.view(), ui.max_rect());
        let zoom = Zoom::for_window(whole.size());
        if self.zoom.replace(zoom) != Some(zoom) {
            ui.ctx().all_styles_mut(|style| *style = zoom.style());
            ui.ctx().options_mut(|options| options.zoom_with_keyboard = false);
            ui.set_style(zoom.style());
        }
        let (page, dialog) = (self.page, self.dialog.take());
        let mut scene = Scene { shared: &shared, view: &view, zoom, page, dialog, picked: None };
        let around = egui::Frame::new().inner_margin(zoom.margin(5.0));
        let panel = |panel: Panel| panel.frame(around).resizable(false).show_separator_line(false);
        CentralPanel::no_frame().frame(around.fill(BACKGROUND)).show(ui, |ui| {
            panel(Panel::top("header")).show(ui, |ui| {
                header(ui, &mut scene);
                banners(ui, &scene);
            });
            panel(Panel::bottom("messages"))
                .show(ui, |ui| messages(ui, &scene, 0.25 * whole.height()));
            if matches!(page, Page::Knobs | Page::Text) {
                let width = if page == Page::Text { 290.0 } else { 350.0 };
                panel(Panel::right("figures")).exact_size(zoom.of(width)).show(ui, |ui| {
                    self.levels.show(ui, zoom, &shared.meters);
                    decay_plot(ui, &scene, &mut self.curve_editor);
                });
            }
            CentralPanel::no_frame().frame(around).show(ui, |ui| match page {
                Page::Knobs => self.knobs.show(ui, &scene, &mut self.curve_editor),
                Page::Text => self.editor.show(ui, &mut scene),
                Page::Browser => self.browser.show(ui, &mut scene),
                Page::Files(purpose) => self.file_chooser.show(ui, &mut scene, purpose),
            });
        });
        dialogs::show(ui, &mut scene);
        if self.is_file_over {
            let painter = ui.ctx().layer_painter(LayerId::debug());
            painter.rect_filled(whole, 0.0, BACKGROUND.gamma_multiply(0.85));
            let text = if view.is_loader {
                "Drop a patch or an impulse response"
            } else {
                "Drop an impulse response"
            };
            painter.text(whole.center(), Align2::CENTER_CENTER, text, zoom.font(24.0), TEXT);
        }
        if scene.page != page && matches!(scene.page, Page::Files(_)) {
            self.file_chooser.begin(view.source_file.as_ref().map(|(path, _)| path.as_path()));
        }
        (self.page, self.dialog) = (scene.page, scene.dialog);
        scene.picked.into_iter().for_each(|path| self.open_path(path));
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        self.shared.meters.is_wanted.store(false, Relaxed);
        self.shared.tail_analyser.want_decays(false);
    }
}
