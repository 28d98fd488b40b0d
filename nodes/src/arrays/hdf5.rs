//! What the readers of HDF5 share: those of SOFA files and of MAT-files.

use std::cell::Cell;
use std::panic::{UnwindSafe, catch_unwind};

use hdf5_reader::error::Error;
use hdf5_reader::group::Group;
use hdf5_reader::{Attribute, ByteOrder, Dataset, Datatype, Hdf5File, OpenOptions};
use velour_core::{Fault, limits};

use super::encoding::{Encoding, NumberKind};

pub const SIGNATURE: &[u8] = b"\x89HDF";

thread_local! {
    static IS_CATCHING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread is going to be caught, and reported as a damaged file.
pub fn is_catching_panics() -> bool {
    IS_CATCHING.get()
}

/// HDF5 is too large a format to trust that no damaged file can make its reader panic.
pub fn catching_panics<T>(
    read: impl FnOnce() -> Result<T, Fault> + UnwindSafe,
) -> Result<T, Fault> {
    IS_CATCHING.set(true);
    let outcome = catch_unwind(read);
    IS_CATCHING.set(false);
    outcome.unwrap_or_else(|_| Err(Fault::new("it is damaged")))
}

pub fn open(bytes: &[u8]) -> Result<Group, Error> {
    let most_bytes = limits::SAMPLES * size_of::<f64>();
    let options = OpenOptions::default()
        .with_chunk_cache_bytes(0)
        .with_max_chunk_bytes(most_bytes)
        .with_max_read_bytes(most_bytes);
    Hdf5File::from_bytes_with_options(bytes, options)?.root_group()
}

/// `None` unless it holds real numbers.
pub(super) fn encoding(dataset: &Dataset) -> Option<Encoding> {
    let (kind, size, order) = match *dataset.dtype() {
        Datatype::FloatingPoint { size, byte_order } => (NumberKind::Float, size, byte_order),
        Datatype::FixedPoint { size, signed, byte_order } => {
            (if signed { NumberKind::Signed } else { NumberKind::Unsigned }, size, byte_order)
        }
        _ => return None,
    };
    Some(Encoding { kind, bytes: size.into(), is_big_endian: order == ByteOrder::BigEndian })
}

pub fn text(attribute: &Attribute) -> Option<String> {
    let text = attribute.read_string().ok()?;
    Some(text.trim_matches(|c: char| c == '\0' || c.is_whitespace()).to_owned())
        .filter(|text| !text.is_empty())
}

pub fn unreadable(name: &str, error: &Error) -> Fault {
    Fault::new(format!("its {name} is damaged, or cannot be read: {error}"))
}
