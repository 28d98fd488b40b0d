//! A cascade of second-order sections in f64.

use std::any::Any;

use fearless_simd::dispatch;
use velour_core::circuit::{LinearPath, Section, Tunable};
use velour_core::contract::{RampWeights, Smoother, Smoothers};

use crate::lanes::{self, GROUP};
use crate::prelude::*;

/// The first of those that `Section::state_variable` gives.
const SETTINGS: usize = 5;

type Lanes = [f64; GROUP];

/// Each channel has as many sections, and all are stable.
pub(super) fn build(
    node: &mut NodeBuilder<'_>,
    channels: Vec<Vec<Section>>,
) -> Result<Wire, Fault> {
    let (width, stages) = (channels.len(), channels[0].len());
    node.reserve(3 * stages * width.div_ceil(GROUP) * size_of::<SvfStage>())?;
    let settings = channels.iter().flatten().filter_map(Section::state_variable);
    let all: Vec<f64> = settings.flat_map(|own| own.into_iter().take(SETTINGS)).collect();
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
    let paths = move || {
        (0..).zip(&channels).map(|(channel, own)| LinearPath::iir(channel, own.clone())).collect()
    };
    let chain = Custom::stateful(2 * stages, move || fixed.clone());
    let output = node.custom(&[&node.input()?], chain.linear(paths))?;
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
            dispatch!(io.level, _ => lanes::run(&mut io, first, #[inline(always)] |frame, x| {
                let mut x = x.map(f64::from);
                if let Some(smoothers) = self.smoothers.as_ref().filter(|_| frame <= moving) {
                    let weights = smoothers.weights(position, frame);
                    for (stage, rows) in group.iter_mut().zip(&self.rows) {
                        stage.glide(rows, weights);
                    }
                }
                for stage in &mut *group {
                    x = stage.tick(x);
                }
                x.map(|x| x as f32)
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
