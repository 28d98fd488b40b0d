//! Decides when a save is over, and the patch can be read again.

use std::fs;
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use super::watcher::{Detection, Watcher};
use crate::disk::FileStamps;
use crate::notices::Notices;

/// A save is several events; it is over once they pause for this long.
const DEBOUNCE: Duration = Duration::from_millis(8);
/// A file can be missing or empty for a moment, and one that never stops changing is still read.
const LONGEST_SAVE: Duration = Duration::from_millis(400);

pub struct SaveDebouncer {
    watcher: Watcher,
    watched: Vec<PathBuf>,
    changes: Receiver<Instant>,
    /// The first and the latest event of a save that is not yet taken.
    under_way: Option<(Instant, Instant)>,
}

impl SaveDebouncer {
    /// `wake` is called on another thread at each event.
    pub fn new(
        detection: Detection,
        wake: impl Fn() + Send + Sync + 'static,
        notices: Notices,
    ) -> Self {
        let (sender, changes) = mpsc::channel();
        let on_change = move || {
            _ = sender.send(Instant::now());
            wake();
        };
        let watcher = Watcher::new(detection, on_change, notices);
        Self { watcher, watched: Vec::new(), changes, under_way: None }
    }

    pub fn watched(&self) -> &[PathBuf] {
        &self.watched
    }

    pub fn watch(&mut self, files: &[PathBuf]) {
        self.watcher.watch(files);
        self.watched = files.to_vec();
    }

    /// Watches files that have been read. One may have been saved since, and that counts too.
    pub fn follow(&mut self, read: &FileStamps) {
        self.watch(read.paths());
        if read.has_changed() {
            self.record(Instant::now());
        }
    }

    /// Counts an event that came at `at`.
    fn record(&mut self, at: Instant) {
        self.under_way = Some((self.under_way.map_or(at, |(first, _)| first), at));
    }

    pub fn is_under_way(&mut self) -> bool {
        while let Ok(at) = self.changes.try_recv() {
            self.record(at);
        }
        self.under_way.is_some()
    }

    /// When a save began that is now over.
    pub fn take_finished(&mut self) -> Option<Instant> {
        let is_whole = |path| fs::metadata(path).is_ok_and(|metadata| metadata.len() > 0);
        self.is_under_way().then_some(())?;
        let is_over = |(first, latest): &mut (Instant, Instant)| {
            (latest.elapsed() >= DEBOUNCE && self.watched.iter().all(is_whole))
                || first.elapsed() >= LONGEST_SAVE
        };
        self.under_way.take_if(is_over).map(|(first, _)| first)
    }
}
