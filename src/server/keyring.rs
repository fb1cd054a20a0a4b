//! Tells who presents a secret. Each call sees every key change that was committed before it.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use sha2::{Digest, Sha256};
use tokio::sync::{Mutex, watch};

use crate::api::WORKSPACE_HEADER;
use crate::api::v1::{Role, Workspace};
use crate::store::{self, DEFAULT_WORKSPACE, Store};

pub(super) const ANONYMOUS: &str = "anonymous";

/// Who holds a key.
#[derive(Clone, Debug)]
pub(super) struct Holder {
    pub(super) name: Arc<str>,
    pub(super) role: Role,
    /// Unset: it administers all.
    pub(super) workspace: Option<Arc<str>>,
}

/// Who makes a call, and where.
#[derive(Clone, Debug)]
pub(super) struct Caller {
    pub(super) name: Arc<str>,
    pub(super) workspace: Arc<Workspace>,
    pub(super) administers_all: bool,
    /// Whether the call said which workspace it is for.
    pub(super) names_workspace: bool,
}

/// The workspace that a request asks for.
pub(super) fn named_workspace(headers: &http::HeaderMap) -> Option<String> {
    let name = headers.get(WORKSPACE_HEADER).filter(|name| !name.is_empty())?;
    Some(String::from_utf8_lossy(name.as_bytes()).into_owned())
}

/// A secret has 256 random bits, so a fast hash is enough: there is nothing to guess.
pub(super) fn new_secret() -> String {
    format!("rotable_{}", hex::encode(rand::random::<[u8; 32]>()))
}

pub(super) fn hash_secret(secret: &[u8]) -> String {
    hex::encode(Sha256::digest(secret))
}

/// The working keys, and the workspaces, at one moment.
#[derive(Default)]
pub(super) struct Keys {
    version: u64,
    are_required: bool,
    by_hash: HashMap<String, Holder>,
    workspaces: HashMap<String, Arc<Workspace>>,
}

impl Keys {
    /// Revoking the last key does not open the server again.
    pub(super) fn are_required(&self) -> bool {
        self.are_required
    }

    pub(super) fn identify(&self, secret_hash: Option<&str>) -> Option<Holder> {
        if self.are_required() {
            self.by_hash.get(secret_hash?).cloned()
        } else {
            Some(Holder { name: ANONYMOUS.into(), role: Role::Admin, workspace: None })
        }
    }

    /// A workspace that the holder may not enter is reported as one that does not exist.
    pub(super) fn enter(&self, holder: &Holder, named: Option<&str>) -> store::Result<Caller> {
        let own = holder.workspace.as_deref();
        let name = named.or(own).unwrap_or(DEFAULT_WORKSPACE);
        let workspace = self.workspaces.get(name).filter(|_| own.is_none_or(|own| own == name));
        let workspace =
            workspace.ok_or_else(|| store::Error::WorkspaceNotFound(name.to_owned()))?;
        // Another workspace may have a key of the same name, but none has a colon.
        let is_visiting_key = own.is_none()
            && name != DEFAULT_WORKSPACE
            && &*holder.name != ANONYMOUS
            && !holder.name.contains(':');
        Ok(Caller {
            name: match is_visiting_key {
                true => format!("admin:{}", holder.name).into(),
                false => Arc::clone(&holder.name),
            },
            workspace: Arc::clone(workspace),
            administers_all: own.is_none(),
            names_workspace: named.is_some(),
        })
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
        let version = self.store.directory_version().await?;
        if version != self.keys.borrow().version {
            let (keys, workspaces) =
                (self.store.all_keys().await?, self.store.all_workspaces().await?);
            let are_required = !keys.is_empty();
            let working = keys.into_iter().filter(|(key, _)| key.revoke_time.is_none());
            let by_hash = working.map(|(key, hash)| {
                let workspace = (!key.workspace.is_empty()).then(|| key.workspace.as_str().into());
                (hash, Holder { role: key.role(), name: key.name.into(), workspace })
            });
            self.keys.send_replace(Arc::new(Keys {
                version,
                are_required,
                by_hash: by_hash.collect(),
                workspaces: workspaces.into_iter().map(|it| (it.name.clone(), it.into())).collect(),
            }));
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
