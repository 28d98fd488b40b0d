//! The nodes that functions and operators become when they are given signals. The functions' own
//! definitions have the help.

pub mod functions;
mod kernels;

use velour_core::circuit::Combiner;
use velour_core::contract::MAX_FRAMES;

use crate::prelude::*;

const A: Parameter = Parameter::new("a", Kind::Signal, "");
const B: Parameter = Parameter::new("b", Kind::Signal, "");

const fn node(name: &'static str, parameters: &'static [Parameter], body: Body) -> Definition {
    Definition { name, help: "", example: "", parameters, body }
}

macro_rules! of_one {
    ($name:literal, $shaper:ident) => {
        &node(
            $name,
            &[INPUT],
            Body::Node(|node| Ok(node.shape(&node.input()?, functions::$shaper))),
        )
    };
}

macro_rules! of_two {
    ($name:literal, $combiner:ident) => {
        &node($name, &[A, B], Body::Node(|node| combine(node, functions::$combiner)))
    };
}

pub static ALL: &[&Definition] = &[
    of_one!("abs", ABS),
    of_one!("sqrt", SQRT),
    of_one!("exp", EXP),
    of_one!("sin", SIN),
    of_one!("cos", COS),
    of_one!("tan", TAN),
    of_one!("atan", ATAN),
    of_one!("asin", ASIN),
    of_one!("acos", ACOS),
    of_one!("sign", SIGN),
    &node(
        "atan2",
        &[Parameter::new("y", Kind::Signal, ""), Parameter::new("x", Kind::Signal, "")],
        Body::Node(|node| {
            let (y, x) = (node.required_signal("y")?, node.required_signal("x")?);
            Ok(node.combine([&y, &x], functions::ATAN2))
        }),
    ),
    of_one!("floor", FLOOR),
    of_one!("ceil", CEIL),
    of_one!("round", ROUND),
    &node(
        "log",
        &[INPUT, Parameter::new("base", Kind::NUMBER, "").positive().optional()],
        Body::Node(|node| log(node, node.arguments().optional("base")?)),
    ),
    &node("log2", &[INPUT], Body::Node(|node| log(node, Some(2.0)))),
    &node("log10", &[INPUT], Body::Node(|node| log(node, Some(10.0)))),
    &node(
        "min",
        &[A, B.optional()],
        Body::ShapedNode(extreme_layout, |node| combine(node, functions::MIN)),
    ),
    &node(
        "max",
        &[A, B.optional()],
        Body::ShapedNode(extreme_layout, |node| combine(node, functions::MAX)),
    ),
    of_two!("^", POWER),
    of_two!("%", REMAINDER),
    of_two!("<", LESS),
    of_two!("<=", AT_MOST),
    of_two!(">", GREATER),
    of_two!(">=", AT_LEAST),
];

fn log(node: &mut NodeBuilder<'_>, base: Option<f64>) -> Result<Wire, Fault> {
    let natural = node.shape(&node.input()?, functions::LOG);
    match base {
        None => Ok(natural),
        Some(1.0) => Err(Fault::new("a logarithm's base cannot be 1").at("base")),
        Some(base) => {
            Ok(node.weighted_sum(&[(&natural, &vec![base.ln().recip(); natural.width()])]))
        }
    }
}

fn extreme_layout(arguments: &Arguments) -> Result<Layout, Fault> {
    let widths = if arguments.is_given(B.name) { Widths::Channelwise(1) } else { Widths::Gives(1) };
    Ok(Layout::new(widths))
}

/// With no `b`, the channels of `a` are combined with each other.
fn combine(node: &mut NodeBuilder<'_>, combiner: Combiner) -> Result<Wire, Fault> {
    let a = node.required_signal(A.name)?;
    match node.signal(B.name) {
        Some(b) => Ok(node.combine([&a, &b], combiner)),
        None if a.width() == 1 => Ok(a),
        None => node.custom(&[&a], Custom::stateless(move || AcrossChannels(combiner, [0.0; _]))),
    }
}

struct AcrossChannels(Combiner, [f32; MAX_FRAMES]);

impl Processor for AcrossChannels {
    fn process(&mut self, mut io: Io<'_>) {
        let (output, so_far) = (io.outputs.channel(0), &mut self.1[..io.inputs.frames()]);
        output.copy_from_slice(io.inputs.channel(0));
        for channel in 1..io.inputs.channels() {
            so_far.copy_from_slice(output);
            (self.0.block)(io.level, [so_far, io.inputs.channel(channel)], output);
        }
    }
}
