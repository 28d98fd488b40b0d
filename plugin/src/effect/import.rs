//! Makes a reverb of an impulse response: by convolving with it, or by fitting a patch to it.

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};

use velour_acoustics::spectrum::energy;
use velour_core::Fault;
use velour_files::audio::AudioReader;
use velour_files::bundle::Bundle;
use velour_files::bundle::names::portable;
use velour_files::disk::read_bytes;
use velour_files::stream::{Clip, Stream};
use velour_files::{Failure, Notices, Result};
use velour_lab::fit::{FitContext, LoadedModel, fit_in_memory};
use velour_patchlang::editor::{Highlight, highlight};
use velour_patchlang::{printable, quoted};

use super::problem_log::explained;
use crate::guard::{WORKER_STACK_BYTES, guarded};
use crate::shared::{Shared, WindowCommand};

/// What goes before and after the reverb, which takes `feed` and gives `room`.
const PORTS: &str = "input dry: 2\noutput wet: 2\n";
const KNOBS: &str = "\
param mix = 0.4 in 0..1  # 0 is all dry, and 1 all wet.
param low_cut = 20Hz in 20Hz..1kHz  # Keeps the bass out of the reverb.
param width = 1 in 0..2  # 0 is mono, and 2 is wider than the speakers.
param level = 0dB in -24dB..12dB  # The level of the reverb.
";
const OUTPUT: &str = "wet = room -> gain([level, level]) -> width(width) -> dry_wet(dry, mix)\n";

/// A patch with a copy of the file.
pub fn convolution(path: &Path) -> Result<Bundle> {
    let channels = open(path, &Notices::ignored())?.format().channels;
    let name = portable(&path.file_name().unwrap_or_default().to_string_lossy());
    let (choice, convolve) = match channels {
        1 | 2 => ("", "convolve(response)"),
        4 => (
            "param true_stereo = true  # Takes the channels as LL, LR, RL and RR, or else only the first two.\n",
            "if true_stereo { convolve(response, true_stereo: true) } else { convolve(channels(response, [0, 1])) }",
        ),
        _ => ("", "convolve(channels(response, [0, 1]))"),
    };
    let part =
        if convolve.starts_with("convolve(channels") { "the first two channels of " } else { "" };
    let text = format!(
        "# Convolution with {part}{}.\n{PORTS}\n\
         param predelay = 0ms in 0ms..250ms  # The gap before the reverb.\n{KNOBS}{choice}\n\
         let response = load({}) -> normalize(0dB, by: \"energy\")\n\
         feed = dry -> highpass(low_cut) -> delay(predelay)\n\
         room = feed -> {convolve}\n{OUTPUT}",
        printable(&name),
        quoted(&name),
    );
    let mut bundle = Bundle::of_text(&patch_name(path, ""), &text);
    bundle.files.insert(name, read_bytes(path)?);
    Ok(bundle)
}

/// A fit on a thread of its own. It ends with [`WindowCommand::Fitted`].
pub struct FitJob {
    pub path: PathBuf,
    is_cancelled: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl FitJob {
    pub fn start(path: PathBuf, shared: Arc<Shared>) -> Result<Self> {
        let is_cancelled = Arc::new(AtomicBool::new(false));
        let (own_path, own_flag) = (path.clone(), is_cancelled.clone());
        shared.fit_progress.set(0.0);
        let work = move || {
            let progress = |share: f64| {
                shared.fit_progress.set(share);
                if own_flag.load(Relaxed) { Err(Fault::new("cancelled").into()) } else { Ok(()) }
            };
            let outcome = guarded(|| fit(&own_path, &progress).map_err(explained)).flatten();
            shared.command(WindowCommand::Fitted(outcome));
        };
        let builder =
            thread::Builder::new().name("velour fit".into()).stack_size(WORKER_STACK_BYTES);
        let thread = builder
            .spawn(work)
            .map_err(|error| Fault::new(format!("cannot start a thread: {error}")))?;
        Ok(Self { path, is_cancelled, thread: Some(thread) })
    }

    pub fn cancel(&self) {
        self.is_cancelled.store(true, Relaxed);
    }

    pub fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Relaxed)
    }
}

impl Drop for FitJob {
    fn drop(&mut self) {
        self.cancel();
        _ = self.thread.take().map(JoinHandle::join);
    }
}

/// The patch, and where it misses the room.
fn fit(
    path: &Path,
    progress: &(dyn Fn(f64) -> Result<()> + Sync),
) -> Result<(Bundle, Vec<String>)> {
    let (sender, remarks) = mpsc::channel();
    let notices = Notices::new(move |notice| _ = sender.send(notice.to_string()));
    let clip = Clip::collect(&mut open(path, &notices)?)?;
    let mut channels = clip.channels();
    if channels.len() > 2 {
        notices.note(format!(
            "of the file's {} channels, the fit takes the first two",
            channels.len()
        ));
        channels.truncate(2);
    }
    // As in a convolution, the reverb is about as loud as its input.
    let norm =
        channels.iter().map(|channel| energy(channel)).fold(f64::MIN_POSITIVE, f64::max).sqrt();
    channels.iter_mut().flatten().for_each(|sample| *sample /= norm);
    let (name, instructions) = (patch_name(path, " (fitted)"), velour_runtime::instruction_set()?);
    let context = FitContext {
        notices,
        instructions,
        reference: path,
        output: name.as_ref(),
        progress,
        memo: Default::default(),
    };
    let reference = Clip::from_channels(clip.format.rate_hz, &channels);
    let (fitted, _) = fit_in_memory(&context, reference, LoadedModel::Room(Default::default()))?;
    let mut files = context.bundle(&fitted);
    files.files.remove(&files.patch);
    let mut bundle = Bundle::of_text(&name, &as_insert(&fitted.text));
    bundle.files.append(&mut files.files);
    Ok((bundle, remarks.try_iter().collect()))
}

/// A fitted patch takes one channel and gives only the room. This one is for a stereo track.
fn as_insert(text: &str) -> String {
    let mut text = text.to_owned();
    let names: Vec<_> = highlight(&text).filter(|token| token.1 == Highlight::Name).collect();
    for (bytes, _) in names.into_iter().rev() {
        match &text[bytes.clone()] {
            "dry" => text.replace_range(bytes, "feed"),
            "wet" => text.replace_range(bytes, "room"),
            _ => {}
        }
    }
    let line = |line: &str| match line.split_whitespace().next() {
        Some("input") => PORTS.into(),
        Some("output") => String::new(),
        _ => format!("{line}\n"),
    };
    let body: String = text.lines().map(line).collect();
    format!("{body}\n{KNOBS}\nfeed = dry -> sum() -> gain(0.5) -> highpass(low_cut)\n{OUTPUT}")
}

fn open(path: &Path, notices: &Notices) -> Result<AudioReader> {
    // A pipe or a device might never end.
    if path.exists() && !path.is_file() {
        return Err(Failure::reading(path, "it is no ordinary file"));
    }
    AudioReader::open(path, notices)
}

fn patch_name(response: &Path, ending: &str) -> String {
    portable(&format!("{}{ending}.vel", response.file_stem().unwrap_or_default().to_string_lossy()))
}
