//! Adds revisions within a transaction.

use std::collections::HashMap;
use std::sync::Arc;

use uuid::Uuid;

use super::audit::Charges;
use super::database::Transaction;
use super::history::NewNames;
use super::overlay::Overlay;
use super::packing::size;
use super::sql::{Sql, Value, values};
use super::systems::{IS_LATEST, SELECT_REVISIONS, revision};
use super::{Error, PackedSystem, Result, time};
use crate::api::v1::Revision;

/// The systems that one transaction has locked, and the revisions that it adds.
#[derive(Default)]
pub(super) struct Catalog {
    /// By workspace and name.
    latest: HashMap<(Arc<str>, String), Revision>,
    new_systems: Vec<[Value; 4]>,
    new_revisions: Vec<[Value; 13]>,
    new_chunks: Vec<[Value; 5]>,
    names: NewNames,
    charges: Charges,
}

impl Catalog {
    /// Workspaces are locked in the order of their names.
    pub(super) async fn lock(
        &mut self,
        tx: &mut Transaction,
        workspace: &Arc<str>,
        names: &[&str],
    ) -> Result<()> {
        if names.is_empty() {
            return Ok(());
        }
        // Locking comes first and alone, so that the read sees what the last holder committed.
        let lock = Sql::new("SELECT name FROM systems WHERE workspace = {workspace} AND name IN");
        let lock = lock.list(names.iter().copied()).then("ORDER BY name {lock}");
        if tx.fetch(lock.within(workspace)?).await?.is_empty() {
            return Ok(());
        }
        let sql = Sql::new(SELECT_REVISIONS).then(IS_LATEST).then("AND s.name IN");
        for row in tx.fetch(sql.list(names.iter().copied()).within(workspace)?).await? {
            let revision = revision(&row)?;
            self.latest.insert((Arc::clone(workspace), revision.system_name.clone()), revision);
        }
        Ok(())
    }

    fn latest(&self, workspace: &Arc<str>, name: &str) -> Option<&Revision> {
        self.latest.get(&(Arc::clone(workspace), name.to_owned()))
    }

    pub(super) fn require_open(&self, workspace: &Arc<str>, name: &str) -> Result<()> {
        match self.latest(workspace, name) {
            Some(latest) if latest.system_archived => Err(Error::SystemArchived(name.to_owned())),
            _ => Ok(()),
        }
    }

    pub(super) fn put(
        &mut self,
        workspace: &Arc<str>,
        name: &str,
        system: &PackedSystem,
        caller: &str,
        expected: Option<u32>,
    ) -> Result<Revision> {
        self.require_open(workspace, name)?;
        let latest = self.latest(workspace, name);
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
            self.new_systems.push(values![&**workspace, name, false, true]);
        }
        Ok(self.add_revision(workspace, name, number + 1, system, caller))
    }

    /// Stores a system that came with a job and no name.
    pub(super) fn put_unnamed(
        &mut self,
        workspace: &Arc<str>,
        job: Uuid,
        system: &PackedSystem,
        caller: &str,
    ) -> Revision {
        let name = format!("inline-{job}");
        self.new_systems.push(values![&**workspace, &name, false, false]);
        self.add_revision(workspace, &name, 1, system, caller)
    }

    fn add_revision(
        &mut self,
        workspace: &Arc<str>,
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
        let overlay = system.overlay.as_ref();
        let chunk_count = overlay.map_or(system.chunks.len(), |overlay| overlay.sources.len());
        let overlay = overlay.map(Overlay::pack);
        let bytes = size(&system.chunks) + overlay.as_ref().map_or(0, |packed| packed.len() as i64);
        self.new_revisions.push(values![
            &**workspace,
            name,
            number,
            &revision.content_hash,
            &revision.time_unit,
            revision.stock_point_count,
            revision.item_count,
            revision.site_count,
            &revision.caller,
            revision.create_time.map(time::to_millis),
            chunk_count as i64,
            overlay,
            self.names.add(workspace, &system.names),
        ]);
        let chunks = system.chunks.iter();
        self.new_chunks.extend(
            chunks.map(|chunk| {
                values![&**workspace, name, number, chunk.position, chunk.data.clone()]
            }),
        );
        self.charges.add(workspace, bytes);
        self.latest.insert((Arc::clone(workspace), name.to_owned()), revision.clone());
        revision
    }

    pub(super) async fn write(self, tx: &mut Transaction) -> Result<Charges> {
        let systems = "INSERT INTO systems (workspace, name, archived, named)";
        tx.insert(systems, self.new_systems).await?;
        let revisions = "INSERT INTO revisions (workspace, system_name, number, content_hash,
            time_unit, stock_point_count, item_count, site_count, caller, create_time, chunk_count,
            overlay, name_set)";
        tx.insert(revisions, self.new_revisions).await?;
        let chunks = "INSERT INTO input_chunks (workspace, system_name, revision, position, data)";
        tx.insert(chunks, self.new_chunks).await?;
        self.names.write(tx).await?;
        Ok(self.charges)
    }
}
