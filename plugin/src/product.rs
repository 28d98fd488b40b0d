//! Which plug-in this library is: the loader, or one that `velour plugin` has made from it.

use uuid::Uuid;
use velour_files::bundle::Bundle;
use velour_files::plugin_files::{Attachment, LOADER};
use velour_patches::EXAMPLES;
use velour_runtime::compiler::DEFAULT_RATE_HZ;

use crate::own_library;
use crate::user_folder::UserFolder;

pub const VENDOR: &str = "Velour";
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
/// Projects find their plug-ins by ids that follow from this. It must never change.
const LOADER_ID: &str = "org.velour.loader";
const FIRST_EXAMPLE: &str = "hall";

pub struct Product {
    pub name: String,
    pub id: String,
    /// What a new instance plays, and a rate at which that compiles.
    pub patch: Bundle,
    pub rate_hz: u32,
    pub is_loader: bool,
    pub user_folder: UserFolder,
}

impl Product {
    /// `None` if the library is damaged, which must not make it pass for the loader.
    pub fn of_this_library() -> Option<Self> {
        let path = own_library::path();
        // There the patch is a file of its own, which can go missing.
        let must_have_patch =
            cfg!(target_os = "macos") && path.as_ref().is_some_and(|path| !path.ends_with(LOADER));
        match path.map_or(Ok(None), |path| Attachment::read(&path)).ok()? {
            Some(Attachment { label, bundle }) => Some(Self {
                id: format!("org.velour.patch.{}", label.name),
                name: label.name,
                patch: bundle,
                rate_hz: label.rate_hz,
                is_loader: false,
                user_folder: UserFolder::usual(),
            }),
            None if must_have_patch => None,
            None => Self::loader(),
        }
    }

    pub fn loader() -> Option<Self> {
        Some(Self {
            name: LOADER.into(),
            id: LOADER_ID.into(),
            patch: example(FIRST_EXAMPLE)?,
            rate_hz: DEFAULT_RATE_HZ,
            is_loader: true,
            user_folder: UserFolder::usual(),
        })
    }
}

pub fn example(name: &str) -> Option<Bundle> {
    let (name, text) = EXAMPLES.iter().find(|example| example.0 == name)?;
    Some(Bundle::of_text(&format!("{name}.vel"), text))
}

/// The same for one name on every system and in every release.
pub fn stable_hash(name: &str) -> u128 {
    Uuid::new_v5(&Uuid::NAMESPACE_OID, name.as_bytes()).as_u128()
}
