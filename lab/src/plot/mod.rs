//! Sheets of plots, as PNG or SVG.
//!
//! `panels` works out what is shown, as plain data, and `drawing` puts that on any backend.

mod chart;
mod drawing;
mod linear;
mod panels;
mod phase;
mod sheet;
mod spectra;
mod texture;

use std::io::Cursor;
use std::path::PathBuf;
use std::sync::Once;

use image::{ImageFormat, RgbImage};
use plotters::prelude::*;
pub use sheet::{Sheet, Trace};
use velour_files::{Failure, Result, staged};

/// The sheet's width, and the heights of its title and of a row of panels, in the units of an SVG.
const WIDTH: u32 = 1200;
const TITLE_HEIGHT: u32 = 60;
const ROW_HEIGHT: u32 = 330;
/// A PNG is drawn at this scale and then halved, which smooths its lines.
const DRAWN_SCALE: u32 = 3;

#[derive(Clone, Copy)]
pub enum PlotFormat {
    Png,
    Svg,
}

#[derive(Clone)]
pub struct PlotFile {
    pub path: PathBuf,
    kind: PlotFormat,
}

impl PlotFile {
    pub fn png(path: PathBuf) -> Self {
        Self { path, kind: PlotFormat::Png }
    }

    pub fn svg(path: PathBuf) -> Self {
        Self { path, kind: PlotFormat::Svg }
    }

    pub fn parse(text: &str) -> std::result::Result<Self, String> {
        match text.rsplit('.').next().map(str::to_lowercase).as_deref() {
            Some("png") => Ok(Self::png(text.into())),
            Some("svg") => Ok(Self::svg(text.into())),
            _ => Err("a plot is a .png or an .svg".into()),
        }
    }

    pub fn write(&self, sheet: &Sheet<'_>) -> Result<()> {
        let contents =
            self.kind.draw(sheet).map_err(|error| Failure::writing(&self.path, error))?;
        staged::write(&self.path, &contents)
    }
}

impl PlotFormat {
    /// What a file of the sheet would hold.
    pub fn encode(self, sheet: &Sheet<'_>) -> Result<Vec<u8>> {
        self.draw(sheet).map_err(|error| Failure::writing("the plot".as_ref(), error))
    }

    fn draw(self, sheet: &Sheet<'_>) -> std::result::Result<Vec<u8>, Box<dyn std::error::Error>> {
        static FONT: Once = Once::new();
        // A font that fails to load shows as an error when text is drawn.
        FONT.call_once(|| {
            _ = plotters::style::register_font(
                drawing::FONT,
                FontStyle::Normal,
                dejavu::sans::regular(),
            )
        });
        let (title, panels) = panels::of(sheet);
        let size =
            (WIDTH, TITLE_HEIGHT + ROW_HEIGHT * panels.len().div_ceil(sheet.columns()) as u32);
        match self {
            PlotFormat::Svg => {
                let mut text = String::new();
                let area = SVGBackend::with_string(&mut text, size).into_drawing_area();
                drawing::draw(area, 1, sheet, &title, &panels)?;
                Ok(text.into())
            }
            PlotFormat::Png => {
                let mut large = RgbImage::new(size.0 * DRAWN_SCALE, size.1 * DRAWN_SCALE);
                let size = large.dimensions();
                let area = BitMapBackend::with_buffer(&mut large, size).into_drawing_area();
                drawing::draw(area, DRAWN_SCALE, sheet, &title, &panels)?;
                let mut bytes = Cursor::new(Vec::new());
                halved(&large).write_to(&mut bytes, ImageFormat::Png)?;
                Ok(bytes.into_inner())
            }
        }
    }
}

/// Each pixel is the mean of four. The crate's own resizing takes longer than all the drawing.
fn halved(large: &RgbImage) -> RgbImage {
    let (mut small, width) =
        (RgbImage::new(large.width() / 2, large.height() / 2), large.width() as usize);
    let pairs_of_rows = large.as_chunks::<6>().0.chunks_exact(width);
    for (row, pair) in small.as_chunks_mut::<3>().0.chunks_exact_mut(width / 2).zip(pairs_of_rows) {
        let (upper, lower) = pair.split_at(width / 2);
        for ((pixel, upper), lower) in row.iter_mut().zip(upper).zip(lower) {
            for colour in 0..3 {
                let sum = |two: &[u8; 6]| u16::from(two[colour]) + u16::from(two[colour + 3]);
                pixel[colour] = ((sum(upper) + sum(lower) + 2) / 4) as u8;
            }
        }
    }
    small
}
