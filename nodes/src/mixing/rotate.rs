use fearless_simd::prelude::*;
use fearless_simd::{Simd, dispatch, f32x16};
use velour_core::circuit::Tunable;
use velour_core::contract::{LANES, Smoothers};

use crate::modulation::clamped_vector;
use crate::prelude::*;

pub static ROTATE: Definition = Definition {
    name: "rotate",
    help: "A time-varying orthogonal mix: turns channels 0 and 1, 2 and 3 and so on into each other by \
           the angle `depth * mod`. It keeps the energy at every sample, so after a `mix` in a loop \
           it moves the resonances without changing the decay. Each pair follows its first \
           channel of `mod`.",
    example: "wet = dry -> delay([9ms, 14ms]) -> rotate(sine(0.7Hz), 30deg)",
    parameters: &[
        INPUT,
        Parameter::new("mod", Kind::Signal, "a signal, clamped to ±1"),
        Parameter::new("depth", Kind::Quantity(Dimension::ANGLE), "the largest angle")
            .traced()
            .within(-90.0, 90.0),
    ],
    body: Body::Node(build),
};

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let depth: Traced = node.arguments().one("depth")?;
    let setting = (depth.map(f64::to_radians) / 2.0).single();
    let half_depth = setting.value() as f32;
    let control = node.required_signal("mod")?;
    let rotation = Custom::stateless(move || Rotation { half_depth, smoothers: None })
        .joining_channels()
        .modulated_by(1);
    let output = node.custom(&[&node.input()?, &control], rotation)?;
    let smoothed = move |smoothers| Rotation { half_depth, smoothers: Some(smoothers) };
    Ok(node.make_tunable(output, Tunable::processor(&(), vec![setting], smoothed)))
}

struct Rotation {
    half_depth: f32,
    /// The same, in the time-varying variant.
    smoothers: Option<Smoothers>,
}

impl Rotation {
    #[inline(always)]
    fn run<S: Simd>(&self, simd: S, mut io: Io<'_>) {
        let (width, position) = (io.outputs.channels(), io.outputs.position());
        for first in (0..width - 1).step_by(2) {
            let [left, right] = io.outputs.several(first);
            for (index, (left, right)) in left.iter_mut().zip(right).enumerate() {
                let control = clamped_vector(simd, &io.inputs.vectors(width + first)[index]);
                let mut half_depth = f32x16::splat(simd, self.half_depth);
                if let Some(smoothers) = &self.smoothers {
                    for lane in 0..LANES {
                        half_depth[lane] = smoothers.all()[0]
                            .at(smoothers.weights(position, index * LANES + lane))
                            as f32;
                    }
                }
                let x = control * half_depth;
                // From the tangent of half the angle, which is a Padé fraction here, the cosine and
                // the sine come out on the unit circle whatever that fraction's error.
                let square = x * x;
                let (over, under) =
                    (x * (square * -10.0 + 105.0), (square - 45.0) * square + 105.0);
                let norm = under * under + over * over;
                let (cosine, sine) =
                    ((under * under - over * over) / norm, over * under * 2.0 / norm);
                let a = f32x16::load_array_ref(simd, &io.inputs.vectors(first)[index]);
                let b = f32x16::load_array_ref(simd, &io.inputs.vectors(first + 1)[index]);
                (cosine * a - sine * b).store_array(left);
                (sine * a + cosine * b).store_array(right);
            }
        }
        if width % 2 == 1 {
            io.outputs.channel(width - 1).copy_from_slice(io.inputs.channel(width - 1));
        }
    }
}

impl Processor for Rotation {
    fn process(&mut self, io: Io<'_>) {
        dispatch!(io.level, simd => self.run(simd, io));
    }

    fn smoothers(&mut self) -> Option<&mut Smoothers> {
        self.smoothers.as_mut()
    }
}
