//! What a batch reads and writes, worked out before anything is rendered.

use std::path::{Path, PathBuf, is_separator};

use velour_core::Fault;
use velour_files::audio::{FileType, PIPE, is_audio};
use velour_files::batch::{Destinations, InputFolder, numbered};
use velour_files::stream::Recording;
use velour_files::{Failure, Result, inputs};

use super::flags::Render;

/// The recordings that are rendered together, one for each `-i`.
pub struct Source {
    pub recordings: Vec<Recording>,
    /// Before the number of a take is added.
    pub output: PathBuf,
}

pub struct Plan {
    pub sources: Vec<Source>,
    /// Which of a source's recordings gives the sample rate and the tags.
    pub main: usize,
    pub folder: Option<InputFolder>,
    /// Why a source is left out, with the path of its main recording.
    pub refusals: Vec<(PathBuf, Failure)>,
    pub makes_folders: bool,
}

impl Plan {
    pub fn new(command: &Render, recordings: Vec<Recording>) -> Result<Self> {
        let output = &command.output.path;
        if recordings.iter().map(|own| &own.path).chain([output]).any(|own| own == Path::new(PIPE))
        {
            return Err(usage(
                "a pipe cannot be used with a folder or with `--vary`",
                "name a file",
            ));
        }
        let (folders, files): (Vec<usize>, _) =
            (0..recordings.len()).partition(|&place| recordings[place].path.is_dir());
        // A folder's files are left to `Destinations`, since each write searches all that is recorded.
        files.into_iter().for_each(|place| inputs::record(&recordings[place].path));
        let is_folder = output.is_dir()
            || output.extension().is_none()
            || output.to_string_lossy().ends_with(is_separator);
        match folders[..] {
            [] => Self::of_files(command, recordings, is_folder),
            [_] if output.is_file() || (!is_folder && is_audio(output)) => Err(usage(
                &format!(
                    "the input is a folder, so the output must be one, and not {}",
                    output.display()
                ),
                "name a folder with `-o`; it is made if need be",
            )),
            [main] => Self::of_folder(command, &recordings, main),
            _ => Err(usage("only one input can be a folder", "give the other inputs a file each")),
        }
    }

    fn of_files(command: &Render, recordings: Vec<Recording>, is_folder: bool) -> Result<Self> {
        let mut output = command.output.path.clone();
        if is_folder {
            let name = match recordings.first() {
                Some(first) => first.path.clone(),
                None => command.patch.with_extension("wav"),
            };
            let name = [name.file_name().unwrap_or_default().into()];
            output = Destinations::new(&output, &[])
                .names(&name, command.output.sample_format())
                .remove(0);
        }
        FileType::of(&output)?;
        let mut destinations = Destinations::new(output.parent().unwrap_or(&output), &[]);
        claim_takes(&mut destinations, &output, command.takes)?;
        let sources = vec![Source { recordings, output }];
        Ok(Self { sources, main: 0, folder: None, refusals: Vec::new(), makes_folders: is_folder })
    }

    fn of_folder(command: &Render, recordings: &[Recording], main: usize) -> Result<Self> {
        let root = &recordings[main].path;
        let folder = InputFolder::search(root, &command.output.path)?;
        let paths: Vec<PathBuf> = folder.recordings.iter().map(|path| root.join(path)).collect();
        let mut destinations = Destinations::new(&command.output.path, &paths);
        let outputs = destinations.names(&folder.recordings, command.output.sample_format());
        let (mut sources, mut refusals) = (Vec::new(), Vec::new());
        for (path, output) in paths.into_iter().zip(outputs) {
            match claim_takes(&mut destinations, &output, command.takes) {
                Ok(()) => {
                    let mut recordings = recordings.to_vec();
                    recordings[main].path = path;
                    sources.push(Source { recordings, output });
                }
                Err(refusal) => refusals.push((path, refusal)),
            }
        }
        Ok(Self { sources, main, folder: Some(folder), refusals, makes_folders: true })
    }
}

fn claim_takes(destinations: &mut Destinations, output: &Path, takes: usize) -> Result<()> {
    (0..takes).try_for_each(|take| destinations.claim(&numbered(output, take, takes)))
}

fn usage(message: &str, hint: &str) -> Failure {
    Failure::Usage(Fault::new(message).hint(hint))
}
