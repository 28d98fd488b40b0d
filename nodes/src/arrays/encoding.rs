//! How a file stores each number.

use velour_core::Fault;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NumberKind {
    Float,
    Signed,
    Unsigned,
}

#[derive(Clone, Copy)]
pub struct Encoding {
    pub kind: NumberKind,
    pub bytes: usize,
    pub is_big_endian: bool,
}

impl Encoding {
    /// The first `count` numbers of `data`.
    pub fn decode(self, data: &[u8], count: usize) -> Result<Vec<f64>, Fault> {
        let convert: fn(u64) -> f64 = match (self.kind, self.bytes) {
            (NumberKind::Float, 8) => f64::from_bits,
            (NumberKind::Float, 4) => |bits| f32::from_bits(bits as u32).into(),
            (NumberKind::Signed, 1) => |bits| (bits as i8).into(),
            (NumberKind::Signed, 2) => |bits| (bits as i16).into(),
            (NumberKind::Signed, 4) => |bits| (bits as i32).into(),
            (NumberKind::Signed, 8) => |bits| bits as i64 as f64,
            (NumberKind::Unsigned, 1 | 2 | 4 | 8) => |bits| bits as f64,
            (_, bytes) => {
                return Err(Fault::new(format!("its numbers have {} bits", 8 * bytes))
                    .hint("save them as floats of 32 or 64 bits"));
            }
        };
        let data = data.get(..count * self.bytes).ok_or_else(|| Fault::new("it is cut short"))?;
        let append = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        let number = |bytes: &[u8]| match self.is_big_endian {
            true => convert(bytes.iter().fold(0, append)),
            false => convert(bytes.iter().rev().fold(0, append)),
        };
        Ok(data.chunks_exact(self.bytes).map(number).collect())
    }
}
