use futures_util::future::join_all;

use super::*;

pub(super) async fn simultaneous_finishes_form_one_chain(store: &Store, other: &Store) {
    let finish_some = async |worker: &Store| {
        for stock in 0..10 {
            let lease = worker.lease(new_job(Start::Leased)).await;
            worker.succeed(&lease, result(1, stock)).await.unwrap();
        }
    };
    // A follower must never see a record before one with a lower number.
    let follow = async {
        let mut seen = 0;
        while seen < 120 {
            for record in other.chain_after(seen, 7).await.unwrap() {
                seen += 1;
                assert_eq!(record.job.unwrap().audit_sequence, seen);
            }
        }
    };
    tokio::join!(join_all([store, other].into_iter().cycle().take(12).map(finish_some)), follow);

    let early_hash = store.chain_after(0, 1).await.unwrap().remove(0).hash;
    let verdict = store.verify_chain(&early_hash).await.unwrap();
    assert_eq!((verdict.verified_count, verdict.fault), (120, None));
    assert!(store.verify_chain(&"f".repeat(64)).await.unwrap().fault.is_some());
}

pub(super) async fn every_sealed_column_is_checked(store: &Store, _: &Store) {
    let mut job = new_job(Start::Leased);
    job.request.labels.insert("team".into(), "north".into());
    let lease = store.lease(job).await;
    store.succeed(&lease, result(2, 16)).await.unwrap();

    // Each change, what undoes it, and what the fault must mention.
    let changes = [
        ("UPDATE jobs SET caller = 'x'", "UPDATE jobs SET caller = 'ops'", "caller"),
        ("UPDATE jobs SET goal = substr(summary, 1, 0)", "UPDATE jobs SET goal = NULL", "goal"),
        ("UPDATE jobs SET state = 'cancelled'", "UPDATE jobs SET state = 'succeeded'", "state"),
        (
            "UPDATE jobs SET finish_time = finish_time + 1",
            "UPDATE jobs SET finish_time = finish_time - 1",
            "finish_time",
        ),
        ("UPDATE job_labels SET value = 'x'", "UPDATE job_labels SET value = 'north'", "labels"),
        (
            "UPDATE revisions SET caller = 'x'",
            "UPDATE revisions SET caller = 'ops'",
            "input_caller",
        ),
        ("UPDATE revisions SET time_unit = 'x'", "UPDATE revisions SET time_unit = 'day'", "input"),
        (
            "UPDATE result_chunks SET sections = 4",
            "UPDATE result_chunks SET sections = 2",
            "result",
        ),
        (
            "UPDATE audit_records SET sequence = 2",
            "UPDATE audit_records SET sequence = 1",
            "removed",
        ),
        ("UPDATE audit_head SET sequence = 0", "UPDATE audit_head SET sequence = 1", "head"),
    ];
    for (change, undo, mention) in changes {
        store.run_sql(change).await.unwrap();
        let fault = store.verify_chain("").await.unwrap().fault.expect(change);
        assert!(fault.description.contains(mention) && fault.sequence == 1, "{change}: {fault:?}");
        store.run_sql(undo).await.unwrap();
        assert_eq!(store.verify_chain("").await.unwrap().fault, None, "{undo}");
    }
}
