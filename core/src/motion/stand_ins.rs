//! What a part's settings are, and the part that stands in for it while they move.

use std::sync::Arc;

use crate::circuit::{
    Channel, Circuit, Custom, Delay, Filter, GlideId, Leeway, Mobility, Order, Part, PartKind,
    Recipe, Section, StandIn,
};
use crate::contract::Dials;
use crate::engine::{GlidingFilter, GlidingLevels, GlidingSums, Summation};

/// `None` for a part that can only be crossfaded.
pub(super) fn mobility(part: &Part) -> Option<Arc<Mobility>> {
    let rounded = |numbers: &[f64]| numbers.iter().map(|&x| f64::from(x as f32)).collect();
    Some(Arc::new(match &part.kind {
        _ if part.mobility.is_some() => return part.mobility.clone(),
        PartKind::Constant(levels) => Mobility::new(&(), rounded(levels), Recipe::Levels),
        PartKind::Weighted(rows) => {
            let terms: Vec<usize> = rows.iter().map(Vec::len).collect();
            Mobility::new(&terms.clone(), rounded(&rows.concat()), Recipe::Sums(terms))
        }
        PartKind::Filter(Filter::OnePole(poles)) => {
            Mobility::new(&(), poles.clone(), Recipe::OnePole)
        }
        PartKind::Filter(Filter::Biquad(sections)) => {
            let settings: Option<Vec<_>> = sections.iter().map(Section::state_variable).collect();
            Mobility::new(&(), settings?.into_flattened(), Recipe::Sections)
        }
        _ => return None,
    }))
}

/// What the part reads while it glides. A resting matrix leaves out the channels whose gain is zero.
pub(super) fn inputs(circuit: &Circuit, index: usize) -> Vec<Vec<Channel>> {
    let source = |&channel: &Channel| match &circuit.parts[channel.part] {
        Part { kind: PartKind::Wiring, inputs, .. } => inputs[0][channel.index],
        _ => channel,
    };
    match circuit.parts[index].mobility.as_ref().map(|mobility| &mobility.recipe) {
        Some(Recipe::Matrix(input)) => vec![input.iter().map(source).collect()],
        _ => circuit.parts[index].inputs.clone(),
    }
}

/// The circuit's parts as they are wired while all of them glide.
pub(super) fn fully_wired(circuit: &Circuit) -> Circuit {
    let mut whole = circuit.clone();
    for (index, part) in whole.parts.iter_mut().enumerate() {
        part.inputs = inputs(circuit, index);
    }
    whole
}

/// `part` with the stand-in of `gliding`, which is its counterpart in another circuit.
pub(super) fn carried_over(gliding: &Part, circuit: &Circuit, index: usize) -> Part {
    let Part { width, rate, owner, .. } = circuit.parts[index];
    let part = Part::new(gliding.kind.clone(), inputs(circuit, index), width, rate, owner);
    Part { stands_in: gliding.stands_in, ..part }
}

/// The part at `index` as it glides, from the settings of `mobility` on.
pub(super) fn stand_in(
    circuit: &Circuit,
    index: usize,
    mobility: &Mobility,
    id: GlideId,
    leeway: Option<Leeway>,
) -> Part {
    let is_in_loop = leeway.as_ref().is_some_and(|leeway| leeway.is_in_loop);
    let dials = Dials::new(mobility.resting(), mobility.times(), is_in_loop);
    let part = &circuit.parts[index];
    let sums =
        |dials, rows, summation| PartKind::Custom(GlidingSums::custom(dials, rows, summation));
    let filter = |dials, order| PartKind::Custom(GlidingFilter::custom(dials, order));
    let kind = match mobility.recipe.clone() {
        Recipe::Sums(terms) => {
            let row = |first: &mut usize, terms: usize| {
                Some((std::mem::replace(first, *first + terms), terms))
            };
            sums(dials, terms.into_iter().scan(0, row).collect(), Summation::Plain)
        }
        Recipe::Matrix(input) => {
            let is_sparse =
                part.resting_kind() == std::mem::discriminant(&PartKind::Weighted(Vec::new()));
            let summation = if is_sparse { Summation::Sparse } else { Summation::Fused };
            sums(dials, vec![(0, input.len()); part.width], summation)
        }
        Recipe::Levels => {
            PartKind::Custom(Custom::stateful(0, move || GlidingLevels(dials.clone())))
        }
        Recipe::OnePole => filter(dials, Order::First),
        Recipe::Sections => filter(dials, Order::Second),
        Recipe::Processor(build) => {
            let custom = Custom::boxed(Arc::new(move || build(dials.clone())));
            PartKind::Custom(Custom { memory_samples: Some(0), ..custom.joining_channels() })
        }
        Recipe::Tap(_, build) => {
            let leeway = leeway.expect("a part with a tap's mobility is a delay");
            let (nearest, oldest) = (leeway.nearest, leeway.oldest.clone());
            let tap = Arc::new(move || build(dials.clone(), &leeway));
            PartKind::Delay(Delay::with_tap(nearest, oldest, tap))
        }
    };
    let resting = StandIn { id, kind: part.resting_kind(), has_state: part.has_state() };
    Part {
        stands_in: part.stands_in.or(Some(resting)),
        ..Part::new(kind, inputs(circuit, index), part.width, part.rate, part.owner)
    }
}
