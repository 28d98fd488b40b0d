//! Names that earlier releases had. A stored patch that uses one opens with the same sound, and gets
//! a warning with the new spelling, which an editor can apply.

use std::ops::Range;

use velour_core::Fault;
use velour_core::fault::SuggestedEdit;

use crate::diagnostic::{RawDiagnostic, Span};
use crate::syntax::ast::Call;
use crate::target::REFERENCE_RATE;

enum Retired {
    /// The last argument of this function. It did what `reference_rate:` does on any call.
    RateArgument { of: &'static str },
    /// A block of the standard library that was the block `new` with a reference rate of 48 kHz.
    RateTwin { module: &'static str, new: &'static str, parameters: &'static str },
    /// `absorb` with a decay time that is no shorter than the trip.
    TripLoss { module: &'static str },
}

const RETIRED: [(&str, Retired); 5] = [
    ("noise_rate", Retired::RateArgument { of: "normalize" }),
    ("drawn_at", Retired::RateArgument { of: "street" }),
    (
        "even_dark_velvet",
        Retired::RateTwin {
            module: "std.velvet",
            new: "dark_velvet",
            parameters: "x, t60, density = 1.5kHz, widest = 0.3ms",
        },
    ),
    (
        "even_flutter_between",
        Retired::RateTwin {
            module: "std.flutter",
            new: "flutter_between",
            parameters: "x, distance, decay = 2s, tone = 700Hz, seed = 0",
        },
    ),
    ("trip_loss", Retired::TripLoss { module: "std.colourless" }),
];

const AT_48_KHZ: &str = "reference_rate: 48kHz";

pub(crate) fn is_retired(name: &str) -> bool {
    RETIRED.iter().any(|retired| retired.0 == name)
}

pub(crate) fn argument_of(function: &str) -> Option<&'static str> {
    let is_its = |kind: &Retired| matches!(kind, Retired::RateArgument { of } if *of == function);
    RETIRED.iter().find(|retired| is_its(&retired.1)).map(|retired| retired.0)
}

/// The blocks that a standard module had, written in what has replaced them.
pub(crate) fn blocks_of(wanted: &str) -> String {
    let block = |(name, kind): &(&str, Retired)| match *kind {
        Retired::RateTwin { module, new, parameters } if module == wanted => {
            let names: Vec<_> =
                parameters.split(", ").flat_map(|one| one.split(' ').next()).collect();
            let call = format!("{new}({}, {AT_48_KHZ})", names.join(", "));
            Some(format!("block {name}({parameters}) {{ return {call} }}\n"))
        }
        Retired::TripLoss { module } if module == wanted => Some(format!(
            "block {name}(x, times, t60) {{ return absorb(x, times, max(t60, times)) }}\n"
        )),
        _ => None,
    };
    RETIRED.iter().filter_map(block).collect()
}

/// For the argument at `index` of a call in `text`. One that is not needed can simply go.
pub(crate) fn argument_warning(
    name: &str,
    text: &str,
    call: &Call,
    index: usize,
    is_needed: bool,
) -> RawDiagnostic {
    let span = |index: usize| {
        let (label, value) = call.arguments.get(index)?;
        Some(label.as_ref().map_or(value.span, |label| label.span.to(value.span)))
    };
    let (own, value) = (span(index).unwrap_or(call.span), call.arguments[index].1.span);
    let edit = match (span(index.wrapping_sub(1)), span(index + 1)) {
        _ if is_needed => (own.start..value.start, format!("{REFERENCE_RATE}: ")),
        (_, Some(next)) => (own.start..next.start, String::new()),
        (Some(before), None) => (before.end..own.end, String::new()),
        (None, None) => (own.bytes(), String::new()),
    };
    warning(name, own, text, call, vec![edit])
}

/// For a call of a block of the standard library, if that is retired. `is_hidden` tells whether the
/// patch has a block of its own with some name.
pub(crate) fn block_warning(
    text: &str,
    call: &Call,
    is_piped: bool,
    is_usual_rate: bool,
    is_hidden: impl Fn(&'static str) -> bool,
) -> Option<RawDiagnostic> {
    let callee = &call.callee.name;
    let (name, kind) = RETIRED.iter().find(|retired| retired.0 == callee.text)?;
    let edits = match kind {
        Retired::RateArgument { .. } => return None,
        Retired::RateTwin { new, .. } => {
            let end = call.arguments.last()?.1.span.end;
            let rate = (!is_usual_rate).then(|| (end..end, format!(", {AT_48_KHZ}")));
            [(callee.span.bytes(), (*new).into())].into_iter().chain(rate).collect()
        }
        Retired::TripLoss { .. } => {
            let argument =
                |name, position| call.arguments.get(call.find(name, Some(position), is_piped)?);
            let ((label, times), (_, t60)) = (argument("times", 1)?, argument("t60", 2)?);
            let capped = format!("max({}, {})", &text[t60.span.bytes()], &text[times.span.bytes()]);
            let label = label.as_ref().map(|label| (label.span.bytes(), "time".into()));
            [(call.span.start..callee.span.end, "absorb".into()), (t60.span.bytes(), capped)]
                .into_iter()
                .chain(label)
                .collect()
        }
    };
    let mut draft = warning(name, callee.span, text, call, edits);
    let needed =
        if let Retired::RateTwin { new, .. } = kind { &[*new][..] } else { &["absorb", "max"] };
    if let Some(hidden) = needed.iter().find(|name| is_hidden(name)) {
        let hint = draft.fault.hint.take().unwrap_or_default();
        draft.fault = draft.fault.hint(format!("rename your own `{hidden}`, and {hint}"));
    }
    Some(draft)
}

fn warning(
    name: &str,
    span: Span,
    text: &str,
    call: &Call,
    mut edits: Vec<(Range<usize>, String)>,
) -> RawDiagnostic {
    let mut respelt = text[call.span.bytes()].to_owned();
    edits.sort_by_key(|edit| std::cmp::Reverse(edit.0.start));
    for (bytes, new) in edits {
        respelt.replace_range(bytes.start - call.span.start..bytes.end - call.span.start, &new);
    }
    // A comment runs to the end of its line.
    let shown = match respelt.contains('#') {
        true => respelt.clone(),
        false => respelt.split_whitespace().collect::<Vec<_>>().join(" "),
    };
    let fault = Fault::new(format!("`{name}` is retired"))
        .hint(format!("for the same sound, write `{shown}`"));
    RawDiagnostic::warning(span, fault.edit(SuggestedEdit::Replace(call.span.bytes(), respelt)))
}
