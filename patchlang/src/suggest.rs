//! Guesses what a misspelt name was meant to be.

use velour_core::Fault;

/// Among names of up to so many letters, one letter often makes the difference.
const SHORT_NAME: usize = 4;

/// `fault`, with another hint if one of `candidates` is close to `name`.
pub fn suggesting<'a>(
    fault: Fault,
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Fault {
    closest(name, candidates).into_iter().fold(fault, Fault::did_you_mean)
}

/// The same for a node, function or block. Those of mathematics and DSP differ by a letter, as
/// `sin`, `sinh`, `sinc` and `asin` do, so a name that is merely close is likely to mean another.
pub fn suggesting_callee<'a>(
    fault: Fault,
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Fault {
    let letters = |name: &str| -> Vec<char> {
        name.chars().filter(|&letter| letter != '_').flat_map(char::to_lowercase).collect()
    };
    let typed = letters(name);
    let slips = candidates.into_iter().filter(|&candidate| candidate != name);
    let slips = slips.filter(|candidate| is_slip(&typed, &letters(candidate)));
    let best = slips.min_by_key(|candidate| strsim::osa_distance(name, candidate));
    best.into_iter().fold(fault, Fault::did_you_mean)
}

/// Whether `typed` is `meant` with at most one slip of the fingers. Related functions are named by
/// an affix, a digit or, among short names, another letter, so none of those counts as a slip.
fn is_slip(typed: &[char], meant: &[char]) -> bool {
    let is_same = |(a, b): &(&char, &char)| a == b;
    let start = typed.iter().zip(meant).take_while(is_same).count();
    let (typed_rest, meant_rest) = (&typed[start..], &meant[start..]);
    let end = typed_rest.iter().rev().zip(meant_rest.iter().rev()).take_while(is_same).count();
    let (wrong, right) =
        (&typed_rest[..typed_rest.len() - end], &meant_rest[..meant_rest.len() - end]);
    let (is_inner, is_short) = (start > 0 && end > 0, meant.len() <= SHORT_NAME);
    match (wrong, right) {
        _ if wrong.iter().chain(right).any(char::is_ascii_digit) => false,
        ([], []) => true,
        ([a, b], [c, d]) => a == d && b == c,
        ([extra], []) => typed[..start].ends_with(&[*extra]) || (is_inner && !is_short),
        ([], [_]) => typed.len() > 2 && (is_inner || meant.len() > SHORT_NAME + 1),
        ([_], [_]) => start > 0 && !is_short,
        _ => false,
    }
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
