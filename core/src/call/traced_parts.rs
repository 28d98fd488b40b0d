//! The methods of [`NodeBuilder`] for arguments and settings that may depend on a param.

use super::from_value::TracedGain;
use super::types::NodeBuilder;
use crate::circuit::{Channel, Filter, Part, PartKind, Section, TracedSection, Wire};
use crate::data::Quantity;
use crate::fault::Fault;
use crate::limits;
use crate::tape::Traced;

/// Each is the traced form of the method of a like name.
#[doc(hidden)]
impl NodeBuilder<'_> {
    pub fn traced_gains(&self, name: &'static str) -> Result<Vec<Traced>, Fault> {
        Ok(self.each(name)?.into_iter().map(|TracedGain(gain)| gain).collect())
    }

    pub fn traced_in_samples(&self, name: &'static str) -> Result<Vec<Traced>, Fault> {
        let rate = self.rate();
        let in_samples = |time: Quantity| {
            // Only an argument that takes `inf` can be it.
            if time.amount == f64::INFINITY {
                return Ok(f64::INFINITY.into());
            }
            let samples = rate.traced_samples(time.parts());
            if samples.is(|samples| (0.0..=limits::SAMPLES as f64).contains(&samples)) {
                return Ok(samples);
            }
            let message = if samples.value() < 0.0 {
                let time = Quantity::seconds(time.amount_at(rate.hertz()));
                format!("`{name}` cannot be negative, and this is {time}")
            } else {
                let limit = Quantity::seconds((limits::SAMPLES as f64 / rate.hertz()).floor());
                format!("`{name}` is too long: the limit at {rate} is {limit}")
            };
            Err(Fault::new(message).at(name))
        };
        self.each(name)?.into_iter().map(in_samples).collect()
    }

    pub fn traced_in_cycles(&self, name: &'static str) -> Result<Vec<Traced>, Fault> {
        let rate = self.rate();
        let in_cycles = |hertz: Traced| {
            if hertz.compares(rate.hertz() / 2.0, |hertz, nyquist| hertz.abs() < nyquist) {
                return Ok(hertz / rate.hertz());
            }
            let [given, nyquist] = [hertz.value(), rate.hertz() / 2.0].map(Quantity::hertz);
            Err(Fault::new(format!("`{name}` must be below {nyquist}, not {given}"))
                .hint(format!("this signal runs at {rate}, and holds nothing above half of that"))
                .at(name))
        };
        self.each(name)?.into_iter().map(in_cycles).collect()
    }

    pub fn traced_constant(&mut self, levels: &[Traced]) -> Wire {
        let output = self.part(PartKind::Constant(Traced::values(levels)), &[], levels.len());
        self.builder.parts[output.0[0].part].trace_single(levels.iter().copied());
        output
    }

    pub fn product(&mut self, one: &Wire, other: &Wire) -> Wire {
        self.part(PartKind::Multiply, &[one, other], one.width())
    }

    pub fn traced_sum(&mut self, terms: &[(&Wire, &[Traced])]) -> Wire {
        let width = terms.first().map_or(0, |(wire, _)| wire.width());
        let row = |channel: usize| {
            terms.iter().map(|(wire, gains)| (wire.0[channel], gains[channel])).collect()
        };
        self.weighted((0..width).map(row).collect())
    }

    pub fn traced_mix(&mut self, input: &Wire, rows: &[Vec<(usize, Traced)>]) -> Wire {
        let row = |row: &Vec<(usize, Traced)>| {
            row.iter().map(|&(index, gain)| (input.0[index], gain)).collect()
        };
        self.weighted(rows.iter().map(row).collect())
    }

    pub fn traced_one_pole(&mut self, input: &Wire, poles: &[Traced]) -> Wire {
        self.filter(Filter::OnePole(Traced::values(poles)), input, poles)
    }

    pub fn traced_sections(
        &mut self,
        input: &Wire,
        channels: &[Vec<TracedSection>],
    ) -> Result<Wire, Fault> {
        // No guard is needed: such a section has no finite settings, so a replay fails anyway.
        if channels.iter().flatten().flatten().any(|x| !(x.value() as f32).is_finite()) {
            return Err(Fault::new("these settings give a filter whose coefficients overflow"));
        }
        let stages = channels.iter().map(Vec::len).max().unwrap_or(0);
        self.reserve(stages * channels.len() * 2 * size_of::<Section>())?;
        Ok((0..stages).fold(input.clone(), |wire, stage| {
            let own = |cascade: &Vec<_>| *cascade.get(stage).unwrap_or(&Section::WIRE.constants());
            let sections: Vec<TracedSection> = channels.iter().map(own).collect();
            let fixed = sections.iter().map(|section| Section::of(&section.map(Traced::value)));
            self.filter(Filter::Biquad(fixed.collect()), &wire, &Section::settings(&sections))
        }))
    }

    fn filter(&mut self, filter: Filter, input: &Wire, settings: &[Traced]) -> Wire {
        let output = self.part(PartKind::Filter(filter), &[input], input.width());
        self.builder.parts[output.0[0].part].trace(settings);
        output
    }

    fn weighted(&mut self, rows: Vec<Vec<(Channel, Traced)>>) -> Wire {
        self.builder.add(Part::weighted(rows, self.ratio, self.owner))
    }
}
