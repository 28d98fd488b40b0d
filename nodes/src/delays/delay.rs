use super::line::{DEPTH, DelayLine, INTERP, TIME};
use crate::modulation::MOD;
use crate::prelude::*;

pub static DELAY: Definition = Definition {
    name: "delay",
    help: "Delays its input. With `mod` the time is `time + depth * mod`. A delay closes a loop when \
           its shortest time covers the reach of its interpolation: 1 sample for \"none\" and \
           \"linear\", 2 for \"cubic\" and \"allpass\", 16 for \"sinc\".",
    example: "wet = (dry + 0.5 * wet) -> delay([250ms, 375ms], mod: sine(0.3Hz), depth: 1ms)",
    parameters: &[INPUT.delayed(), TIME, INTERP, MOD, DEPTH],
    body: Body::Node(|node| DelayLine::new(node)?.delay(node, &node.input()?)),
};
