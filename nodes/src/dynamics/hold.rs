use std::any::Any;

use velour_core::circuit::Real;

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
    let holder = Custom::stateful(0, move || Holder(vec![[0.0; 2]; width]));
    let holder = holder.with_formula(5 * width, 2 * width, move |terms| {
        let (inputs, states) = terms.split_at(2 * width);
        let tick = |own: usize| tick(states.as_chunks().0[own], inputs[own], inputs[width + own]);
        let next: Vec<_> = (0..width).map(tick).collect();
        next.iter().map(|&[value, _]| value).chain(next.concat()).collect()
    });
    node.custom(&[&node.input()?, &trigger], holder)
}

/// The value, and 1 if the trigger is above 0 or else 0.
type Held<T = f32> = [T; 2];

#[inline(always)]
fn tick<T: Real>([value, was_high]: Held<T>, x: T, trigger: T) -> Held<T> {
    let is_high = x.constant(0.0).less_than(trigger);
    [was_high.if_less(is_high, x, value), is_high]
}

struct Holder(Vec<Held>);

impl Processor for Holder {
    fn process(&mut self, mut io: Io<'_>) {
        let width = self.0.len();
        for (channel, kept) in self.0.iter_mut().enumerate() {
            let inputs = io.inputs.channel(channel).iter().zip(io.inputs.channel(width + channel));
            let mut held = *kept;
            for (output, (&x, &trigger)) in io.outputs.channel(channel).iter_mut().zip(inputs) {
                held = tick(held, x, trigger);
                *output = held[0];
            }
            *kept = held;
        }
    }

    fn reset(&mut self) {
        self.state().fill(0.0);
    }

    fn level(&self) -> f32 {
        self.0.iter().map(|[value, _]| value.abs()).fold(0.0, f32::max)
    }

    fn inherit(&mut self, old: &dyn Any) {
        if let Some(old) = old.downcast_ref::<Self>() {
            self.0.iter_mut().zip(&old.0).for_each(|(new, old)| *new = *old);
        }
    }

    fn state(&mut self) -> &mut [f32] {
        self.0.as_flattened_mut()
    }
}
