//! Draws panels with plotters. Lengths are multiplied by `scale`.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::colors::colormaps::ViridisRGB;
use velour_core::data::to_significant_digits;
use velour_patchlang::printable;

use super::chart::{self, Axis, Panel};
use super::sheet::Sheet;

pub const FONT: &str = "sans-serif";
const IMAGE_RANGE_DB: f64 = 80.0;
const LONGEST_TITLE: usize = 110;
const LONGEST_LABEL: usize = 48;
const GRID: RGBColor = RGBColor(225, 225, 225);

type Drawn<B> = Result<(), DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;

pub fn draw<B: DrawingBackend>(
    root: DrawingArea<B, Shift>,
    scale: u32,
    sheet: &Sheet<'_>,
    title: &str,
    panels: &[Panel],
) -> Drawn<B> {
    root.fill(&WHITE)?;
    let mut body = root
        .margin(8 * scale, 0, 0, 0)
        .titled(&shortened(title, LONGEST_TITLE), (FONT, 21 * scale))?;
    for caption in &sheet.captions() {
        body = body.titled(&shortened(caption, 2 * LONGEST_TITLE), (FONT, 15 * scale))?;
    }
    let grid = (panels.len().div_ceil(sheet.columns()), sheet.columns());
    for (area, panel) in body.split_evenly(grid).iter().zip(panels) {
        if panel.image.is_some() {
            let (main, bar) = area.split_horizontally(area.dim_in_pixel().0 - 78 * scale);
            plot(&main, scale, panel)?;
            colour_bar(&bar, scale)?;
        } else {
            plot(area, scale, panel)?;
        }
    }
    root.present()
}

fn plot<B: DrawingBackend>(area: &DrawingArea<B, Shift>, scale: u32, panel: &Panel) -> Drawn<B> {
    let mut chart = ChartBuilder::on(area)
        .caption(shortened(&panel.title, LONGEST_LABEL), (FONT, 17 * scale))
        .margin(8 * scale)
        .margin_right(18 * scale)
        .x_label_area_size(42 * scale)
        .y_label_area_size(64 * scale)
        .build_cartesian_2d(panel.x.clone(), panel.y.clone())?;
    chart
        .configure_mesh()
        .x_desc(panel.x.label)
        .y_desc(panel.y.label)
        .x_labels(8)
        .y_labels(8)
        .label_style((FONT, 14 * scale))
        .set_all_tick_mark_size(4 * scale)
        .max_light_lines(0)
        .light_line_style(TRANSPARENT)
        .bold_line_style(GRID.stroke_width(scale))
        .axis_style(BLACK.stroke_width(scale))
        .draw()?;
    if let Some(levels) = &panel.image {
        let level = |x: f64, y: f64| {
            let column = &levels[(x * levels.len() as f64) as usize];
            column[(y * column.len() as f64) as usize]
        };
        paint(&chart.plotting_area().strip_coord_spec(), level)?;
    }
    // Many dots fall on one pixel, and each would add to an SVG.
    let mut pixels = std::collections::HashSet::new();
    let is_inside =
        |&&(x, y): &&(f64, f64)| panel.x.range.contains(&x) && panel.y.range.contains(&y);
    let dots = panel.dots.iter().filter(is_inside).filter(|dot| {
        let (x, y) = chart.backend_coord(dot);
        pixels.insert((x / (2 * scale) as i32, y / (2 * scale) as i32))
    });
    let radius = if panel.dots.len() > 300 { scale } else { 3 * scale };
    let dots: Vec<_> = dots.map(|&dot| Circle::new(dot, radius, chart::BLUE.filled())).collect();
    chart.draw_series(dots)?;
    for series in &panel.series {
        let width = if series.has_markers { 2 * scale } else { scale + scale / 3 };
        let style = series.colour.stroke_width(width);
        let is_shown = |point: &(f64, f64)| point.0 <= panel.x.range.end && !point.1.is_nan();
        let mut points: Vec<(f64, f64)> = series.points.iter().copied().filter(is_shown).collect();
        // A curve that sinks out of sight for good ends there, and does not crawl along the axis.
        let Range { start: bottom, end: top } = panel.y.range;
        points.truncate(
            points.iter().rposition(|point| point.1 >= bottom).map_or(0, |last| last + 2),
        );
        points.iter_mut().for_each(|point| point.1 = point.1.clamp(bottom, top));
        // plotters mitres the joints of a thick path, which makes spikes of a zigzag on a bitmap.
        let stretch = if scale == 1 { points.len().max(2) } else { 2 };
        let pieces = (0..points.len()).step_by(stretch - 1).map(|start| {
            PathElement::new(&points[start..points.len().min(start + stretch)], style)
        });
        let drawn = chart.draw_series(pieces)?;
        if let Some(label) = &series.label {
            let thick = series.colour.stroke_width(2 * scale);
            let key = move |(x, y)| PathElement::new([(x, y), (x + 16 * scale as i32, y)], thick);
            drawn.label(shortened(label, LONGEST_LABEL)).legend(key);
        }
        let marked = points.iter().filter(|_| series.has_markers);
        chart.draw_series(
            marked.map(|&point| Circle::new(point, 3 * scale, series.colour.filled())),
        )?;
    }
    if panel.series.iter().any(|series| series.label.is_some()) {
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::UpperRight)
            .margin(5 * scale)
            .legend_area_size(22 * scale)
            .label_font((FONT, 13 * scale))
            .background_style(WHITE.mix(0.85))
            .draw()?;
    }
    Ok(())
}

fn colour_bar<B: DrawingBackend>(area: &DrawingArea<B, Shift>, scale: u32) -> Drawn<B> {
    let axis = Axis { label: "Level (dB)", range: -IMAGE_RANGE_DB..0.0, is_frequency: false };
    let mut chart = ChartBuilder::on(area)
        .margin_top(36 * scale)
        .margin_bottom(50 * scale)
        .margin_right(12 * scale)
        .right_y_label_area_size(54 * scale)
        .build_cartesian_2d(axis.clone(), axis.clone())?;
    chart
        .configure_mesh()
        .disable_mesh()
        .y_desc(axis.label)
        .y_labels(5)
        .label_style((FONT, 14 * scale))
        .set_all_tick_mark_size(4 * scale)
        .draw()?;
    paint(&chart.plotting_area().strip_coord_spec(), |_, y| (y - 1.0) * IMAGE_RANGE_DB)
}

/// Fills `area` by the level at each place, which is given in shares from its lower left corner.
fn paint<B: DrawingBackend>(
    area: &DrawingArea<B, Shift>,
    level: impl Fn(f64, f64) -> f64,
) -> Drawn<B> {
    let (width, height) = area.dim_in_pixel();
    let palette: [_; 256] = std::array::from_fn(|shade| {
        let RGBColor(red, green, blue) = ViridisRGB::get_color(shade as f64 / 255.0);
        [red, green, blue]
    });
    let mut pixels = Vec::with_capacity((width * height) as usize);
    for row in 0..height {
        let y = (f64::from(height - row) - 0.5) / f64::from(height);
        pixels.extend((0..width).map(|column| {
            let share =
                1.0 + level((f64::from(column) + 0.5) / f64::from(width), y) / IMAGE_RANGE_DB;
            palette[usize::from((255.0 * share + 0.5) as u8)]
        }));
    }
    let image: Option<BitMapElement<'_, _>> =
        BitMapElement::with_owned_buffer((0, 0), (width, height), pixels.into_flattened());
    image.iter().try_for_each(|image| area.draw(image))
}

/// The end of a long path says more than its start.
fn shortened(text: &str, most: usize) -> String {
    let characters: Vec<char> = printable(text).replace('\n', " ").chars().collect();
    let excess = characters.len().saturating_sub(most);
    (excess > 0).then_some(&'…').into_iter().chain(&characters[excess..]).collect()
}

/// Linear, or logarithmic with its ticks at the octaves.
impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        let [start, end, value] = [self.range.start, self.range.end, *value]
            .map(|x| if self.is_frequency { x.ln() } else { x });
        first + (f64::from(last - first) * (value - start) / (end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if !self.is_frequency {
            return RangedCoordf64::from(self.range.clone()).key_points(hint);
        }
        [31.5, 63.0, 125.0, 250.0, 500.0, 1e3, 2e3, 4e3, 8e3, 16e3]
            .into_iter()
            .filter(|hertz| self.range.contains(hertz))
            .collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, &value: &f64) -> String {
        let rounded: f64 = to_significant_digits(value, 5);
        let text = match rounded.abs() {
            size if size < 1e-9 * (self.range.end - self.range.start) => "0".into(),
            1e3.. if self.is_frequency => format!("{}k", rounded / 1e3),
            ..1e-3 | 1e5.. => format!("{rounded:e}"),
            _ => rounded.to_string(),
        };
        text.replace('-', "−")
    }
}
