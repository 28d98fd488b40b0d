//! A patch's modes, and the figures that summarise them.

use serde_json::{Value, json};
use velour_acoustics::measure::power_db;
use velour_acoustics::statistics::mean;
use velour_core::fault::counted;
use velour_files::Result;
use velour_linear::Complex;
use velour_linear::modes::{Mode, Modes};

use super::{ChannelPair, LinearPatch, csv_row};
use crate::parallel::AllCores;

const OCTAVES_HZ: [f64; 9] = [63.0, 125.0, 250.0, 500.0, 1e3, 2e3, 4e3, 8e3, 16e3];
/// Summaries and plots leave out the modes this far under the strongest. Those are mostly the poles
/// of filters, which zeros all but cancel.
const SILENT_DB: f64 = 100.0;

pub struct ModalAnalysis {
    pub patch: LinearPatch,
    pub modes: Modes,
}

/// A mode of one pair of channels.
pub(crate) struct HeardMode {
    pub hertz: f64,
    pub t60_s: f64,
    pub level_db: f64,
}

impl ModalAnalysis {
    /// `go_on` is given the share that is done, and can end the search.
    pub fn of(patch: LinearPatch, go_on: impl FnMut(f64) -> bool) -> Result<Self> {
        Ok(Self { modes: Modes::of(&patch.system, &AllCores, go_on)?, patch })
    }

    /// Those on or above the real axis that this pair of channels has.
    pub(crate) fn heard(&self, pair: ChannelPair) -> Vec<HeardMode> {
        let rate_hz = self.patch.rate_hz;
        let heard = |mode: &Mode| HeardMode {
            hertz: mode.frequency_hz(rate_hz),
            t60_s: mode.t60_s(rate_hz),
            level_db: power_db(mode.residue[pair.entry].norm_sqr()),
        };
        let with_residue =
            self.modes.modes.iter().filter(|mode| mode.residue[pair.entry] != Complex::ZERO);
        let mut all: Vec<HeardMode> = with_residue.map(heard).collect();
        let loudest = all.iter().map(|mode| mode.level_db).fold(f64::MIN, f64::max);
        all.retain(|mode| mode.level_db > loudest - SILENT_DB);
        all
    }

    fn count(&self, counted: impl Fn(&Mode) -> bool) -> usize {
        let poles = |mode: &Mode| mode.multiplicity * if mode.pole.im > 0.0 { 2 } else { 1 };
        self.modes.modes.iter().filter(|mode| counted(mode)).map(poles).sum()
    }

    /// The mode that is farthest from the origin.
    fn slowest(&self) -> Option<&Mode> {
        self.modes.modes.iter().min_by(|one, other| other.pole.norm().total_cmp(&one.pole.norm()))
    }

    fn stability(&self) -> &'static str {
        match self.slowest().map_or(0.0, |mode| mode.t60_s(self.patch.rate_hz)) {
            f64::INFINITY => "lossless",
            ..0.0 => "unstable",
            _ => "stable",
        }
    }

    pub fn text(&self, pair: ChannelPair) -> String {
        let (rate_hz, heard) = (self.patch.rate_hz, self.heard(pair));
        let (title, poles) = (self.patch.title(pair), counted(self.count(|_| true), "pole"));
        let mut lines = vec![format!("{title}: {poles} at {rate_hz} Hz, {}", self.stability())];
        lines.extend(self.slowest().map(|mode| {
            let (hertz, radius) = (mode.frequency_hz(rate_hz), mode.pole.norm());
            let decay = match mode.t60_s(rate_hz) {
                f64::INFINITY => "does not decay".into(),
                t60_s @ ..0.0 => format!("grows by 60 dB in {:.3} s", -t60_s),
                t60_s => format!("falls by 60 dB in {t60_s:.3} s"),
            };
            format!("  the outermost, at {hertz:.1} Hz, has a radius of {radius:.9} and {decay}")
        }));
        let direct = counted(self.modes.direct.len() / self.patch.entries(), "sample");
        lines.push(format!("  the direct part has {direct}"));
        let folded = self.count(|mode| mode.is_in_direct_part);
        lines.extend((folded > 0).then(|| {
            format!(
                "  it also holds the sound of {} whose residues f64 cannot hold",
                counted(folded, "brief pole")
            )
        }));
        let repeated = self.count(|mode| mode.multiplicity > 1);
        lines.extend(
            (repeated > 0).then(|| {
                format!("  {repeated} poles are repeated, and share their residues equally")
            }),
        );
        lines.push("\n  octave Hz    modes    T60 s: least    median      most    residues dB: mean  spread".into());
        let rows = OCTAVES_HZ.into_iter().map(|centre| {
            let is_inside = |mode: &&HeardMode| (mode.hertz / centre).log2().abs() <= 0.5;
            (centre.to_string(), heard.iter().filter(is_inside).collect::<Vec<_>>())
        });
        for (name, modes) in
            rows.chain([("all".into(), heard.iter().collect())]).filter(|row| !row.1.is_empty())
        {
            let mut times: Vec<f64> = modes.iter().map(|mode| mode.t60_s).collect();
            times.sort_by(f64::total_cmp);
            let [least, median, most] = [0, times.len() / 2, times.len() - 1].map(|own| times[own]);
            let ([level, spread], count) = (spread(&modes), modes.len());
            lines.push(format!("  {name:>9} {count:>8} {least:>15.3} {median:>9.3} {most:>9.3} {level:>20.1} {spread:>7.1}"));
        }
        lines.join("\n")
    }

    /// Every pole as a mode of its own, and its residue.
    fn rows(&self) -> impl Iterator<Item = ([f64; 4], Vec<Complex>)> {
        self.modes.each_pole().map(|(pole, residue)| {
            let (mode, rate_hz) = (Mode::at(pole), self.patch.rate_hz);
            ([mode.frequency_hz(rate_hz), mode.t60_s(rate_hz), pole.re, pole.im], residue)
        })
    }

    pub fn csv(&self) -> String {
        let row = |(figures, residue): ([f64; 4], Vec<Complex>)| {
            csv_row(figures.into_iter().chain(residue.iter().flat_map(|own| [own.re, own.im])))
        };
        let head = format!(
            "frequency_hz,t60_s,pole_re,pole_im,{}",
            self.patch.headings(&["residue_re", "residue_im"])
        );
        [head].into_iter().chain(self.rows().map(row)).collect::<Vec<_>>().join("\n")
    }

    pub fn json(&self) -> Value {
        let pole = |([frequency_hz, t60_s, re, im], residue): ([f64; 4], Vec<Complex>)| {
            let parts: Vec<[f64; 2]> = residue.iter().map(|own| [own.re, own.im]).collect();
            json!({"frequency_hz": frequency_hz, "t60_s": t60_s, "pole": [re, im], "residue": self.patch.rows(&parts)})
        };
        let direct = self.modes.direct.chunks(self.patch.entries()).map(|own| self.patch.rows(own));
        json!({
            "file": self.patch.name,
            "rate": self.patch.rate_hz as u32,
            "order": self.count(|_| true),
            "stability": self.stability(),
            "largest_radius": self.slowest().map(|mode| mode.pole.norm()),
            "poles": self.rows().map(pole).collect::<Vec<_>>(),
            "direct": direct.collect::<Vec<_>>(),
        })
    }
}

/// The mean and the standard deviation of the residues' levels.
pub(crate) fn spread(modes: &[&HeardMode]) -> [f64; 2] {
    let levels: Vec<f64> = modes.iter().map(|mode| mode.level_db).collect();
    let centre = mean(&levels);
    [centre, mean(&levels.iter().map(|level| (level - centre).powi(2)).collect::<Vec<_>>()).sqrt()]
}
