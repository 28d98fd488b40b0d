use super::line::{DEPTH, DelayLine, INTERP, TIME};
use crate::modulation::MOD;
use crate::prelude::*;

pub static ALLPASS: Definition = Definition {
    name: "allpass",
    help: "Schroeder's allpass, (−g + z^−M) / (1 − g z^−M), which smears a sound in time and keeps \
           its spectrum. Part of the input passes at once, so it cannot close a loop.",
    example: "wet = dry -> for t in [5ms, 13ms, 37ms] { allpass(t, 0.7) }",
    parameters: &[
        INPUT,
        TIME,
        Parameter::new("g", Kind::NUMBER, "the gain round its loop")
            .traced()
            .per_channel()
            .within(-1.0, 1.0),
        INTERP,
        MOD,
        DEPTH,
    ],
    body: Body::Node(build),
};

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let g: Vec<Traced> = node.each("g")?;
    let (entering, leaving) = DelayLine::new(node)?.recirculate(node, &g)?;
    node.explain_direct_path(
        "`allpass` has a direct path, so it cannot close a loop: add a `delay`",
    );
    let minus_g: Vec<Traced> = g.iter().map(|&g| -g).collect();
    Ok(node.traced_sum(&[(&leaving, &vec![1.0.into(); g.len()]), (&entering, &minus_g)]))
}
