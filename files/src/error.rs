//! What can go wrong outside a patch's text.

use std::io;
use std::path::Path;

use velour_core::Fault;
use velour_patchlang::Diagnostic;

use crate::portable_paths::{case_insensitive_matches, foreign_root};

pub type Result<T, E = Failure> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The patch does not compile; at least one diagnostic is an error.
    #[error("{}", .0.iter().map(Diagnostic::to_string).collect::<Vec<_>>().join("\n"))]
    Patch(Vec<Diagnostic>),
    /// A file, a device or a running patch is at fault.
    #[error(transparent)]
    Fault(#[from] Fault),
    /// What was asked for makes no sense, whatever the patch and the files hold.
    #[error(transparent)]
    Usage(Fault),
}

impl Failure {
    pub fn reading(path: &Path, problem: impl ToString) -> Self {
        if let Some(written) = foreign_root(path).filter(|_| !path.exists()) {
            return Fault::new(format!("cannot read {written}: only Windows has drives and `\\\\` shares"))
                .hint("give its path on this system; in a patch, one from the patch's folder works on all")
                .into();
        }
        let fault =
            Fault::new(format!("cannot read {}: {}", path.display(), plain(&problem.to_string())));
        let alike: Vec<_> =
            case_insensitive_matches(path).iter().map(|path| path.display().to_string()).collect();
        match alike.is_empty() {
            true => fault.into(),
            false => fault.hint(format!("did you mean {}?", alike.join(" or "))).into(),
        }
    }

    pub fn writing(path: &Path, problem: impl ToString) -> Self {
        Fault::new(format!("cannot write {}: {}", path.display(), plain(&problem.to_string())))
            .into()
    }

    /// The error as a message and a hint.
    pub fn into_fault(self) -> Fault {
        match self {
            Self::Fault(fault) | Self::Usage(fault) => fault,
            Self::Patch(_) => Fault::new(self.to_string()),
        }
    }
}

/// An I/O error for a file whose contents are at fault.
pub(crate) fn malformed(problem: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, problem.into())
}

/// An I/O error for a sound file that another program may be able to convert.
pub(crate) fn unsupported(problem: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::Unsupported, problem.into())
}

/// A system's message without its number.
fn plain(message: &str) -> &str {
    message.split(" (os error").next().unwrap_or(message)
}
