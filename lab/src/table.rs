//! Tables for people and for spreadsheets.

use velour_acoustics::measure::{Figure, Figures};

/// One of the figures that every band has.
pub struct Column {
    pub title: &'static str,
    pub unit: &'static str,
    /// Its name in JSON and CSV, where it is in the base unit.
    pub key: &'static str,
    pub of: fn(&Figures) -> Figure,
    /// From the base unit to `unit`.
    scale: f64,
    decimals: usize,
    /// The just-noticeable difference of ISO 3382-1.
    pub noticeable: Noticeable,
}

#[derive(Clone, Copy)]
pub enum Noticeable {
    Share(f64),
    Amount(f64),
}

pub const COLUMNS: [Column; 8] = {
    use Noticeable::{Amount, Share};
    const fn column(
        title: &'static str,
        unit: &'static str,
        key: &'static str,
        of: fn(&Figures) -> Figure,
        decimals: usize,
        noticeable: Noticeable,
    ) -> Column {
        Column { title, unit, key, of, scale: 1.0, decimals, noticeable }
    }
    [
        column("EDT", "s", "edt_s", |band| band.edt_s, 2, Share(0.05)),
        column("T20", "s", "t20_s", |band| band.t20_s, 2, Share(0.05)),
        column("T30", "s", "t30_s", |band| band.t30_s, 2, Share(0.05)),
        column("C50", "dB", "c50_db", |band| band.c50_db, 1, Amount(1.0)),
        column("C80", "dB", "c80_db", |band| band.c80_db, 1, Amount(1.0)),
        column("D50", "", "d50", |band| band.d50, 2, Amount(0.05)),
        Column {
            scale: 1e3,
            ..column("Ts", "ms", "centre_time_s", |band| band.centre_time_s, 0, Amount(0.01))
        },
        column("level", "dB", "level_db", |band| band.level_db, 1, Amount(1.0)),
    ]
};

impl Column {
    /// The second less the first, as a share for a decay time, and whether that is noticeable.
    pub fn difference(&self, [a, b]: [&Figures; 2]) -> Option<(f64, bool)> {
        let (a, b) = ((self.of)(a).value()?, (self.of)(b).value()?);
        let (change, limit) = match self.noticeable {
            Noticeable::Share(limit) => (b / a - 1.0, limit),
            Noticeable::Amount(limit) => (b - a, limit),
        };
        Some((change, change.abs() > limit))
    }

    pub fn difference_unit(&self) -> &'static str {
        if matches!(self.noticeable, Noticeable::Share(_)) { "%" } else { self.unit }
    }

    pub fn shown_difference(&self, pair: [&Figures; 2]) -> String {
        self.difference(pair).map_or("- ".into(), |(change, is_heard)| {
            self.shown_change(change) + if is_heard { "*" } else { " " }
        })
    }

    pub fn shown_change(&self, change: f64) -> String {
        match self.noticeable {
            Noticeable::Share(_) => Self { scale: 100.0, decimals: 1, ..*self }.shown(change),
            Noticeable::Amount(_) => self.shown(change),
        }
    }
    pub fn shown(&self, amount: f64) -> String {
        let text = format!("{:.*}", self.decimals, amount * self.scale);
        if text.trim_matches(['-', '0', '.']).is_empty() { text.replace('-', "") } else { text }
    }
}

pub fn band_name(figures: &Figures) -> String {
    figures.band.map_or("all".into(), |band| hertz(band.nominal_hz))
}

pub fn hertz(hertz: f64) -> String {
    if hertz < 1e3 { format!("{hertz} Hz") } else { format!("{} kHz", hertz / 1e3) }
}

/// Columns aligned to the right, and indented.
pub fn aligned(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0)
    };
    let line = |row: &Vec<String>| {
        let cells: String = row
            .iter()
            .enumerate()
            .map(|(column, cell)| format!("  {cell:>0$}", width(column)))
            .collect();
        format!("{}\n", cells.trim_end())
    };
    rows.iter().map(line).collect()
}

pub fn csv(rows: &[Vec<String>]) -> String {
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
    // Writing to memory cannot fail.
    rows.iter().for_each(|row| _ = writer.write_record(row));
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into()
}

/// A user's text for a CSV cell, which a spreadsheet must not take for a formula.
pub fn text_cell(text: &str) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        format!("'{text}")
    } else {
        text.into()
    }
}
