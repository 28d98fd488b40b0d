//! Keeps the instances of one patch between renders, since building an engine runs the JIT.

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, PoisonError};

use velour_files::Result;
use velour_patchlang::CompiledPatch;

use super::instance::LockstepInstance;
use super::options::RenderOptions;
use crate::tail_detector::SelfNoiseCache;

/// All that it is asked for must be of the same patch.
#[derive(Clone, Default)]
pub(super) struct InstancePool {
    idle: Arc<Mutex<Vec<LockstepInstance>>>,
    self_noise: SelfNoiseCache,
}

impl InstancePool {
    /// An instance at frame 0. Takes the reloads and the automation out of `options`.
    pub fn lend(&self, patch: &CompiledPatch, options: &mut RenderOptions) -> Result<Lease> {
        // An instance that has changed its patch cannot go back.
        let pool = if options.changes_the_patch() { Self::default() } else { self.clone() };
        let idle = pool.idle.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let instance = match idle {
            Some(mut instance) => {
                instance.rewind(options.start_s);
                instance
            }
            None => LockstepInstance::new(patch.clone(), options)?,
        };
        Ok(Lease { instance: Some(instance), pool, has_failed: false })
    }
}

/// An instance that goes back to its pool when it is dropped.
pub(super) struct Lease {
    /// `None` only while it is dropped.
    instance: Option<LockstepInstance>,
    pool: InstancePool,
    /// An instance that has blown up is halted, and is not lent again.
    pub has_failed: bool,
}

impl Lease {
    pub fn self_noise(&self) -> SelfNoiseCache {
        self.pool.self_noise.clone()
    }
}

impl Deref for Lease {
    type Target = LockstepInstance;

    fn deref(&self) -> &LockstepInstance {
        self.instance.as_ref().expect("a lease has its instance until it is dropped")
    }
}

impl DerefMut for Lease {
    fn deref_mut(&mut self) -> &mut LockstepInstance {
        self.instance.as_mut().expect("a lease has its instance until it is dropped")
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let sound = self.instance.take().filter(|_| !self.has_failed);
        self.pool.idle.lock().unwrap_or_else(PoisonError::into_inner).extend(sound);
    }
}
