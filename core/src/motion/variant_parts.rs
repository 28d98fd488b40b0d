//! Builds the time-varying variant of each kind of part.

use std::sync::Arc;

use crate::circuit::{
    Channel, Circuit, Custom, Delay, DelayRange, Filter, FilterOrder, Part, PartKind, Section,
    TimeVarying, Tunable, VariantId, VariantKind,
};
use crate::contract::Smoothers;
use crate::engine::{SmoothedConstants, SmoothedFilter, SmoothedSums, Summation};

/// `None` for a part that can only be crossfaded.
pub(super) fn tunable(part: &Part) -> Option<Arc<Tunable>> {
    let rounded = |numbers: &[f64]| numbers.iter().map(|&x| f64::from(x as f32)).collect();
    Some(Arc::new(match &part.kind {
        _ if part.tunable.is_some() => return part.tunable.clone(),
        PartKind::Constant(levels) => Tunable::new(&(), rounded(levels), VariantKind::Levels),
        PartKind::Weighted(rows) => {
            let terms: Vec<usize> = rows.iter().map(Vec::len).collect();
            Tunable::new(&terms.clone(), rounded(&rows.concat()), VariantKind::Sums(terms))
        }
        PartKind::Filter(Filter::OnePole(poles)) => {
            Tunable::new(&(), poles.clone(), VariantKind::OnePole)
        }
        PartKind::Filter(Filter::Biquad(sections)) => {
            let settings: Option<Vec<_>> = sections.iter().map(Section::state_variable).collect();
            Tunable::new(&(), settings?.into_flattened(), VariantKind::Sections)
        }
        _ => return None,
    }))
}

/// The inputs of the part's variant. A fixed matrix leaves out the channels whose gain is zero.
pub(super) fn inputs(circuit: &Circuit, index: usize) -> Vec<Vec<Channel>> {
    let source = |&channel: &Channel| match &circuit.parts[channel.part] {
        Part { kind: PartKind::Wiring, inputs, .. } => inputs[0][channel.index],
        _ => channel,
    };
    match circuit.parts[index].tunable.as_ref().map(|tunable| &tunable.variant) {
        Some(VariantKind::Matrix(input)) => vec![input.iter().map(source).collect()],
        _ => circuit.parts[index].inputs.clone(),
    }
}

/// The circuit with each part wired as its variant would be.
pub(super) fn fully_wired(circuit: &Circuit) -> Circuit {
    let mut whole = circuit.clone();
    for (index, part) in whole.parts.iter_mut().enumerate() {
        part.inputs = inputs(circuit, index);
    }
    whole
}

/// The part at `index` with the variant `smoothed`, which is its counterpart in another circuit.
pub(super) fn carried_over(smoothed: &Part, circuit: &Circuit, index: usize) -> Part {
    let Part { width, rate, owner, .. } = circuit.parts[index];
    let part = Part::new(smoothed.kind.clone(), inputs(circuit, index), width, rate, owner);
    Part { time_varying: smoothed.time_varying, ..part }
}

/// The variant of the part at `index`, starting at the settings of `tunable`.
pub(super) fn time_varying_part(
    circuit: &Circuit,
    index: usize,
    tunable: &Tunable,
    id: VariantId,
    range: Option<DelayRange>,
) -> Part {
    let is_in_loop = range.as_ref().is_some_and(|range| range.is_in_loop);
    let smoothers = Smoothers::new(tunable.fixed(), tunable.times(), is_in_loop);
    let part = &circuit.parts[index];
    let sums = |smoothers, rows, summation| {
        PartKind::Custom(SmoothedSums::custom(smoothers, rows, summation))
    };
    let filter = |smoothers, order| PartKind::Custom(SmoothedFilter::custom(smoothers, order));
    let kind = match tunable.variant.clone() {
        VariantKind::Sums(terms) => {
            let row = |first: &mut usize, terms: usize| {
                Some((std::mem::replace(first, *first + terms), terms))
            };
            sums(smoothers, terms.into_iter().scan(0, row).collect(), Summation::Plain)
        }
        VariantKind::Matrix(input) => {
            let is_sparse =
                part.fixed_kind() == std::mem::discriminant(&PartKind::Weighted(Vec::new()));
            let summation = if is_sparse { Summation::Sparse } else { Summation::Fused };
            sums(smoothers, vec![(0, input.len()); part.width], summation)
        }
        VariantKind::Levels => {
            PartKind::Custom(Custom::stateful(0, move || SmoothedConstants(smoothers.clone())))
        }
        VariantKind::OnePole => filter(smoothers, FilterOrder::First),
        VariantKind::Sections => filter(smoothers, FilterOrder::Second),
        VariantKind::Processor(build) => {
            let custom = Custom::boxed(Arc::new(move || build(smoothers.clone())));
            let control_input =
                if let PartKind::Custom(fixed) = &part.kind { fixed.control_input } else { None };
            PartKind::Custom(Custom {
                memory_samples: Some(0),
                control_input,
                ..custom.joining_channels()
            })
        }
        VariantKind::Tap(_, build) => {
            let range = range.expect("a tunable tap belongs to a delay");
            let (nearest, oldest) = (range.nearest, range.oldest.clone());
            let tap = Arc::new(move || build(smoothers.clone(), &range));
            PartKind::Delay(Delay::with_tap(nearest, oldest, tap))
        }
    };
    let fixed = TimeVarying { id, kind: part.fixed_kind(), has_state: part.has_state() };
    Part {
        time_varying: part.time_varying.or(Some(fixed)),
        ..Part::new(kind, inputs(circuit, index), part.width, part.rate, part.owner)
    }
}
