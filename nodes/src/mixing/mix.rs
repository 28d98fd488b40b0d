use velour_acoustics::matrix::{Matrix, hadamard_sign};
use velour_core::Fault;
use velour_core::call::{
    Arguments, Body, Definition, INPUT, Kind, Layout, NodeBuilder, Parameter, Widths,
};
use velour_core::circuit::{Mobility, Wire};
use velour_core::tape::Traced;

use super::matrix_kernels::{Dense, Hadamard, Reflection};

pub static MIX: Definition = Definition {
    name: "mix",
    help: "Multiplies the channels by a matrix. Row i holds the gains from each input to output i.",
    example: "wet = dry -> delay([7ms, 19ms]) -> mix([[0.8, 0.2], [0.2, 0.8]])",
    parameters: &[
        INPUT,
        Parameter::new(
            "matrix",
            Kind::MATRIX,
            "rows written out, or a function such as `hadamard(n)`",
        )
        .traced(),
    ],
    body: Body::ShapedNode(layout, build),
};

/// Up to this many gains per row, a matrix runs as plain sums, which fuse with their neighbours.
const SPARSE_ROW: usize = 2;

fn layout(arguments: &Arguments) -> Result<Layout, Fault> {
    let (rows, columns) =
        crate::functions::matrices::shape(arguments, "matrix", velour_core::limits::CHANNELS)?;
    Ok(Layout::new(Widths::Fixed { input: columns, output: rows }))
}

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let (input, matrix): (Wire, Vec<Vec<Traced>>) =
        (node.input()?, node.arguments().one("matrix")?);
    node.spend(30.0 * (matrix.len() * input.width()) as f64)?;
    node.reserve(4 * matrix.len() * input.width() * size_of::<f32>())?;
    let output = product(node, &input, &matrix.iter().map(|row| Traced::values(row)).collect())?;
    Ok(node.mobile(output, Mobility::matrix(&input, &matrix)))
}

fn product(node: &mut NodeBuilder<'_>, input: &Wire, matrix: &Matrix) -> Result<Wire, Fault> {
    let gains = matrix.iter().flatten().filter(|&&gain| gain != 0.0).count();
    if gains <= SPARSE_ROW * matrix.len() {
        let sparse =
            |row: &Vec<f64>| row.iter().copied().enumerate().filter(|term| term.1 != 0.0).collect();
        return Ok(node.sparse_mix(input, &matrix.iter().map(sparse).collect::<Vec<_>>()));
    }
    // The structure is read from the numbers, so a matrix that is scaled or typed out is fast too.
    let (size, corner, beside) = (matrix.len(), matrix[0][0], matrix[0][1]);
    let is = |entry: &dyn Fn(usize, usize) -> f64| {
        size == input.width()
            && (0..size)
                .all(|row| (0..size).all(|column| matrix[row][column] == entry(row, column)))
    };
    let custom = if size.is_power_of_two() && is(&|row, column| corner * hadamard_sign(row, column))
    {
        Hadamard { scale: corner as f32 }.custom(size)
    } else if is(&|row, column| if row == column { corner } else { beside }) {
        Reflection { own: (corner - beside) as f32, shared: beside as f32 }.custom(size)
    } else {
        Dense::custom(matrix)
    };
    node.custom(&[input], custom)
}
