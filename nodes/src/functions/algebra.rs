//! Linear algebra on vectors and matrices, as in NumPy and SciPy.

use velour_acoustics::{linear_algebra, matrix};
use velour_core::limits;

use super::tensor::Tensor;
use crate::prelude::*;

/// Products and factorisations take the cube of the size.
const MAX_SIZE: usize = 512;
const ONE: Quantity = Quantity::number(1.0);
const SQUARE: Parameter = Parameter::new("matrix", Kind::Value, "a square matrix");

pub static DIAG: Definition = Definition {
    name: "diag",
    help: "The matrix with a list on its diagonal, or the diagonal of a matrix.",
    example: "wet = dry -> delay([3ms, 7ms]) -> mix(product(hadamard(2), diag([1, -0.5])))",
    parameters: &[
        Parameter::new("x", Kind::Value, "a list of numbers, or a matrix").traced(),
        Parameter::new("k", Kind::Integer, "how far the diagonal is above the main one")
            .within(-(limits::CHANNELS as f64), limits::CHANNELS as f64)
            .or_number(0.0),
    ],
    body: Body::Function(|arguments, environment| {
        let x = Tensor::read(arguments, "x", limits::LIST_VALUES, environment)?;
        let ([rows, columns], k) = (x.shape(), arguments.one::<i64>("k")?);
        let (down, right) = ((-k).max(0) as usize, k.max(0) as usize);
        if !x.is_vector {
            let length = rows.saturating_sub(down).min(columns.saturating_sub(right));
            let entry = |_, place: usize| x.rows[place + down][place + right];
            return Tensor::from_fn([1, length], x.unit, entry)?.to_value(true);
        }
        let entry = |row: usize, column: usize| match row + right == column + down {
            true => x.rows[0][row.min(column)],
            false => 0.0.into(),
        };
        Tensor::from_fn([columns + down + right; 2], x.unit, entry)?.to_value(false)
    }),
};

pub static PRODUCT: Definition = Definition {
    name: "product",
    help: "The matrix product, which mixes by `b` and then by `a`. A list is a row on the left and a \
           column on the right, so two lists give their dot product.",
    example: "wet = dry -> delay([3ms, 7ms]) -> mix(product(hadamard(2), rotation(10deg)))",
    parameters: &[
        Parameter::new("a", Kind::Value, "the left factor: a matrix or a list").traced(),
        Parameter::new("b", Kind::Value, "the right factor").traced(),
    ],
    body: Body::Function(product),
};

pub static KRON: Definition = Definition {
    name: "kron",
    help: "The Kronecker product: a copy of `b` for each number of `a`, times that number. It is \
           orthogonal if both are.",
    example: "wet = dry -> delay(primes(6, 3ms, 19ms)) -> mix(kron(rotation(20deg), householder(3))) -> sum(2)",
    parameters: &[
        Parameter::new("a", Kind::Value, "a matrix or a list").traced(),
        Parameter::new("b", Kind::Value, "another").traced(),
    ],
    body: Body::Function(|arguments, environment| {
        let a = Tensor::read(arguments, "a", limits::LIST_VALUES, environment)?;
        let b = Tensor::read(arguments, "b", limits::LIST_VALUES, environment)?;
        let ([rows, columns], unit) = (b.shape(), a.unit.times(b.unit, 0.0)?);
        let shape = [a.shape()[0] * rows, a.shape()[1] * columns];
        // Adding zero turns −0 into 0.
        let entry = |row: usize, column: usize| {
            a.rows[row / rows][column / columns] * b.rows[row % rows][column % columns] + 0.0
        };
        Tensor::from_fn(shape, unit, entry)?.to_value(a.is_vector && b.is_vector)
    }),
};

pub static SOLVE: Definition = Definition {
    name: "solve",
    help: "The `x` for which `product(a, x)` is `b`. A matrix that is singular to working precision \
           is an error.",
    example: "let s = [[0, 0.4], [-0.4, 0]]\nwet = dry -> delay([3ms, 7ms]) -> mix(solve(identity(2) + s, identity(2) - s))",
    parameters: &[
        Parameter::new("a", Kind::Value, "a square matrix"),
        Parameter::new("b", Kind::Value, "a list or a matrix, with a row for each of `a`"),
    ],
    body: Body::Function(|arguments, environment| {
        let a = square(arguments, "a", environment)?;
        let b = Tensor::read(arguments, "b", limits::LIST_VALUES, environment)?;
        let (is_vector, mismatch) = (b.is_vector, mismatch(&a, &b));
        let b = b.into_columns()?;
        let ([size, _], [rows, columns]) = (a.shape(), b.shape());
        if rows != size {
            return Err(mismatch);
        }
        environment.spend((size * size * (2 * size + columns)) as f64)?;
        let x = linear_algebra::solve(&a.pinned(), &b.pinned()).ok_or_else(|| singular("a"))?;
        Tensor::constant(&x, b.unit.over(a.unit)?)?.to_value(is_vector)
    }),
};

pub static INV: Definition = Definition {
    name: "inv",
    help: "The inverse of a matrix. One that is singular to working precision is an error.",
    example: "wet = dry -> delay([3ms, 7ms]) -> mix(inv([[2, 1], [1, 3]]))",
    parameters: &[SQUARE],
    body: Body::Function(|arguments, environment| {
        let matrix = square(arguments, SQUARE.name, environment)?;
        environment.spend(2.0 * matrix.rows.len().pow(3) as f64)?;
        let inverse = linear_algebra::inverse(&matrix.pinned());
        let inverse = inverse.ok_or_else(|| singular(SQUARE.name))?;
        Tensor::constant(&inverse, ONE.over(matrix.unit)?)?.to_value(false)
    }),
};

pub static EXPM: Definition = Definition {
    name: "expm",
    help: "The matrix exponential. That of `s - transpose(s)` is orthogonal for any `s`.",
    example: "let s = [[0, 0.7], [0, 0]]\nwet = dry -> delay([3ms, 7ms]) -> mix(expm(s - transpose(s)))",
    parameters: &[Parameter::new(SQUARE.name, Kind::MATRIX, SQUARE.help)],
    body: Body::Function(|arguments, environment| {
        let rows = square(arguments, SQUARE.name, environment)?.pinned();
        let products = 8 + linear_algebra::squarings(&rows);
        environment.spend(0.5 * f64::from(products) * rows.len().pow(3) as f64)?;
        let power = linear_algebra::exponential(&rows)
            .and_then(|power| Tensor::constant(&power, ONE).ok()?.to_value(false).ok());
        power.ok_or_else(|| {
            Fault::new("the exponential of this matrix is too large for a number").at(SQUARE.name)
        })
    }),
};

pub static TRANSPOSE: Definition = Definition {
    name: "transpose",
    help: "A matrix with its rows as columns, which undoes an orthogonal one.",
    example: "wet = dry -> delay([3ms, 7ms]) -> mix(transpose(rotation(30deg)))",
    parameters: &[
        Parameter::new("matrix", Kind::List(&Kind::List(&Kind::Value)), "the matrix").traced()
    ],
    body: Body::Function(|arguments, _| {
        let (_, columns) = super::tensor::shape(arguments, "matrix", limits::LIST_VALUES)?;
        let rows: Vec<Vec<Value>> = arguments.one("matrix")?;
        let column = |column: usize| Value::list(rows.iter().map(|row| row[column].clone()));
        Value::list((0..columns).map(column).collect::<Result<Vec<_>, _>>()?)
    }),
};

fn product(arguments: &Arguments, environment: &mut dyn Environment) -> Result<Value, Fault> {
    let a = Tensor::read(arguments, "a", MAX_SIZE, environment)?;
    let b = Tensor::read(arguments, "b", MAX_SIZE, environment)?;
    let (are_vectors, mismatch) = ([a.is_vector, b.is_vector], mismatch(&a, &b));
    let b = b.into_columns()?;
    let ([rows, inner], [other, columns]) = (a.shape(), b.shape());
    if inner != other {
        return Err(mismatch);
    }
    let (unit, terms) = (a.unit.times(b.unit, 0.0)?, (rows * inner * columns) as f64);
    environment.spend(terms)?;
    let result = match a.varies() || b.varies() {
        true => Tensor::from_fn([rows, columns], unit, |row, column| {
            let terms = a.rows[row].iter().zip(&b.rows).map(|(&left, right)| left * right[column]);
            terms.fold(Traced::constant(-0.0), |sum, term| sum + term)
        }),
        false => Tensor::constant(&matrix::product(&a.pinned(), &b.pinned()), unit),
    }?;
    match are_vectors {
        [true, true] => {
            Quantity::traced(result.rows[0][0], unit.dimension()).finite().map(Value::Quantity)
        }
        [left, right] => result.to_value(left || right),
    }
}

fn square(
    arguments: &Arguments,
    name: &'static str,
    environment: &dyn Environment,
) -> Result<Tensor, Fault> {
    let matrix = Tensor::read(arguments, name, MAX_SIZE, environment)?;
    if matrix.is_vector || matrix.shape()[0] != matrix.shape()[1] {
        let (callee, given) = (arguments.definition().name, matrix.describe());
        let message = format!("`{name}` of `{callee}` must be a square matrix, not {given}");
        return Err(Fault::new(message).at(name));
    }
    Ok(matrix)
}

fn mismatch(a: &Tensor, b: &Tensor) -> Fault {
    let (a, b) = (a.describe(), b.describe());
    Fault::new(format!("these do not fit together: `a` is {a}, and `b` is {b}"))
        .hint("`b` needs a row, or as a list a number, for each column of `a`")
}

fn singular(name: &'static str) -> Fault {
    Fault::new("this matrix is singular, so it has no inverse")
        .hint("to working precision, one of its rows is a combination of the others")
        .at(name)
}
