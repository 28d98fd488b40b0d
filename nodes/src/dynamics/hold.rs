use std::any::Any;

use crate::prelude::*;

pub static HOLD: Definition = Definition {
    name: "hold",
    help: "The value that its input had when `trigger` last rose above 0, and 0 until then.",
    example: "wet = dry -> hold(phasor([3kHz, 5kHz]) < 0.5)",
    parameters: &[
        INPUT,
        Parameter::new("trigger", Kind::Signal, "takes a new value as it rises above 0"),
    ],
    body: Body::Node(build),
};

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let (width, trigger) = (node.width(), node.required_signal("trigger")?);
    let holder = Custom::stateful(0, move || Holder(vec![Held::default(); width]));
    node.custom(&[&node.input()?, &trigger], holder)
}

#[derive(Clone, Copy, Default)]
struct Held {
    value: f32,
    is_high: bool,
}

struct Holder(Vec<Held>);

impl Processor for Holder {
    fn process(&mut self, mut io: Io<'_>) {
        let width = self.0.len();
        for (channel, held) in self.0.iter_mut().enumerate() {
            let inputs = io.inputs.channel(channel).iter().zip(io.inputs.channel(width + channel));
            for (output, (&x, &trigger)) in io.outputs.channel(channel).iter_mut().zip(inputs) {
                let value = if trigger > 0.0 && !held.is_high { x } else { held.value };
                (*held, *output) = (Held { value, is_high: trigger > 0.0 }, value);
            }
        }
    }

    fn reset(&mut self) {
        self.0.fill(Held::default());
    }

    fn level(&self) -> f32 {
        self.0.iter().map(|held| held.value.abs()).fold(0.0, f32::max)
    }

    fn inherit(&mut self, old: &dyn Any) {
        if let Some(old) = old.downcast_ref::<Self>() {
            self.0.iter_mut().zip(&old.0).for_each(|(new, old)| *new = *old);
        }
    }
}
