//! Remarks for the user that come up in the middle of other work.

use std::sync::Arc;

/// Something worth saying that does not stop the work.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Notice {
    Note(String),
    Warning(String),
}

/// Where notices go. Never use it from the audio thread.
#[derive(Clone)]
pub struct Notices(Arc<dyn Fn(Notice) + Send + Sync>);

impl Notices {
    pub fn new(receive: impl Fn(Notice) + Send + Sync + 'static) -> Self {
        Self(Arc::new(receive))
    }

    pub fn ignored() -> Self {
        Self::new(drop)
    }

    pub fn note(&self, message: String) {
        self.0(Notice::Note(message));
    }

    pub fn warn(&self, message: String) {
        self.0(Notice::Warning(message));
    }
}
