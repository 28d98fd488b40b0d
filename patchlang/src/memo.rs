//! Caches syntax trees and the results of costly functions, so that an edit recomputes only what
//! depends on it.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use velour_core::Fault;
use velour_core::call::Value;
use velour_core::designs::Designs;

use crate::source::Source;
use crate::syntax::ast::Statement;
use crate::syntax::parse_with_recovery;

type Tree = (Arc<Source>, Arc<[Statement]>);

/// A function's result, and the fingerprint of each file that it read.
#[derive(Clone)]
pub(crate) struct MemoEntry {
    pub value: Value,
    pub files: Vec<(PathBuf, u64)>,
    /// It counts each time, so that the limit does not depend on what is cached.
    pub steps: f64,
    pub warnings: Vec<Fault>,
}

/// Results by the fingerprint of the call that gave them.
#[derive(Clone, Default)]
pub struct Memo {
    pub designs: Designs,
    /// The latest text that had each place among a patch's sources, if it parsed.
    pub(crate) parsed: HashMap<usize, Tree>,
    /// The same for an editor, which goes from one file to another, so by its name too. Clones
    /// share it.
    recovered: Arc<Mutex<HashMap<(usize, String), Tree>>>,
    used: HashMap<u64, MemoEntry>,
    unused: HashMap<u64, MemoEntry>,
}

impl Memo {
    /// Forgets what has not been asked for since the last sweep.
    pub fn sweep(&mut self) {
        self.unused = std::mem::take(&mut self.used);
        self.designs.sweep();
    }

    /// Adds what `other` knew at its last sweep.
    pub fn learn_from(&mut self, other: Self) {
        self.unused.extend(other.unused);
        self.designs.learn_from(other.designs);
    }

    /// The error-recovered tree of `text`, which has this place among a patch's sources.
    pub(crate) fn recovered(&self, source: usize, text: Arc<Source>) -> Arc<[Statement]> {
        let trees = || self.recovered.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (source, text.name().to_owned());
        let known = trees().get(&key).filter(|known| known.0 == text).map(|known| known.1.clone());
        known.unwrap_or_else(|| {
            let statements: Arc<[Statement]> = parse_with_recovery(source, text.text()).into();
            trees().insert(key, (text, statements.clone()));
            statements
        })
    }

    pub(crate) fn take(&mut self, key: u64) -> Option<MemoEntry> {
        self.unused.remove(&key).or_else(|| self.used.remove(&key))
    }

    pub(crate) fn keep(&mut self, key: u64, result: MemoEntry) {
        self.used.insert(key, result);
    }
}
