//! Draws a param that is a curve, and lets its points be dragged.

use egui::{Align2, CursorIcon, Id, Pos2, Rect, Sense, Shape, Ui, Vec2, pos2, vec2};
use velour_core::call::Value;
use velour_core::data::{Curve, Dimension, Hertz, Quantity, to_significant_digits};
use velour_patchlang::CompiledParam;

use super::look::{BACKGROUND, GOOD, QUIET, TEXT, TRACK};
use super::scene::Scene;
use crate::shared::{Control, ControlKind, WindowCommand, WindowState};

/// Half an octave beyond the bands of 63 Hz and 16 kHz.
const AXIS_HZ: [f64; 2] = [44.2, 22_627.0];
/// It is fixed, so that a longer decay is always a higher bar.
const AXIS_S: [f64; 2] = [0.08, 40.0];
/// The closest that two points can be dragged, as a ratio of their frequencies.
const CLOSEST: f64 = 1.06;
/// How long the points of a drag are shown after it, while the worker catches up.
const SETTLING_S: f64 = 0.5;

/// A frequency in hertz, and an amount in the curve's unit.
type Point = [f64; 2];

#[derive(Clone, Copy)]
pub struct Axes {
    rect: Rect,
    amounts: [f64; 2],
    is_logarithmic: bool,
}

impl Axes {
    pub fn of_decay_times(rect: Rect) -> Self {
        Self { rect, amounts: AXIS_S, is_logarithmic: true }
    }

    /// Times go on the axis of the bars. Any other has the param's range, or room round its default.
    fn of(param: &CompiledParam, curve: &Curve, rect: Rect) -> Self {
        let Some(Value::Curve(default)) = param.default.as_ref().or(Some(&param.value)) else {
            return Self::of_decay_times(rect);
        };
        if curve.dimension() == Dimension::TIME {
            return Self::of_decay_times(rect);
        }
        let amounts = || points_of(default).into_iter().map(|point| point[1]);
        let (low, high) = (amounts().fold(f64::MAX, f64::min), amounts().fold(f64::MIN, f64::max));
        let room = if curve.dimension() == Dimension::LEVEL {
            18.0
        } else {
            high.abs().max(low.abs()).max(1.0)
        };
        let amounts = range_of(param)
            .filter(|range| range[1].is_finite())
            .unwrap_or([low - room, high + room]);
        Self { rect, amounts, is_logarithmic: false }
    }

    pub fn x(self, hertz: f64) -> f32 {
        self.rect.left() + self.rect.width() * share(hertz, AXIS_HZ, true)
    }

    pub fn y(self, amount: f64) -> f32 {
        self.rect.bottom() - self.rect.height() * share(amount, self.amounts, self.is_logarithmic)
    }

    fn place(self, [hertz, amount]: Point) -> Pos2 {
        pos2(self.x(hertz), self.y(amount))
    }

    fn point(self, place: Pos2) -> Point {
        let (place, [low, high]) = (self.rect.clamp(place), self.amounts);
        let across = f64::from((place.x - self.rect.left()) / self.rect.width());
        let up = f64::from((self.rect.bottom() - place.y) / self.rect.height());
        let amount =
            if self.is_logarithmic { low * (high / low).powf(up) } else { low + up * (high - low) };
        [AXIS_HZ[0] * (AXIS_HZ[1] / AXIS_HZ[0]).powf(across), amount]
            .map(|own| to_significant_digits(own, 3))
    }

    /// A curve is straight in its amounts, which a logarithmic axis bends.
    fn line(self, curve: &Curve) -> Vec<Pos2> {
        let hertz = (0..=96)
            .map(|step| AXIS_HZ[0] * (AXIS_HZ[1] / AXIS_HZ[0]).powf(f64::from(step) / 96.0));
        let mut hertz: Vec<f64> =
            hertz.chain(points_of(curve).iter().map(|point| point[0])).collect();
        hertz.sort_by(f64::total_cmp);
        hertz
            .into_iter()
            .map(|hertz| self.place([hertz, amount_of(curve.at(Hertz(hertz)))]))
            .collect()
    }
}

fn share(value: f64, [low, high]: [f64; 2], is_logarithmic: bool) -> f32 {
    let share = if is_logarithmic {
        (value.max(low) / low).ln() / (high / low).ln()
    } else {
        (value - low) / (high - low)
    };
    if share.is_nan() { 0.5 } else { share.clamp(0.0, 1.0) as f32 }
}

#[derive(Default)]
pub struct CurveEditor {
    chosen: Option<String>,
    /// The points as they were last sent, and when.
    sent: Option<(Vec<Point>, f64)>,
}

pub fn curve_of(control: &Control) -> Option<(&CompiledParam, &Curve)> {
    let ControlKind::Field(param) = &control.kind else { return None };
    let Value::Curve(curve) = &param.value else { return None };
    // A time in samples has no place on an axis of seconds.
    let has_amounts =
        curve.points().iter().all(|point| point.1.amount_in(curve.dimension()).is_some());
    has_amounts.then_some((param, curve))
}

impl CurveEditor {
    pub fn choose(&mut self, control: &Control) {
        (self.chosen, self.sent) = (Some(control.name.clone()), None);
    }

    /// The one that was chosen, or else the first.
    pub fn chosen<'a>(&self, view: &'a WindowState) -> Option<&'a Control> {
        let curves = || view.controls.iter().filter(|control| curve_of(control).is_some());
        curves()
            .find(|control| Some(&control.name) == self.chosen.as_ref())
            .or_else(|| curves().next())
    }

    pub fn thumbnail(
        &self,
        ui: &Ui,
        &Scene { view, zoom, .. }: &Scene<'_>,
        control: &Control,
        rect: Rect,
    ) {
        let Some((param, curve)) = curve_of(control) else { return };
        let is_chosen = self.chosen(view).is_some_and(|chosen| chosen.name == control.name);
        let rect = rect.expand2(vec2(zoom.of(10.0), -zoom.of(6.0)));
        ui.painter().rect_filled(rect, zoom.of(5.0), BACKGROUND);
        let line = Axes::of(param, curve, rect.shrink(zoom.of(4.0))).line(curve);
        ui.painter().add(Shape::line(line, (zoom.of(2.0), if is_chosen { GOOD } else { QUIET })));
    }

    pub fn show(
        &mut self,
        ui: &mut Ui,
        &Scene { shared, zoom, .. }: &Scene<'_>,
        control: &Control,
        plot: Rect,
    ) {
        let Some((param, curve)) = curve_of(control) else { return };
        let (axes, now_s) = (Axes::of(param, curve, plot), ui.input(|input| input.time));
        let is_held = ui.input(|input| input.pointer.any_down());
        self.sent.take_if(|(_, then_s)| !is_held && now_s > *then_s + SETTLING_S);
        let before = self.sent.as_ref().map_or_else(|| points_of(curve), |sent| sent.0.clone());
        let (mut points, mut is_step, id) =
            (before.clone(), false, Id::unique(("curve", &control.name)));
        let allowed = |[hertz, amount]: Point| {
            [hertz, range_of(param).map_or(amount, |[low, high]| amount.max(low).min(high))]
        };
        let background = ui.interact(plot, id, Sense::click());
        if let Some(new) = background.interact_pointer_pos().filter(|_| background.double_clicked())
        {
            let new = allowed(axes.point(new));
            if points.iter().all(|point| (point[0] / new[0]).max(new[0] / point[0]) >= CLOSEST) {
                points.insert(points.partition_point(|point| point[0] < new[0]), new);
                is_step = true;
            }
        }
        let mut lit = None;
        for (index, &point) in before.iter().enumerate() {
            let area = Rect::from_center_size(axes.place(point), Vec2::splat(zoom.of(18.0)));
            let handle = ui
                .interact(area, id.with(index), Sense::click_and_drag())
                .on_hover_cursor(CursorIcon::Move);
            lit = lit.or((handle.hovered() || handle.dragged()).then_some(index));
            if handle.double_clicked() && points.len() > 1 {
                points.remove(index);
                is_step = true;
            } else if let Some(place) = handle.interact_pointer_pos().filter(|_| handle.dragged()) {
                let [hertz, amount] = allowed(axes.point(place));
                let fits = |other: &Point| {
                    (other[0] / hertz).max(hertz / other[0]) >= CLOSEST
                        && (other[0] < hertz) == (other[0] < point[0])
                };
                let is_free = before.iter().filter(|other| **other != point).all(fits);
                (points[index], is_step) =
                    ([if is_free { hertz } else { point[0] }, amount], handle.drag_started());
            }
        }
        let quantities = |&[hertz, amount]: &Point| {
            (Quantity::hertz(hertz), Quantity::new(amount, curve.dimension()))
        };
        let Ok(shown) = Curve::new(points.iter().map(quantities).collect()) else { return };
        let painter = ui.painter();
        painter.add(Shape::line(axes.line(&shown), (zoom.of(2.0), GOOD)));
        for (index, point) in points.iter().enumerate() {
            let is_lit = lit == Some(index);
            painter.circle(
                axes.place(*point),
                zoom.of(5.0),
                if is_lit { TEXT } else { GOOD },
                (zoom.of(1.5), TRACK),
            );
            if is_lit {
                let (hertz, amount) = quantities(point);
                painter.text(
                    plot.right_top(),
                    Align2::RIGHT_TOP,
                    format!("{hertz}: {amount}"),
                    zoom.font(13.0),
                    GOOD,
                );
            }
        }
        let text = (points != before || is_step)
            .then(|| velour_patchlang::literal(&Value::Curve(shown.into())))
            .flatten();
        if let Some(text) = text {
            shared.command(WindowCommand::Set { name: control.name.clone(), text, is_step });
            self.sent = Some((points, now_s));
        }
    }
}

fn points_of(curve: &Curve) -> Vec<Point> {
    curve.points().iter().map(|&(frequency, value)| [frequency, value].map(amount_of)).collect()
}

fn range_of(param: &CompiledParam) -> Option<[f64; 2]> {
    param.range.map(|(low, high)| [low, high].map(amount_of))
}

fn amount_of(quantity: Quantity) -> f64 {
    quantity.amount_at(1.0)
}
