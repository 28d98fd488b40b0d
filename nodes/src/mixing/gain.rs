use crate::prelude::*;

pub static GAIN: Definition = Definition {
    name: "gain",
    help: "Multiplies its input. This is how a signal takes a level in dB.",
    example: "wet = dry -> gain([-6dB, 0.25])",
    parameters: &[INPUT, Parameter::new("g", Kind::Gain, "the factor").traced().per_channel()],
    body: Body::Node(build),
};

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let gains = node.traced_gains("g")?;
    if gains.iter().any(|gain| !gain.fits_f32()) {
        return Err(Fault::new("this gain is too large for a signal").at("g"));
    }
    Ok(node.traced_sum(&[(&node.input()?, &gains)]))
}
