use velour_core::circuit::{MatrixPart, Tunable};

use crate::prelude::*;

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
        crate::functions::tensor::shape(arguments, "matrix", velour_core::limits::CHANNELS)?;
    Ok(Layout::new(Widths::Fixed { input: columns, output: rows }))
}

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let (input, matrix): (Wire, Vec<Vec<Traced>>) =
        (node.input()?, node.arguments().one("matrix")?);
    node.spend(30.0 * (matrix.len() * input.width()) as f64)?;
    node.reserve(4 * matrix.len() * input.width() * size_of::<f32>())?;
    let output = product(node, &input, matrix.iter().map(|row| Traced::values(row)).collect());
    Ok(node.make_tunable(output, Tunable::matrix(&input, &matrix)))
}

fn product(node: &mut NodeBuilder<'_>, input: &Wire, rows: Vec<Vec<f64>>) -> Wire {
    if rows.iter().flatten().filter(|&&gain| gain != 0.0).count() > SPARSE_ROW * rows.len() {
        return node.matrix(input, MatrixPart::new(rows));
    }
    let sparse = |row: Vec<f64>| row.into_iter().enumerate().filter(|term| term.1 != 0.0).collect();
    node.sparse_mix(input, &rows.into_iter().map(sparse).collect::<Vec<_>>())
}
