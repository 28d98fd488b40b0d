//! What an editor asks of a patch that is still being typed. Places are bytes of a source's text.

mod callable;
mod completion;
mod fixes;
mod hover;
mod index;
mod navigation;
mod offers;
mod prose;
mod queries;
mod signature;
mod wording;

pub use fixes::{Edit, Fix, fixes};
pub use hover::Hover;
pub use index::SymbolKind;
pub use navigation::{Heading, Occurrence, Referent, is_name, uses_a_file};
pub use offers::{Completion, Completions, FileKind, Files};
pub use prose::{Paragraph, as_markdown, as_plain_text};
pub use queries::Queries;
pub use signature::Signature;
