//! A bundle at the end of a shared library, where the system's loader does not look. That is all
//! that makes the plug-in into one of its own. macOS signs no library with more at its end, so there
//! the same bytes are a file among the resources.
//!
//! After the library come the bundle, a label in JSON, the length of each in eight bytes with the
//! lowest first, and [`SIGNATURE`].

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::bundle::{self, Bundle};
use crate::error::{Failure, Result, malformed};

const SIGNATURE: [u8; 8] = *b"velour01";
const TRAILER_BYTES: u64 = 24;

#[derive(Deserialize, Serialize)]
pub struct Label {
    /// What hosts call the plug-in. Its id follows from it.
    pub name: String,
    /// A rate at which the patch compiles.
    pub rate_hz: u32,
}

pub struct Attachment {
    pub label: Label,
    pub bundle: Bundle,
}

impl Attachment {
    /// What goes after the library.
    pub(super) fn to_bytes(&self) -> io::Result<Vec<u8>> {
        let parts = [bundle::write(&self.bundle)?, serde_json::to_vec(&self.label)?];
        let lengths = parts.each_ref().map(|part| (part.len() as u64).to_le_bytes());
        Ok([parts.concat(), lengths.concat(), SIGNATURE.into()].concat())
    }

    /// `None` for a library that has none.
    pub fn read(library: &Path) -> Result<Option<Self>> {
        let holder = Self::holder(library);
        if holder != library && !holder.exists() {
            return Ok(None);
        }
        Self::read_from(&holder).map_err(|error| Failure::reading(&holder, error))
    }

    /// The file that ends in a library's attachment.
    pub(super) fn holder(library: &Path) -> PathBuf {
        match library.parent().filter(|folder| folder.ends_with("Contents/MacOS")) {
            Some(folder) => folder.with_file_name("Resources").join("patch"),
            None => library.into(),
        }
    }

    fn read_from(library: &Path) -> io::Result<Option<Self>> {
        let mut file = File::open(library)?;
        let Some(end) = file.metadata()?.len().checked_sub(TRAILER_BYTES) else { return Ok(None) };
        let mut trailer = [[0; 8]; 3];
        file.seek(SeekFrom::Start(end))?;
        file.read_exact(trailer.as_flattened_mut())?;
        let [bundle_bytes, label_bytes, SIGNATURE] = trailer else { return Ok(None) };
        let [bundle_bytes, label_bytes] = [bundle_bytes, label_bytes].map(u64::from_le_bytes);
        let start = end.checked_sub(bundle_bytes.saturating_add(label_bytes));
        let start = start.ok_or_else(|| malformed("its patch is cut short"))?;
        let mut parts = vec![0; (end - start) as usize];
        file.seek(SeekFrom::Start(start))?;
        file.read_exact(&mut parts)?;
        let (bundle, label) = parts.split_at(bundle_bytes as usize);
        let bundle = bundle::read(Cursor::new(bundle)).map_err(|fault| malformed(fault.message))?;
        Ok(Some(Self { label: serde_json::from_slice(label)?, bundle }))
    }
}
