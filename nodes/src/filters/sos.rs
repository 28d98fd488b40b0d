//! Second-order sections in f64, for imported designs that may be too sharp for f32, or have all
//! their gain in one section.

use std::any::Any;

use fearless_simd::dispatch;
use velour_core::circuit::{LinearPath, Section, Tunable};
use velour_core::contract::{RampWeights, Smoother, Smoothers};

use crate::lanes::{self, GROUP, Lanes};
use crate::prelude::*;

pub static SOS: Definition = Definition {
    name: "sos",
    help: "Second-order sections in series, as SciPy and MATLAB give them, worked out in double \
           precision. A list of tables gives one channel for each. Every pole must be stable.",
    example: "wet = dry -> sos([[0.02, 0.04, 0.02, 1, -1.48, 0.56], [1, 2, 1, 1, -1.7, 0.79]]) / 4",
    parameters: &[
        INPUT,
        Parameter::new(
            "sections",
            Kind::Either(&[Kind::MATRIX, Kind::List(&Kind::NUMBER), Kind::List(&Kind::MATRIX)]),
            "rows of [b0, b1, b2, a0, a1, a2]",
        ),
    ],
    body: Body::ShapedNode(
        |arguments| Ok(Layout::new(Widths::Channelwise(tables(arguments)?.len()))),
        build,
    ),
};

/// The first of those that `Section::state_variable` gives.
const SETTINGS: usize = 5;

/// `load_csv` gives a table of one row as that row.
fn tables(arguments: &Arguments) -> Result<Vec<Vec<Vec<f64>>>, Fault> {
    let one_table =
        || arguments.one("sections").or_else(|_| arguments.one("sections").map(|row| vec![row]));
    arguments.one("sections").or_else(|_| one_table().map(|table| vec![table]))
}

/// A row as a section, and as the settings of its state-variable filter.
fn parse(row: &[f64]) -> Result<(Section, [f64; SETTINGS]), String> {
    let &[b0, b1, b2, a0, a1, a2] = row else {
        return Err(format!("needs 6 numbers, [b0, b1, b2, a0, a1, a2], and has {}", row.len()));
    };
    if a0 == 0.0 {
        return Err("has an a0 of zero; it is usually 1".into());
    }
    let poles = Section { a: [a1 / a0, a2 / a0], ..Section::WIRE };
    let problem = match poles.a[1] >= 1.0 + 1e-12 || 1.0 + poles.a[1] <= poles.a[0].abs() {
        true => "is unstable: a pole lies on or outside the unit circle",
        false => "has too large a gain",
    };
    let section = Section { b: [b0 / a0, b1 / a0, b2 / a0], ..poles };
    let settings = section.state_variable().and_then(|all| all.first_chunk().copied());
    Ok((section, settings.ok_or(problem)?))
}

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let (tables, width) = (tables(node.arguments())?, node.width());
    let stages = tables.iter().map(Vec::len).max().unwrap_or(0);
    node.reserve(3 * stages * width.div_ceil(GROUP) * size_of::<SvfStage>())?;
    let (mut all, mut paths) = (Vec::new(), Vec::new());
    for (channel, table) in tables.iter().cycle().take(width).enumerate() {
        paths.push(LinearPath::iir(channel, Vec::new()));
        for stage in 0..stages {
            let own =
                parse(table.get(stage).map_or(&[1.0, 0.0, 0.0, 1.0, 0.0, 0.0], Vec::as_slice));
            let of_table =
                if tables.len() > 1 { format!(" of table {channel}") } else { String::new() };
            let fault = |problem| {
                Fault::new(format!("row {stage}{of_table} {problem}"))
                    .hint("rows count from 0")
                    .at("sections")
            };
            let (section, settings) = own.map_err(fault)?;
            paths[channel].sections.push(section);
            all.extend(settings);
        }
    }
    let mut fixed = SectionChain {
        stages: vec![SvfStage::default(); width.div_ceil(GROUP) * stages],
        count: stages,
        smoothers: None,
        rows: Vec::new(),
    };
    for (first, group) in (0..).step_by(GROUP).zip(fixed.stages.chunks_mut(stages)) {
        for (index, stage) in group.iter_mut().enumerate() {
            stage.tune(gather(first, width, stages, index, |index| all[index]));
        }
    }
    let smoothed = fixed.clone();
    let chain = Custom::stateful(2 * stages, move || fixed.clone());
    let output = node.custom(&[&node.input()?], chain.linear(move || paths.clone()))?;
    let build = move |smoothers| SectionChain {
        smoothers: Some(smoothers),
        rows: vec![Default::default(); stages],
        ..smoothed.clone()
    };
    Ok(node.make_tunable(output, Tunable::processor(&(), all, build)))
}

/// The settings of one `stage` out of `count`, for the group of channels from `first` on.
fn gather(
    first: usize,
    width: usize,
    count: usize,
    stage: usize,
    setting: impl Fn(usize) -> f64,
) -> [Lanes; SETTINGS] {
    std::array::from_fn(|own| {
        lanes::gather(first, width, |channel| setting((channel * count + stage) * SETTINGS + own))
    })
}

/// A state-variable filter with trapezoidal integrators, which can be tuned while it runs.
#[derive(Clone, Copy, Default)]
struct SvfStage {
    gain: Lanes,
    feedback: Lanes,
    scale: Lanes,
    mix: [Lanes; 3],
    integrators: [Lanes; 2],
}

impl SvfStage {
    #[inline(always)]
    fn tune(&mut self, [gain, damping, of_low, of_band, of_high]: [Lanes; SETTINGS]) {
        for lane in 0..GROUP {
            let gain = gain[lane].max(0.0);
            let feedback = damping[lane].max(0.0) + gain;
            let scale = (1.0 + gain * feedback).recip();
            (self.gain[lane], self.feedback[lane], self.scale[lane]) = (gain, feedback, scale);
        }
        self.mix = [of_low, of_band, of_high];
    }

    #[inline(always)]
    fn glide(
        &mut self,
        [targets, distances, velocities]: &[[Lanes; SETTINGS]; 3],
        weights: RampWeights,
    ) {
        let mut settings = *targets;
        let smoothers = distances.as_flattened().iter().zip(velocities.as_flattened());
        for (setting, (&distance, &velocity)) in
            settings.as_flattened_mut().iter_mut().zip(smoothers)
        {
            *setting = Smoother { target: *setting, distance, velocity }.at(weights);
        }
        self.tune(settings);
    }

    #[inline(always)]
    fn tick(&mut self, mut x: Lanes) -> Lanes {
        let [first, second] = &mut self.integrators;
        for lane in 0..GROUP {
            let high =
                (x[lane] - second[lane] - self.feedback[lane] * first[lane]) * self.scale[lane];
            let band = first[lane] + self.gain[lane] * high;
            let low = second[lane] + self.gain[lane] * band;
            (first[lane], second[lane]) = (2.0 * band - first[lane], 2.0 * low - second[lane]);
            x[lane] = self.mix[0][lane] * low + self.mix[1][lane] * band + self.mix[2][lane] * high;
        }
        x
    }
}

#[derive(Clone)]
struct SectionChain {
    /// `count` for each group of channels.
    stages: Vec<SvfStage>,
    count: usize,
    smoothers: Option<Smoothers>,
    /// The targets, ways and drifts of each stage in the group that is running.
    rows: Vec<[[Lanes; SETTINGS]; 3]>,
}

impl Processor for SectionChain {
    fn process(&mut self, mut io: Io<'_>) {
        let (width, position) = (io.outputs.channels(), io.outputs.position());
        let frames = io.outputs.frames();
        let moving =
            self.smoothers.as_ref().map_or(0, |smoothers| smoothers.frames_left(position, frames));
        for (first, group) in (0..).step_by(GROUP).zip(self.stages.chunks_mut(self.count)) {
            let smoothers = self.smoothers.as_ref().map_or(&[][..], Smoothers::all);
            for (stage, rows) in self.rows.iter_mut().enumerate() {
                *rows = [
                    gather(first, width, self.count, stage, |index| smoothers[index].target),
                    gather(first, width, self.count, stage, |index| smoothers[index].distance),
                    gather(first, width, self.count, stage, |index| smoothers[index].velocity),
                ];
            }
            dispatch!(io.level, _ => lanes::run(&mut io, first, #[inline(always)] |frame, mut x| {
                if let Some(smoothers) = self.smoothers.as_ref().filter(|_| frame <= moving) {
                    let weights = smoothers.weights(position, frame);
                    for (stage, rows) in group.iter_mut().zip(&self.rows) {
                        stage.glide(rows, weights);
                    }
                }
                for stage in &mut *group {
                    x = stage.tick(x);
                }
                x
            }));
        }
    }

    fn reset(&mut self) {
        self.stages.iter_mut().for_each(|stage| stage.integrators = Default::default());
    }

    fn level(&self) -> f32 {
        let integrators = self.stages.iter().flat_map(|stage| stage.integrators).flatten();
        integrators.map(f64::abs).fold(0.0, f64::max) as f32
    }

    fn inherit(&mut self, old: &dyn Any) {
        let Some(old) = old.downcast_ref::<Self>() else { return };
        for (new, old) in self.stages.chunks_mut(self.count).zip(old.stages.chunks(old.count)) {
            new.iter_mut().zip(old).for_each(|(new, old)| new.integrators = old.integrators);
        }
    }

    fn smoothers(&mut self) -> Option<&mut Smoothers> {
        self.smoothers.as_mut()
    }
}
