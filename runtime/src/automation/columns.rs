//! Picks a table's columns for a param, and converts them from the units in their headings.

use velour_core::Fault;
use velour_core::data::{Decibels, Dimension, Quantity};
use velour_nodes::table::{Table, Unit};
use velour_patchlang::CompiledParam;

use crate::instance::Scale;

const CLOCKS: [&str; 3] = ["time", "t", "second"];
/// Headings of columns that only count the rows, or tell their time once more.
const COUNTERS: [&str; 10] =
    ["index", "idx", "row", "no", "nr", "frame", "sample", "beat", "bar", "timecode"];
/// These have no length without a tempo or a frame rate.
const UNTIMED: [&str; 4] = ["frame", "beat", "bar", "tick"];
/// Units that say that a number has none.
const NO_UNITS: [&str; 6] = ["linear", "lin", "ratio", "factor", "x", "a.u."];
/// A plain param that can be larger than this is itself counted in per cent.
const MAX_RATIO: f64 = 10.0;

fn is_among(word: &str, names: &[&str]) -> bool {
    names.contains(&word.strip_suffix('s').unwrap_or(word))
}

/// Keeps the times and the columns that are meant for the param `name`, which has `values` values, if
/// the headings tell which those are.
pub(super) fn select(table: &mut Table, name: &str, values: usize) {
    let (columns, all) = (&table.columns, 0..table.columns.len());
    let words: Vec<String> = name.to_lowercase().split('_').map(Into::into).collect();
    let is_param = |index: usize| columns[index].words.starts_with(&words);
    let is_called = |index: usize, names: &[&str]| {
        columns[index].words.first().is_some_and(|word| is_among(word, names))
    };
    let is_rising = |index: usize| table.rows.is_sorted_by_key(|row| row[index]);
    let is_clock =
        |&index: &usize| is_called(index, &CLOCKS) && !is_param(index) && is_rising(index);
    let is_other = is_called(0, &COUNTERS) || is_param(0) || !is_rising(0);
    let clock = all.clone().find(is_clock);
    let time = clock.filter(|_| is_other).unwrap_or(0);
    if let Some(clock) = clock.filter(|&clock| clock != time && !is_called(0, &CLOCKS)) {
        table.doubts.push(format!(
            "column {} is called `{}`, but the times are taken from the first; name that one `{name}` if it holds the values",
            clock + 1,
            columns[clock].words.join(" ")
        ));
    }

    let with_time = |is_wanted: &dyn Fn(usize) -> bool| {
        let others = all.clone().filter(|&index| index != time && is_wanted(index));
        Vec::from_iter([time].into_iter().chain(others))
    };
    let choices = [
        with_time(&|index| index > 0 || !is_called(0, &COUNTERS)),
        with_time(&|index| !is_called(index, &COUNTERS)),
        with_time(&is_param),
    ];
    let fits = |kept: &Vec<usize>| [2, 1 + values].contains(&kept.len());
    let Some(kept) =
        choices.into_iter().find(fits).filter(|kept| !all.clone().eq(kept.iter().copied()))
    else {
        return;
    };
    let others = all.filter(|index| !kept.contains(index));
    let others: Vec<String> =
        others.map(|index| format!("`{}`", columns[index].words.join(" "))).collect();
    table
        .left_out
        .extend((!others.is_empty()).then(|| format!("the numbers under {}", others.join(", "))));
    table.columns = kept.iter().map(|&index| table.columns[index].clone()).collect();
    for row in &mut table.rows {
        *row = kept.iter().map(|&index| row[index]).collect();
    }
}

/// Brings the times to seconds, and the values to the units of OSC. With no `param` they are the beat's.
pub(super) fn convert(
    table: &mut Table,
    param: Option<&CompiledParam>,
    rate_hz: u32,
) -> Result<(), Fault> {
    let Table { rows, columns, doubts, .. } = table;
    let has_unit = columns[0].unit.as_ref().is_some_and(|unit| unit.one.is_some());
    if let Some(word) = columns[0].words.last().filter(|word| !has_unit && is_among(word, &UNTIMED))
    {
        let fault =
            Fault::new(format!("its times are counted by `{word}`, whose length is not known"));
        return Err(fault.hint("give them in seconds, `(ms)` or `(samples)`"));
    }
    let seconds = Scale { one: Quantity::seconds(1.0), range: None, value: 0.0 };
    let scales = match param {
        Some(param) => Scale::of_elements(param, columns.len() - 1, rate_hz).unwrap_or_default(),
        None => vec![seconds],
    };
    for (index, (column, scale)) in
        columns.iter().zip([seconds].into_iter().chain(scales)).enumerate()
    {
        let Some(unit) = &column.unit else { continue };
        let subject = match param.filter(|_| index > 0) {
            Some(param) => format!("`{}` is {}", param.name, scale.one.dimension().describe()),
            None => "it has to be a time".into(),
        };
        let has_negatives = rows.iter().any(|row| row[index] < 0.0);
        let is_beat = param.is_none() && index > 0;
        let mismatch = format!("column {} is in `{}`, but {subject}", index + 1, unit.written);
        match UnitConversion::new(unit, scale, has_negatives, is_beat, rate_hz.into()) {
            Some(conversion) => {
                rows.iter_mut().for_each(|row| row[index] = conversion.apply(row[index]))
            }
            None if !unit.is_explicit => {}
            None if unit.one.is_some() && scale.one.dimension() != Dimension::NUMBER => {
                return Err(Fault::new(mismatch));
            }
            None => doubts.push(format!("{mismatch}, so its numbers are not converted")),
        }
    }
    Ok(())
}

#[derive(Clone, Copy)]
enum UnitConversion {
    Factor(f64),
    /// From a tempo whose unit has so many hertz, to the time of a beat.
    Period(f64),
    DecibelsToGain,
    GainToDecibels,
}

impl UnitConversion {
    fn new(
        unit: &Unit,
        scale: Scale,
        has_negatives: bool,
        is_beat: bool,
        rate_hz: f64,
    ) -> Option<Self> {
        let (wanted, (low, high)) =
            (scale.one.dimension(), scale.range.unwrap_or((scale.value, scale.value)));
        let Some(one) = unit.one else {
            let is_plain = NO_UNITS.contains(&&*unit.written.to_lowercase());
            return match wanted {
                Dimension::NUMBER if is_plain => Some(Self::Factor(1.0)),
                Dimension::LEVEL
                    if unit.written.to_lowercase().starts_with("lin") && !has_negatives =>
                {
                    Some(Self::GainToDecibels)
                }
                _ => None,
            };
        };
        match (one.dimension(), wanted) {
            (Dimension::NUMBER, Dimension::NUMBER) if high > MAX_RATIO => Some(Self::Factor(1.0)),
            (own, _) if own == wanted => {
                Some(Self::Factor(one.amount_at(rate_hz) / scale.one.amount_at(rate_hz)))
            }
            (Dimension::FREQUENCY, _) if is_beat => Some(Self::Period(one.amount_at(rate_hz))),
            // A param that cannot be negative is not itself counted in dB.
            (Dimension::LEVEL, Dimension::NUMBER)
                if has_negatives && low >= 0.0 && scale.range.is_some() =>
            {
                Some(Self::DecibelsToGain)
            }
            _ => None,
        }
    }

    fn apply(self, number: f64) -> f64 {
        match self {
            Self::Factor(factor) => factor * number,
            Self::Period(hertz) => 1.0 / (hertz * number),
            Self::DecibelsToGain => Decibels(number).gain().0,
            Self::GainToDecibels => 20.0 * number.log10(),
        }
    }
}
