//! Notices when one of a patch's files changes.
//!
//! Editors save in place, by renaming another file over it, or by deleting it first, so what is
//! watched is each file's folder.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{fs, thread};

use notify::{Config, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher as _};
use velour_core::data::fingerprint;

use crate::disk::version;
use crate::notices::Notices;

const LONGEST_EXIT: Duration = Duration::from_secs(2);
const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// Up to this size a poll reads the contents too, since a mount's times can be whole seconds.
const LARGEST_COMPARED: u64 = 256 << 10;

/// Links that lead to links.
const MAX_LINKS: usize = 4;

/// Each file, and what a poll last saw of it.
type FileVersions = Mutex<HashMap<PathBuf, u64>>;

type OnChange = Arc<dyn Fn() + Send + Sync>;

/// How changes are found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detection {
    /// The system reports them. If it cannot, the files are polled.
    Events,
    Polling,
}

pub struct Watcher {
    files: Arc<FileVersions>,
    /// `None` while polling.
    system: Option<RecommendedWatcher>,
    folders: BTreeSet<PathBuf>,
    on_change: OnChange,
    notices: Notices,
    /// Dropping it stops the polls.
    polling: Option<Sender<()>>,
    /// The last field, so that it is dropped once the threads have been told to stop.
    _threads: Threads,
}

/// Waits, when it is dropped, until no thread holds `on_change`. notify does not wait for its own.
struct Threads(Receiver<()>);

impl Drop for Threads {
    fn drop(&mut self) {
        _ = self.0.recv_timeout(LONGEST_EXIT);
    }
}

impl Watcher {
    /// `on_change` is called on another thread.
    pub fn new(
        detection: Detection,
        on_change: impl Fn() + Send + Sync + 'static,
        notices: Notices,
    ) -> Self {
        let (held, released) = mpsc::channel();
        let mut watcher = Self {
            files: Arc::default(),
            system: None,
            folders: BTreeSet::new(),
            on_change: Arc::new(move || {
                let _held = &held;
                on_change();
            }),
            notices,
            polling: None,
            _threads: Threads(released),
        };
        let (files, on_change) = (watcher.files.clone(), watcher.on_change.clone());
        let on_event = move |event: notify::Result<notify::Event>| {
            let is_ours =
                |changed: &PathBuf| lock(&files).keys().any(|file| file.starts_with(changed));
            if event.is_ok_and(|event| event.need_rescan() || event.paths.iter().any(is_ours)) {
                on_change();
            }
        };
        match (detection == Detection::Events).then(|| {
            RecommendedWatcher::new(
                on_event,
                Config::default().with_event_kinds(EventKindMask::CORE),
            )
        }) {
            Some(Ok(system)) => watcher.system = Some(system),
            Some(Err(error)) => watcher.fall_back(&error),
            None => watcher.start_polling(),
        }
        watcher
    }

    /// Watches these files and no others. They need not exist.
    pub fn watch(&mut self, paths: &[PathBuf]) {
        // A link can be replaced, and so can its target.
        let wanted: BTreeSet<PathBuf> = paths
            .iter()
            .flat_map(|path| {
                let ends = [resolved(path), fs::canonicalize(path).ok()];
                ends.into_iter().flatten().chain(links_to(path, MAX_LINKS))
            })
            .collect();
        let mut files = lock(&self.files);
        files.retain(|path, _| wanted.contains(path));
        for path in &wanted {
            files.entry(path.clone()).or_insert_with(|| current_version(path));
        }
        drop(files);

        let Some(system) = &mut self.system else { return };
        let nearest_folder = |path: &PathBuf| {
            path.ancestors().skip(1).find(|folder| folder.is_dir()).map(Path::to_owned)
        };
        let folders: BTreeSet<PathBuf> = wanted.iter().filter_map(nearest_folder).collect();
        // A folder that is gone is no longer watched anyway.
        self.folders.difference(&folders).for_each(|folder| _ = system.unwatch(folder));
        let watched =
            folders.iter().try_for_each(|folder| system.watch(folder, RecursiveMode::NonRecursive));
        self.folders = folders;
        if let Err(error) = watched {
            self.fall_back(&error);
        }
    }

    fn fall_back(&mut self, error: &notify::Error) {
        self.notices.warn(format!("cannot be told of saves ({error}), so the files are polled"));
        self.system = None;
        self.start_polling();
    }

    fn start_polling(&mut self) {
        let (files, on_change) = (self.files.clone(), self.on_change.clone());
        let (polling, stopped) = mpsc::channel();
        self.polling = Some(polling);
        thread::spawn(move || poll(&files, &on_change, &stopped));
    }
}

fn poll(files: &FileVersions, on_change: &OnChange, stopped: &Receiver<()>) {
    while stopped.recv_timeout(POLL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
        for (path, seen) in lock(files).iter_mut() {
            let now = current_version(path);
            if std::mem::replace(seen, now) != now {
                on_change();
            }
        }
    }
}

fn current_version(path: &Path) -> u64 {
    fs::read_link(path)
        .map_or_else(|_| version(path, LARGEST_COMPARED), |target| fingerprint(&target))
}

/// The links on the way to `path`. Those at the root are the system's, such as `/tmp` on a Mac.
fn links_to(path: &Path, depth: usize) -> Vec<PathBuf> {
    let path = std::path::absolute(path).ok().filter(|_| depth > 0).unwrap_or_default();
    let links = path.ancestors().filter_map(|link| {
        let folder = link.parent().filter(|folder| folder.parent().is_some())?;
        let target = folder.join(fs::read_link(link).ok()?);
        Some(links_to(&target, depth - 1).into_iter().chain(resolved(link)))
    });
    links.flatten().collect()
}

/// The path as events name it: from the real path of the nearest folder that exists.
fn resolved(path: &Path) -> Option<PathBuf> {
    let path = std::path::absolute(path).ok()?;
    let from =
        |folder: &Path| Some(fs::canonicalize(folder).ok()?.join(path.strip_prefix(folder).ok()?));
    path.ancestors().skip(1).find_map(from)
}

fn lock(files: &FileVersions) -> MutexGuard<'_, HashMap<PathBuf, u64>> {
    files.lock().unwrap_or_else(PoisonError::into_inner)
}
