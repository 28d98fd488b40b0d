//! A param's number as a musician reads and types it.

use velour_core::Fault;
use velour_core::data::{Dimension, Quantity, UNITS, to_significant_digits};
use velour_patchlang::parse_quantity;

use super::scale::Scale;

/// A plain number whose range goes higher is a count, and no share of anything.
const LARGEST_SHARE: f64 = 4.0;

impl Scale {
    /// It keeps one unit over its whole range, so that a host can read it as a number.
    pub fn text(&self, amount: f64) -> String {
        let (symbol, per_own) = self.shown_unit();
        let rounded = to_significant_digits(amount * per_own, self.shown_digits());
        let symbol = if amount.is_finite() { &symbol[..] } else { "" };
        format!("{} {symbol}", rounded + 0.0).trim_end().into()
    }

    /// The amount that `text` stands for. A bare number has the unit that is shown, and `k` makes
    /// that thousands. `%` is hundredths of a share such as `mix`, and otherwise of the fader's travel.
    pub fn read(&self, text: &str, rate_hz: u32) -> Result<f64, Fault> {
        let text: String = text.replace('−', "-").split_whitespace().collect();
        let Some((whole, rest)) = text.split_once(',') else {
            return self.read_plain(&text, rate_hz);
        };
        let decimal = self.read_plain(&format!("{whole}.{rest}"), rate_hz)?;
        let digits = whole.trim_start_matches(['-', '+']);
        let may_group = (1..=3).contains(&digits.len())
            && !digits.starts_with('0')
            && rest.bytes().take_while(u8::is_ascii_digit).count() == 3;
        if !may_group {
            return Ok(decimal);
        }
        let grouped = self.read_plain(&format!("{whole}{rest}"), rate_hz)?;
        match [decimal, grouped].map(|amount| self.clamped(amount) == amount) {
            [true, false] => Ok(decimal),
            [false, true] => Ok(grouped),
            _ => Err(Fault::new(format!("`{text}` could be {whole}.{rest} or {whole}{rest}"))),
        }
    }

    fn read_plain(&self, text: &str, rate_hz: u32) -> Result<f64, Fault> {
        let (symbol, per_own) = self.shown_unit();
        let refusal = |problem: String| {
            let example = self.text(self.at(0.5).unwrap_or(self.value));
            Fault::new(format!("{problem}; type a value such as {example}"))
        };
        let parse = |text: &str| text.parse::<f64>().ok().filter(|number| !number.is_nan());
        if let Some(number) = parse(text) {
            return Ok(number / per_own);
        }
        let digits =
            text.trim_end_matches(|last: char| last.is_alphabetic() || "%°".contains(last));
        let number = parse(digits).ok_or_else(|| refusal("that is no number".into()))?;
        let is_share =
            symbol.is_empty() && self.range.is_none_or(|(_, high)| high <= LARGEST_SHARE);
        match &text[digits.len()..] {
            "k" | "K" => Ok(number * 1e3 / per_own),
            "%" if is_share => Ok(number / 100.0),
            "%" => self.at(number / 100.0).ok_or_else(|| refusal("it has no range".into())),
            typed => {
                let unit = UNITS.iter().find(|unit| unit.0.eq_ignore_ascii_case(typed));
                let quantity =
                    parse_quantity(&format!("{number}{}", unit.map_or(typed, |unit| unit.0)))
                        .map_err(|_| refusal(format!("`{typed}` is no unit")))?;
                let [given, wanted] = [quantity, self.one].map(Quantity::dimension);
                if given != wanted {
                    return Err(refusal(format!(
                        "that is {}, not {}",
                        given.describe(),
                        wanted.describe()
                    )));
                }
                Ok(self.amount(quantity, rate_hz))
            }
        }
    }

    /// Its symbol, and how many of it make one of the scale's own.
    fn shown_unit(&self) -> (String, f64) {
        let is_short = self.range.is_some_and(|(_, high)| high <= 1.0);
        match self.one.amount_in(Dimension::TIME) {
            Some(_) if is_short => ("ms".into(), 1e3),
            _ => (self.one.to_string().trim_start_matches('1').into(), 1.0),
        }
    }
}
