//! Guesses what a misspelt name was meant to be.

use velour_core::Fault;

/// `fault`, with another hint if one of `candidates` is close to `name`.
pub fn suggesting<'a>(
    fault: Fault,
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Fault {
    closest(name, candidates).into_iter().fold(fault, Fault::did_you_mean)
}

fn closest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed = name.to_lowercase();
    let length = typed.chars().count();
    if length > 64 {
        return None;
    }
    let distance = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        let is_prefix = length.min(candidate.len()) >= 3
            && (candidate.starts_with(&typed) || typed.starts_with(&candidate));
        let edits = strsim::osa_distance(&typed, &candidate);
        ((edits <= length.div_ceil(3) && edits < length.max(2)) || is_prefix).then_some(edits)
    };
    let close =
        candidates.into_iter().filter(|&candidate| candidate != name && candidate.len() <= 256);
    let (_, best) = close.filter_map(|candidate| Some((distance(candidate)?, candidate))).min()?;
    Some(best)
}
