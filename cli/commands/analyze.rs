//! `velour analyze`: the acoustic figures of impulse responses and patches.

use std::path::{Path, PathBuf};

use clap::Args;
use velour_core::Fault;
use velour_core::data::Time;
use velour_core::fault::counted;
use velour_files::audio::PIPE;
use velour_files::batch::InputFolder;
use velour_files::{Failure, Result};
use velour_lab::analysis::Analysis;
use velour_lab::analysis_report::{as_json, as_text};
use velour_lab::analysis_table::AnalysisTable;
use velour_lab::plot::{self, Trace};
use velour_lab::selection::Selection;
use velour_lab::subject::{Subject, SubjectReader};
use velour_lab::{heap, parallel};

use super::measure_flags::MeasureFlags;
use super::outcome::Outcome;
use super::watching::on_each_save;
use crate::flags;
use crate::terminal::{self, Progress};

/// Reports are printed in order, after each so many files.
const FILES_AT_ONCE: usize = 64;

#[derive(Args)]
pub struct Analyze {
    /// Impulse responses, patches, or folders of impulse responses; `-` is a pipe
    #[arg(value_name = "FILE|PATCH|FOLDER", required = true)]
    subjects: Vec<PathBuf>,
    /// Print JSON
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Print one CSV table, with a row for each file, channel and band
    #[arg(long)]
    csv: bool,
    /// Work out only these figures, such as t30,c80
    #[arg(long, value_name = "FIGURES", value_delimiter = ',', conflicts_with = "plot")]
    only: Option<Vec<String>>,
    /// Add these figures to the JSON: decay_curve, decay_relief, ringing_by_octave
    #[arg(long, value_name = "FIGURES", value_delimiter = ',', requires = "json")]
    include: Vec<String>,
    /// Time zero, from the start of the response [default: where it comes within 20 dB of its peak]
    #[arg(long, value_name = "TIME", value_parser = flags::time)]
    onset: Option<Time>,
    /// Measure and plot again on each save, until Ctrl-C
    #[arg(long)]
    watch: bool,
    #[command(flatten)]
    flags: MeasureFlags,
}

impl Analyze {
    pub fn run(self) -> Result<Outcome> {
        heap::prefer_huge_pages();
        let selection = match &self.only {
            Some(names) => Selection::parse(names).map_err(Failure::Usage)?,
            None if self.csv => Selection::table(),
            None => Selection::all(),
        };
        let selection = selection.including(&self.include).map_err(Failure::Usage)?;
        if let Some(key) = selection.first_array().filter(|_| !self.json) {
            let fault = Fault::new(format!("`{key}` is an array, which a table has no place for"));
            return Err(Failure::Usage(fault.hint("use `--json`")));
        }
        let table = self.csv.then(|| AnalysisTable::new(&selection)).transpose();
        let job = Job {
            table: table.map_err(Failure::Usage)?,
            selection: if self.csv && self.flags.plot.is_some() {
                Selection::all()
            } else {
                selection
            },
            reader: self.flags.reader()?,
            command: &self,
        };
        match &self.subjects[..] {
            [path] if !path.is_dir() => job.one(path).map(|()| Outcome::Success),
            paths => job.many(paths),
        }
    }
}

struct Job<'a> {
    command: &'a Analyze,
    reader: SubjectReader,
    selection: Selection,
    table: Option<AnalysisTable>,
}

impl Job<'_> {
    fn one(&self, path: &Path) -> Result<()> {
        let print = |subject| {
            let heading = self.table.as_ref().map(AnalysisTable::heading).unwrap_or_default();
            terminal::print(&(heading + &self.report(subject, false)?))
        };
        if !self.command.watch {
            return print(self.reader.one(path)?);
        }
        if path == Path::new(PIPE) {
            return Err(Failure::Usage(Fault::new("`--watch` needs a file, and not a pipe")));
        }
        let mut compiler = self.reader.compiler();
        on_each_save(path, || {
            let outcome = self.reader.again(path, &mut compiler).and_then(print);
            (outcome, compiler.sources().stamps().clone())
        })
    }

    /// A file that fails is reported, and the others go on.
    fn many(&self, given: &[PathBuf]) -> Result<Outcome> {
        let Analyze { watch, json, flags, .. } = self.command;
        if *watch || flags.plot.is_some() {
            let flag = if *watch { "--watch" } else { "--plot" };
            return Err(Failure::Usage(Fault::new(format!("`{flag}` takes one file or patch"))));
        }
        if given.iter().filter(|path| *path == Path::new(PIPE)).count() > 1 {
            return Err(Failure::Usage(Fault::new("the pipe can be read only once")));
        }
        let (paths, mut failed) = files_among(given);
        self.reader.warn_of_idle_settings(&paths.iter().map(PathBuf::as_path).collect::<Vec<_>>());
        self.table.iter().try_for_each(|table| terminal::print(&table.heading()))?;
        let (progress, mut objects, mut done) = (Progress::start(), Vec::new(), 0);
        for (index, some) in paths.chunks(FILES_AT_ONCE).enumerate() {
            let reports =
                parallel::map(some, |path| self.report(self.reader.among_many(path)?, true));
            for (path, report) in some.iter().zip(reports) {
                match report {
                    Ok(object) if *json => objects.push(object),
                    Ok(text) if done > 0 && self.table.is_none() => {
                        terminal::print(&format!("\n{text}"))?
                    }
                    Ok(text) => terminal::print(&text)?,
                    Err(failure) => {
                        terminal::show_error_about(path, &failure);
                        failed += 1;
                        continue;
                    }
                }
                done += 1;
            }
            let reached = index * FILES_AT_ONCE + some.len();
            let work = format!("{reached} of {}", counted(paths.len(), "file"));
            progress.reach_share(reached as f64 / paths.len() as f64, &work);
        }
        progress.finish();
        if *json {
            terminal::print(&format!("[{}]", objects.join(",")))?;
        }
        if failed == 0 {
            return Ok(Outcome::Success);
        }
        terminal::say(&format!("analysed {}; {failed} failed", counted(done, "file")));
        Ok(Outcome::Failure)
    }

    fn report(&self, mut subject: Subject, is_among_many: bool) -> Result<String> {
        let Analyze { onset, json, csv, flags, .. } = self.command;
        onset.iter().try_for_each(|&onset| subject.set_onset(onset))?;
        let name = subject.name.clone();
        let analysis = Analysis::of(subject, flags.resolution(), self.selection.clone());
        if *json || *csv {
            analysis.send_notes(&name, &self.reader.notices);
        }
        if let Some(file) = &flags.plot {
            file.write(&plot::Sheet::Analysis(Trace::new(&name, &analysis, flags.channel)?))?;
        }
        Ok(match &self.table {
            Some(table) => table.rows(&name, &analysis),
            None if *json => {
                let mut object = as_json(&analysis);
                if is_among_many {
                    object["file"] = name.into();
                }
                object.to_string()
            }
            None => as_text(&name, &analysis),
        })
    }
}

/// With each folder replaced by its recordings, and the number of errors that were shown on the way.
fn files_among(given: &[PathBuf]) -> (Vec<PathBuf>, usize) {
    let (mut paths, mut failures) = (Vec::new(), Vec::new());
    for path in given {
        match path.is_dir().then(|| InputFolder::list(path)) {
            None => paths.push(path.clone()),
            Some(Err(failure)) => failures.push(failure),
            Some(Ok(folder)) => {
                if folder.other_files > 0 {
                    let others = counted(folder.other_files, "file");
                    terminal::notices()
                        .note(format!("skipping {others} with no audio in {}", path.display()));
                }
                paths.extend(folder.recordings.iter().map(|recording| path.join(recording)));
                failures.extend(folder.failures);
            }
        }
    }
    failures.iter().for_each(terminal::show_error);
    (paths, failures.len())
}
