//! Removes the rows of results that have outlived their workspace's retention.

use std::sync::Arc;
use std::time::Duration;

use crate::jobs::Worker;
use crate::store;

const PERIOD: Duration = Duration::from_secs(2);

impl Worker {
    pub(in crate::jobs) async fn apply_retention(self: Arc<Self>) {
        let sweep = || async {
            if let Err(error) = self.sweep().await {
                tracing::warn!(%error, "cannot apply retention");
            }
        };
        super::repeat(PERIOD, sweep).await;
    }

    /// Workspaces take turns, and one that fails stops no other.
    async fn sweep(&self) -> store::Result<()> {
        let mut has_more = true;
        while std::mem::take(&mut has_more) {
            self.store.directory_version().await?;
            for workspace in self.store.all_workspaces().await? {
                let Some(age) = workspace.retention.or(self.settings.retention) else { continue };
                match self.store.within(workspace.name.as_str()).remove_old_rows(age).await {
                    Ok(more) => has_more |= more,
                    Err(error) => {
                        tracing::warn!(%error, workspace = workspace.name, "cannot remove old rows");
                    }
                }
            }
        }
        Ok(())
    }
}
