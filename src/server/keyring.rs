//! Tells who presents a secret. Each call sees every key change that was committed before it.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use sha2::{Digest, Sha256};
use tokio::sync::{Mutex, watch};

use crate::api::v1::Role;
use crate::store::{self, Store};

pub(super) const ANONYMOUS: &str = "anonymous";

/// Who makes a call.
#[derive(Clone, Debug)]
pub(super) struct Caller {
    pub(super) name: Arc<str>,
    pub(super) role: Role,
}

/// A secret has 256 random bits, so a fast hash is enough: there is nothing to guess.
pub(super) fn new_secret() -> String {
    format!("rotable_{}", hex::encode(rand::random::<[u8; 32]>()))
}

pub(super) fn hash_secret(secret: &[u8]) -> String {
    hex::encode(Sha256::digest(secret))
}

/// The working keys at one moment.
#[derive(Default)]
pub(super) struct Keys {
    version: u64,
    by_hash: HashMap<String, Caller>,
}

impl Keys {
    /// Revoking the last key does not open the server again.
    pub(super) fn are_required(&self) -> bool {
        self.version > 0
    }

    pub(super) fn identify(&self, secret_hash: Option<&str>) -> Option<Caller> {
        if self.are_required() {
            self.by_hash.get(secret_hash?).cloned()
        } else {
            Some(Caller { name: ANONYMOUS.into(), role: Role::Admin })
        }
    }
}

pub(super) struct Keyring {
    store: Store,
    keys: watch::Sender<Arc<Keys>>,
    /// When the last read began, and how it went.
    last_read: Mutex<Option<(Instant, store::Result<()>)>>,
}

impl Keyring {
    pub(super) fn new(store: Store) -> Self {
        Self { store, keys: watch::Sender::default(), last_read: Mutex::default() }
    }

    /// Calls that arrive during one read of the database share the next.
    pub(super) async fn current(&self) -> store::Result<Arc<Keys>> {
        let arrived = Instant::now();
        let mut last_read = self.last_read.lock().await;
        let outcome = match last_read.take() {
            Some((began, outcome)) if began > arrived => (began, outcome),
            _ => (Instant::now(), self.read().await),
        };
        last_read.insert(outcome).1.clone()?;
        Ok(Arc::clone(&self.keys.borrow()))
    }

    pub(super) async fn current_or_last(&self) -> Arc<Keys> {
        let _ = tokio::time::timeout(Duration::from_secs(1), self.current()).await;
        Arc::clone(&self.keys.borrow())
    }

    async fn read(&self) -> store::Result<()> {
        let version = self.store.keys_version().await?;
        if version != self.keys.borrow().version {
            let working = self.store.keys("", u32::MAX).await?.into_iter();
            let by_hash = working
                .filter(|(key, _)| key.revoke_time.is_none())
                .map(|(key, hash)| (hash, Caller { role: key.role(), name: key.name.into() }));
            self.keys.send_replace(Arc::new(Keys { version, by_hash: by_hash.collect() }));
        }
        Ok(())
    }

    /// Ends once the secret, or the lack of one, no longer lets a caller in.
    pub(super) fn refuses(&self, secret_hash: Option<String>) -> impl Future<Output = ()> + use<> {
        let mut keys = self.keys.subscribe();
        async move {
            let _ = keys.wait_for(|keys| keys.identify(secret_hash.as_deref()).is_none()).await;
        }
    }
}
