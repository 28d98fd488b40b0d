use velour_core::call::{Body, Definition, INPUT, Kind, NodeBuilder, Parameter};
use velour_core::circuit::{Mobility, Pulse, TapSettings, Wire};
use velour_core::data::{Gain, Time};
use velour_core::rate::SampleRate;
use velour_core::{Fault, limits};

use super::gliding_pulses::GlidingPulses;
use super::pulses;

pub static TAPS: Definition = Definition {
    name: "taps",
    help: "The sum of taps on one delay line, each at its nearest sample. A list of lists gives one \
           channel per list. It closes a loop when no tap is shorter than a sample.",
    example: "wet = dry -> taps([[7ms, 19ms, 31ms], [11ms, 17ms, 37ms]], [0.8, -0.5, 0.3])",
    parameters: &[
        INPUT.delayed(),
        Parameter::new("times", Kind::List(&Kind::TIME), "where the taps are").per_channel(),
        Parameter::new("gains", Kind::List(&Kind::Gain), "a gain for each").per_channel(),
    ],
    body: Body::Node(build),
};

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let (rate, mut channels, mut exact_times) = (node.rate(), Vec::new(), Vec::new());
    let (times, gains): (Vec<Vec<Time>>, Vec<Vec<Gain>>) =
        (node.arguments().entries("times")?, node.arguments().entries("gains")?);
    for (times, gains) in times.iter().cycle().zip(gains.iter().cycle()).take(node.width()) {
        if times.len() != gains.len() {
            return Err(Fault::new(format!(
                "there are {} times but {} gains",
                times.len(),
                gains.len()
            ))
            .at("gains"));
        }
        node.reserve(times.len() * size_of::<Pulse>())?;
        let pulse = |(&time, &Gain(gain)): (&Time, &Gain)| match rate.whole_samples(time) {
            age if (0.0..=limits::SAMPLES as f64).contains(&age) => {
                Ok(Pulse { age: age as usize, gain: gain as f32 })
            }
            _ => {
                Err(Fault::new(format!("a tap must be from 0 to {} samples long", limits::SAMPLES))
                    .at("times"))
            }
        };
        channels.push(times.iter().zip(gains).map(pulse).collect::<Result<Vec<_>, _>>()?);
        exact_times.extend(times.iter().map(|&time| rate.samples(time)));
    }
    let nearest = channels.iter().flatten().map(|pulse| pulse.age).min().unwrap_or(0);
    let oldest =
        |pulses: &Vec<Pulse>| pulses.iter().map(|pulse| pulse.age).fold(nearest, usize::max);
    let mobility = mobility(&channels, exact_times, rate);
    let (longest, own) = (channels.iter().map(oldest).collect(), channels.clone());
    let delay = pulses::delay(nearest, longest, || own).summing(&channels);
    let output = node.delay(&node.input()?, delay, None)?;
    Ok(match mobility {
        Some(mobility) => node.mobile(output, mobility),
        None => output,
    })
}

/// Each costs as much as a gliding delay, so more than these are crossfaded.
const MOST_PULSES: usize = 256;

/// `exact_times` are those of all the channels' pulses, before they were rounded.
fn mobility(channels: &[Vec<Pulse>], exact_times: Vec<f64>, rate: SampleRate) -> Option<Mobility> {
    if exact_times.len() > MOST_PULSES {
        return None;
    }
    let ages =
        |pulses: &'_ Vec<Pulse>| pulses.iter().map(|pulse| pulse.age as f64).collect::<Vec<_>>();
    let gains = || channels.iter().flatten().map(|pulse| f64::from(pulse.gain));
    let tap = TapSettings {
        times: exact_times.len(),
        resting: channels.iter().flat_map(ages).chain(gains()).collect(),
        shortest: exact_times.iter().copied().fold(f64::MAX, f64::min),
        longest: channels
            .iter()
            .map(|pulses| ages(pulses).into_iter().fold(0.0, f64::max) + 1.0)
            .collect(),
    };
    let counts: Vec<usize> = channels.iter().map(Vec::len).collect();
    let settings = exact_times.into_iter().chain(gains()).collect();
    Some(Mobility::tap(&counts.clone(), settings, tap, move |dials, leeway| {
        GlidingPulses::new(dials, leeway, &counts, rate)
    }))
}
