//! The columns of the acoustic figures, and their layout as text and CSV.

use velour_acoustics::measure::{Figure, Figures, Summary};

/// One of the figures that every band has, or every channel.
pub struct FigureColumn<Of = Figures> {
    pub title: &'static str,
    pub unit: &'static str,
    /// Its name in JSON and CSV, where it is in the base unit.
    pub key: &'static str,
    pub of: fn(&Of) -> Figure,
    /// From the base unit to `unit`.
    scale: f64,
    decimals: usize,
    /// The just-noticeable difference of ISO 3382-1, where it has one.
    pub noticeable: Jnd,
}

#[derive(Clone, Copy)]
pub enum Jnd {
    Share(f64),
    Amount(f64),
}

const fn column<Of>(
    title: &'static str,
    unit: &'static str,
    key: &'static str,
    of: fn(&Of) -> Figure,
    decimals: usize,
    noticeable: Jnd,
) -> FigureColumn<Of> {
    FigureColumn { title, unit, key, of, scale: 1.0, decimals, noticeable }
}

pub static COLUMNS: [FigureColumn; 8] = {
    use Jnd::{Amount, Share};
    [
        column("EDT", "s", "edt_s", |band| band.edt_s, 2, Share(0.05)),
        column("T20", "s", "t20_s", |band| band.t20_s, 2, Share(0.05)),
        column("T30", "s", "t30_s", |band| band.t30_s, 2, Share(0.05)),
        column("C50", "dB", "c50_db", |band| band.c50_db, 1, Amount(1.0)),
        column("C80", "dB", "c80_db", |band| band.c80_db, 1, Amount(1.0)),
        column("D50", "", "d50", |band| band.d50, 2, Amount(0.05)),
        column::<Figures>("Ts", "ms", "centre_time_s", |band| band.centre_time_s, 0, Amount(0.01))
            .scaled(1e3),
        column("level", "dB", "level_db", |band| band.level_db, 1, Amount(1.0)),
    ]
};

pub static SUMMARY: [FigureColumn<Summary>; 6] = {
    use Jnd::{Amount, Share};
    [
        column("mid T30", "s", "mid_t30_s", |all| all.mid_t30_s, 2, Share(0.05)),
        column("bass ratio", "", "bass_ratio", |all| all.bass_ratio, 2, Share(0.05)),
        column("treble ratio", "", "treble_ratio", |all| all.treble_ratio, 2, Share(0.05)),
        column("DRR", "dB", "drr_db", |all| all.drr_db, 1, Amount(2.0)),
        column("STI", "", "sti", |all| all.sti, 2, Amount(0.03)),
        column("ringing", "", "ringing", |all| all.ringing, 2, Amount(0.4)),
    ]
};

/// The just-noticeable difference of a correlation, in ISO 3382-1.
pub const NOTICEABLE_CORRELATION: f64 = 0.075;

impl<Of> FigureColumn<Of> {
    const fn scaled(self, scale: f64) -> Self {
        Self { scale, ..self }
    }

    /// The second less the first, as a share for a decay time, and whether that is noticeable.
    pub fn difference(&self, [a, b]: [&Of; 2]) -> Option<(f64, bool)> {
        let (a, b) = ((self.of)(a).value()?, (self.of)(b).value()?);
        let (change, limit) = match self.noticeable {
            Jnd::Share(limit) => (b / a - 1.0, limit),
            Jnd::Amount(limit) => (b - a, limit),
        };
        Some((change, change.abs() > limit))
    }

    pub fn difference_unit(&self) -> &'static str {
        if matches!(self.noticeable, Jnd::Share(_)) { "%" } else { self.unit }
    }

    pub fn shown_difference(&self, pair: [&Of; 2]) -> String {
        self.difference(pair).map_or("- ".into(), |(change, is_heard)| {
            self.shown_change(change) + if is_heard { "*" } else { " " }
        })
    }

    pub fn shown_change(&self, change: f64) -> String {
        match self.noticeable {
            Jnd::Share(_) => Self { scale: 100.0, decimals: 1, ..*self }.shown(change),
            Jnd::Amount(_) => self.shown(change),
        }
    }

    /// With a mark after it: a space, or `?` if it is uncertain.
    pub fn cell(&self, figures: &Of) -> String {
        match (self.of)(figures) {
            Figure::Measured(value) => self.shown(value) + " ",
            Figure::Uncertain(value, _) => self.shown(value) + "?",
            Figure::Unmeasurable(_) => "- ".into(),
        }
    }

    pub fn shown(&self, amount: f64) -> String {
        let text = format!("{:.*}", self.decimals, amount * self.scale);
        if text.trim_matches(['-', '0', '.']).is_empty() { text.replace('-', "") } else { text }
    }
}

/// As `ringing 1.02, STI 0.61`.
pub fn summary_line<'a>(
    columns: impl IntoIterator<Item = &'a FigureColumn<Summary>>,
    summary: &Summary,
) -> String {
    let entry = |column: &FigureColumn<Summary>| {
        let unit = if (column.of)(summary).value().is_some() { column.unit } else { "" };
        format!("{} {} {unit}", column.title, column.cell(summary).trim_end()).trim_end().to_owned()
    };
    columns.into_iter().map(entry).collect::<Vec<_>>().join(", ")
}

pub fn correlation_cell(value: Option<f64>) -> String {
    value.map_or("-".into(), |value| format!("{value:.2}"))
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
        let cells = rows.iter().filter_map(|row| row.get(column));
        cells.map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let padded = |(column, cell): (usize, &String)| format!("  {cell:>0$}", width(column));
    let line = |row: &Vec<String>| {
        format!("{}\n", row.iter().enumerate().map(padded).collect::<String>().trim_end())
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

pub fn row(label: impl Into<String>, cells: impl IntoIterator<Item = String>) -> Vec<String> {
    std::iter::once(label.into()).chain(cells).collect()
}
