//! API keys. Only the hash of a secret is stored, and a key is never deleted.

use super::sql::{Row, Sql, values};
use super::workspaces::change_directory;
use super::{Error, Result, Store, time};
use crate::api::v1::{Key, Role};

const ROLES: [(Role, &str); 3] =
    [(Role::Reader, "reader"), (Role::Planner, "planner"), (Role::Admin, "admin")];

pub(crate) fn role_name(role: Role) -> &'static str {
    ROLES.iter().find(|known| known.0 == role).map_or("", |known| known.1)
}

fn key(row: &Row) -> Result<Key> {
    let role: String = row.get("role")?;
    let role =
        ROLES.iter().find(|known| known.1 == role).map_or(Role::Unspecified, |known| known.0);
    Ok(Key {
        name: row.get("name")?,
        role: role.into(),
        create_time: Some(time::from_millis(row.get("create_time")?)),
        revoke_time: row.maybe("revoke_time")?.map(time::from_millis),
        workspace: if row.flag("all_workspaces")? { String::new() } else { row.get("workspace")? },
    })
}

/// A key that administers all is kept in the default workspace, where only its like may see it.
impl Store {
    pub(crate) async fn create_key(
        &self,
        name: &str,
        role: Role,
        administers_all: bool,
        secret_hash: &str,
    ) -> Result<Key> {
        let (workspace, now) = (&*self.workspace, time::to_millis(time::now()));
        let sql = Sql::new(
            "INSERT INTO api_keys (workspace, name, secret_hash, role, all_workspaces, create_time)",
        );
        let row = values![workspace, name, secret_hash, role_name(role), administers_all, now];
        self.change_key(name, sql.rows([row])).await.map_err(|error| match error {
            Error::Collision(_) => Error::KeyNameTaken(name.to_owned()),
            other => other,
        })
    }

    pub(crate) async fn revoke_key(&self, name: &str, administers_all: bool) -> Result<Key> {
        let sql = Sql::new(
            "UPDATE api_keys SET revoke_time = coalesce(revoke_time, ?)
            WHERE workspace = {workspace} AND name = ? AND all_workspaces <= ?",
        );
        let sql = sql.bind(time::to_millis(time::now())).bind(name).bind(administers_all);
        self.change_key(name, sql.within(&self.workspace)?).await
    }

    async fn change_key(&self, name: &str, sql: Sql) -> Result<Key> {
        let mut tx = self.database.begin().await?;
        change_directory(&mut tx).await?;
        let rows = tx.fetch(sql.then("RETURNING *")).await?;
        let key = key(rows.first().ok_or_else(|| Error::KeyNotFound(name.to_owned()))?)?;
        tx.commit().await?;
        Ok(key)
    }

    /// The keys whose names sort after `after`.
    pub(crate) async fn keys(
        &self,
        administers_all: bool,
        after: &str,
        limit: u32,
    ) -> Result<Vec<Key>> {
        let sql = Sql::new(
            "SELECT * FROM api_keys WHERE workspace = {workspace} AND all_workspaces <= ?
                AND name > ? ORDER BY name LIMIT ?",
        );
        let rows = self.fetch(sql.bind(administers_all).bind(after).bind(limit)).await?;
        rows.iter().map(key).collect()
    }

    /// Every workspace's keys, each with its secret's hash.
    pub(crate) async fn all_keys(&self) -> Result<Vec<(Key, String)>> {
        let rows = self.database.fetch(Sql::new("SELECT * FROM api_keys")).await?;
        rows.iter().map(|row| Ok((key(row)?, row.get("secret_hash")?))).collect()
    }
}
