use prost_types::Duration;

use super::*;
use crate::api::chunks::Sections;

const AN_HOUR: Duration = Duration { seconds: 3600, nanos: 0 };
/// Whatever has finished is older than this, by any clock.
const AT_ONCE: Duration = Duration { seconds: -60, nanos: 0 };

impl Store {
    async fn finished(&self, replay_of: &str, rows: usize, stock: u32) -> String {
        let mut job = new_job(Start::Leased);
        job.request.replay_of = replay_of.into();
        let lease = self.lease(job).await;
        self.succeed(&lease, result(rows, stock)).await.unwrap();
        lease.job_id().to_owned()
    }

    async fn sweep(&self, age: Duration) {
        while self.remove_old_rows(age).await.unwrap() {}
    }

    async fn fault(&self) -> Option<String> {
        self.verify_chain("").await.unwrap().fault.map(|fault| fault.description)
    }
}

pub(super) async fn old_rows_go_and_the_chain_still_verifies(store: &Store, other: &Store) {
    let (old, kept) = (store.finished("", 9000, 1).await, store.finished("", 3, 2).await);
    store.set_pinned(&kept, true).await.unwrap();
    store.sweep(AN_HOUR).await;
    assert_eq!(store.chain_length().await, Ok(2));

    let bytes = store.stored_bytes().await.unwrap();
    tokio::join!(store.sweep(AT_ONCE), other.sweep(AT_ONCE));
    assert_eq!((store.chain_length().await, store.fault().await), (Ok(3), None));
    assert_eq!(store.stored_bytes().await, Ok(bytes - result(9000, 1).bytes as u64));
    let removed = Error::RowsRemoved(old.clone());
    assert_eq!(store.read_result(&old, Sections::ALL, 0).all().await.unwrap_err(), removed);
    assert_eq!(store.set_pinned(&old, true).await.unwrap_err(), removed);
    assert_eq!(store.planned_stock(&kept).await, [2; 3]);

    store.finished(&old, 9000, 5).await;
    assert!(store.job(&old).await.unwrap().job.rows_removed, "that replay differs");
    store.finished(&old, 9000, 1).await;
    assert!(!store.job(&old).await.unwrap().job.rows_removed);
    assert_eq!(store.planned_stock(&old).await, [1; 9000]);

    store.set_pinned(&kept, false).await.unwrap();
    store.sweep(AT_ONCE).await;
    assert_eq!(store.job(&kept).await.unwrap().job.removal_sequence, 6);
    assert!(store.job(&old).await.unwrap().job.rows_removed);
    assert_eq!(store.fault().await, None);
}

pub(super) async fn a_removal_hides_no_tampering(store: &Store, _: &Store) {
    let faults_with = async |statement, cause| {
        store.run_sql(statement).await.unwrap();
        let fault = store.fault().await.unwrap();
        assert!(fault.contains(cause), "{fault}");
    };
    // Each fault is earlier in the chain than the last, and so is the one reported.
    store.finished("", 1, 1).await;
    let pinned = store.finished("", 1, 2).await;
    store.set_pinned(&pinned, true).await.unwrap();
    let damaged = store.finished("", 2001, 3).await;
    faults_with("DELETE FROM result_chunks WHERE position = 1", "1 of its 2 chunks").await;
    store.sweep(AT_ONCE).await;
    assert_eq!(store.job(&damaged).await.unwrap().job.removal_sequence, 0);

    faults_with("UPDATE jobs SET removal_sequence = 4 WHERE pinned = 1", "no record says").await;
    let forged = "UPDATE jobs SET summary = (SELECT summary FROM jobs WHERE pinned = 1)
        WHERE removal_sequence = 4";
    faults_with(forged, "its summary changed").await;
    faults_with("UPDATE audit_records SET job_id = NULL WHERE sequence = 1", "job was removed")
        .await;
}
