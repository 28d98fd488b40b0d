//! What a project stores: a bundle, with more files for what only a plug-in needs.
//! `docs/plugin-internals.md` gives the format.

use std::collections::BTreeMap;
use std::io::{self, Cursor};

use serde::{Deserialize, Serialize};
use velour_core::data::FileBytes;
use velour_files::bundle::{self, Bundle};

use super::snapshot::{Snapshot, SnapshotContext};
use crate::shared::WindowSize;

const FILE: &str = "velour-plugin.json";
/// Raise it for any change of the format, and go on reading every version. Version 1 has a subset of
/// the fields of version 2.
const VERSION: u64 = 2;

pub struct StoredState {
    pub playing: Snapshot,
    /// Of A and B.
    pub other_side: Option<Snapshot>,
    /// The patches that have been left for another.
    pub left: Vec<Snapshot>,
    pub extras: Extras,
}

#[derive(Clone, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(default)]
pub struct MixLock {
    /// `None` until it has been closed or opened.
    pub is_locked: Option<bool>,
    /// As an expression. It outlasts a patch that has no `mix`.
    pub value: Option<String>,
}

/// What belongs to the instance, whichever patch plays.
#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
pub struct Extras {
    pub slots: Vec<StoredSlot>,
    pub bypass: bool,
    pub window: Option<WindowSize>,
    pub mix_lock: MixLock,
    pub is_side_b: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tail_s: Option<f64>,
}

#[derive(Deserialize, Serialize)]
pub struct StoredSlot {
    pub slot: usize,
    /// `None` if it is unused.
    pub name: Option<String>,
    pub position: f64,
}

/// The contents of [`FILE`].
#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
struct Manifest {
    version: u64,
    #[serde(flatten)]
    playing: SnapshotContext,
    #[serde(flatten)]
    extras: Extras,
    other_side: Option<OtherPatch>,
    left: Vec<OtherPatch>,
}

#[derive(Deserialize, Serialize)]
struct OtherPatch {
    #[serde(flatten)]
    context: SnapshotContext,
    values: BTreeMap<String, String>,
    patch: String,
    /// By its name in that patch, the name of each of its files in the state.
    files: BTreeMap<String, String>,
}

/// What every version has.
#[derive(Deserialize)]
struct StateHeader {
    version: u64,
}

impl StoredState {
    pub fn into_bytes(self) -> io::Result<Vec<u8>> {
        let Snapshot { mut bundle, context } = self.playing;
        // JSON has no place for a path that is not Unicode.
        let storable = |context: SnapshotContext| SnapshotContext {
            file: context.file.filter(|path| path.to_str().is_some()),
            ..context
        };
        let mut stored = |snapshot: Snapshot| {
            let Bundle { patch, params, files } = snapshot.bundle;
            let files = files.into_iter().map(|(name, file)| (name, store(file, &mut bundle)));
            OtherPatch {
                context: storable(snapshot.context),
                values: params,
                patch,
                files: files.collect(),
            }
        };
        let manifest = Manifest {
            version: VERSION,
            playing: storable(context),
            extras: self.extras,
            other_side: self.other_side.map(&mut stored),
            left: self.left.into_iter().map(stored).collect(),
        };
        let text = serde_json::to_string_pretty(&manifest)? + "\n";
        bundle.files.insert(FILE.into(), FileBytes::new(text.into()));
        bundle::write(&bundle)
    }

    /// An error says what is wrong with "it".
    pub fn read(bytes: &[u8]) -> Result<Self, String> {
        let mut bundle = bundle::read(Cursor::new(bytes)).map_err(|fault| fault.message)?;
        let Manifest { playing, extras, other_side, left, .. } = bundle
            .files
            .remove(FILE)
            .map(|file| Manifest::read(file.bytes()))
            .transpose()?
            .unwrap_or_default();
        let restored = |OtherPatch { context, values, patch, files }| {
            let file = |(name, place): (String, String)| match bundle.files.get(&place) {
                Some(file) => Ok((name, file.clone())),
                None => Err(format!("it is damaged: {place} is missing")),
            };
            let files = files.into_iter().map(file).collect::<Result<_, String>>()?;
            Ok::<_, String>(Snapshot { bundle: Bundle { patch, params: values, files }, context })
        };
        let other_side = other_side.map(restored).transpose()?;
        let left = left.into_iter().map(restored).collect::<Result<_, _>>()?;
        bundle.files.retain(|name, _| !name.starts_with(OTHERS_FOLDER));
        Ok(Self { playing: Snapshot { bundle, context: playing }, other_side, left, extras })
    }
}

/// The files of the patches that do not play.
const OTHERS_FOLDER: &str = "velour-plugin/";

/// Gives the name of `file` in `bundle`, which has each content once.
fn store(file: FileBytes, bundle: &mut Bundle) -> String {
    let known = bundle.files.iter().find(|(_, own)| **own == file).map(|(name, _)| name.clone());
    known.unwrap_or_else(|| {
        let name = format!("{OTHERS_FOLDER}{}", bundle.files.len());
        bundle.files.insert(name.clone(), file);
        name
    })
}

impl Manifest {
    fn read(bytes: &[u8]) -> Result<Self, String> {
        let misread = |error| format!("it is damaged: in {FILE}, {error}");
        match serde_json::from_slice::<StateHeader>(bytes).map_err(misread)?.version {
            1..=VERSION => serde_json::from_slice(bytes).map_err(misread),
            other => Err(format!(
                "it is from another version of Velour: its format is version {other}, and this reads up to {VERSION}"
            )),
        }
    }
}
