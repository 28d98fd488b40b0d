//! `velour render`: runs a recording through a patch, offline.

use std::path::PathBuf;

use clap::Args;
use velour_core::data::Time;
use velour_core::rate::SampleRate;
use velour_files::Result;
use velour_files::audio::AudioReader;
use velour_files::stream::{self, BoxedStream, Clip, Format, Recording, Stream};
use velour_patchlang::CompiledPatch;
use velour_runtime::render::{self, Alignment, RenderLength, RenderOptions, compile_reloads};

use super::output::OutputFlags;
use crate::flags::{self, AutomateFlag, PatchFlags};
use crate::terminal;

#[derive(Args)]
pub struct Render {
    /// The .vel file, or a bundle
    patch: PathBuf,

    /// The recording; `-` is a pipe. `-i dry=voice.wav -i key=drums.wav` gives one to each input
    /// [default: a built-in percussive sound]
    #[arg(short, long = "input", value_name = "[PORT=]IN")]
    inputs: Vec<PathBuf>,

    #[command(flatten)]
    output: OutputFlags,

    /// How long to go on after the input ends: a time, or `auto` for until it has rung out
    #[arg(long, value_name = "auto|TIME", default_value = "auto", value_parser = tail)]
    tail: TailFlag,
    /// Swap to another patch at that time, as a save does in `play`; repeatable
    #[arg(long = "reload", value_name = "TIME=OTHER.vel", value_parser = reload)]
    reloads: Vec<(Time, PathBuf)>,
    /// The song position of the first frame, for oscillators with `sync: true`
    #[arg(long, value_name = "TIME", default_value = "0s", value_parser = flags::time)]
    start: Time,

    /// Take the patch's latency out. The output stays as long
    #[arg(long)]
    align: bool,
    #[command(flatten)]
    automation: AutomateFlag,
    #[command(flatten)]
    flags: PatchFlags,
}

#[derive(Clone, Copy)]
enum TailFlag {
    Auto,
    Time(Time),
}

fn tail(text: &str) -> std::result::Result<TailFlag, String> {
    if text.eq_ignore_ascii_case("auto") {
        Ok(TailFlag::Auto)
    } else {
        flags::time(text).map(TailFlag::Time)
    }
}

fn reload(text: &str) -> std::result::Result<(Time, PathBuf), String> {
    let (time, path) =
        text.split_once('=').ok_or("expected TIME=OTHER.vel, as in `1.5s=darker.vel`")?;
    Ok((flags::time(time)?, path.into()))
}

impl Render {
    pub fn run(self) -> Result<()> {
        let notices = terminal::notices();
        let recordings = flags::recordings(&self.inputs)?;
        let open = |recording: &Recording| AudioReader::open(&recording.path, &notices);
        let readers = recordings.iter().map(open).collect::<Result<Vec<_>>>()?;
        let mut live =
            self.flags.live(&self.patch, readers.first().map(|reader| reader.format().rate_hz))?;
        let automation = self.automation.read(&mut live, &self.flags)?;
        let reloads = compile_reloads(live.clone(), &self.reloads)?;

        let listens = |patch: &CompiledPatch| patch.program.circuit().input_channels > 0;
        let rate_hz = live.patch().rate_hz;
        let has_inputs =
            listens(live.patch()) || reloads.iter().any(|reload| listens(&reload.patch));
        let tagged = readers.first().map(|reader| (reader.tags(), reader.format()));
        let (name, input): (String, BoxedStream) =
            match readers.first().map(|reader| reader.name().display().to_string()) {
                Some(name) => {
                    let streams =
                        readers.into_iter().map(|reader| Box::new(reader) as BoxedStream).collect();
                    let ports = live.patch().program.graph().inputs();
                    (name, stream::for_ports(&recordings, streams, ports, rate_hz, &notices)?)
                }
                None if has_inputs => (String::new(), stream::audition(rate_hz).into_stream()),
                None => (
                    String::new(),
                    Clip { format: Format { rate_hz, channels: 1 }, samples: Vec::new() }
                        .into_stream(),
                ),
            };
        if !recordings.is_empty() && !has_inputs {
            notices.note(format!("the patch has no input, so only the length of {name} is used"));
        }
        let ending = match self.tail {
            TailFlag::Auto => RenderLength::RungOut,
            TailFlag::Time(time) => RenderLength::Tail(flags::frames(time, rate_hz)),
        };
        let file_rate_hz = self.flags.rate_hz.unwrap_or(rate_hz);
        let start_s = SampleRate::new(rate_hz).seconds(self.start);
        let mut options = RenderOptions {
            start_s,
            reloads,
            ..self.output.options(rate_hz, file_rate_hz, ending)?
        };
        let patch = options.automate(live, automation)?;
        let alignment = if self.align { Alignment::WithTheInput } else { Alignment::Late };
        let rendering = render::recording(patch, input, &name, alignment, options)?;
        let output = stream::at_rate(rendering, file_rate_hz, "the output", &notices)?;
        let tags = tagged.map(|(tags, from)| tags.carried(&name, from, output.format(), &notices));
        self.output.write(output, tags.unwrap_or_default())
    }
}
