use velour_core::call::FromValue;

use super::convolver::{self, Topology};
use crate::prelude::*;
use crate::responses::ResponseChannel;

pub static CONVOLVE: Definition = Definition {
    name: "convolve",
    help: "Filters its input with a response of any length, with no latency. Each channel of the \
           response gives one channel. A response at another rate keeps its frequency response. A \
           list of numbers has one for each sample at any rate, and a list of lists gives channels.",
    example: "wet = dry -> convolve(load(\"hall.wav\"))",
    parameters: &[
        INPUT.delayed(),
        Parameter::new(
            "response",
            Kind::Either(&[Kind::Response, Kind::List(&Kind::NUMBER)]),
            "the impulse response",
        )
        .per_channel(),
        Parameter::new(
            "true_stereo",
            Kind::Bool,
            "takes 2 channels through a response of 4, ordered LL, LR, RL, RR with the input first",
        )
        .or(Fallback::Bool(false)),
    ],
    body: Body::ShapedNode(layout, build),
};

/// The filter of one channel.
enum Track {
    Response(ResponseChannel),
    Taps(Vec<f64>),
}

impl Track {
    fn all(entry: &Value, node: &NodeBuilder<'_>) -> Result<Vec<Self>, Fault> {
        if let Value::Response(response) = entry {
            let channels = ResponseChannel::all(std::slice::from_ref(response), node.rate())?;
            return Ok(channels.into_iter().map(Self::Response).collect());
        }
        Vec::<f64>::from_value(entry)
            .filter(|taps| taps.iter().all(|&tap| (tap as f32).is_finite()))
            .map(|taps| vec![Self::Taps(taps)])
            .ok_or_else(|| Fault::new("a tap is too large for a signal"))
    }

    fn frames(&self) -> usize {
        match self {
            Self::Response(channel) => channel.frames(),
            Self::Taps(taps) => taps.len(),
        }
    }

    fn as_filter(&self) -> Vec<f64> {
        match self {
            Self::Response(channel) => channel.as_filter(),
            Self::Taps(taps) => taps.clone(),
        }
    }
}

fn layout(arguments: &Arguments) -> Result<Layout, Fault> {
    match (arguments.one("true_stereo")?, arguments.channels()) {
        (false, channels) => Ok(Layout::new(Widths::Channelwise(channels))),
        (true, 4) => Ok(Layout::new(Widths::Fixed { input: 2, output: 2 })),
        (true, channels) => {
            Err(Fault::new(format!("`true_stereo` needs a response of 4 channels, not {channels}"))
                .hint("their order is LL, LR, RL, RR, with the input first")
                .at("response"))
        }
    }
}

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let mut tracks = Vec::new();
    for entry in node.arguments().entries::<Value>("response")? {
        tracks.extend(Track::all(&entry, node).map_err(|fault| fault.at("response"))?);
    }
    let routing = if node.arguments().one("true_stereo")? {
        Topology::TrueStereo
    } else {
        Topology::Channelwise { filters: tracks.len() }
    };
    let longest = tracks.iter().map(Track::frames).max().unwrap_or(0);
    convolver::add(node, &node.narrow_input()?, routing, longest, move || {
        tracks.iter().map(Track::as_filter).collect()
    })
}
