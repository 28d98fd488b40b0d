use velour_core::call::TracedGain;
use velour_core::circuit::{Pulse, TapSettings, Tunable};
use velour_core::limits;
use velour_core::rate::SampleRate;

use super::pulses::SparseFir;
use super::smoothed_pulses::SmoothedPulses;
use crate::delays::{least, whole_samples};
use crate::prelude::*;

pub static TAPS: Definition = Definition {
    name: "taps",
    help: "The sum of taps on one delay line, each at its nearest sample. A list of lists gives one \
           channel per list. It closes a loop when no tap is shorter than a sample. Many taps \
           cost no more than `convolve` would.",
    example: "wet = dry -> taps([[7ms, 19ms, 31ms], [11ms, 17ms, 37ms]], [0.8, -0.5, 0.3])",
    parameters: &[
        INPUT.delayed(),
        Parameter::new("times", Kind::List(&Kind::TIME), "where the taps are")
            .traced()
            .per_channel(),
        Parameter::new("gains", Kind::List(&Kind::Gain), "a gain for each").traced().per_channel(),
    ],
    body: Body::Node(build),
};

/// Each costs as much as a time-varying delay, so more than these are crossfaded.
const MAX_PULSES: usize = 256;

/// A [`Pulse`] that may follow a param.
#[derive(Clone, Copy)]
struct TapSetting {
    /// In samples, and not rounded.
    time: Traced,
    gain: Traced,
}

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let (rate, mut settings) = (node.rate(), Vec::<Vec<TapSetting>>::new());
    let (times, gains): (Vec<Vec<Quantity>>, Vec<Vec<TracedGain>>) =
        (node.arguments().entries("times")?, node.arguments().entries("gains")?);
    for (times, gains) in times.iter().cycle().zip(gains.iter().cycle()).take(node.width()) {
        if times.len() != gains.len() {
            let message = format!("there are {} times but {} gains", times.len(), gains.len());
            return Err(Fault::new(message).at("gains"));
        }
        node.reserve(times.len() * size_of::<Pulse>())?;
        let setting = |(time, &TracedGain(gain)): (&Quantity, &TracedGain)| {
            let time = rate.traced_samples(time.parts());
            if time.is(|time| (0.0..=limits::SAMPLES as f64).contains(&(time + 0.5).floor())) {
                return Ok(TapSetting { time, gain });
            }
            Err(Fault::new(format!("a tap must be from 0 to {} samples long", limits::SAMPLES))
                .at("times"))
        };
        settings.push(times.iter().zip(gains).map(setting).collect::<Result<_, _>>()?);
    }
    let pulses = settings.iter().map(Vec::len).sum();
    let can_glide = pulses <= MAX_PULSES;
    let read = if can_glide { Traced::value } else { Traced::pin };
    let pulse = |tap: &TapSetting| Pulse {
        age: read(whole_samples(tap.time)) as usize,
        gain: read(tap.gain),
    };
    let channels: Vec<Vec<Pulse<f64>>> =
        settings.iter().map(|taps| taps.iter().map(pulse).collect()).collect();
    let nearest = channels.iter().flatten().map(|pulse| pulse.age).min().unwrap_or(0);
    let oldest =
        |pulses: &Vec<Pulse<f64>>| pulses.iter().map(|pulse| pulse.age).fold(nearest, usize::max);
    let follows_param =
        settings.iter().flatten().any(|tap| Traced::any_varies(&[tap.time, tap.gain]));
    let fir = SparseFir {
        nearest,
        longest: channels.iter().map(oldest).collect(),
        pulses,
        filters: node.arguments().channels(),
        // A variant at rest must give the bits of the fixed part.
        is_direct: can_glide && follows_param,
    };
    let delay = fir.into_delay(node, move || channels.clone())?.inlined();
    let output = node.delay(&node.input()?, delay, None)?;
    Ok(if can_glide { node.make_tunable(output, tunable(&settings, rate)) } else { output })
}

fn tunable(channels: &[Vec<TapSetting>], rate: SampleRate) -> Tunable {
    let times = || channels.iter().flatten().map(|tap| tap.time);
    let gains = || channels.iter().flatten().map(|tap| tap.gain.single());
    let longest = |taps: &Vec<TapSetting>| {
        let ages = taps.iter().map(|tap| whole_samples(tap.time));
        ages.fold(Traced::constant(0.0), |most, age| most.zip(age, f64::max)) + 1.0
    };
    let tap = TapSettings {
        times: times().count(),
        fixed: times().map(whole_samples).chain(gains()).collect(),
        shortest: least(times()),
        lookahead: whole_samples(least(times())),
        longest: channels.iter().map(longest).collect(),
    };
    let counts: Vec<usize> = channels.iter().map(Vec::len).collect();
    Tunable::tap(&counts.clone(), times().chain(gains()).collect(), tap, move |smoothers, range| {
        SmoothedPulses::new(smoothers, range, &counts, rate)
    })
}
