//! Panning and stereo width.

use std::f64::consts::FRAC_PI_4;

use crate::maths::functions::{CLAMPED, PAN_GAIN};
use crate::modulation::{self, MOD};
use crate::prelude::*;

pub static PAN: Definition = Definition {
    name: "pan",
    help: "Places a channel between left and right, at constant power. With a list of positions, each \
           channel has its own, and all are summed.",
    example: "wet = dry -> delay([9ms, 14ms, 23ms]) -> pan([-1, 0.2, 0.8])",
    parameters: &[
        INPUT,
        Parameter::new("position", Kind::NUMBER, "−1 is left, and 1 is right")
            .traced()
            .per_channel()
            .within(-1.0, 1.0),
        MOD,
        Parameter::new(
            "depth",
            Kind::NUMBER,
            "how far `mod` moves `position`, which stops at either side",
        )
        .traced()
        .per_channel()
        .within(-2.0, 2.0)
        .optional(),
    ],
    body: Body::ShapedNode(
        |arguments| Ok(Layout::new(Widths::Fixed { input: arguments.channels(), output: 2 })),
        |node| {
            let positions = for_each_input(node, "position")?;
            if let Some(control) = modulation::control(node, "1")? {
                return modulated_pan(node, &positions, &control);
            }
            let row = |side: f64| {
                let gain = |&at: &Traced| (FRAC_PI_4 * (1.0 + side * at)).map(f64::sin);
                positions.iter().map(gain).enumerate().collect()
            };
            Ok(node.traced_mix(&node.input()?, &[row(-1.0), row(1.0)]))
        },
    ),
};

fn for_each_input(node: &NodeBuilder<'_>, name: &'static str) -> Result<Vec<Traced>, Fault> {
    let entries: Vec<Traced> = node.arguments().entries(name)?;
    Ok(entries.into_iter().cycle().take(node.arguments().channels()).collect())
}

fn modulated_pan(
    node: &mut NodeBuilder<'_>,
    positions: &[Traced],
    control: &Wire,
) -> Result<Wire, Fault> {
    let (input, depths) = (node.input()?, for_each_input(node, "depth")?);
    let (centres, control) = (node.traced_constant(positions), node.shape(control, CLAMPED));
    let [left, right] = [-1.0, 1.0].map(|side: f64| {
        let signs = vec![Traced::constant(side); depths.len()];
        let depths: Vec<Traced> = depths.iter().map(|&depth| side * depth).collect();
        let places = node.traced_sum(&[(&centres, &signs), (&control, &depths)]);
        let gains = node.shape(&places, PAN_GAIN);
        node.product(&input, &gains)
    });
    let all: Vec<(usize, f64)> = (0..depths.len()).map(|channel| (channel, 1.0)).collect();
    let left = node.sparse_mix(&left, &[all.clone(), Vec::new()]);
    let right = node.sparse_mix(&right, &[Vec::new(), all]);
    Ok(node.weighted_sum(&[(&left, &[1.0; 2]), (&right, &[1.0; 2])]))
}

pub static WIDTH: Definition = Definition {
    name: "width",
    help: "Scales the difference between left and right, and keeps their sum.",
    example: "wet = dry -> delay([9ms, 14ms]) -> width(0.5)",
    parameters: &[
        INPUT,
        Parameter::new("amount", Kind::NUMBER, "0 is mono, and 1 changes nothing")
            .traced()
            .within(-4.0, 4.0),
    ],
    body: Body::ShapedNode(
        |_| Ok(Layout::new(Widths::Fixed { input: 2, output: 2 })),
        |node| {
            let amount: Traced = node.arguments().one("amount")?;
            let (own, other) = ((1.0 + amount) / 2.0, (1.0 - amount) / 2.0);
            let rows = [vec![(0, own), (1, other)], vec![(0, other), (1, own)]];
            Ok(node.traced_mix(&node.input()?, &rows))
        },
    ),
};
