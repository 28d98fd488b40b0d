//! Matrices, which are lists of rows. Orthogonal ones mix channels and keep their energy.

use velour_acoustics::matrix::{self, Matrix};
use velour_core::limits;

use super::algebra;
use super::tensor::{Tensor, shape, within};
use crate::parameters::SEED;
use crate::prelude::*;

pub const ALL: &[&Definition] = &[
    &IDENTITY,
    &algebra::DIAG,
    &HADAMARD,
    &HOUSEHOLDER,
    &ORTHOGONAL,
    &CIRCULANT,
    &PERMUTATION,
    &ROTATION,
    &algebra::PRODUCT,
    &algebra::KRON,
    &algebra::TRANSPOSE,
    &algebra::INV,
    &algebra::SOLVE,
    &algebra::EXPM,
    &NEAREST_ORTHOGONAL,
    &super::tables::LOAD_CSV,
];

/// Each iteration takes the cube of the size.
const MAX_ITERATED: usize = 128;
const SIZE: Parameter = Parameter::new("n", Kind::Integer, "the number of channels")
    .within(1.0, limits::CHANNELS as f64);

static IDENTITY: Definition = Definition {
    name: "identity",
    help: "The matrix that sends each input to its own output.",
    example: "wet = dry -> delay([3ms, 7ms]) -> mix((identity(2) + hadamard(2)) / 2)",
    parameters: &[SIZE],
    body: Body::Function(|arguments, _| {
        let size = arguments.one(SIZE.name)?;
        Value::matrix(&matrix::from_fn(size, |row, column| f64::from(row == column)))
    }),
};

static HADAMARD: Definition = Definition {
    name: "hadamard",
    help: "The orthonormal Hadamard matrix in Sylvester's order, which sends every input to every \
           output equally. `n` must be a power of two.",
    example: "wet = dry -> delay([3ms, 7ms, 13ms, 19ms]) -> mix(hadamard(4)) -> sum(2)",
    parameters: &[SIZE],
    body: Body::Function(|arguments, _| match arguments.one::<usize>(SIZE.name)? {
        size if size.is_power_of_two() => Value::matrix(&matrix::hadamard(size)),
        size => Err(Fault::new(format!("`n` of `hadamard` must be a power of two, not {size}"))
            .hint(format!("`householder({size})` and `orthogonal({size})` come in any size"))
            .at(SIZE.name)),
    }),
};

static HOUSEHOLDER: Definition = Definition {
    name: "householder",
    help: "The reflection I − (2/n) 1 1ᵀ. It is cheap at any size, and mixes less as `n` grows.",
    example: "wet = dry -> delay([3ms, 7ms, 13ms]) -> mix(householder(3)) -> sum(2)",
    parameters: &[SIZE],
    body: Body::Function(|arguments, _| {
        Value::matrix(&matrix::householder(arguments.one(SIZE.name)?))
    }),
};

static ORTHOGONAL: Definition = Definition {
    name: "orthogonal",
    help: "A random orthogonal matrix.",
    example: "wet = dry -> delay([3ms, 7ms, 13ms]) -> mix(orthogonal(3, seed: 5)) -> sum(2)",
    parameters: &[SIZE, SEED],
    body: Body::Function(|arguments, environment| {
        environment.spend(arguments.one::<f64>(SIZE.name)?.powi(3))?;
        let (size, seed) = (arguments.one(SIZE.name)?, arguments.one(SEED.name)?);
        Value::matrix(&matrix::random_orthogonal(size, seed))
    }),
};

static CIRCULANT: Definition = Definition {
    name: "circulant",
    help: "The matrix whose rows are `row`, each turned one place further to the right. Its \
           `nearest_orthogonal` is circulant too.",
    example: "wet = dry -> delay([3ms, 7ms, 13ms]) -> mix(circulant([2, 2, -1] / 3)) -> sum(2)",
    parameters: &[Parameter::new("row", Kind::List(&Kind::NUMBER), "the first row").traced()],
    body: Body::Function(|arguments, _| {
        let first: Vec<Traced> = arguments.one("row")?;
        let size = within(first.len(), limits::CHANNELS)?;
        traced_matrix([size; 2], |row, column| first[(column + size - row) % size])
    }),
};

static PERMUTATION: Definition = Definition {
    name: "permutation",
    help: "The matrix that sends input `order[i]` to output i.",
    example: "wet = dry -> delay([3ms, 7ms, 13ms]) -> mix(permutation([1, 2, 0])) -> sum(2)",
    parameters: &[Parameter::new(
        "order",
        Kind::List(&Kind::Integer),
        "each of the numbers from 0 once",
    )
    .within(0.0, limits::CHANNELS as f64)],
    body: Body::Function(|arguments, _| {
        let order: Vec<usize> = arguments.one("order")?;
        match (0..within(order.len(), limits::CHANNELS)?).find(|channel| !order.contains(channel)) {
            Some(missing) => Err(Fault::new(format!(
                "a permutation of {} needs each number once, and {missing} is missing",
                order.len()
            ))
            .at("order")),
            None => Value::matrix(&matrix::from_fn(order.len(), |row, column| {
                f64::from(order[row] == column)
            })),
        }
    }),
};

static ROTATION: Definition = Definition {
    name: "rotation",
    help: "Turns the first half of `n` channels into the second half by an angle: [[cos, −sin], \
           [sin, cos]] for two. It couples two groups of delay lines as strongly as you like.",
    example: "wet = dry -> delay([3ms, 7ms]) -> mix(rotation(30deg))",
    parameters: &[
        Parameter::new(
            "angle",
            Kind::Quantity(Dimension::ANGLE),
            "0deg mixes nothing, and 45deg the most",
        )
        .traced(),
        SIZE.or_number(2.0),
    ],
    body: Body::Function(|arguments, _| {
        let size: usize = arguments.one(SIZE.name)?;
        let [sine, cosine] = Traced::call([arguments.one("angle")?], |degrees, outputs| {
            (outputs[0], outputs[1]) = degrees[0].to_radians().sin_cos();
        });
        if size % 2 == 1 {
            return Err(Fault::new("`n` of `rotation` must be even").at(SIZE.name));
        }
        let entry = |row: usize, column: usize| {
            cosine * f64::from(row == column)
                + sine * (f64::from(row == column + size / 2) - f64::from(column == row + size / 2))
        };
        traced_matrix([size; 2], entry)
    }),
};

static NEAREST_ORTHOGONAL: Definition = Definition {
    name: "nearest_orthogonal",
    help: "The orthogonal matrix that is nearest to a square one. It makes a sketch, or a matrix that \
           was saved with few digits, lossless.",
    example: "wet = dry -> delay([3ms, 7ms]) -> mix(nearest_orthogonal([[1, 0.4], [-0.3, 1]]))",
    parameters: &[Parameter::new("matrix", Kind::MATRIX, "a square matrix that is not singular")],
    body: Body::Function(|arguments, environment| {
        let (rows, columns) = shape(arguments, "matrix", MAX_ITERATED)?;
        let rows = (rows == columns).then_some(arguments.one::<Matrix>("matrix")?);
        environment.spend(100.0 * rows.as_ref().map_or(0, Vec::len).pow(3) as f64)?;
        let nearest = rows.and_then(|rows| matrix::nearest_orthogonal(&rows));
        Value::matrix(&nearest.ok_or_else(|| {
            Fault::new("the matrix must be square, and not singular").at("matrix")
        })?)
    }),
};

fn traced_matrix(
    shape: [usize; 2],
    entry: impl Fn(usize, usize) -> Traced,
) -> Result<Value, Fault> {
    Tensor::from_fn(shape, Quantity::number(1.0), entry)?.to_value(false)
}
