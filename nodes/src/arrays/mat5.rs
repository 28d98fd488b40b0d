//! MAT-files of level 5, which MATLAB's `-v6` and `-v7`, Octave's `-v7` and SciPy write.
//!
//! The crate `matfile` prints to standard output, inflates with no limit, and refuses a whole file
//! for one `int32` variable.

use std::borrow::Cow;
use std::io::Read;

use flate2::bufread::ZlibDecoder;
use velour_core::Fault;

use super::encoding::{Encoding, NumberKind};
use super::variable::{
    Array, COMPLEX, MAX_UNPACKED_BYTES, Numbers, Request, SPARSE, Variable, select, too_large,
};

const HEADER_BYTES: usize = 128;
const MATRIX: usize = 14;
const COMPRESSED: usize = 15;
const STRUCT_CLASS: usize = 2;
const OPAQUE_CLASS: usize = 17;
const COMPLEX_FLAG: usize = 0x800;
const MAX_STRUCT_DEPTH: usize = 8;
const MAX_VARIABLES: usize = 10_000;

pub fn read(bytes: &[u8], request: Request<'_>) -> Result<Array, Fault> {
    let (header, rest) = bytes.split_at_checked(HEADER_BYTES).ok_or_else(damaged)?;
    let file = Elements { rest, is_big_endian: header.ends_with(b"MI") };
    let (matrices, mut variables) = (file.matrices()?, Vec::new());
    for matrix in &matrices {
        (file.inside(matrix).add_variables(None, 0, &mut variables)).ok_or_else(damaged)?;
    }
    select(&variables, request)
}

fn damaged() -> Fault {
    Fault::new("it is cut short, or damaged")
}

/// A run of data elements, each with a tag that gives its type and its size.
#[derive(Clone, Copy)]
struct Elements<'a> {
    rest: &'a [u8],
    is_big_endian: bool,
}

impl<'a> Elements<'a> {
    fn inside(self, rest: &[u8]) -> Elements<'_> {
        Elements { rest, is_big_endian: self.is_big_endian }
    }

    fn word(self, bytes: &[u8]) -> Option<usize> {
        let read = if self.is_big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        Some(read(*bytes.first_chunk()?) as usize)
    }

    /// The type and the data of the next one.
    fn take(&mut self) -> Option<(usize, &'a [u8])> {
        let ((tag, after), first) = (self.rest.split_at_checked(8)?, self.word(self.rest)?);
        // Up to four bytes can be in the tag itself.
        if first >> 16 != 0 {
            self.rest = after;
            return Some((first & 0xffff, tag[4..].get(..first >> 16)?));
        }
        let size = self.word(&tag[4..])?;
        let data = after.get(..size)?;
        let padded = if first == COMPRESSED { size } else { size.next_multiple_of(8) };
        self.rest = after.get(padded..).unwrap_or_default();
        Some((first, data))
    }

    /// The data of each, inflated.
    fn matrices(mut self) -> Result<Vec<Cow<'a, [u8]>>, Fault> {
        let (mut matrices, mut room) = (Vec::new(), MAX_UNPACKED_BYTES);
        while self.rest.iter().any(|&byte| byte != 0) {
            if matrices.len() == MAX_VARIABLES {
                return Err(Fault::new(format!("it has over {MAX_VARIABLES} variables")));
            }
            matrices.push(match self.take().ok_or_else(damaged)? {
                (MATRIX, data) => Cow::Borrowed(data),
                (COMPRESSED, data) => {
                    let (mut inflater, mut tag) = (ZlibDecoder::new(data), [0; 8]);
                    inflater.read_exact(&mut tag).map_err(|_| damaged())?;
                    let (size, mut matrix) = (self.word(&tag[4..]).unwrap_or(0), Vec::new());
                    room = room.checked_sub(size).ok_or_else(too_large)?;
                    // Reading on to the end verifies the checksum.
                    inflater
                        .take(size as u64 + 1)
                        .read_to_end(&mut matrix)
                        .map_err(|_| damaged())?;
                    Cow::Owned(matrix)
                }
                _ => return Err(damaged()),
            });
        }
        Ok(matrices)
    }

    /// Of the matrix that these make up. Each field of a struct is a variable, as in `room.h`.
    fn add_variables(
        mut self,
        field: Option<String>,
        depth: usize,
        variables: &mut Vec<Variable<'a>>,
    ) -> Option<()> {
        if self.rest.is_empty() || variables.len() > MAX_VARIABLES {
            return Some(());
        }
        let flags = self.take()?.1;
        let flags = self.word(flags)?;
        let lengths = if flags & 0xff == OPAQUE_CLASS { &[] } else { self.take()?.1 };
        let shape: Vec<usize> = lengths.chunks(4).filter_map(|length| self.word(length)).collect();
        let name = field.unwrap_or(text(self.take()?.1));
        let is_single = shape.iter().all(|&length| length == 1);
        let numbers = match flags & 0xff {
            // MATLAB keeps the insides of objects in a variable with no name.
            _ if name.is_empty() => return Some(()),
            STRUCT_CLASS if is_single && depth < MAX_STRUCT_DEPTH => {
                let width = self.take()?.1;
                for field in self.take()?.1.chunks(self.word(width)?.max(1)) {
                    let (field, rest) = (format!("{name}.{}", text(field)), self.take()?.1);
                    Self { rest, ..self }.add_variables(Some(field), depth + 1, variables)?;
                }
                return Some(());
            }
            1 => Err("cells"),
            STRUCT_CLASS => Err("structs"),
            4 => Err("text"),
            5 => Err(SPARSE),
            6..=15 if flags & COMPLEX_FLAG != 0 => Err(COMPLEX),
            6..=15 => {
                let (stored, data) = self.take()?;
                let encoding = self.encoding(stored)?;
                Ok(Numbers {
                    shape: if is_single { Vec::new() } else { shape },
                    is_column_major: true,
                    read: Box::new(move |count| encoding.decode(data, count)),
                })
            }
            _ => Err("an object"),
        };
        variables.push(Variable { name, numbers });
        Some(())
    }

    /// MATLAB stores an array in the smallest type that holds it, whatever its class.
    fn encoding(self, stored: usize) -> Option<Encoding> {
        use NumberKind::{Float, Signed, Unsigned};
        let (kind, bytes) = match stored {
            1 => (Signed, 1),
            2 => (Unsigned, 1),
            3 => (Signed, 2),
            4 => (Unsigned, 2),
            5 => (Signed, 4),
            6 => (Unsigned, 4),
            7 => (Float, 4),
            9 => (Float, 8),
            12 => (Signed, 8),
            13 => (Unsigned, 8),
            _ => return None,
        };
        Some(Encoding { kind, bytes, is_big_endian: self.is_big_endian })
    }
}

/// A name, which has 63 letters at most, without its padding.
fn text(bytes: &[u8]) -> String {
    bytes.iter().take(63).take_while(|&&byte| byte != 0).map(|&byte| char::from(byte)).collect()
}
