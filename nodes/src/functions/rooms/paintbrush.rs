use std::sync::Arc;

use velour_acoustics::measure::Impulse;
use velour_acoustics::rooms::paintbrush::Brush;
use velour_acoustics::rooms::spatial;
use velour_core::data::Response;
use velour_core::rate::SampleRate;

use crate::functions::response_values::{note_stray, response_value};
use crate::prelude::*;
use crate::responses::{audible_filters, to_f32};

const SOURCE: Parameter =
    Parameter::new("source", Kind::Response, "the room to paint, usually a `shoebox`");

const TARGET: Parameter = Parameter::new(
    "target",
    Kind::Response,
    "the room whose colour and level it gets. Unless both have equally many channels, its first serves for all",
);

const TAPS: Parameter = Parameter::new("taps", Kind::Integer, "the length of the filter")
    .within(16.0, 65_536.0)
    .or_number(8192.0);

const WARP: Parameter = Parameter::new(
    "warp",
    Kind::Bool,
    "spends the taps as hearing does, mostly on low frequencies",
)
.or(Fallback::Bool(false));

const EARLY: Parameter =
    Parameter::new("early", Kind::TIME, "how much is painted, from the direct sound on")
        .within(0.002, 1.0)
        .or(Fallback::Quantity(Quantity::seconds(0.1)));

const WHITEN: Parameter =
    Parameter::new("whiten", Kind::Bool, "takes the source's own colour out first")
        .or(Fallback::Bool(true));

pub static PAINTBRUSH: Definition = Definition {
    name: "paintbrush",
    help: "The early part of one response with the colour of another, and then a tail. It keeps the \
           source's rate, channels and directions, and the time of its direct sound.",
    example: "let room = shoebox([6m, 5m, 3m], [1m, 2m, 1.2m], [4m, 3m, 1.5m])\nwet = dry -> convolve(paintbrush(room, load(\"hall.wav\")))",
    parameters: &[
        SOURCE,
        TARGET,
        TAPS,
        WARP,
        EARLY,
        Parameter::new(
            "tail",
            Kind::Either(&[Kind::Choice(&["target", "none"]), Kind::Response]),
            "where the late part comes from",
        )
        .or(Fallback::Text("target")),
        WHITEN,
    ],
    body: Body::Function(paintbrush),
};

pub static PAINT_FILTER: Definition = Definition {
    name: "paint_filter",
    help: "The minimum-phase filter that `paintbrush` colours the source with.",
    example: "let room = shoebox([6m, 5m, 3m], [1m, 2m, 1.2m], [4m, 3m, 1.5m])\nwet = dry -> convolve(paint_filter(room, load(\"hall.wav\"), taps: 1024))",
    parameters: &[SOURCE, TARGET, TAPS, WARP, EARLY, WHITEN],
    body: Body::Function(|arguments, environment| {
        let Painting { source, brush, pairs } = Painting::new(arguments, environment)?;
        response_value(
            source.rate_hz(),
            pairs.iter().map(|[source, target]| to_f32(&brush.filter(source, target))).collect(),
            None,
        )
    }),
};

struct Painting {
    source: Arc<Response>,
    brush: Brush,
    /// Each channel of the source, and its target.
    pairs: Vec<[Vec<f64>; 2]>,
}

impl Painting {
    fn new(arguments: &Arguments, environment: &mut dyn Environment) -> Result<Self, Fault> {
        let source: Arc<Response> = arguments.one(SOURCE.name)?;
        let rate = SampleRate::new(source.rate_hz());
        let brush = Brush {
            taps: arguments.one(TAPS.name)?,
            is_warped: arguments.one(WARP.name)?,
            whitens: arguments.one(WHITEN.name)?,
            early_s: rate.seconds(arguments.one(EARLY.name)?).clamp(0.002, 1.0),
            rate_hz: rate.hertz(),
        };
        let (taps, early) = (brush.taps as f64, brush.early_s * brush.rate_hz);
        let target_s = arguments.one::<Arc<Response>>(TARGET.name)?.seconds();
        let steps = 1500.0 * taps
            + 500.0 * early
            + 60.0 * target_s * brush.rate_hz
            + f64::from(brush.is_warped) * 12.0 * taps * early;
        environment
            .spend(steps * source.channels().len() as f64)
            .map_err(|fault| fault.hint("1024 taps are usually enough").at(TAPS.name))?;
        let (sources, targets) = (
            audible_filters(&source, source.rate_hz(), SOURCE.name)?,
            beside(&source, &arguments.one(TARGET.name)?, TARGET.name, environment)?,
        );
        let remark = Impulse::new(&targets[0], brush.rate_hz).remark();
        note_stray(environment, "the paintbrush's target", remark);
        Ok(Self {
            pairs: sources.into_iter().zip(targets).map(Into::into).collect(),
            source,
            brush,
        })
    }
}

/// A channel of `other` for each of the source's, at its rate.
fn beside(
    source: &Response,
    other: &Arc<Response>,
    name: &'static str,
    environment: &mut dyn Environment,
) -> Result<Vec<Vec<f64>>, Fault> {
    let count = source.channels().len();
    if other.channels().len() == count {
        return audible_filters(other, source.rate_hz(), name);
    }
    if other.channels().len() > 1 {
        let channels = other.channels().len();
        environment.note(format!(
            "of the {channels} channels of its `{name}`, the paintbrush takes the first"
        ));
    }
    Response::check_size(count, 2.0 * other.seconds() * f64::from(source.rate_hz()))?;
    let first = Arc::new(Response::new(other.rate_hz(), other.channels()[..1].to_vec())?);
    Ok(vec![audible_filters(&first, source.rate_hz(), name)?.remove(0); count])
}

fn paintbrush(arguments: &Arguments, environment: &mut dyn Environment) -> Result<Value, Fault> {
    let Painting { source, brush, pairs } = Painting::new(arguments, environment)?;
    let tails = match arguments.one("tail")? {
        Value::Response(other) => beside(&source, &other, "tail", environment)?,
        Value::Text(choice) if choice.as_str() == "none" => Vec::new(),
        _ => pairs.iter().map(|[_, target]| target.clone()).collect(),
    };
    let paint = |(channel, [source, target]): (usize, &[Vec<f64>; 2])| {
        to_f32(&brush.paint(source, target, tails.get(channel).map(Vec::as_slice)))
    };
    let channels: Vec<Vec<f32>> = pairs.iter().enumerate().map(paint).collect();
    let directions = source.directions().map(|own| {
        let early = &own[..own.len().min(brush.early_end(&pairs[0][0]))];
        early.iter().copied().chain(spatial::diffuse()).take(channels[0].len()).collect()
    });
    response_value(source.rate_hz(), channels, directions)
}
