//! What the tests of one file share, so that each costs the same however many there are.

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use velour_files::Result;
use velour_runtime::CachingCompiler;

use super::case::Case;
use super::default_golden::GoldenFolder;

pub(super) struct PatchFile {
    /// It has read and parsed the file.
    pub compiler: CachingCompiler,
    pub goldens: GoldenFolder,
}

/// A file is opened by its first test and closed by its last, since a bundle can be large.
pub(super) struct PatchFiles<'a> {
    new_compiler: &'a (dyn Fn() -> CachingCompiler + Sync),
    slots: HashMap<&'a Path, Mutex<Slot>>,
}

#[derive(Default)]
struct Slot {
    tests_left: usize,
    file: Option<Arc<PatchFile>>,
}

impl<'a> PatchFiles<'a> {
    pub fn new(cases: &'a [Case], new_compiler: &'a (dyn Fn() -> CachingCompiler + Sync)) -> Self {
        let mut slots = HashMap::<_, Slot>::new();
        cases.iter().for_each(|case| slots.entry(&*case.path).or_default().tests_left += 1);
        let slots = slots.into_iter().map(|(path, slot)| (path, Mutex::new(slot))).collect();
        Self { new_compiler, slots }
    }

    /// Each of the cases asks once.
    pub fn take(&self, case: &Case) -> Result<Arc<PatchFile>> {
        let mut slot = self.slots[&*case.path].lock().unwrap_or_else(PoisonError::into_inner);
        slot.tests_left -= 1;
        let file = match slot.file.take() {
            Some(file) => file,
            None => PatchFile::open(&case.path, (self.new_compiler)())?.into(),
        };
        slot.file = (slot.tests_left > 0).then(|| file.clone());
        Ok(file)
    }
}

impl PatchFile {
    pub fn open(path: &Path, mut compiler: CachingCompiler) -> Result<Self> {
        compiler.parse_file(path)?;
        Ok(Self { goldens: GoldenFolder::of(compiler.sources().clone())?, compiler })
    }
}
