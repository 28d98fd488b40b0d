//! Orthogonal matrices, which mix channels and keep their energy.

use velour_acoustics::matrix;
use velour_core::definition::{Body, Definition, Kind, Parameter};
use velour_core::value::Value;
use velour_core::{Fault, limits};

use crate::SEED;

pub const ALL: &[&Definition] = &[&HADAMARD, &HOUSEHOLDER, &ORTHOGONAL];

const SIZE: Parameter = Parameter::new("n", Kind::Integer, "the number of channels")
    .within(1.0, limits::CHANNELS as f64);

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
    body: Body::Function(|arguments, _| {
        Value::matrix(&matrix::random_orthogonal(
            arguments.one(SIZE.name)?,
            arguments.one(SEED.name)?,
        ))
    }),
};
