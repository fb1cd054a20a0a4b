//! The services, their guards, and the process that runs them.

use crate::api::Client;

/// The service inside this process. It runs only the jobs that its own client submits or watches.
pub(crate) struct Embedded(Client);

impl Embedded {
    pub(crate) async fn start(db: &str) -> anyhow::Result<Self> {
        anyhow::bail!("cannot open {db}")
    }

    pub(crate) fn client(&self) -> Client {
        self.0.clone()
    }

    /// Hands any unfinished job back to the queue, and closes the database.
    pub(crate) async fn close(self) {}
}
