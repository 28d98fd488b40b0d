use std::any::Any;

use fearless_simd::dispatch;
use velour_core::circuit::Tunable;
use velour_core::contract::Smoothers;

use crate::lanes::{self, GROUP, Lanes};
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

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let each = |name| node.traced_in_samples(name);
    let settings = [each("attack")?, each("release")?, each("hold")?].concat();
    let (width, times) = (node.width(), Traced::values(&settings));
    let group =
        |first| Group { tuning: tuning(first, width, |index| times[index]), ..Group::default() };
    let fixed =
        Follower { groups: (0..width).step_by(GROUP).map(group).collect(), smoothers: None };
    let smoothed = fixed.clone();
    let longest_hold = times[2 * width..].iter().copied().fold(0.0, f64::max) as usize;
    let follower = Custom::stateful(longest_hold, move || fixed.clone());
    let output = node.custom(&[&node.input()?], follower)?;
    let build = move |smoothers| Follower { smoothers: Some(smoothers), ..smoothed.clone() };
    Ok(node.make_tunable(output, Tunable::processor(&(), settings, build)))
}

/// The share of a rise and of a fall that one sample takes, and the samples of a hold.
fn tuning(first: usize, width: usize, time: impl Fn(usize) -> f64) -> [Lanes; 3] {
    let [attack, release, hold] =
        [0, 1, 2].map(|row| lanes::gather(first, width, |channel| time(row * width + channel)));
    let share = |samples: f64| if samples > 0.0 { -(-samples.recip()).exp_m1() } else { 1.0 };
    [attack.map(share), release.map(share), hold.map(f64::round)]
}

#[derive(Clone)]
struct Follower {
    groups: Vec<Group>,
    /// All attacks, releases and holds, in the time-varying variant.
    smoothers: Option<Smoothers>,
}

#[derive(Clone, Copy, Default)]
struct Group {
    tuning: [Lanes; 3],
    level: Lanes,
    /// The samples since the input was last at the level.
    waited: Lanes,
}

impl Group {
    #[inline(always)]
    fn tick(&mut self, input: Lanes) -> Lanes {
        let [attack, release, hold] = self.tuning;
        for lane in 0..GROUP {
            let gap = input[lane].abs() - self.level[lane];
            self.waited[lane] = if gap >= 0.0 { 0.0 } else { self.waited[lane] + 1.0 };
            let falling = if self.waited[lane] > hold[lane] { release[lane] } else { 0.0 };
            self.level[lane] += gap * if gap >= 0.0 { attack[lane] } else { falling };
        }
        self.level
    }
}

impl Processor for Follower {
    fn process(&mut self, mut io: Io<'_>) {
        let (width, position) = (io.outputs.channels(), io.outputs.position());
        for (first, kept) in (0..).step_by(GROUP).zip(&mut self.groups) {
            let (mut group, mut was_still) = (*kept, false);
            match &self.smoothers {
                None => {
                    dispatch!(io.level, _ => lanes::run(&mut io, first, |_, input| group.tick(input)))
                }
                Some(smoothers) if smoothers.are_still(position) => {
                    group.tuning = tuning(first, width, |index| smoothers.all()[index].target);
                    dispatch!(io.level, _ => lanes::run(&mut io, first, |_, input| group.tick(input)))
                }
                Some(smoothers) => lanes::run(&mut io, first, |frame, input| {
                    let now = position + frame as u64;
                    let is_still = smoothers.are_still(now);
                    if frame == 0 || now.is_multiple_of(TUNING_PERIOD) || is_still != was_still {
                        let tuned_at = if is_still { now } else { now - now % TUNING_PERIOD };
                        let weights = smoothers.weights(tuned_at, 0);
                        group.tuning =
                            tuning(first, width, |index| smoothers.all()[index].at(weights));
                    }
                    was_still = is_still;
                    group.tick(input)
                }),
            }
            *kept = group;
        }
    }

    fn reset(&mut self) {
        self.groups.iter_mut().for_each(|group| (group.level, group.waited) = Default::default());
    }

    fn level(&self) -> f32 {
        self.groups.iter().flat_map(|group| group.level).fold(0.0, f64::max) as f32
    }

    fn inherit(&mut self, old: &dyn Any) {
        let old_groups = old.downcast_ref::<Self>().into_iter().flat_map(|old| &old.groups);
        for (new, old) in self.groups.iter_mut().zip(old_groups) {
            (new.level, new.waited) = (old.level, old.waited);
        }
    }

    fn smoothers(&mut self) -> Option<&mut Smoothers> {
        self.smoothers.as_mut()
    }
}
