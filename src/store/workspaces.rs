//! Workspaces, and the handle's tie to one of them.

use std::sync::Arc;

use super::audit::Head;
use super::database::Transaction;
use super::open::{SCHEMA_VERSION, require_own_schema};
use super::sql::{Row, Sql, Value, values};
use super::{Error, Result, Store, time};
use crate::api::v1::{Quotas, Usage, Workspace};

/// Every database has it, and it holds whatever was stored before there were workspaces.
pub(crate) const DEFAULT_WORKSPACE: &str = "default";

const SELECT_WITH_USAGE: &str = "SELECT w.*,
    (SELECT stored_bytes FROM audit_head WHERE workspace = w.name) AS stored_bytes,
    (SELECT count(*) FROM jobs WHERE workspace = w.name AND state = 'queued') AS queued,
    (SELECT count(*) FROM jobs WHERE workspace = w.name AND state = 'running') AS running
    FROM workspaces w";

fn workspace(row: &Row) -> Result<Workspace> {
    let quotas = Quotas {
        max_queued_jobs: row.maybe_count("max_queued_jobs")?,
        max_running_jobs: row.maybe_count("max_running_jobs")?,
        max_stock_points: row.maybe_count("max_stock_points")?,
        max_stored_bytes: row.maybe_count("max_stored_bytes")?,
    };
    Ok(Workspace {
        name: row.get("name")?,
        quotas: Some(quotas),
        retention: row.maybe("retention_millis")?.map(time::duration_from_millis),
        create_time: Some(time::from_millis(row.get("create_time")?)),
        usage: None,
    })
}

fn workspace_with_usage(row: &Row) -> Result<Workspace> {
    let usage = Usage {
        queued_jobs: row.count("queued")?,
        running_jobs: row.count("running")?,
        stored_bytes: row.count("stored_bytes").unwrap_or(0),
    };
    Ok(Workspace { usage: Some(usage), ..workspace(row)? })
}

fn settings(workspace: &Workspace) -> [Value; 5] {
    let quotas = workspace.quotas.unwrap_or_default();
    values![
        quotas.max_queued_jobs,
        quotas.max_running_jobs,
        quotas.max_stock_points,
        quotas.max_stored_bytes.map(|bytes| i64::try_from(bytes).unwrap_or(i64::MAX)),
        workspace.retention.map(time::duration_to_millis),
    ]
}

/// Tells every replica to read the keys and workspaces again. It also puts their writers in line.
pub(super) async fn change_directory(tx: &mut Transaction) -> Result<()> {
    tx.execute(Sql::new("UPDATE directory SET version = version + 1")).await
}

impl Store {
    /// A handle on the same database that sees only this workspace.
    pub(crate) fn within(&self, workspace: impl Into<Arc<str>>) -> Self {
        Self { workspace: workspace.into(), ..self.clone() }
    }

    pub(crate) fn workspace_name(&self) -> &Arc<str> {
        &self.workspace
    }

    /// Reads the workspace's own rows. A statement without `{workspace}` is refused.
    pub(super) async fn fetch(&self, sql: Sql) -> Result<Vec<Row>> {
        self.database.fetch(sql.within(&self.workspace)?).await
    }

    pub(super) async fn fetch_first(&self, sql: Sql) -> Result<Option<Row>> {
        Ok(self.fetch(sql).await?.into_iter().next())
    }

    /// Runs one of the workspace's statements as a transaction of its own.
    pub(super) async fn write(&self, sql: Sql) -> Result<Vec<Row>> {
        let mut tx = self.database.begin().await?;
        let rows = tx.fetch(sql.within(&self.workspace)?).await?;
        tx.commit().await?;
        Ok(rows)
    }

    pub(crate) async fn workspace(&self) -> Result<Workspace> {
        let row = self.fetch_first(Sql::new(SELECT_WITH_USAGE).then("WHERE w.name = {workspace}"));
        workspace_with_usage(&row.await?.ok_or_else(|| self.workspace_not_found())?)
    }

    pub(crate) async fn stored_bytes(&self) -> Result<u64> {
        let sql = Sql::new("SELECT stored_bytes FROM audit_head WHERE workspace = {workspace}");
        Ok(self.fetch_first(sql).await?.and_then(|row| row.count("stored_bytes").ok()).unwrap_or(0))
    }

    pub(crate) async fn create_workspace(&self, new: &Workspace) -> Result<()> {
        let mut tx = self.database.begin().await?;
        change_directory(&mut tx).await?;
        let insert = "INSERT INTO workspaces (name, create_time, max_queued_jobs, max_running_jobs,
            max_stock_points, max_stored_bytes, retention_millis)";
        let row = values![&new.name, time::to_millis(time::now())].into_iter().chain(settings(new));
        tx.insert(insert, vec![row]).await.map_err(|error| match error {
            Error::Collision(_) => Error::WorkspaceNameTaken(new.name.clone()),
            other => other,
        })?;
        Head::create(&mut tx, &new.name).await?;
        tx.commit().await
    }

    pub(crate) async fn update_workspace(&self, change: impl FnOnce(&mut Workspace)) -> Result<()> {
        let mut tx = self.database.begin().await?;
        change_directory(&mut tx).await?;
        let sql = Sql::new("SELECT * FROM workspaces WHERE name = {workspace}");
        let row = tx.fetch(sql.within(&self.workspace)?).await?.pop();
        let mut changed = workspace(&row.ok_or_else(|| self.workspace_not_found())?)?;
        change(&mut changed);
        let sql = Sql::new(
            "UPDATE workspaces SET (max_queued_jobs, max_running_jobs, max_stock_points,
                max_stored_bytes, retention_millis) =",
        );
        let sql = sql.list(settings(&changed)).then("WHERE name = {workspace}");
        tx.execute(sql.within(&self.workspace)?).await?;
        tx.commit().await
    }

    pub(super) fn workspace_not_found(&self) -> Error {
        Error::WorkspaceNotFound(self.workspace.to_string())
    }

    /// The workspaces whose names sort after `after`, with what they use.
    pub(crate) async fn workspaces(&self, after: &str, limit: u32) -> Result<Vec<Workspace>> {
        let sql = Sql::new(SELECT_WITH_USAGE).then("WHERE w.name > ? ORDER BY w.name LIMIT ?");
        let rows = self.database.fetch(sql.bind(after).bind(limit)).await?;
        rows.iter().map(workspace_with_usage).collect()
    }

    /// Every workspace's settings.
    pub(crate) async fn all_workspaces(&self) -> Result<Vec<Workspace>> {
        let rows = self.database.fetch(Sql::new("SELECT * FROM workspaces ORDER BY name")).await?;
        rows.iter().map(workspace).collect()
    }

    /// Rises from 1 whenever a key or a workspace changes. Every call reads it, so it also fails
    /// once a newer release has migrated the database.
    pub(crate) async fn directory_version(&self) -> Result<u64> {
        let sql = Sql::new("SELECT version,").then(SCHEMA_VERSION).then("FROM directory");
        let rows = self.database.fetch(sql).await?;
        require_own_schema(&rows)?;
        let gone = || Error::Damaged("the directory's version is gone".to_owned());
        rows.first().ok_or_else(gone)?.count("version")
    }
}
