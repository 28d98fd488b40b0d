//! Editor queries on a patch that may be incomplete. Positions are byte offsets in a source's text.

mod callable;
mod candidates;
mod completion;
mod fixes;
mod highlight;
mod hover;
mod index;
mod markup;
mod navigation;
mod queries;
mod signature;
mod value_text;

pub use candidates::{Completion, Completions, FileCompletions, FileKind};
pub use fixes::{Edit, Fix, fixes};
pub use highlight::{Highlight, highlight};
pub use hover::Hover;
pub use index::SymbolKind;
pub use markup::{Paragraph, as_markdown, as_plain_text};
pub use navigation::{Occurrence, OutlineItem, Referent, is_name, uses_a_file};
pub use queries::Queries;
pub use signature::Signature;
