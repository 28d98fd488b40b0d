use std::any::Any;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, dispatch, f32x4};
use velour_core::circuit::{Real, Tunable};
use velour_core::contract::Smoothers;

use crate::lanes::{self, GROUP};
use crate::prelude::*;

pub static FOLLOW: Definition = Definition {
    name: "follow",
    help: "Follows the size of its input: y += (1 − e^(−1/τ)) (|x| − y). While |x| is at least y, τ is \
           the attack in samples. Otherwise y waits for `hold`, and then τ is the release.",
    example: "wet = noise() * dry -> follow(1ms, [50ms, 200ms])",
    parameters: &[
        INPUT,
        Parameter::new("attack", Kind::TIME, "the time constant of a rise").traced().per_channel(),
        Parameter::new("release", Kind::TIME, "the time constant of a fall").traced().per_channel(),
        Parameter::new("hold", Kind::TIME, "how long a fall waits")
            .traced()
            .per_channel()
            .or(Fallback::Quantity(Quantity::seconds(0.0))),
    ],
    body: Body::Node(build),
};

/// The samples between two updates of the coefficients during a ramp. A step in a time constant is
/// not heard.
const TUNING_PERIOD: u64 = 32;

/// A level under this falls to zero. Its steps would be flushed, and it would stay for ever.
const FLOOR: f32 = 1e-30;

/// x + x · this is the next f32 after x: the step is just over half of its last bit.
const SUCCESSOR: f32 = f32::EPSILON / 2.0 * (1.0 + f32::EPSILON);

/// The share of a rise and of a fall that one sample takes, and the count at which a hold ends.
type Tuning<T = f32> = [T; 3];

/// The level, what rounding has left of its steps, and a count of the samples since the input was
/// last at the level. That goes through every f32 from 1 on, since whole numbers would end at 2²⁴.
type State<T = f32> = [T; 3];

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let each = |name| node.traced_in_samples(name);
    let settings = [each("attack")?, each("release")?, each("hold")?].concat();
    let (width, times) = (node.width(), Traced::values(&settings));
    let tunings: Vec<Tuning> =
        (0..width).map(|channel| tuning(channel, width, |index| times[index])).collect();
    let fixed =
        Follower { tunings: tunings.clone(), states: vec![[0.0; 3]; width], smoothers: None };
    let smoothed = fixed.clone();
    let longest_hold = times[2 * width..].iter().copied().fold(0.0, f64::max) as usize;
    let follower = Custom::stateful(longest_hold, move || fixed.clone());
    let follower = follower.with_formula(20 * width, 3 * width, move |terms| {
        let (inputs, states) = terms.split_at(width);
        let channels = inputs.iter().zip(&tunings).zip(states.as_chunks().0);
        let next: Vec<_> = channels
            .map(|((&x, tuning), &state)| tick(tuning.map(|own| x.constant(own)), state, x))
            .collect();
        next.iter().map(|&[level, ..]| level).chain(next.concat()).collect()
    });
    let output = node.custom(&[&node.input()?], follower)?;
    let build = move |smoothers| Follower { smoothers: Some(smoothers), ..smoothed.clone() };
    Ok(node.make_tunable(output, Tunable::processor(&(), settings, build)))
}

fn tuning(channel: usize, width: usize, time: impl Fn(usize) -> f64) -> Tuning {
    let [attack, release, hold] = [0, 1, 2].map(|row| time(row * width + channel));
    let share = |samples: f64| if samples > 0.0 { -(-samples.recip()).exp_m1() } else { 1.0 };
    let last_count = f32::from_bits(1f32.to_bits() + hold.round() as u32);
    [share(attack) as f32, share(release) as f32, last_count]
}

/// The steps are added up with Kahan's compensation, since those of a slow follower are too small
/// to change an f32.
#[inline(always)]
fn tick<T: Real>(tuning: Tuning<T>, [level, residue, count]: State<T>, x: T) -> State<T> {
    let ([attack, release, last_count], size, zero) = (tuning, x.magnitude(), x.constant(0.0));
    let count = count + count * SUCCESSOR;
    let share = size.if_less(level, last_count.if_less(count, release, zero), attack);
    let step = (size - level) * share + residue;
    // Rounding must not take it past the input.
    let lowest = level.select_min(size);
    let highest = level.if_less(x.constant(FLOOR), zero, level).select_max(size);
    let next = highest.select_min(lowest.select_max(level + step));
    [next, step - (next - level), size.if_less(level, count, x.constant(1.0))]
}

#[derive(Clone)]
struct Follower {
    tunings: Vec<Tuning>,
    states: Vec<State>,
    /// All attacks, releases and holds, in the time-varying variant.
    smoothers: Option<Smoothers>,
}

impl Follower {
    /// The group of channels from `first` on, with one in each lane.
    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, io: &mut Io<'_>, first: usize) {
        let (width, position) = (io.outputs.channels(), io.outputs.position());
        let in_lanes = |own: &dyn Fn(usize) -> [f32; 3]| {
            let channels = lanes::gather(first, width, own);
            [0, 1, 2].map(|row| f32x4::load_array(simd, channels.map(|own| own[row])))
        };
        let mut state = in_lanes(&|channel| self.states[channel]);
        let mut tuned = in_lanes(&|channel| self.tunings[channel]);
        let mut was_still = false;
        lanes::run(
            io,
            first,
            #[inline(always)]
            |frame, input| {
                if let Some(smoothers) = self.smoothers.as_ref().filter(|_| !was_still) {
                    let now = position + frame as u64;
                    was_still = smoothers.are_still(now);
                    if frame == 0 || now.is_multiple_of(TUNING_PERIOD) || was_still {
                        let tuned_at = if was_still { now } else { now - now % TUNING_PERIOD };
                        let weights = smoothers.weights(tuned_at, 0);
                        let time = |index: usize| smoothers.all()[index].at(weights);
                        tuned = in_lanes(&|channel| tuning(channel, width, time));
                    }
                }
                state = tick(tuned, state, f32x4::load_array(simd, input));
                state[0].to_array()
            },
        );
        for (lane, own) in self.states[first..].iter_mut().take(GROUP).enumerate() {
            *own = state.map(|row| row[lane]);
        }
    }
}

impl Processor for Follower {
    fn process(&mut self, mut io: Io<'_>) {
        for first in (0..self.states.len()).step_by(GROUP) {
            dispatch!(io.level, simd => self.run(simd, &mut io, first));
        }
    }

    fn reset(&mut self) {
        self.state().fill(0.0);
    }

    fn level(&self) -> f32 {
        self.states.iter().map(|&[level, ..]| level).fold(0.0, f32::max)
    }

    fn inherit(&mut self, old: &dyn Any) {
        if let Some(old) = old.downcast_ref::<Self>() {
            self.states.iter_mut().zip(&old.states).for_each(|(new, old)| *new = *old);
        }
    }

    fn state(&mut self) -> &mut [f32] {
        self.states.as_flattened_mut()
    }

    fn smoothers(&mut self) -> Option<&mut Smoothers> {
        self.smoothers.as_mut()
    }
}
