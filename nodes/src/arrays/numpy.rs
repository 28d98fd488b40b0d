//! NumPy's .npy files, and its .npz archives of them.

use std::io::{Cursor, Read};

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};
use velour_core::Fault;
use zip::ZipArchive;

use super::encoding::{Encoding, NumberKind};
use super::variable::{
    Array, COMPLEX, MAX_UNPACKED_BYTES, Numbers, Request, Variable, select, too_large,
};

/// NumPy's own limit.
const MAX_HEADER_BYTES: usize = 10_000;
const MAX_MEMBERS: usize = 10_000;

/// Whether it is a zip whose first member is a .npy file.
pub fn is_archive(bytes: &[u8]) -> bool {
    let name = || {
        let length = u16::from_le_bytes(*bytes.get(26..)?.first_chunk()?);
        bytes.get(30..30 + usize::from(length))
    };
    bytes.starts_with(b"PK\x03\x04") && name().is_some_and(|name| name.ends_with(b".npy"))
}

pub fn read_single(bytes: &[u8], request: Request<'_>) -> Result<Array, Fault> {
    if request.variable.is_some() {
        return Err(Fault::new("it has one array, with no name").at("variable"));
    }
    variable("", bytes)?.read(request.max_numbers)
}

pub fn read_archive(bytes: &[u8], request: Request<'_>) -> Result<Array, Fault> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    if archive.len() > MAX_MEMBERS {
        return Err(Fault::new(format!("it has over {MAX_MEMBERS} variables")));
    }
    let (mut members, mut room) = (Vec::new(), MAX_UNPACKED_BYTES as u64);
    for index in 0..archive.len() {
        let (member, mut contents) = (archive.by_index(index).map_err(damaged)?, Vec::new());
        let (name, size) = (String::from_utf8_lossy(member.name_raw()).into_owned(), member.size());
        room = room.checked_sub(size).ok_or_else(too_large)?;
        member.take(size + 1).read_to_end(&mut contents).map_err(damaged)?;
        members.extend(name.strip_suffix(".npy").map(|name| (name.to_owned(), contents)));
    }
    let variables = members.iter().map(|(name, contents)| variable(name, contents));
    select(&variables.collect::<Result<Vec<_>, _>>()?, request)
}

fn variable<'a>(name: &str, bytes: &'a [u8]) -> Result<Variable<'a>, Fault> {
    let other = |contents| Ok(Variable { name: name.into(), numbers: Err(contents) });
    // The header's parser is slow on nested brackets, which only records have.
    let text = header_text(bytes).ok_or_else(|| Fault::new("it is cut short, or damaged"))?;
    if text.iter().filter(|byte| b"([{".contains(byte)).count() > 3 {
        return other("records");
    }
    let mut data = bytes;
    let header = NpyHeader::from_reader(&mut data).map_err(damaged)?;
    let DType::Plain(stored) = header.dtype() else { return other("records") };
    let kind = match stored.type_char() {
        TypeChar::Float => NumberKind::Float,
        TypeChar::Int => NumberKind::Signed,
        TypeChar::Uint | TypeChar::Bool => NumberKind::Unsigned,
        TypeChar::Complex => return other(COMPLEX),
        TypeChar::ByteStr | TypeChar::UnicodeStr => return other("text"),
        _ => return other("objects"),
    };
    let is_big_endian = stored.endianness() == Endianness::Big;
    let encoding = Encoding { kind, bytes: stored.size_field() as usize, is_big_endian };
    let numbers = Numbers {
        shape: header.shape().iter().map(|&length| length as usize).collect(),
        is_column_major: header.order() == Order::Fortran,
        read: Box::new(move |count| encoding.decode(data, count)),
    };
    Ok(Variable { name: name.into(), numbers: Ok(numbers) })
}

fn header_text(bytes: &[u8]) -> Option<&[u8]> {
    let (length, rest) = bytes.get(8..)?.split_at_checked(if bytes[6] == 1 { 2 } else { 4 })?;
    let length = length.iter().rev().fold(0, |length, &byte| length << 8 | usize::from(byte));
    rest.get(..length).filter(|_| length <= MAX_HEADER_BYTES)
}

fn damaged(_: impl std::error::Error) -> Fault {
    Fault::new("it is damaged")
}
