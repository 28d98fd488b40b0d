use std::sync::Arc;

use velour_acoustics::rooms::reflections::{RINGING_S, Segment, random_reflections};
use velour_core::data::{Response, Time};
use velour_core::rate::SampleRate;

use super::curves::by_frequency;
use crate::functions::response_values::response_value;
use crate::parameters::SEED;
use crate::prelude::*;
use crate::responses::{ResponseChannel, to_f32};

const LEVEL: Kind =
    Kind::Either(&[Kind::Quantity(Dimension::LEVEL), Kind::Curve(Dimension::LEVEL)]);
/// What a segment takes in any case, and each frame of it and its filter.
const SEGMENT_STEPS: f64 = 5e4;
const FRAME_STEPS: f64 = 200.0;

pub static RANDOM_REFLECTIONS: Definition = Definition {
    name: "random_reflections",
    help: "A response of random pulses in segments, each with an echo density and a spectrum of its \
           own. It stands in for a room's early reflections.",
    example: "let times = [0ms, 5ms, 40ms, 90ms]\nlet levels = [0dB, -6dB, {1kHz: -9dB, 8kHz: -15dB}]\nwet = dry -> convolve(random_reflections(times, [0Hz, 300Hz, 5kHz], levels))",
    parameters: &[
        Parameter::new("times", Kind::List(&Kind::TIME), "where each segment starts, and where the last ends").within(0.0, 100.0),
        Parameter::new("density", Kind::List(&Kind::FREQUENCY), "each segment's pulses in a second. With one in each sample it is Gaussian noise, and at 0Hz it is one pulse at its start").within(0.0, 1e6),
        Parameter::new("levels", Kind::List(&LEVEL), "each segment's energy over that of a unit impulse, or a curve of that").within(-140.0, 80.0),
        SEED,
        Parameter::new("gain", Kind::NUMBER, "multiplies the pulses").within(-1e6, 1e6).or_number(1.0),
        Parameter::new("onto", Kind::Response, "a response of one channel that they are added to").optional(),
        Parameter::new("drawn_rate", Kind::FREQUENCY, "the sample rate at which the pulses are drawn; by default `reference_rate`").within(1e3, 768e3).optional(),
    ],
    body: Body::Function(response),
};

fn response(arguments: &Arguments, environment: &mut dyn Environment) -> Result<Value, Fault> {
    let given = arguments.optional::<Quantity>("drawn_rate")?;
    let rate_hz = given.map_or(environment.reference_rate().hertz(), |rate| rate.amount_at(1.0));
    let (rate_hz, times): (f64, Vec<Time>) = (rate_hz.round(), arguments.one("times")?);
    let rate = SampleRate::new(rate_hz as u32);
    let times_s: Vec<f64> = times.into_iter().map(|time| rate.seconds(time)).collect();
    if times_s.len() < 2 || times_s[0] < 0.0 || !times_s.is_sorted_by(|one, next| one < next) {
        return Err(
            Fault::new("`times` needs two or more times that rise from 0s or later").at("times")
        );
    }
    let (densities, levels): (Vec<Quantity>, Vec<Value>) =
        (arguments.one("density")?, arguments.one("levels")?);
    let count = times_s.len() - 1;
    for (name, given) in [("density", densities.len()), ("levels", levels.len())] {
        if given != count {
            let message = format!("`{name}` needs a value for each segment: {count}, not {given}");
            return Err(Fault::new(message).at(name));
        }
    }
    let frames = (times_s[count] + count as f64 * RINGING_S) * rate_hz;
    environment.spend(SEGMENT_STEPS * count as f64 + FRAME_STEPS * frames)?;
    let curves: Vec<_> = levels.into_iter().map(by_frequency).collect();
    let segment = |index: usize| Segment {
        seconds: times_s[index]..times_s[index + 1],
        pulses_per_s: densities[index].amount_at(rate_hz),
        level_db: &curves[index],
    };
    let (segments, gain): (Vec<_>, f64) =
        ((0..count).map(segment).collect(), arguments.one("gain")?);
    let pulses = random_reflections(&segments, arguments.one(SEED.name)?, rate_hz);
    let samples = pulses.into_iter().map(|sample| (gain * sample) as f32).collect();
    let own = Arc::new(Response::new(rate_hz as u32, vec![samples])?);
    let Some(onto) = arguments.optional::<Arc<Response>>("onto")? else {
        return Ok(Value::Response(own));
    };
    let [base] = onto.channels() else {
        let fault = Fault::new("`onto` needs a response of one channel");
        return Err(fault.hint("pick one with `channels`").at("onto"));
    };
    let frames = own.seconds() * f64::from(onto.rate_hz()) + onto.frames() as f64;
    environment.spend(FRAME_STEPS * frames)?;
    let converted = ResponseChannel::all(&[own], SampleRate::new(onto.rate_hz()))?;
    let mut sum = to_f32(&converted[0].as_filter());
    sum.resize(sum.len().max(base.len()), 0.0);
    sum.iter_mut().zip(base).for_each(|(sum, sample)| *sum += sample);
    response_value(onto.rate_hz(), vec![sum], None)
}
