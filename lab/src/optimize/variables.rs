//! The params that vary, as a point whose coordinates all have a like scale: 1 is a large step.
//!
//! An orthogonal matrix has a coordinate for each plane in which it can turn. Those only add up the
//! steps that were taken, and the matrix itself is kept after all coordinates. A multiple of one has its
//! gain as one more.

use std::ops::{Range, RangeInclusive};

use velour_acoustics::least_squares::{DMatrix, projected};
use velour_acoustics::matrix;
use velour_core::Fault;
use velour_core::call::{FromValue, Value};
use velour_core::data::{Dimension, Quantity, to_significant_digits};
use velour_files::{Failure, Result};
use velour_patchlang::{CompiledParam, CompiledPatch, LiteralSpans, literal};
use velour_runtime::CachingCompiler;

pub use super::coordinate::Coordinate;
use super::coordinate::DIGITS;
pub use super::delay_probe::Granularity;
use super::delay_probe::granularity;

/// Each step factorises a matrix of this size.
const MAX_COORDINATES: usize = 2500;
/// A matrix that was typed with three decimals still counts as orthogonal.
const ORTHOGONAL_WITHIN: f64 = 2e-3;
/// Any other gain, such as a loop's loss, is a coordinate of its own.
const UNIT_GAIN_WITHIN: f64 = 5e-4;
/// With no range, a time, a frequency or a length stays within this factor of its start.
const MAX_RATIO: f64 = 100.0;

pub type Values = Vec<(String, Value)>;

pub struct Variables {
    pub params: Vec<Varied>,
    pub coordinates: Vec<Coordinate>,
    pub start: Vec<f64>,
    rate_hz: f64,
}

pub struct Varied {
    pub param: CompiledParam,
    coordinates: Range<usize>,
    form: Form,
}

enum Form {
    Numbers,
    Choice,
    /// Its size, and where in a point its rows begin.
    Orthogonal(usize, usize),
}

impl Variables {
    /// `compiler` has just compiled `patch`.
    pub fn new(
        names: &[String],
        compiler: &CachingCompiler,
        patch: &CompiledPatch,
    ) -> Result<Self> {
        let usage = |message: String| Failure::Usage(Fault::new(message));
        let declared = LiteralSpans::of(compiler.sources().main()?).defaults;
        let mut all = Self {
            params: Vec::new(),
            coordinates: Vec::new(),
            start: Vec::new(),
            rate_hz: patch.rate_hz.into(),
        };
        let mut matrices = Vec::new();
        for (index, name) in names.iter().enumerate() {
            let (param, first) = (patch.param(name)?, all.coordinates.len());
            if names[..index].contains(name) {
                continue;
            } else if declared.iter().all(|own| own.text != *name) {
                return Err(usage(format!(
                    "`{name}` is a param of a file that the patch uses, so the patch has no default to write"
                )));
            }
            let form = if !param.choices.is_empty() {
                all.add_choice(param)?
            } else if let Some((rows, gain)) = orthogonal(&param.value) {
                let planes = rows.len() * (rows.len() - 1) / 2;
                (0..planes).for_each(|_| all.add(Coordinate::PLANE, 0.0));
                if (gain - 1.0).abs() > UNIT_GAIN_WITHIN {
                    // Near 1, a small change of gain is a large one of decay.
                    let scale = Some((gain - 1.0).abs().min(gain));
                    all.add(
                        Coordinate {
                            granularity: Granularity::Rough,
                            scale,
                            ends: [0.0, f64::INFINITY],
                        },
                        gain,
                    );
                }
                matrices.extend(rows.iter().flatten());
                Form::Orthogonal(rows.len(), matrices.len() - rows.len().pow(2))
            } else {
                all.add_numbers(param, compiler, patch)?
            };
            all.params.push(Varied {
                param: param.clone(),
                coordinates: first..all.coordinates.len(),
                form,
            });
        }
        match all.coordinates.len() {
            0 => Err(usage("name at least one param to vary".into())),
            count @ 1..=MAX_COORDINATES => {
                for varied in &mut all.params {
                    if let Form::Orthogonal(_, place) = &mut varied.form {
                        *place += count;
                    }
                }
                all.start.append(&mut matrices);
                Ok(all)
            }
            count => Err(usage(format!(
                "that is {count} numbers to vary, and the limit is {MAX_COORDINATES}"
            ))),
        }
    }

    fn add(&mut self, coordinate: Coordinate, amount: f64) {
        self.start.push(coordinate.of(amount));
        self.coordinates.push(coordinate);
    }

    fn add_choice(&mut self, param: &CompiledParam) -> Result<Form> {
        let chosen = param
            .chosen()
            .filter(|_| param.choices.iter().all(|own| literal(&own.value).is_some()));
        let last = (param.choices.len() - 1) as f64;
        let coordinate = Coordinate {
            granularity: Granularity::Whole(1.0),
            scale: Some((last / 2.0).max(1.0)),
            ends: [0.0, last],
        };
        self.add(coordinate, chosen.ok_or_else(|| cannot_vary(param))? as f64);
        Ok(Form::Choice)
    }

    fn add_numbers(
        &mut self,
        param: &CompiledParam,
        compiler: &CachingCompiler,
        patch: &CompiledPatch,
    ) -> Result<Form> {
        let numbers = param.value.quantities();
        let amounts: Vec<f64> = numbers.iter().map(|own| own.amount_at(self.rate_hz)).collect();
        if amounts.is_empty() || !amounts.iter().all(|amount| amount.is_finite()) {
            return Err(cannot_vary(param));
        }
        let granularity = granularity(param, compiler, patch);
        let size = amounts.iter().map(|amount| amount.abs()).fold(0.0, f64::max);
        for (number, amount) in numbers.iter().zip(amounts) {
            let is_positive = [Dimension::TIME, Dimension::FREQUENCY, Dimension::LENGTH]
                .contains(&number.dimension())
                || matches!(granularity, Granularity::Whole(_));
            let ends = match param.range {
                Some(ends) => <[_; 2]>::from(ends).map(|end| end.amount_at(self.rate_hz)),
                None if is_positive && amount > 0.0 => [amount / MAX_RATIO, amount * MAX_RATIO],
                None if is_positive && amount == 0.0 => [0.0, f64::INFINITY],
                None => Coordinate::PLANE.ends,
            };
            let usual = match number.dimension() {
                Dimension::LEVEL => 10.0,
                Dimension::ANGLE => 45.0,
                _ if size > 0.0 && !(ends[1] - ends[0]).is_finite() => size,
                _ if (ends[1] - ends[0]).is_finite() => {
                    (4.0 * size).max((ends[1] - ends[0]) / 20.0)
                }
                Dimension::TIME => 0.01,
                _ => 1.0,
            };
            let is_ratio = ends[0] > 0.0 && number.dimension() != Dimension::LEVEL;
            let scale = usual.min((ends[1] - ends[0]) / 2.0).max(f64::MIN_POSITIVE);
            self.add(Coordinate { granularity, scale: (!is_ratio).then_some(scale), ends }, amount);
        }
        Ok(Form::Numbers)
    }

    /// As the patch had them.
    pub fn given(&self) -> Values {
        self.params
            .iter()
            .map(|own| (own.param.name.clone(), own.param.value.clone().pinned()))
            .collect()
    }

    pub fn values(&self, x: &[f64]) -> Values {
        let value = |Varied { param, coordinates, form }: &Varied| {
            let amounts = coordinates.clone().map(|index| self.coordinates[index].amount(x[index]));
            let amounts: Vec<f64> = match *form {
                Form::Numbers => amounts.collect(),
                Form::Choice => return param.choices[amounts.sum::<f64>() as usize].value.clone(),
                Form::Orthogonal(size, place) => {
                    let gain = amounts.skip(planes(size).count()).product::<f64>();
                    x[place..][..size * size].iter().map(|entry| gain * entry).collect()
                }
            };
            let like = |(old, amount): (Quantity, f64)| match old.amount_in(old.dimension()) {
                _ if (old.amount_at(self.rate_hz) - amount).abs() <= 1e-6 * amount.abs()
                    && matches!(form, Form::Numbers) =>
                {
                    old
                }
                Some(_) if matches!(form, Form::Numbers) && old.dimension() == Dimension::TIME => {
                    Quantity::seconds(to_significant_digits(amount, DIGITS))
                }
                Some(_) => Quantity::new(amount, old.dimension()),
                None => Quantity::samples(to_significant_digits(amount * self.rate_hz, DIGITS + 2)),
            };
            let mut numbers = param.value.quantities().into_iter().zip(amounts).map(like);
            param.value.with_quantities(&mut numbers).unwrap_or_else(|| param.value.clone())
        };
        self.params.iter().map(|own| (own.param.name.clone(), value(own))).collect()
    }

    pub fn bounds(&self, index: usize) -> RangeInclusive<f64> {
        let coordinate = &self.coordinates[index];
        coordinate.of(coordinate.ends[0])..=coordinate.of(coordinate.ends[1])
    }

    /// Where a step in each coordinate leads.
    pub fn advance(&self, x: &[f64], step: &[f64]) -> Vec<f64> {
        let mut next = projected(x, step.iter().copied(), |index| self.bounds(index));
        next.extend_from_slice(&x[step.len()..]);
        for Varied { coordinates, form, .. } in &self.params {
            let (&Form::Orthogonal(size, place), angles) = (form, &step[coordinates.clone()])
            else {
                continue;
            };
            let mut half = DMatrix::zeros(size, size);
            for ((row, column), angle) in planes(size).zip(angles) {
                (half[(row, column)], half[(column, row)]) = (angle / 2.0, -angle / 2.0);
            }
            // Cayley's transform of a skew-symmetric matrix is a rotation.
            let identity = DMatrix::identity(size, size);
            let turn = (&identity - &half).lu().solve(&(&identity + &half)).unwrap_or(identity);
            let turned = DMatrix::from_row_slice(size, size, &x[place..][..size * size]) * turn;
            next[place..][..size * size].copy_from_slice(turned.transpose().as_slice());
        }
        next
    }

    /// The gradient by the smooth coordinates, from that by each param's numbers.
    pub fn pull_back(&self, x: &[f64], by_numbers: &[Vec<f64>]) -> Vec<f64> {
        let mut gradient = vec![0.0; self.coordinates.len()];
        for (varied, slopes) in
            self.params.iter().zip(by_numbers).filter(|own| self.is_smooth(own.0))
        {
            let own = &mut gradient[varied.coordinates.clone()];
            if let Form::Orthogonal(size, place) = varied.form {
                let [matrix, slopes] = [&x[place..][..size * size], slopes]
                    .map(|own| DMatrix::from_row_slice(size, size, own));
                let gains = varied.coordinates.clone().skip(planes(size).count());
                let gain: f64 =
                    gains.map(|index| self.coordinates[index].amount(x[index])).product();
                let local = matrix.tr_mul(&slopes) * gain;
                own.iter_mut()
                    .zip(planes(size))
                    .for_each(|(own, (a, b))| *own = local[(a, b)] - local[(b, a)]);
            } else {
                for ((own, slope), index) in
                    own.iter_mut().zip(slopes).zip(varied.coordinates.clone())
                {
                    *own = slope * self.coordinates[index].slope(x[index]);
                }
            }
        }
        gradient
    }

    pub fn is_smooth(&self, varied: &Varied) -> bool {
        self.coordinates[varied.coordinates.start].granularity == Granularity::Smooth
    }

    /// Whether one of the numbers in `value` is at an end of the param's range.
    pub fn is_at_limit(&self, Varied { param, coordinates, form }: &Varied, value: &Value) -> bool {
        let is_at_end = |(number, own): (Quantity, &Coordinate)| {
            let amount = number.amount_at(self.rate_hz);
            let ends = own.ends.iter().filter(|end| end.is_finite());
            ends.map(|&end| own.amount(own.of(end)))
                .any(|end| (amount - end).abs() <= 1e-6 * end.abs())
        };
        let mut numbers =
            value.quantities().into_iter().zip(&self.coordinates[coordinates.clone()]);
        matches!(form, Form::Numbers) && param.choices.is_empty() && numbers.any(is_at_end)
    }
}

fn planes(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(move |row| (row + 1..size).map(move |column| (row, column)))
}

/// The rows of the orthogonal matrix that `value` is a multiple of, to within rounding, and that gain.
fn orthogonal(value: &Value) -> Option<(matrix::Matrix, f64)> {
    let rows = Vec::<Vec<f64>>::from_value(&value.clone().pinned())?;
    (rows.len() > 1 && rows.iter().all(|row| row.len() == rows.len())).then_some(())?;
    let nearest = matrix::nearest_orthogonal(&rows)?;
    let pairs = || rows.iter().flatten().zip(nearest.iter().flatten());
    let gain = pairs().map(|(own, near)| own * near).sum::<f64>() / rows.len() as f64;
    let is_near = pairs().all(|(own, near)| (own / gain - near).abs() < ORTHOGONAL_WITHIN);
    is_near.then_some((nearest, gain))
}

fn cannot_vary(param: &CompiledParam) -> Failure {
    let message = format!("`{}` cannot be varied, since it is {}", param.name, param.value);
    Failure::Usage(
        Fault::new(message).hint("a param that varies is made of finite numbers, or is a choice"),
    )
}
