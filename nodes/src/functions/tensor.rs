//! Vectors and matrices whose numbers share a unit, as the functions of linear algebra take them.

use velour_acoustics::matrix::Matrix;
use velour_core::call::List;
use velour_core::fault::counted;

use crate::prelude::*;

/// A vector is held as a single row.
pub struct Tensor {
    pub rows: Vec<Vec<Traced>>,
    pub is_vector: bool,
    /// One of the unit.
    pub unit: Quantity,
}

impl Tensor {
    /// The argument `name`, with up to `most` rows and columns. Samples count at the patch's rate.
    pub fn read(
        arguments: &Arguments,
        name: &'static str,
        most: usize,
        environment: &dyn Environment,
    ) -> Result<Self, Fault> {
        let value: Value = arguments.one(name)?;
        Self::of(&value, most, environment.rate().hertz()).map_err(|problem| {
            Fault::new(format!("`{name}` of `{}` {problem}", arguments.definition().name)).at(name)
        })
    }

    fn of(value: &Value, most: usize, rate_hz: f64) -> Result<Self, String> {
        let wrong = |value: &Value| {
            format!("must be a list of numbers or of rows, and has {}", value.describe())
        };
        let (rows, is_vector) = match value {
            Value::List(list) if matches!(list.first(), Some(Value::List(_))) => (&list[..], false),
            _ => (std::slice::from_ref(value), true),
        };
        let rows = rows.iter().map(|row| match row {
            Value::List(list) if !list.is_empty() => Ok(list),
            other => Err(wrong(other)),
        });
        let rows: Vec<&List> = rows.collect::<Result<_, _>>()?;
        let (columns, size) = (rows[0].len(), rows.len().max(rows[0].len()));
        if let Some(row) = rows.iter().position(|row| row.len() != columns) {
            let (first, other) = (counted(columns, "number"), rows[row].len());
            return Err(format!("is no matrix: row 0 has {first}, but row {row} has {other}"));
        }
        if size > most && !is_vector {
            return Err(format!("can have {most} rows and columns at most, not {size}"));
        }
        let Value::Quantity(first) = &rows[0][0] else { return Err(wrong(&rows[0][0])) };
        let amount = |item: &Value| match item {
            Value::Quantity(own) if own.dimension() == first.dimension() => {
                Ok(own.traced_at(rate_hz))
            }
            Value::Quantity(own) => Err(format!("mixes units: it has {first} and {own}")),
            other => Err(wrong(other)),
        };
        let rows = rows.iter().map(|row| row.iter().map(amount).collect());
        let unit = Quantity::new(1.0, first.dimension());
        Ok(Self { rows: rows.collect::<Result<_, _>>()?, is_vector, unit })
    }

    pub fn from_fn(
        [rows, columns]: [usize; 2],
        unit: Quantity,
        entry: impl Fn(usize, usize) -> Traced,
    ) -> Result<Self, Fault> {
        List::check_size(rows as f64 * columns as f64)?;
        let row = |row| (0..columns).map(|column| entry(row, column)).collect();
        Ok(Self { rows: (0..rows).map(row).collect(), is_vector: false, unit })
    }

    pub fn constant(rows: &[Vec<f64>], unit: Quantity) -> Result<Self, Fault> {
        Self::from_fn([rows.len(), rows[0].len()], unit, |row, column| rows[row][column].into())
    }

    pub fn shape(&self) -> [usize; 2] {
        [self.rows.len(), self.rows[0].len()]
    }

    /// As a message names it.
    pub fn describe(&self) -> String {
        match self.shape() {
            [_, length] if self.is_vector => format!("a list of {}", counted(length, "number")),
            [rows, columns] => format!("a matrix of {rows} by {columns}"),
        }
    }

    pub fn transposed(&self) -> Result<Self, Fault> {
        let [rows, columns] = self.shape();
        Self::from_fn([columns, rows], self.unit, |row, column| self.rows[column][row])
    }

    /// A vector as a column, and a matrix as it is.
    pub fn into_columns(self) -> Result<Self, Fault> {
        if self.is_vector { self.transposed() } else { Ok(self) }
    }

    pub fn varies(&self) -> bool {
        Traced::any_varies(self.rows.iter().flatten())
    }

    pub fn pinned(&self) -> Matrix {
        self.rows.iter().map(|row| row.iter().map(|entry| entry.pin()).collect()).collect()
    }

    /// A list of rows, or with `is_flat` one list.
    pub fn to_value(&self, is_flat: bool) -> Result<Value, Fault> {
        let value = |&entry: &Traced| {
            Quantity::traced(entry, self.unit.dimension()).finite().map(Value::Quantity)
        };
        let list =
            |row: &Vec<Traced>| Value::list(row.iter().map(value).collect::<Result<Vec<_>, _>>()?);
        if is_flat {
            return list(&self.rows.concat());
        }
        Value::list(self.rows.iter().map(list).collect::<Result<Vec<_>, _>>()?)
    }
}

pub fn within(size: usize, most: usize) -> Result<usize, Fault> {
    (size <= most).then_some(size).ok_or_else(|| {
        Fault::new(format!("this matrix can have {most} rows and columns at most, not {size}"))
    })
}

/// The rows and columns of the matrix `name`, whose rows must be equally long.
pub fn shape(
    arguments: &Arguments,
    name: &'static str,
    most: usize,
) -> Result<(usize, usize), Fault> {
    let length = |row: &Value| if let Value::List(row) = row { row.len() } else { 0 };
    let lengths: Vec<usize> = arguments.one::<Vec<Value>>(name)?.iter().map(length).collect();
    within(lengths.len().max(lengths[0]), most).map_err(|fault| fault.at(name))?;
    match lengths.iter().position(|&length| length != lengths[0]) {
        Some(row) => Err(Fault::new(format!(
            "row 0 has {}, but row {row} has {}",
            counted(lengths[0], "number"),
            lengths[row]
        ))
        .at(name)),
        None => Ok((lengths.len(), lengths[0])),
    }
}
