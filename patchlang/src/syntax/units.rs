//! Reads a number and its unit.

use velour_core::Fault;
use velour_core::data::{Quantity, UNITS};
use velour_core::fault::SuggestedEdit;

use crate::suggest::suggesting;

pub(super) fn quantity(digits: &str, unit: Option<&str>) -> Result<Quantity, Fault> {
    let digits = digits.replace(|character: char| !character.is_ascii(), "-");
    let number = digits.parse().ok().filter(|number: &f64| number.is_finite());
    let number = Quantity::number(number.ok_or_else(|| Fault::new("this number is too large"))?);
    match unit {
        Some(unit) => one_of(unit)?.times(number, 0.0),
        None => Ok(number),
    }
}

fn one_of(written: &str) -> Result<Quantity, Fault> {
    let symbol = match written {
        "\u{b5}s" | "\u{3bc}s" => "us",
        "\u{b0}" => "deg",
        other => other,
    };
    if let Some((_, one)) = UNITS.iter().find(|unit| unit.0 == symbol) {
        return Ok(*one);
    }
    // Case tells milli from mega, so a unit that begins with an m must be spelt exactly.
    let folded = UNITS.iter().find(|unit| unit.0.eq_ignore_ascii_case(symbol));
    let ambiguous = format!("`{written}` is ambiguous: `m` means milli, and `M` mega");
    match folded {
        Some((known, _)) if known.starts_with('m') => Err(Fault::new(ambiguous)
            .hint(format!("write `{known}`"))
            .edit(SuggestedEdit::Respell((*known).into()))),
        Some((_, one)) => Ok(*one),
        None if symbol.eq_ignore_ascii_case("mhz") => {
            Err(Fault::new(ambiguous).hint("write the frequency in `Hz` or `kHz`, as in `0.05Hz`"))
        }
        None => {
            let symbols = UNITS.map(|unit| unit.0);
            let fault = Fault::new(format!("`{written}` is not a unit")).hint(format!(
                "the units are {}; to multiply by a name, write `*`",
                symbols.join(" ")
            ));
            Err(match symbol.to_lowercase().as_str() {
                "sec" | "secs" | "second" | "seconds" => fault.did_you_mean("s"),
                "msec" => fault.did_you_mean("ms"),
                "samp" | "sample" | "samples" => fault.did_you_mean("smp"),
                "k" => fault.did_you_mean("kHz"),
                _ if symbol.len() > 1 => suggesting(fault, symbol, symbols),
                _ => fault,
            })
        }
    }
}
