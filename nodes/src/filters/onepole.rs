use crate::prelude::*;

pub static ONEPOLE: Definition = Definition {
    name: "onepole",
    help: "The gentlest lowpass, y[n] = (1 − p) x[n] + p y[n−1]. Its gain at DC is 1.",
    example: "wet = dry -> onepole(0.9)",
    parameters: &[
        INPUT,
        Parameter::new("pole", Kind::NUMBER, "the pole p; nearer to 1 is darker")
            .traced()
            .per_channel()
            .within(-1.0, 1.0),
    ],
    body: Body::Node(|node| Ok(node.traced_one_pole(&node.input()?, &node.each("pole")?))),
};
