//! Reads the transfer matrix of a part out of the circuit.

use super::{Filter, LinearPath, Part, PartKind, Pulse, ReadMode, Section};

impl Part {
    /// Its transfer matrix, or `None` unless it is known to be linear and time-invariant. A port
    /// has no paths, and a constant is not linear unless it is zero.
    pub fn linear_paths(&self) -> Option<Vec<LinearPath>> {
        let mut paths = Vec::new();
        match &self.kind {
            PartKind::Input(_) | PartKind::Output(_) | PartKind::Wiring => {}
            PartKind::Constant(levels) if levels.iter().all(|&level| level == 0.0) => {}
            PartKind::Weighted(rows) | PartKind::Fused(rows) => {
                for (output, row) in rows.iter().enumerate() {
                    let terms = (paths.len()..).zip(row);
                    paths.extend(terms.map(|(input, &gain)| LinearPath::gain(input, output, gain)));
                }
            }
            PartKind::Matrix(matrix) => {
                for (output, row) in matrix.rows().iter().enumerate() {
                    let terms = (0..).zip(row);
                    paths.extend(terms.map(|(input, &gain)| LinearPath::gain(input, output, gain)));
                }
            }
            PartKind::Filter(filter) => {
                let section = |channel: usize| match filter {
                    Filter::OnePole(p) => Section::one_pole(1.0 - p[channel], p[channel]),
                    Filter::Pole(p) => Section::one_pole(1.0, p[channel]),
                    Filter::Biquad(sections) => sections[channel],
                };
                paths.extend((0..self.width).map(|own| LinearPath::iir(own, vec![section(own)])));
            }
            PartKind::Delay(delay) => match &delay.read_mode {
                ReadMode::Whole => {
                    paths.extend((0..).zip(&delay.longest).map(|(channel, &age)| {
                        LinearPath::fir(channel, vec![Pulse { age, gain: 1.0 }])
                    }))
                }
                ReadMode::Tapped(design) => paths = design.paths.as_ref()?(),
            },
            PartKind::Custom(custom) => paths = custom.paths.as_ref()?(),
            _ => return None,
        }
        Some(paths)
    }
}
