//! Named systems and their immutable revisions.

use super::catalog::Catalog;
use super::sql::{Row, Sql};
use super::{Error, PackedSystem, Result, Store, retry_collisions, time};
use crate::api::v1::Revision;

pub(super) const SELECT_REVISIONS: &str = "SELECT r.*, s.archived FROM systems s
    JOIN revisions r ON r.workspace = s.workspace AND r.system_name = s.name
    WHERE s.workspace = {workspace}";
pub(super) const IS_LATEST: &str = "AND r.number =
    (SELECT max(number) FROM revisions WHERE workspace = s.workspace AND system_name = s.name)";

/// The systems that a list leaves out unless it is asked.
#[derive(Clone, Copy, Default)]
pub(crate) struct Shown {
    pub(crate) archived: bool,
    pub(crate) unnamed: bool,
}

pub(super) fn revision(row: &Row) -> Result<Revision> {
    Ok(Revision {
        system_name: row.get("system_name")?,
        number: row.count("number")?,
        content_hash: row.get("content_hash")?,
        time_unit: row.get("time_unit")?,
        stock_point_count: row.count("stock_point_count")?,
        item_count: row.count("item_count")?,
        site_count: row.count("site_count")?,
        caller: row.get("caller")?,
        create_time: Some(time::from_millis(row.get("create_time")?)),
        system_archived: row.flag("archived")?,
    })
}

impl Store {
    /// Stores the next revision, unless the latest has the same content.
    pub(crate) async fn put_system(
        &self,
        name: &str,
        system: &PackedSystem,
        caller: &str,
        expected_revision: Option<u32>,
    ) -> Result<Revision> {
        retry_collisions(|| async {
            let mut tx = self.database.begin().await?;
            let mut catalog = Catalog::default();
            catalog.lock(&mut tx, &self.workspace, &[name]).await?;
            let revision = catalog.put(&self.workspace, name, system, caller, expected_revision)?;
            catalog.write(&mut tx).await?.lock(&mut tx).await?.write(&mut tx).await?;
            tx.commit().await?;
            Ok(revision)
        })
        .await
    }

    /// Number 0 means the latest.
    pub(crate) async fn revision(&self, name: &str, number: u32) -> Result<Revision> {
        let most = if number == 0 { u32::MAX } else { number };
        let found = self.revisions(name, most, 1).await?.pop();
        found
            .filter(|found| number == 0 || found.number == number)
            .ok_or_else(|| Error::RevisionNotFound(name.to_owned(), number))
    }

    /// Revisions up to number `most`, newest first. There is at least one.
    pub(crate) async fn revisions(
        &self,
        name: &str,
        most: u32,
        limit: u32,
    ) -> Result<Vec<Revision>> {
        let sql = Sql::new(SELECT_REVISIONS)
            .then("AND s.name = ? AND r.number <= ? ORDER BY r.number DESC LIMIT ?");
        let rows = self.fetch(sql.bind(name).bind(most).bind(limit)).await?;
        if rows.is_empty() {
            return Err(self.unknown_system(name).await?);
        }
        rows.iter().map(revision).collect()
    }

    async fn unknown_system(&self, name: &str) -> Result<Error> {
        let sql = "SELECT name FROM systems WHERE workspace = {workspace} AND named = 1 LIMIT 1000";
        let rows = self.fetch(Sql::new(sql)).await?;
        let known = rows.iter().map(|row| row.get("name")).collect::<Result<Vec<String>>>()?;
        Ok(match crate::model::closest_name(name, known.iter().map(String::as_str)) {
            Some(meant) => Error::SystemMisspelt(name.to_owned(), meant.to_owned()),
            None => Error::SystemNotFound(name.to_owned()),
        })
    }

    /// The latest revision of each system whose name sorts after `after`.
    pub(crate) async fn systems(
        &self,
        shown: Shown,
        after: &str,
        limit: u32,
    ) -> Result<Vec<Revision>> {
        let sql = Sql::new(SELECT_REVISIONS).then(IS_LATEST);
        let sql = sql.then(if shown.archived { "" } else { "AND s.archived = 0" });
        let sql = sql.then(if shown.unnamed { "" } else { "AND s.named = 1" });
        let sql = sql.then("AND s.name > ? ORDER BY s.name LIMIT ?");
        let rows = self.fetch(sql.bind(after).bind(limit)).await?;
        rows.iter().map(revision).collect()
    }

    pub(crate) async fn set_archived(&self, name: &str, archived: bool) -> Result<Revision> {
        let sql = "UPDATE systems SET archived = ? WHERE workspace = {workspace} AND name = ?";
        self.write(Sql::new(sql).bind(archived).bind(name)).await?;
        self.revision(name, 0).await
    }
}
