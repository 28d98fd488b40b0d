//! Draws the values of params for several takes of one sound.

use std::str::FromStr;

use velour_acoustics::random::Random;
use velour_core::Fault;
use velour_core::call::Value;
use velour_core::data::{Dimension, Quantity, to_significant_digits};
use velour_patchlang::{CompiledPatch, ParamId, parse_quantity};

/// Values are rounded to about this many steps over their range, so that they can be typed again.
const DIGITS: f64 = 4.0;

/// `NAME=LOW..HIGH`, with both ends included.
#[derive(Clone, Debug)]
pub struct Variation {
    pub name: String,
    ends: [f64; 2],
    /// `None` for samples.
    dimension: Option<Dimension>,
}

impl FromStr for Variation {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts = text
            .split_once('=')
            .and_then(|(name, range)| Some((name.trim(), range.split_once("..")?)));
        let (name, (low, high)) = parts
            .filter(|(name, _)| !name.is_empty())
            .ok_or("expected NAME=LOW..HIGH, as in `decay=1s..3s`")?;
        let end = |text: &str| -> Result<_, String> {
            let end = parse_quantity(text.trim()).map_err(|fault| fault.message)?;
            Ok(match end.amount_in(end.dimension()) {
                Some(amount) => (amount, Some(end.dimension())),
                None => (end.amount_at(1.0), None),
            })
        };
        let ((low, low_unit), (high, dimension)) = (end(low)?, end(high)?);
        if !(high - low).is_finite() {
            return Err("both ends of the range must be finite".into());
        }
        // A time of zero does not show whether it is written in samples.
        if low_unit != dimension && (low, low_unit, dimension) != (0.0, Some(Dimension::TIME), None)
        {
            return Err("both ends of the range need the same kind of unit, as in `1s..3s`".into());
        }
        if low > high {
            return Err("the low end of the range comes first".into());
        }
        Ok(Self { name: name.into(), ends: [low, high], dimension })
    }
}

impl Variation {
    /// Refuses a range that the param cannot have.
    pub fn check(&self, patch: &CompiledPatch) -> Result<(), Fault> {
        let param = patch.param(&self.name)?;
        if !matches!(param.value, Value::Quantity(_)) || !param.choices.is_empty() {
            return Err(Fault::new(format!(
                "`{}` cannot be varied, since it is not a single number from a range",
                self.name
            )));
        }
        for end in self.ends {
            param.check(&Value::Quantity(self.quantity(end)), patch.rate_hz)?;
        }
        if self.is_whole(patch) && self.ends[0].ceil() > self.ends[1] {
            let name = &self.name;
            return Err(Fault::new(format!(
                "`{name}` has to be a whole number, and its range holds none"
            )));
        }
        Ok(())
    }

    /// The value for one take, as `--set` reads it. It is uniform over the range, and depends
    /// neither on the number of takes nor on what else is varied.
    pub fn draw(&self, patch: &CompiledPatch, seed: i64, take: usize) -> String {
        let key =
            self.name.bytes().fold(seed, |key, byte| Random::new(key, byte.into()).bits() as i64);
        let (share, [low, high]) = (Random::new(key, take).uniform(), self.ends);
        let amount = if self.is_whole(patch) {
            (low.ceil() + share * (high.floor() - low.ceil() + 1.0)).floor()
        } else {
            let narrowness = (low.abs().max(high.abs()) / (high - low)).log10().clamp(0.0, 12.0);
            to_significant_digits(
                low + share * (high - low),
                (DIGITS + narrowness).max(DIGITS) as usize,
            )
        };
        self.quantity(amount.clamp(low, high)).exact_text()
    }

    fn is_whole(&self, patch: &CompiledPatch) -> bool {
        self.dimension.is_none_or(|dimension| {
            dimension == Dimension::NUMBER
                && patch.needs_whole(&ParamId::Param(self.name.as_str().into()))
        })
    }

    fn quantity(&self, amount: f64) -> Quantity {
        self.dimension
            .map_or(Quantity::samples(amount), |dimension| Quantity::new(amount, dimension))
    }
}
