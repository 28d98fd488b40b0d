//! Notes and warnings for the user that come up in the middle of other work.

use std::collections::HashSet;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use velour_core::host_option::{HostOption, OptionSpelling};
use velour_patchlang::Diagnostic;

/// Something worth saying that does not stop the work.
#[derive(Clone, Debug)]
pub enum Notice {
    Note(String),
    Warning(String),
    /// Something at a place in a patch.
    Located(Box<Diagnostic>),
}

impl fmt::Display for Notice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Note(message) | Self::Warning(message) => formatter.write_str(message),
            Self::Located(diagnostic) => diagnostic.fmt(formatter),
        }
    }
}

/// Where notices go. Never use it from the audio thread.
#[derive(Clone)]
pub struct Notices {
    receive: Arc<dyn Fn(Notice) + Send + Sync>,
    spelling: OptionSpelling,
}

impl Notices {
    pub fn new(receive: impl Fn(Notice) + Send + Sync + 'static) -> Self {
        Self { receive: Arc::new(receive), spelling: HostOption::on_command_line }
    }

    /// For a host whose options are not spelt as the command line's are.
    #[must_use]
    pub fn with_spelling(self, spelling: OptionSpelling) -> Self {
        Self { spelling, ..self }
    }

    /// How a message for this host names `option`.
    pub fn spell(&self, option: HostOption) -> &'static str {
        (self.spelling)(option)
    }

    pub fn ignored() -> Self {
        Self::new(drop)
    }

    /// The same, without what has been said before.
    #[must_use]
    pub fn once(self) -> Self {
        let (said, spelling) = (Mutex::new(HashSet::new()), self.spelling);
        Self::new(move |notice| {
            if said.lock().unwrap_or_else(PoisonError::into_inner).insert(notice.to_string()) {
                self.send(notice);
            }
        })
        .with_spelling(spelling)
    }

    pub fn send(&self, notice: Notice) {
        (self.receive)(notice);
    }

    pub fn diagnose(&self, diagnostics: &[Diagnostic]) {
        diagnostics
            .iter()
            .for_each(|one| self.send(Notice::Located(Box::new(one.spelt_with(self.spelling)))));
    }

    pub fn note(&self, message: String) {
        self.send(Notice::Note(message));
    }

    pub fn warn(&self, message: String) {
        self.send(Notice::Warning(message));
    }
}
