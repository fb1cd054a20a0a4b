//! Wakes those who wait on the database. A signal is only a hint: every waiter also polls.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use sqlx::Executor;
use tokio::sync::{mpsc, watch};
use tokio::time::timeout;

use super::database::Transaction;
use super::database::postgres::Pool;
use super::{Chunk, JobRecord, Result, Store};

const CHANNEL: &str = "rotable";
const LONGEST_SILENCE: Duration = Duration::from_secs(20);
/// A payload may have 8,000 bytes.
const WORDS_PER_NOTIFICATION: usize = 128;
const MOST_UNSENT_WORDS: usize = 4096;

/// A job that this process has just finished, so that its watchers need not read it back.
#[derive(Debug)]
pub(crate) struct Finished {
    pub(crate) record: JobRecord,
    /// Unset where the result was too large to keep at hand.
    pub(crate) chunks: Option<Vec<Chunk>>,
}

/// What a transaction changed.
pub(super) enum Change {
    Queued,
    CancelRequested,
    Progressed(String),
    Finished(Arc<Finished>),
}

type JobSignal = watch::Sender<Option<Arc<Finished>>>;

#[derive(Default)]
pub(super) struct Signals {
    queued: watch::Sender<()>,
    cancel_requested: watch::Sender<()>,
    finished: watch::Sender<()>,
    jobs: Mutex<HashMap<String, JobSignal>>,
    /// For other replicas. Unset on SQLite.
    outgoing: OnceLock<mpsc::Sender<String>>,
    traced: OnceLock<mpsc::Sender<JobRecord>>,
}

impl Signals {
    fn jobs(&self) -> MutexGuard<'_, HashMap<String, JobSignal>> {
        self.jobs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wake(&self, word: &str, finished: Option<&Arc<Finished>>) {
        match word.split_once(':').unwrap_or((word, "")) {
            ("queued", _) => self.queued.send_replace(()),
            ("cancel", _) => self.cancel_requested.send_replace(()),
            (kind, id) => {
                if let Some(job) = self.jobs().get(id) {
                    job.send_modify(|known| *known = known.take().or_else(|| finished.cloned()));
                }
                if kind == "finished" {
                    self.finished.send_replace(());
                }
            }
        }
    }

    /// Exchanges notifications with other replicas.
    ///
    /// `NOTIFY` holds a lock on the whole PostgreSQL server until its transaction has committed.
    /// So it goes apart from the write that it tells of, in a transaction that waits for no disk.
    pub(super) async fn relay(self: Arc<Self>, pool: Pool, own_name: String) {
        let (sender, mut outgoing) = mpsc::channel(MOST_UNSENT_WORDS);
        self.outgoing.get_or_init(|| sender);
        loop {
            let Err(error) = self.exchange(&pool, &own_name, &mut outgoing).await;
            tracing::debug!(%error, "not listening for notifications");
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
    }

    async fn exchange(
        &self,
        pool: &Pool,
        own_name: &str,
        outgoing: &mut mpsc::Receiver<String>,
    ) -> sqlx::Result<Infallible> {
        let mut listener = pool.listener().await?;
        listener.listen(CHANNEL).await?;
        loop {
            let mut words = Vec::new();
            let statement = tokio::select! {
                notification = listener.recv() => {
                    let notification = notification?;
                    let mut words = notification.payload().split(' ');
                    if words.next() != Some(own_name) {
                        words.for_each(|word| self.wake(word, None));
                    }
                    continue;
                }
                _ = outgoing.recv_many(&mut words, WORDS_PER_NOTIFICATION) => {
                    let payload = format!("{own_name} {}", words.join(" "));
                    sqlx::query("SELECT pg_notify($1, $2)").bind(CHANNEL).bind(payload)
                }
                // A server that has vanished is silent too.
                () = tokio::time::sleep(LONGEST_SILENCE) => sqlx::query("SELECT 1"),
            };
            let answer = timeout(LONGEST_SILENCE, listener.execute(statement)).await;
            answer.map_err(|_| sqlx::Error::PoolTimedOut)??;
        }
    }
}

impl Change {
    fn word(&self) -> String {
        match self {
            Self::Queued => "queued".to_owned(),
            Self::CancelRequested => "cancel".to_owned(),
            Self::Progressed(id) => format!("progressed:{id}"),
            Self::Finished(finished) => format!("finished:{}", finished.record.job.id),
        }
    }
}

/// Signals one job's changes until it is dropped.
pub(crate) struct JobSubscription {
    signals: Arc<Signals>,
    id: String,
    receiver: watch::Receiver<Option<Arc<Finished>>>,
}

impl JobSubscription {
    /// Waits for a change, and returns the job if this process finished it.
    pub(crate) async fn changed(&mut self) -> Option<Arc<Finished>> {
        self.receiver.changed().await.ok()?;
        self.receiver.borrow_and_update().clone()
    }
}

impl Drop for JobSubscription {
    fn drop(&mut self) {
        let mut jobs = self.signals.jobs();
        // The receiver goes while the lock is held, so that the last one out sees a count of 0.
        self.receiver = watch::channel(None).1;
        if jobs.get(&self.id).is_some_and(|job| job.receiver_count() == 0) {
            jobs.remove(&self.id);
        }
    }
}

impl Store {
    pub(crate) fn on_queued(&self) -> watch::Receiver<()> {
        self.signals.queued.subscribe()
    }

    pub(crate) fn on_cancel_requested(&self) -> watch::Receiver<()> {
        self.signals.cancel_requested.subscribe()
    }

    pub(crate) fn on_finished(&self) -> watch::Receiver<()> {
        self.signals.finished.subscribe()
    }

    pub(crate) fn on_job_changed(&self, id: &str) -> JobSubscription {
        let receiver = self.signals.jobs().entry(id.to_owned()).or_default().subscribe();
        JobSubscription { signals: Arc::clone(&self.signals), id: id.to_owned(), receiver }
    }

    /// The jobs with a trace context that this process finishes, for one reader. Those that it is
    /// too slow for are left out.
    pub(crate) fn on_traced_finished(&self) -> mpsc::Receiver<JobRecord> {
        let (sender, receiver) = mpsc::channel(4096);
        let _ = self.signals.traced.set(sender);
        receiver
    }

    /// Commits, and tells this process and any other replicas what changed.
    pub(super) async fn commit(&self, tx: Transaction, changes: Vec<Change>) -> Result<()> {
        tx.commit().await?;
        for change in &changes {
            let word = change.word();
            let finished =
                if let Change::Finished(finished) = change { Some(finished) } else { None };
            self.signals.wake(&word, finished);
            let traced = finished.filter(|it| !it.record.job.trace_parent.is_empty());
            if let Some((reader, finished)) = self.signals.traced.get().zip(traced) {
                let _ = reader.try_send(finished.record.clone());
            }
            if let Some(outgoing) = self.signals.outgoing.get() {
                let _ = outgoing.try_send(word);
            }
        }
        Ok(())
    }
}
