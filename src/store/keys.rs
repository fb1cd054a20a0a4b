//! API keys. Only the hash of a secret is stored, and a key is never deleted.

use super::open::{SCHEMA_VERSION, require_own_schema};
use super::sql::{Row, Sql, values};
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
    })
}

impl Store {
    pub(crate) async fn create_key(
        &self,
        name: &str,
        role: Role,
        secret_hash: &str,
    ) -> Result<Key> {
        let now = time::now();
        let row = values![name, secret_hash, role_name(role), time::to_millis(now)];
        let mut tx = self.database.begin().await?;
        let insert = "INSERT INTO api_keys (name, secret_hash, role, create_time)";
        tx.insert(insert, vec![row]).await.map_err(|error| match error {
            Error::Collision(_) => Error::KeyNameTaken(name.to_owned()),
            other => other,
        })?;
        tx.commit().await?;
        Ok(Key {
            name: name.to_owned(),
            role: role.into(),
            create_time: Some(now),
            revoke_time: None,
        })
    }

    pub(crate) async fn revoke_key(&self, name: &str) -> Result<Key> {
        let mut tx = self.database.begin().await?;
        let sql =
            "UPDATE api_keys SET revoke_time = coalesce(revoke_time, ?) WHERE name = ? RETURNING *";
        let rows = tx.fetch(Sql::new(sql).bind(time::to_millis(time::now())).bind(name)).await?;
        tx.commit().await?;
        key(rows.first().ok_or_else(|| Error::KeyNotFound(name.to_owned()))?)
    }

    /// The keys whose names sort after `after`, each with its secret's hash.
    pub(crate) async fn keys(&self, after: &str, limit: u32) -> Result<Vec<(Key, String)>> {
        let sql = Sql::new("SELECT * FROM api_keys WHERE name > ? ORDER BY name LIMIT ?");
        let rows = self.database.fetch(sql.bind(after).bind(limit)).await?;
        rows.iter().map(|row| Ok((key(row)?, row.get("secret_hash")?))).collect()
    }

    /// Rises whenever a key is made or revoked; 0 while there has never been one. Every call
    /// reads it, so it also fails once a newer release has migrated the database.
    pub(crate) async fn keys_version(&self) -> Result<u64> {
        let sql = Sql::new("SELECT count(*) + count(revoke_time) AS version,");
        let rows = self.database.fetch(sql.then(SCHEMA_VERSION).then("FROM api_keys")).await?;
        require_own_schema(&rows)?;
        rows.first().map_or(Ok(0), |row| row.count("version"))
    }
}
