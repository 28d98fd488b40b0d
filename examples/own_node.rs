//! Registers a node from outside: an envelope follower, which a patch uses to duck its reverb.

use velour::Compiler;
use velour::node::{
    Body, Custom, Definition, Fault, INPUT, Io, Kind, NodeBuilder, Parameter, Processor, Wire,
};

static FOLLOW: Definition = Definition {
    name: "follow",
    help: "The peak level of its input, which falls by a factor of e in `release`.",
    example: "wet = dry -> follow(50ms)",
    parameters: &[
        INPUT,
        Parameter::new("release", Kind::TIME, "how fast it falls").per_channel().positive(),
    ],
    body: Body::Node(build),
};

/// Runs when a patch is compiled, where it may allocate.
fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let falls: Vec<f32> = node
        .each_in_samples("release")?
        .iter()
        .map(|samples| (-1.0 / samples).exp() as f32)
        .collect();
    let follower = Custom::stateful(0, move || Follower {
        levels: vec![0.0; falls.len()],
        falls: falls.clone(),
    });
    node.custom(&[&node.input()?], follower)
}

struct Follower {
    falls: Vec<f32>,
    levels: Vec<f32>,
}

/// Runs on the audio thread, where it may not.
impl Processor for Follower {
    fn process(&mut self, mut io: Io<'_>) {
        for (channel, (level, fall)) in self.levels.iter_mut().zip(&self.falls).enumerate() {
            for (output, input) in
                io.outputs.channel(channel).iter_mut().zip(io.inputs.channel(channel))
            {
                *level = input.abs().max(*level * fall);
                *output = *level;
            }
        }
    }

    fn reset(&mut self) {
        self.levels.fill(0.0);
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let patch = Compiler::new().register(&FOLLOW).compile_str(
        "input dry
         output wet
         wet = dry -> comb(100smp, 0.5) * (1 - dry -> follow(100smp))",
    )?;
    let (mut input, mut output) = ([0.0; 128], [0.0; 128]);
    input[0] = 1.0;
    patch.engine().process(&input, &mut output)?;
    println!("the first echo is ducked to {}", output[100]);
    assert!((output[100] - (1.0 - (-1f32).exp())).abs() < 1e-5);
    Ok(())
}
