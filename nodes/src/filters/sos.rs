//! Second-order sections from imported designs. They run as the engine's own filters in f32, unless
//! they are too sharp for that or their gain is spread too unevenly.

use velour_core::circuit::Section;

use super::{rounding_error, sos_f64};
use crate::prelude::*;

pub static SOS: Definition = Definition {
    name: "sos",
    help: "Second-order sections in series, as SciPy and MATLAB give them. They are worked out \
           in double precision if single is not accurate enough for them. A list of tables gives \
           one channel for each. Every pole must be stable.",
    example: "wet = dry -> sos([[0.02, 0.04, 0.02, 1, -1.48, 0.56], [1, 2, 1, 1, -1.7, 0.79]]) / 4",
    parameters: &[
        INPUT,
        Parameter::new(
            "sections",
            Kind::Either(&[Kind::MATRIX, Kind::List(&Kind::NUMBER), Kind::List(&Kind::MATRIX)]),
            "rows of [b0, b1, b2, a0, a1, a2]",
        ),
    ],
    body: Body::ShapedNode(
        |arguments| Ok(Layout::new(Widths::Channelwise(tables(arguments)?.len()))),
        build,
    ),
};

/// −78 dB, for the worst input with every rounding against it. Real errors lie 20 to 50 dB lower.
const MAX_ERROR: f64 = 1.0 / 8192.0;
/// Tables that would take longer to analyse run in f64.
const MAX_ANALYSIS_STEPS: f64 = 5e7;

/// `load_csv` gives a table of one row as that row.
fn tables(arguments: &Arguments) -> Result<Vec<Vec<Vec<f64>>>, Fault> {
    let one_table =
        || arguments.one("sections").or_else(|_| arguments.one("sections").map(|row| vec![row]));
    arguments.one("sections").or_else(|_| one_table().map(|table| vec![table]))
}

fn parse(row: &[f64]) -> Result<Section, String> {
    let &[b0, b1, b2, a0, a1, a2] = row else {
        return Err(format!("needs 6 numbers, [b0, b1, b2, a0, a1, a2], and has {}", row.len()));
    };
    if a0 == 0.0 {
        return Err("has an a0 of zero; it is usually 1".into());
    }
    let poles = Section { a: [a1 / a0, a2 / a0], ..Section::WIRE };
    let problem = match poles.a[1] >= 1.0 + 1e-12 || 1.0 + poles.a[1] <= poles.a[0].abs() {
        true => "is unstable: a pole lies on or outside the unit circle",
        false => "has too large a gain",
    };
    let section = Section { b: [b0 / a0, b1 / a0, b2 / a0], ..poles };
    section.state_variable().map(|_| section).ok_or(problem.into())
}

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let tables = tables(node.arguments())?;
    let stages = tables.iter().map(Vec::len).max().unwrap_or(0);
    let mut cascades = Vec::new();
    for (number, table) in tables.iter().enumerate() {
        let section = |(stage, row): (usize, &Vec<f64>)| {
            parse(row).map_err(|problem| {
                let of_table =
                    if tables.len() > 1 { format!(" of table {number}") } else { String::new() };
                Fault::new(format!("row {stage}{of_table} {problem}"))
                    .hint("rows count from 0")
                    .at("sections")
            })
        };
        cascades.push(table.iter().enumerate().map(section).collect::<Result<Vec<_>, _>>()?);
    }
    let steps: f64 = cascades.iter().map(|cascade| rounding_error::steps(cascade.len())).sum();
    let suits_f32 = steps <= MAX_ANALYSIS_STEPS
        && cascades.iter().all(|cascade| rounding_error::bound(cascade) <= MAX_ERROR);
    node.spend(steps.min(MAX_ANALYSIS_STEPS))?;

    node.reserve(stages * node.width() * size_of::<Section>())?;
    cascades.iter_mut().for_each(|cascade| cascade.resize(stages, Section::WIRE));
    let channels: Vec<_> = cascades.iter().cycle().take(node.width()).cloned().collect();
    if suits_f32 {
        node.sections(&node.input()?, &channels)
    } else {
        sos_f64::build(node, channels)
    }
}
