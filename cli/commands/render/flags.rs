//! The flags of `velour render`.

use std::path::PathBuf;

use clap::Args;
use clap::builder::RangedU64ValueParser;
use velour_core::data::Time;
use velour_lab::variation::Variation;

use crate::commands::output::OutputFlags;
use crate::flags::{self, AutomateFlag, PatchFlags};

const MAX_TAKES: u64 = 10_000;

#[derive(Args)]
pub struct Render {
    /// The .vel file, or a bundle
    pub(super) patch: PathBuf,

    /// The recording, or a folder of them; `-` is a pipe. `-i dry=voice.wav -i key=drums.wav` gives one to each input
    /// [default: a built-in percussive sound]
    #[arg(short, long = "input", value_name = "[PORT=]IN")]
    pub(super) inputs: Vec<PathBuf>,

    #[command(flatten)]
    pub(super) output: OutputFlags,

    /// Scale each output to this integrated loudness (ITU-R BS.1770), as in -23
    #[arg(long, value_name = "LUFS", allow_hyphen_values = true, value_parser = loudness, conflicts_with = "peak")]
    pub(super) loudness: Option<f64>,

    /// Write a seamless loop: one period of the output when the input repeats for ever
    #[arg(long = "loop", conflicts_with_all = ["length", "floor"])]
    pub(super) is_loop: bool,

    /// Draw a param's value from a range for each take, as in `--vary decay=1s..3s`; repeatable
    #[arg(long = "vary", value_name = "NAME=LOW..HIGH", value_delimiter = ',')]
    pub(super) variations: Vec<Variation>,
    /// How many takes to render of each input. Their names end in _1, _2 and so on
    #[arg(long, value_name = "N", default_value = "1", requires = "variations")]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..=MAX_TAKES))]
    pub(super) takes: usize,
    /// The same seed draws the same values
    #[arg(
        long,
        value_name = "N",
        default_value = "0",
        allow_negative_numbers = true,
        requires = "variations"
    )]
    pub(super) seed: i64,

    /// How long to go on after the input ends: a time, or `auto` for until it has rung out
    #[arg(long, value_name = "auto|TIME", default_value = "auto", value_parser = tail)]
    pub(super) tail: TailFlag,
    /// Swap to another patch at that time, as a save does in `play`; repeatable
    #[arg(long = "reload", value_name = "TIME=OTHER.vel", value_parser = reload)]
    pub(super) reloads: Vec<(Time, PathBuf)>,
    /// The song position of the first frame, for oscillators with `sync: true`
    #[arg(long, value_name = "TIME", default_value = "0s", value_parser = flags::time)]
    pub(super) start: Time,

    /// Take the patch's latency out. The output stays as long
    #[arg(long)]
    pub(super) align: bool,
    #[command(flatten)]
    pub(super) automation: AutomateFlag,
    #[command(flatten)]
    pub(super) flags: PatchFlags,
}

#[derive(Clone, Copy)]
pub(super) enum TailFlag {
    Auto,
    Time(Time),
}

fn tail(text: &str) -> Result<TailFlag, String> {
    if text.eq_ignore_ascii_case("auto") {
        Ok(TailFlag::Auto)
    } else {
        flags::time(text).map(TailFlag::Time)
    }
}

fn reload(text: &str) -> Result<(Time, PathBuf), String> {
    let (time, path) =
        text.split_once('=').ok_or("expected TIME=OTHER.vel, as in `1.5s=darker.vel`")?;
    Ok((flags::time(time)?, path.into()))
}

fn loudness(text: &str) -> Result<f64, String> {
    let number = text.to_lowercase().trim().trim_end_matches("lufs").trim().parse().ok();
    number
        .filter(|lufs| (-60.0..=0.0).contains(lufs))
        .ok_or_else(|| "expected LUFS from -60 to 0, as in `-23`".into())
}
