//! Renders many outputs on all cores. One that fails is reported, and the others go on.

use std::path::Path;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use velour_core::Fault;
use velour_core::fault::counted;
use velour_files::audio::AudioReader;
use velour_files::batch::numbered;
use velour_files::stream::{Recording, Stream};
use velour_files::{Failure, Notices, Result, staged};
use velour_lab::parallel;
use velour_patchlang::ParamId;
use velour_runtime::instance::LivePatch;

use super::flags::Render;
use super::job;
use super::plan::{Plan, Source};
use super::take::Take;
use crate::commands::outcome::Outcome;
use crate::commands::output::Written;
use crate::terminal::{self, Progress};

/// The steps of the progress bar for each output.
const STEPS: usize = 100;

pub fn run(command: &Render, recordings: Vec<Recording>) -> Result<Outcome> {
    let notices = terminal::notices().once();
    let plan = Plan::new(command, recordings)?;
    let base = compile(command, &plan)?.with_notices(&notices);
    check(command, &plan, &base)?;

    terminal::discard_outputs_on_interrupt();
    let mut unread = 0;
    if let Some(folder) = &plan.folder {
        folder.mark_output()?;
        folder.failures.iter().for_each(terminal::show_error);
        unread = folder.failures.len();
        if folder.other_files > 0 {
            notices.note(format!("skipping {} with no audio", counted(folder.other_files, "file")));
        }
    }
    plan.refusals.iter().for_each(|(path, refusal)| terminal::show_error_about(path, refusal));

    let batch = Batch {
        command,
        plan: &plan,
        notices,
        progress: Progress::start(),
        steps: 0.into(),
        finished: 0.into(),
    };
    // A take's engines are freed when its files are done, so memory does not grow with the takes.
    let takes: Vec<usize> = (0..command.takes).collect();
    let outcomes = parallel::map(&takes, |&index| {
        let take = Take::new(command, &base, index);
        parallel::map(&plan.sources, |source| batch.render(source, &take, index))
    });
    drop(batch);

    let written = outcomes.iter().flatten().filter(|&&is_written| is_written).count();
    let failed = (plan.sources.len() + plan.refusals.len() + unread) * command.takes - written;
    let failures = if failed > 0 { format!("; {failed} failed") } else { String::new() };
    terminal::say(&format!("rendered {}{failures}", counted(written, "file")));
    Ok(if failed > 0 { Outcome::Failure } else { Outcome::Success })
}

/// At the first recording's sample rate, which the rest probably share.
fn compile(command: &Render, plan: &Plan) -> Result<LivePatch> {
    let rate_hz = plan.sources.iter().find_map(|source| {
        let reader =
            AudioReader::open_file(&source.recordings.get(plan.main)?.path, &Notices::ignored());
        Some(reader.ok()?.format().rate_hz)
    });
    // A patch that fails only at that rate must not stop the others.
    let live = |rate_hz| command.flags.live(&command.patch, rate_hz);
    live(rate_hz).or_else(|failure| live(None).map_err(|_| failure))
}

/// Finds what would be wrong with every output, so that it is said once.
fn check(command: &Render, plan: &Plan, base: &LivePatch) -> Result<()> {
    let automated = command.automation.read(&mut base.clone(), &Default::default())?;
    for (place, variation) in command.variations.iter().enumerate() {
        let name = &variation.name;
        variation.check(base.patch())?;
        if command.variations[..place].iter().any(|earlier| earlier.name == *name)
            || command.flags.settings.iter().any(|setting| setting.name == *name)
            || automated
                .iter()
                .any(|own| matches!(&own.param_id, ParamId::Param(own) if own == name))
        {
            let fault =
                Fault::new(format!("`{name}` is varied, and another flag also gives it a value"));
            return Err(Failure::Usage(fault));
        }
    }
    if let Some(speakers) = command.output.speakers().filter(|_| command.reloads.is_empty()) {
        speakers.check(base.patch().program.circuit().output_channels)?;
    }
    let recordings =
        plan.sources.iter().take(1).flat_map(|source| source.recordings.iter().enumerate());
    for (_, shared) in recordings.filter(|&(place, _)| plan.folder.is_none() || place != plan.main)
    {
        AudioReader::open_file(&shared.path, &Notices::ignored())?;
    }
    Ok(())
}

struct Batch<'a> {
    command: &'a Render,
    plan: &'a Plan,
    notices: Notices,
    progress: Progress,
    steps: AtomicUsize,
    finished: AtomicUsize,
}

impl Batch<'_> {
    /// Says whether the output was written.
    fn render(&self, source: &Source, take: &Take<'_>, index: usize) -> bool {
        let path = numbered(&source.output, index, self.command.takes);
        let mut steps = 0;
        let mut reach = |share: f64| {
            let now = ((share.min(1.0) * STEPS as f64) as usize).max(steps);
            self.advance(now - std::mem::replace(&mut steps, now));
        };
        let outcome = self.write(source, take, &path, &mut reach);
        self.finished.fetch_add(1, Relaxed);
        reach(1.0);
        match &outcome {
            Ok(written) => {
                terminal::say(&format!("wrote {}: {written}{}", path.display(), take.settings()))
            }
            Err(failure) => terminal::show_error_about(
                source.recordings.get(self.plan.main).map_or(&path, |own| &own.path),
                failure,
            ),
        }
        outcome.is_ok()
    }

    fn write(
        &self,
        source: &Source,
        take: &Take<'_>,
        path: &Path,
        reach: &mut impl FnMut(f64),
    ) -> Result<Written> {
        let (Self { command, notices, .. }, main) = (self, self.plan.main);
        let open = |recording: &Recording| AudioReader::open_file(&recording.path, notices);
        let readers = source.recordings.iter().map(open).collect::<Result<Vec<_>>>()?;
        let renderer = take.renderer(readers.get(main).map(|reader| reader.format().rate_hz))?;
        let (output, tags) =
            job::start(command, &renderer, &source.recordings, readers, main, notices)?;
        if self.plan.makes_folders {
            staged::create_folder_of(path)?;
        }
        // The length of a tail is not known in advance, so the bar allows a second for it.
        let expected = output.expected_frames().unwrap_or(0) + u64::from(output.format().rate_hz);
        let reach = |frames| reach(frames as f64 / expected as f64);
        command.output.write_to(path, output, tags, job::level(command), notices, reach)
    }

    fn advance(&self, steps: usize) {
        let count = self.plan.sources.len() * self.command.takes;
        let done = self.steps.fetch_add(steps, Relaxed) + steps;
        let work = format!("{} of {}", self.finished.load(Relaxed), counted(count, "file"));
        self.progress.reach_share(done as f64 / (count * STEPS) as f64, &work);
    }
}
