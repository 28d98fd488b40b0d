use std::any::Any;

use crate::prelude::*;
use crate::responses::{ResponseChannel, to_f32};

pub static PLAY: Definition = Definition {
    name: "play",
    help: "Plays a recording from the start. One at another rate keeps its pitch and amplitude.",
    example: "wet = play(load(\"hall.wav\"), loop: true)",
    parameters: &[
        Parameter::new("response", Kind::Response, "the recording").per_channel(),
        Parameter::new("loop", Kind::Bool, "whether it starts again when it ends")
            .per_channel()
            .or(Fallback::Bool(false)),
    ],
    body: Body::Node(build),
};

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let tracks = ResponseChannel::all(&node.arguments().entries("response")?, node.rate())
        .map_err(|fault| fault.at("response"))?;
    let (longest, loops): (_, Vec<bool>) =
        (tracks.iter().map(ResponseChannel::frames).max().unwrap_or(0), node.each("loop")?);
    let bytes = longest * loops.len() * size_of::<f32>();
    let ends = !loops.contains(&true);
    let build = move || {
        let voice = |(track, &loops): (&ResponseChannel, &bool)| Voice {
            samples: to_f32(&track.as_recording()),
            loops,
            next: 0,
        };
        SamplePlayer(tracks.iter().cycle().zip(&loops).map(voice).collect())
    };
    node.custom(&[], Custom::stateful(longest, build).using_bytes(bytes).falling_silent(ends))
}

struct Voice {
    samples: Vec<f32>,
    loops: bool,
    next: usize,
}

struct SamplePlayer(Vec<Voice>);

impl Processor for SamplePlayer {
    fn process(&mut self, mut io: Io<'_>) {
        for (channel, voice) in self.0.iter_mut().enumerate() {
            for sample in io.outputs.channel(channel) {
                if voice.loops && voice.next >= voice.samples.len() {
                    voice.next = 0;
                }
                *sample = *voice.samples.get(voice.next).unwrap_or(&0.0);
                voice.next += 1;
            }
        }
    }

    fn skip(&mut self, samples: u64) {
        for voice in &mut self.0 {
            voice.next += samples as usize;
            if voice.loops {
                voice.next %= voice.samples.len().max(1);
            }
        }
    }

    fn rewind(&mut self) {
        self.0.iter_mut().for_each(|voice| voice.next = 0);
    }

    /// Only the same recording carries on; another one starts from its beginning.
    fn inherit(&mut self, old: &dyn Any) {
        let old_voices = old.downcast_ref::<Self>().into_iter().flat_map(|old| &old.0);
        for (new, old) in self.0.iter_mut().zip(old_voices) {
            if new.samples.len() == old.samples.len() {
                new.next = old.next;
            }
        }
    }
}
