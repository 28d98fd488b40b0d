use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use velour_acoustics::measure::{Figures, Impulse, flutter};
use velour_core::Fault;
use velour_lab::fit::octaves::octaves;
use velour_lab::fit::{self, Fitted, Workshop};
use velour_lab::parallel;
use velour_lab::table::{self, COLUMNS, Column};
use velour_runtime::audio::{AudioReader, PIPE};
use velour_runtime::stream::Clip;
use velour_runtime::{Failure, Result, staged};

use crate::flags::{self, PatchFlags};
use crate::subject::is_audio;
use crate::terminal;

#[derive(Subcommand)]
pub enum Fit {
    /// A flutter echo: a feedback loop, beside a response for what does not flutter
    Flutter {
        #[command(flatten)]
        files: Files,
        /// A response of a like room without flutter [default: made from decaying noise]
        #[arg(long, value_name = "DIFFUSE")]
        early: Option<PathBuf>,
    },
    /// A room: its first 80 ms, and a feedback delay network whose decay and size can change
    Fdn {
        #[command(flatten)]
        files: Files,
    },
}

#[derive(Args)]
pub struct Files {
    /// The measured impulse response
    reference: PathBuf,
    /// The patch to write. OUT-early.wav goes beside it
    #[arg(short, long, value_name = "OUT.vel")]
    output: PathBuf,
}

impl Fit {
    pub fn run(self) -> Result<()> {
        terminal::discard_outputs_on_interrupt();
        let (files, early, most_channels) = match &self {
            Self::Flutter { files, early } => (files, early.as_deref(), 1),
            Self::Fdn { files } => (files, None, fit::fdn::MOST_CHANNELS),
        };
        let compiler = || PatchFlags::default().compiler();
        let workshop = Workshop {
            compiler: &compiler,
            instructions: flags::instruction_set()?,
            reference: &files.reference,
            output: &files.output,
        };
        let extension = files.output.extension().unwrap_or_default().to_ascii_lowercase();
        if files.output == Path::new(PIPE) || (extension != "vel" && is_audio(&files.output)) {
            return Err(Failure::Usage(
                Fault::new("`fit` writes a patch, and a response beside it")
                    .hint("name the output .vel"),
            ));
        }
        for written in [&files.output, &workshop.early_path()] {
            staged::refuse_overwriting(written, early.into_iter().chain([&*files.reference]))?;
        }
        let reference = read(&files.reference, most_channels)?;
        let (rate_hz, channels) = (reference.format.rate_hz, reference.channels());
        let (fitted, keys): (Fitted, &[&str]) = if let Self::Fdn { .. } = self {
            (fit::fdn::fit(&workshop, &reference)?, &["t30_s", "c80_db", "level_db"])
        } else {
            let diffuse = early
                .map(|path| read(path, 1)?.as_filter_at(rate_hz))
                .transpose()?
                .map(|clip| clip.channels().remove(0));
            let fitted = fit::flutter::fit(&workshop, &channels[0], diffuse.as_deref(), rate_hz)?;
            (fitted, &["t30_s", "level_db"])
        };
        let synthetic = workshop.deliver(&fitted)?;
        let (own_rate, own) = (f64::from(synthetic.format.rate_hz), synthetic.channels());

        let mut text: String = fitted.findings.iter().map(|line| format!("{line}\n")).collect();
        if let Some(found) =
            flutter::find(&Impulse::new(&own[0], own_rate)).filter(|_| !fitted.findings.is_empty())
        {
            text += &format!("repetition time of the patch: {:.2} ms\n", found.repetition_s * 1e3);
        }
        let figures =
            parallel::map(&channels.iter().zip(&own).collect::<Vec<_>>(), |(wanted, own)| {
                [octaves(wanted, rate_hz.into()), octaves(own, own_rate)]
            });
        for (channel, [wanted, own]) in figures.iter().enumerate() {
            let heading = [format!("channel {channel}")]
                .into_iter()
                .chain(wanted.iter().map(|band| table::band_name(band) + " "))
                .collect();
            let rows = COLUMNS
                .iter()
                .filter(|column| keys.contains(&column.key))
                .flat_map(|column| rows(column, wanted, own));
            text += &format!(
                "\n{}",
                table::aligned(&[heading].into_iter().chain(rows).collect::<Vec<_>>())
            );
        }
        terminal::print(&format!(
            "{}\n* over the just-noticeable difference",
            text.trim_start_matches('\n')
        ))?;
        terminal::say(&format!(
            "wrote {} and {}",
            files.output.display(),
            workshop.early_path().display()
        ));
        Ok(())
    }
}

fn read(path: &Path, most_channels: usize) -> Result<Clip> {
    let clip = Clip::collect(&mut AudioReader::open(path, &terminal::notices())?)?;
    if clip.format.channels <= most_channels {
        return Ok(clip);
    }
    terminal::notices().note(format!(
        "of the {} channels of {}, the fit takes the first {most_channels}",
        clip.format.channels,
        path.display()
    ));
    Ok(Clip::from_channels(clip.format.rate_hz, &clip.channels()[..most_channels]))
}

fn rows(column: &Column, wanted: &[Figures], own: &[Figures]) -> [Vec<String>; 3] {
    let values = |label: &str, bands: &[Figures]| {
        let cells = bands.iter().map(|band| {
            (column.of)(band).value().map_or("-".into(), |value| column.shown(value)) + " "
        });
        [format!("{label} {} ({})", column.title, column.unit)].into_iter().chain(cells).collect()
    };
    let unit = column.difference_unit();
    let differences =
        wanted.iter().zip(own).map(|(wanted, own)| column.shown_difference([wanted, own]));
    [
        values("measured", wanted),
        values("synthetic", own),
        [format!("difference ({unit})")].into_iter().chain(differences).collect(),
    ]
}
