//! Named systems and their immutable revisions.

use std::collections::HashMap;

use uuid::Uuid;

use super::database::Transaction;
use super::sql::{Row, Sql, Value, values};
use super::{Error, PackedSystem, Result, Store, retry_collisions, time};
use crate::api::v1::Revision;

const SELECT_REVISIONS: &str =
    "SELECT r.*, s.archived FROM systems s JOIN revisions r ON r.system_name = s.name";
const IS_LATEST: &str = "r.number = (SELECT max(number) FROM revisions WHERE system_name = s.name)";

/// The systems that a list leaves out unless it is asked.
#[derive(Clone, Copy, Default)]
pub(crate) struct Shown {
    pub(crate) archived: bool,
    pub(crate) unnamed: bool,
}

fn revision(row: &Row) -> Result<Revision> {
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
            let mut catalog = Catalog::lock(&mut tx, &[name]).await?;
            let revision = catalog.put(name, system, caller, expected_revision)?;
            catalog.write(&mut tx).await?;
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
            .then("WHERE s.name = ? AND r.number <= ? ORDER BY r.number DESC LIMIT ?");
        let rows = self.database.fetch(sql.bind(name).bind(most).bind(limit)).await?;
        if rows.is_empty() {
            return Err(Error::SystemNotFound(name.to_owned()));
        }
        rows.iter().map(revision).collect()
    }

    /// The latest revision of each system whose name sorts after `after`.
    pub(crate) async fn systems(
        &self,
        shown: Shown,
        after: &str,
        limit: u32,
    ) -> Result<Vec<Revision>> {
        let sql = Sql::new(SELECT_REVISIONS).then("WHERE").then(IS_LATEST);
        let sql = sql.then(if shown.archived { "" } else { "AND s.archived = 0" });
        let sql = sql.then(if shown.unnamed { "" } else { "AND s.named = 1" });
        let sql = sql.then("AND s.name > ? ORDER BY s.name LIMIT ?");
        let rows = self.database.fetch(sql.bind(after).bind(limit)).await?;
        rows.iter().map(revision).collect()
    }

    pub(crate) async fn set_archived(&self, name: &str, archived: bool) -> Result<Revision> {
        let mut tx = self.database.begin().await?;
        tx.execute(
            Sql::new("UPDATE systems SET archived = ? WHERE name = ?").bind(archived).bind(name),
        )
        .await?;
        tx.commit().await?;
        self.revision(name, 0).await
    }
}

/// The systems that one transaction has locked, and the revisions that it adds.
#[derive(Default)]
pub(super) struct Catalog {
    latest: HashMap<String, Revision>,
    new_systems: Vec<[Value; 3]>,
    new_revisions: Vec<[Value; 9]>,
    new_chunks: Vec<[Value; 4]>,
}

impl Catalog {
    pub(super) async fn lock(tx: &mut Transaction, names: &[&str]) -> Result<Self> {
        let mut catalog = Self::default();
        if names.is_empty() {
            return Ok(catalog);
        }
        // Locking comes first and alone, so that the read sees what the last holder committed.
        let lock = Sql::new("SELECT name FROM systems WHERE name IN").list(names.iter().copied());
        if tx.fetch(lock.then("ORDER BY name {lock}")).await?.is_empty() {
            return Ok(catalog);
        }
        let sql = Sql::new(SELECT_REVISIONS).then("WHERE").then(IS_LATEST).then("AND s.name IN");
        for row in tx.fetch(sql.list(names.iter().copied())).await? {
            let revision = revision(&row)?;
            catalog.latest.insert(revision.system_name.clone(), revision);
        }
        Ok(catalog)
    }

    pub(super) fn require_open(&self, name: &str) -> Result<()> {
        match self.latest.get(name) {
            Some(latest) if latest.system_archived => Err(Error::SystemArchived(name.to_owned())),
            _ => Ok(()),
        }
    }

    pub(super) fn put(
        &mut self,
        name: &str,
        system: &PackedSystem,
        caller: &str,
        expected: Option<u32>,
    ) -> Result<Revision> {
        self.require_open(name)?;
        let latest = self.latest.get(name);
        let number = latest.map_or(0, |latest| latest.number);
        let same = latest.filter(|latest| latest.content_hash == system.content.content_hash);
        // The retry of a conditional put that did succeed finds its content one revision on.
        let holds = |expected| expected == number || (same.is_some() && expected == number - 1);
        if let Some(expected) = expected.filter(|&expected| !holds(expected)) {
            return Err(Error::RevisionConflict {
                name: name.to_owned(),
                latest: number,
                expected,
            });
        }
        if let Some(same) = same {
            return Ok(same.clone());
        }
        if number == 0 {
            self.new_systems.push(values![name, false, true]);
        }
        Ok(self.add_revision(name, number + 1, system, caller))
    }

    /// Stores a system that came with a job and no name.
    pub(super) fn put_unnamed(
        &mut self,
        job: Uuid,
        system: &PackedSystem,
        caller: &str,
    ) -> Revision {
        let name = format!("inline-{job}");
        self.new_systems.push(values![&name, false, false]);
        self.add_revision(&name, 1, system, caller)
    }

    fn add_revision(
        &mut self,
        name: &str,
        number: u32,
        system: &PackedSystem,
        caller: &str,
    ) -> Revision {
        let revision = Revision {
            system_name: name.to_owned(),
            number,
            caller: caller.to_owned(),
            create_time: Some(time::now()),
            ..system.content.clone()
        };
        self.new_revisions.push(values![
            name,
            number,
            &revision.content_hash,
            &revision.time_unit,
            revision.stock_point_count,
            revision.item_count,
            revision.site_count,
            &revision.caller,
            revision.create_time.map(time::to_millis),
        ]);
        let chunks = system.chunks.iter();
        self.new_chunks
            .extend(chunks.map(|chunk| values![name, number, chunk.position, chunk.data.clone()]));
        self.latest.insert(name.to_owned(), revision.clone());
        revision
    }

    pub(super) async fn write(self, tx: &mut Transaction) -> Result<()> {
        tx.insert("INSERT INTO systems (name, archived, named)", self.new_systems).await?;
        let revisions = "INSERT INTO revisions (system_name, number, content_hash, time_unit,
            stock_point_count, item_count, site_count, caller, create_time)";
        tx.insert(revisions, self.new_revisions).await?;
        let chunks = "INSERT INTO input_chunks (system_name, revision, position, data)";
        tx.insert(chunks, self.new_chunks).await
    }
}
