//! Repeats a command whenever a file that it has read is saved.

use std::path::Path;
use std::thread;
use std::time::Duration;

use velour_files::disk::FileStamps;
use velour_files::watch::{Detection, SaveDebouncer};
use velour_files::{Result, staged};

use crate::terminal;

const WHILE_SAVING: Duration = Duration::from_millis(4);

/// `work` gives its outcome, and each file that it has read besides `path` with the state that it
/// was in. Only Ctrl-C ends this, unless `path` is missing at the start.
pub fn on_each_save(path: &Path, mut work: impl FnMut() -> (Result<()>, FileStamps)) -> Result<()> {
    if !path.exists() {
        return work().0;
    }
    // Without a handler the only loss is a stray temporary file.
    _ = ctrlc::set_handler(|| staged::discard_all_and_exit(0));
    let waiting = thread::current();
    let mut saves =
        SaveDebouncer::new(Detection::Events, move || waiting.unpark(), terminal::notices());
    saves.watch(&[path.into()]);
    loop {
        let (outcome, mut read) = work();
        if let Err(error) = outcome {
            terminal::show_error(&error);
        }
        read.add(path);
        saves.follow(&read);
        terminal::say(&format!("watching {}; Ctrl-C ends it", path.display()));
        while saves.take_finished().is_none() {
            if saves.is_under_way() { thread::sleep(WHILE_SAVING) } else { thread::park() }
        }
    }
}
