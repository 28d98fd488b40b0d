use super::convolver::{self, Topology};
use crate::prelude::*;
use crate::responses::ResponseChannel;

pub static CONVOLVE: Definition = Definition {
    name: "convolve",
    help: "Filters its input with a response of any length, with no latency. Each channel of the \
           response gives one channel. A response at another rate keeps its frequency response.",
    example: "wet = dry -> convolve(load(\"hall.wav\"))",
    parameters: &[
        INPUT.delayed(),
        Parameter::new("response", Kind::Response, "the impulse response").per_channel(),
        Parameter::new(
            "true_stereo",
            Kind::Bool,
            "takes 2 channels through a response of 4, ordered LL, LR, RL, RR with the input first",
        )
        .or(Fallback::Bool(false)),
    ],
    body: Body::ShapedNode(layout, build),
};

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
    let tracks = ResponseChannel::all(&node.arguments().entries("response")?, node.rate())
        .map_err(|fault| fault.at("response"))?;
    let routing = if node.arguments().one("true_stereo")? {
        Topology::TrueStereo
    } else {
        Topology::Channelwise { filters: tracks.len() }
    };
    let longest = tracks.iter().map(ResponseChannel::frames).max().unwrap_or(0);
    convolver::add(node, &node.narrow_input()?, routing, longest, move || {
        tracks.iter().map(ResponseChannel::as_filter).collect()
    })
}
