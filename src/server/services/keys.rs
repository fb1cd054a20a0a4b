//! `KeyService`.

use tonic::Request;

use super::generated::key_service_server::KeyService;
use super::paging::{Tokens, list_size};
use super::{Reply, Services, fields, open, reply};
use crate::api::v1::*;
use crate::server::keyring::{ANONYMOUS, hash_secret, new_secret};
use crate::server::status::invalid;
use crate::store::role_name;

#[tonic::async_trait]
impl KeyService for Services {
    async fn create_key(&self, request: Request<CreateKeyRequest>) -> Reply<CreateKeyResponse> {
        let (caller, request) = open(request)?;
        let (name, role) = (&request.name, request.role());
        let allowed = |letter: char| letter.is_ascii_alphanumeric() || "-_.@".contains(letter);
        if !(1..=63).contains(&name.len()) || !name.chars().all(allowed) || name == ANONYMOUS {
            return Err(invalid(
                "name",
                "must be 1 to 63 letters, digits or `-_.@`, and not `anonymous`",
            ));
        }
        if role == Role::Unspecified {
            return Err(invalid("role", "must be reader, planner or admin"));
        }
        let store = self.store_of("workspace", &request.workspace)?;
        store.workspace().await?;
        let is_placed = !request.workspace.is_empty() || self.caller.names_workspace;
        let administers_all = role == Role::Admin && self.caller.administers_all && !is_placed;
        let secret = new_secret();
        let hash = hash_secret(secret.as_bytes());
        let key = store.create_key(name, role, administers_all, &hash).await?;
        tracing::info!(
            key = name,
            workspace = key.workspace,
            role = role_name(role),
            caller = &*caller,
            "key created"
        );
        reply(CreateKeyResponse { key: Some(key), secret })
    }

    async fn list_keys(&self, request: Request<ListKeysRequest>) -> Reply<ListKeysResponse> {
        let ListKeysRequest { page_size, page_token } = request.into_inner();
        let (tokens, size) = (Tokens::new(&()), list_size(page_size));
        let after: String = tokens.read("page_token", &page_token)?.unwrap_or_default();
        let mut keys = self.store.keys(self.caller.administers_all, &after, size + 1).await?;
        let next_page_token = tokens.cut(&mut keys, size, |last: &Key| last.name.clone());
        reply(ListKeysResponse { keys, next_page_token })
    }

    async fn revoke_key(&self, request: Request<RevokeKeyRequest>) -> Reply<RevokeKeyResponse> {
        let (caller, RevokeKeyRequest { name }) = open(request)?;
        // A secret pasted in place of a name is longer than any name, and so is never quoted back.
        if name.len() > 63 {
            return Err(invalid("name", "must be a key's name, not its secret"));
        }
        fields::name("name", &name)?;
        let key = self.store.revoke_key(&name, self.caller.administers_all).await?;
        tracing::info!(key = name, caller = &*caller, "key revoked");
        reply(RevokeKeyResponse { key: Some(key) })
    }
}
