//! Impulse responses in SOFA, NumPy and MATLAB files, where no call of `load` reads them.

use std::path::Path;

use velour_core::Fault;
use velour_core::data::{FileBytes, Response};
use velour_nodes::{StoredChoice, stored_response};

use crate::disk::read_bytes;
use crate::{Failure, Notices, Result};

/// Which response of a SOFA file that has several.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct SofaChoice {
    pub measurement: Option<usize>,
    pub emitter: Option<usize>,
}

/// `None` unless `path` is a SOFA file, by its name and by its contents.
pub fn read_sofa(path: &Path, choice: SofaChoice, notices: &Notices) -> Result<Option<Response>> {
    if !is_named_sofa(path) {
        return Ok(None);
    }
    let SofaChoice { measurement, emitter } = choice;
    let choice = StoredChoice { measurement, emitter, ..StoredChoice::default() };
    let with_flag = |fault: Fault| match fault.argument {
        Some(flag) => fault.hint(format!("`--{flag} 0` chooses the first")),
        None => fault,
    };
    Ok(read(&read_bytes(path)?, path, choice, notices).transpose().map_err(with_flag)?)
}

pub fn is_named_sofa(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("sofa"))
}

/// `None` if the file is in none of the formats.
pub(crate) fn read(
    file: &FileBytes,
    name: &Path,
    choice: StoredChoice<'_>,
    notices: &Notices,
) -> Option<std::result::Result<Response, Fault>> {
    Some(match stored_response(file.bytes(), choice)? {
        Ok((response, remarks)) => {
            remarks.iter().for_each(|remark| notices.note(format!("{}: {remark}", name.display())));
            Ok(response)
        }
        Err(mut fault) => {
            fault.message = Failure::reading(name, &fault).into_fault().message;
            Err(fault)
        }
    })
}
