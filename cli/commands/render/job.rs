//! From the flags and the open recordings to one output, for a single render and a batch alike.

use velour_core::rate::SampleRate;
use velour_files::audio::{AudioReader, FileTags};
use velour_files::stream::periodic::{check_period, period_frames, read_period, resample_period};
use velour_files::stream::{self, BoxedStream, Clip, Format, Recording, Stream};
use velour_files::{Notices, Result};
use velour_lab::normalisation::LevelTarget;
use velour_runtime::instance::LivePatch;
use velour_runtime::render::{Alignment, RenderLength, RenderOptions, Renderer, compile_reloads};

use super::flags::{Render, TailFlag};
use crate::flags;

const OUTPUT: &str = "the output";

pub fn level(command: &Render) -> Option<LevelTarget> {
    command.loudness.map(LevelTarget::LoudnessLufs).or(command.output.peak())
}

pub fn renderer(command: &Render, mut live: LivePatch, notices: &Notices) -> Result<Renderer> {
    let automation = command.automation.read(&mut live, &command.flags)?;
    let reloads = compile_reloads(live.clone(), &command.reloads)?;
    let rate_hz = live.patch().rate_hz;
    let ending = match command.tail {
        TailFlag::Auto => RenderLength::RungOut,
        TailFlag::Time(time) => RenderLength::Tail(flags::frames(time, rate_hz)),
    };
    let mut options = RenderOptions {
        start_s: SampleRate::new(rate_hz).seconds(command.start),
        reloads,
        notices: notices.clone(),
        ..command.output.options(rate_hz, command.flags.rate_hz.unwrap_or(rate_hz), ending)?
    };
    let patch = options.automate(live, automation)?;
    let alignment = if command.align { Alignment::WithTheInput } else { Alignment::Late };
    Ok(Renderer::new(patch, alignment, options))
}

/// The output and its tags. `readers` are those of `recordings`, and the one at `main` gives the tags.
pub fn start(
    command: &Render,
    renderer: &Renderer,
    recordings: &[Recording],
    readers: Vec<AudioReader>,
    main: usize,
    notices: &Notices,
) -> Result<(BoxedStream, FileTags)> {
    let rate_hz = renderer.patch().rate_hz;
    let file_rate_hz = command.flags.rate_hz.unwrap_or(rate_hz);
    let tagged = readers.get(main).map(|reader| (reader.tags(), reader.format()));
    let name = readers.get(main).map_or("the input".into(), name_of);
    if !recordings.is_empty() && !renderer.has_inputs() {
        notices.note(format!("the patch has no input, so only the length of {name} is used"));
    }
    let joined = |streams: Vec<BoxedStream>| match streams.is_empty() {
        false => {
            let ports = renderer.patch().program.graph().inputs();
            stream::for_ports(recordings, streams, ports, rate_hz, notices)
        }
        true if renderer.has_inputs() => Ok(stream::audition(rate_hz).into_stream()),
        true => {
            Ok(Clip { format: Format { rate_hz, channels: 1 }, samples: Vec::new() }.into_stream())
        }
    };

    let output = if command.is_loop {
        // The length comes from the recordings, so that it is rounded only once.
        let (mut streams, mut longest) = (Vec::new(), None);
        for mut reader in readers {
            let name = name_of(&reader);
            let period = read_period(&mut reader, &name)?;
            let frames_at = |to_hz| period_frames(period.frames(), period.format.rate_hz, to_hz);
            longest = longest.max(Some(frames_at(file_rate_hz)));
            let size = (frames_at(rate_hz), rate_hz);
            streams.push(resample_period(period, size, &name, notices)?.into_stream());
        }
        let period = read_period(&mut *joined(streams)?, &name)?;
        let channels = renderer.patch().program.circuit().output_channels;
        check_period(period.frames() as u64 * channels as u64, &name)?;
        let frames = longest.unwrap_or(period_frames(period.frames(), rate_hz, file_rate_hz));
        let steady = renderer.steady_state(&period, &name)?;
        resample_period(steady, (frames, file_rate_hz), OUTPUT, notices)?.into_stream()
    } else {
        let streams = readers.into_iter().map(|reader| Box::new(reader) as BoxedStream).collect();
        stream::at_rate(
            renderer.recording(joined(streams)?, &name)?,
            file_rate_hz,
            OUTPUT,
            notices,
        )?
    };
    let tags = tagged.map(|(tags, from)| {
        tags.with_speakers(command.output.speakers()).carried(&name, from, output.format(), notices)
    });
    Ok((output, tags.unwrap_or_default()))
}

fn name_of(reader: &AudioReader) -> String {
    reader.name().display().to_string()
}
