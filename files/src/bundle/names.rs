//! The names of a bundle's files: relative, with `/`, and fit to be written on any system.

use std::collections::HashSet;

/// In bytes, with its folders.
pub const LONGEST: usize = 512;
/// Windows takes these for devices, with any extension.
const DEVICES: [&str; 6] = ["con", "prn", "aux", "nul", "conin$", "conout$"];
const NUMBERED_DEVICES: [&str; 2] = ["com", "lpt"];

/// One part of a name, with `_` for what some system would refuse or take for more than a name.
pub fn portable(part: &str) -> String {
    let is_unfit = |c: char| c.is_control() || r#"/\:<>"|?*"#.contains(c);
    let stem = part.split('.').next().unwrap_or_default().trim_end().to_lowercase();
    let is_numbered = |device: &&str| {
        stem.strip_prefix(device).is_some_and(|rest| rest.parse().is_ok_and(char::is_numeric))
    };
    let is_device = DEVICES.contains(&&*stem) || NUMBERED_DEVICES.iter().any(is_numbered);
    let has_bad_end = part.is_empty() || part.ends_with(['.', ' ']);
    let mark = |is_needed: bool| if is_needed { "_" } else { "" };
    format!("{}{}{}", mark(is_device), part.replace(is_unfit, "_"), mark(has_bad_end))
}

pub fn is_portable(name: &str) -> bool {
    name.split('/').all(|part| portable(part) == part)
}

/// The name that `path` means in the file called `from`, unless it leads out of the bundle.
pub fn resolve(from: &str, path: &str) -> Option<String> {
    let mut parts = folders(from);
    if path.starts_with(['/', '\\']) || path.contains(':') {
        return None;
    }
    for part in path.split(['/', '\\']) {
        match part {
            "" | "." => {}
            ".." => _ = parts.pop()?,
            name => parts.push(name),
        }
    }
    Some(parts.join("/"))
}

/// The path by which the file called `from` names the one called `to`.
pub fn relative(from: &str, to: &str) -> String {
    let (from, to_folders) = (folders(from), folders(to));
    let shared = from.iter().zip(&to_folders).take_while(|(from, to)| from == to).count();
    "../".repeat(from.len() - shared) + &to.split('/').skip(shared).collect::<Vec<_>>().join("/")
}

fn folders(name: &str) -> Vec<&str> {
    name.rsplit_once('/').map_or(Vec::new(), |(folder, _)| folder.split('/').collect())
}

/// Names that can all be written to one folder, even where case makes no difference.
#[derive(Default)]
pub struct UsedNames {
    files: HashSet<String>,
    folders: HashSet<String>,
}

impl UsedNames {
    /// Returns false, and changes nothing, if the name or one of its folders is in the way of another.
    pub fn claim(&mut self, name: &str) -> bool {
        let name = name.to_lowercase();
        let folders = || name.match_indices('/').map(|(end, _)| &name[..end]);
        let is_free = !self.files.contains(&name)
            && !self.folders.contains(&name)
            && folders().all(|folder| !self.files.contains(folder));
        if is_free {
            self.folders.extend(folders().map(String::from));
            self.files.insert(name);
        }
        is_free
    }
}
