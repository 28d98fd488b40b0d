//! Keeps the warnings about a patch's files until the patch is handed out.

use std::sync::{Arc, Mutex, PoisonError};

use velour_files::notices::{Notice, Notices};

#[derive(Clone, Default)]
pub(crate) struct Warnings(Arc<Mutex<Vec<String>>>);

impl Warnings {
    pub fn notices(&self) -> Notices {
        let kept = self.0.clone();
        Notices::new(move |notice| {
            if let Notice::Warning(message) = notice {
                kept.lock().unwrap_or_else(PoisonError::into_inner).push(message);
            }
        })
    }

    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}
