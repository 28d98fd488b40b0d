//! What a reload did, in a line.

use velour_core::reload::Changes;

const MAX_NAMES_SHOWN: usize = 3;

/// "5 kept, 1 retuned (tank/delay), 0 added, 0 removed".
pub fn summary(changes: &Changes) -> String {
    let listed = |verb: &str, paths: &[String]| {
        let mut names: Vec<&str> = paths.iter().map(String::as_str).collect();
        names.dedup();
        if names.len() > MAX_NAMES_SHOWN {
            names.splice(MAX_NAMES_SHOWN.., ["…"]);
        }
        if names.is_empty() {
            format!("0 {verb}")
        } else {
            format!("{} {verb} ({})", paths.len(), names.join(", "))
        }
    };
    let Changes { kept, retuned, added, removed } = changes;
    let changed = [listed("retuned", retuned), listed("added", added), listed("removed", removed)];
    format!("{} kept, {}", kept.len(), changed.join(", "))
}
