//! Keeps the system that was stored last for a moment. Its job usually follows at once, and then
//! need not read it back.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use crate::jobs::free;
use crate::model::System;

#[derive(Clone, Default)]
pub(super) struct LastStored(Arc<Mutex<Option<(String, System)>>>);

impl LastStored {
    const KEPT_FOR: Duration = Duration::from_secs(5);

    pub(super) fn keep(&self, content_hash: String, system: System) {
        let entry = (content_hash.clone(), system);
        let earlier = self.0.lock().unwrap_or_else(PoisonError::into_inner).replace(entry);
        let kept = self.clone();
        tokio::spawn(async move {
            earlier.into_iter().for_each(|(_, system)| free(system));
            tokio::time::sleep(Self::KEPT_FOR).await;
            kept.take(&content_hash).into_iter().for_each(free);
        });
    }

    pub(super) fn take(&self, content_hash: &str) -> Option<System> {
        let mut entry = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        entry.take_if(|(hash, _)| hash == content_hash).map(|(_, system)| system)
    }
}
