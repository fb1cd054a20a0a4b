use std::collections::HashSet;

use futures_util::future::join_all;

use super::*;

pub(super) async fn a_job_reads_back_as_it_was_answered(store: &Store, other: &Store) {
    let mut job = new_job(Start::Leased);
    job.request.goal = Some(v1::Goal::default());
    job.request.options = Some(v1::Options { curve_radius: 3, ..Default::default() });
    job.request.labels =
        [("team".into(), "\"é\" ?".into()), ("empty".into(), String::new())].into();
    job.request.request_id = "once".into();
    let lease = store.lease(job).await;
    assert_eq!(other.job(lease.job_id()).await.unwrap(), lease.record);

    let mut news = store.on_job_changed(lease.job_id());
    assert_eq!(store.succeed(&lease, result(3, 16)).await, Ok(JobState::Succeeded));
    let finished = news.changed().await.unwrap();
    assert_eq!(other.job(lease.job_id()).await.unwrap(), finished.record);
    assert_eq!(other.planned_stock(lease.job_id()).await, [16; 3]);
    assert_eq!(store.succeed(&lease, result(3, 17)).await, Err(Error::LeaseLost));
}

pub(super) async fn simultaneous_retries_make_one_job(store: &Store, other: &Store) {
    let request = |caller: &str, hash: &str| {
        let mut job = NewJob { input: Input::Unnamed(system(1)), ..new_job(QUEUED) };
        (job.request.request_id, job.request.caller) = ("once".into(), caller.into());
        NewJob { request_hash: hash.into(), ..job }
    };
    let retries =
        [store, other].into_iter().cycle().take(16).map(|on| on.submit(request("ops", "a")));
    let ids = join_all(retries).await.into_iter().map(|outcome| match outcome.unwrap() {
        Submitted::Queued(record) => record.job.id,
        Submitted::Before(id) => id,
        started => panic!("{started:?}"),
    });
    assert_eq!(ids.collect::<HashSet<_>>().len(), 1);
    assert_eq!(store.systems(EVERY_SYSTEM, "", 10).await.unwrap().len(), 1);

    let changed = store.submit(request("ops", "b")).await;
    assert!(matches!(changed, Err(Error::RequestIdReused { .. })), "{changed:?}");
    store.queue(request("someone", "b")).await;
    assert_eq!(store.backlog().await.unwrap().queued, 2);
}

pub(super) async fn a_refused_job_leaves_nothing_behind(store: &Store, other: &Store) {
    let unnamed = |start| NewJob { input: Input::Unnamed(system(1)), ..new_job(start) };
    let burst = (0..10).map(|_| store.submit(unnamed(Start::Queued { most_waiting: 4 })));
    let outcomes = join_all(burst).await;
    assert_eq!(outcomes.iter().filter(|it| matches!(it, Err(Error::QueueFull(4)))).count(), 6);

    // The database itself refuses the middle one, which shares a commit with the others.
    let mut orphan = unnamed(QUEUED);
    orphan.request.replay_of = Uuid::now_v7().to_string();
    let outcomes =
        join_all([unnamed(QUEUED), orphan, unnamed(QUEUED)].map(|job| store.submit(job))).await;
    assert_eq!(outcomes.iter().map(Result::is_ok).collect::<Vec<_>>(), [true, false, true]);
    assert_eq!(other.backlog().await.unwrap().queued, 6);
    assert_eq!(other.systems(EVERY_SYSTEM, "", 20).await.unwrap().len(), 6);
    assert_eq!(other.systems(Shown::default(), "", 20).await.unwrap(), [], "none has a name");
}

pub(super) async fn an_acknowledged_cancel_holds(store: &Store, other: &Store) {
    let state = async |id: &str| store.job(id).await.unwrap().job.state();
    let waiting = store.queue(new_job(QUEUED)).await.job.id;
    let cancelled = other.cancel(&waiting).await.unwrap();
    assert_eq!((cancelled.job.state(), cancelled.job.audit_sequence), (JobState::Cancelled, 1));
    assert_eq!(other.cancel(&waiting).await.unwrap(), cancelled);

    let mut running = Vec::new();
    for _ in 0..3 {
        let lease = store.lease(new_job(Start::Leased)).await;
        assert_eq!(other.cancel(lease.job_id()).await.unwrap().job.state(), JobState::Running);
        let standing = store.renew(&[(&lease, None)]).await.unwrap().remove(0);
        assert!(standing.unwrap().cancel_requested);
        running.push(lease);
    }
    assert_eq!(store.succeed(&running[0], result(1, 5)).await, Ok(JobState::Cancelled));
    assert_eq!(store.planned_stock(running[0].job_id()).await, [5]);
    store.hand_back(&running[1]).await.unwrap();
    assert_eq!(state(running[1].job_id()).await, JobState::Cancelled);
    store.let_leases_lapse().await;
    assert!(other.claim_up_to(10).await.is_empty());
    assert_eq!(state(running[2].job_id()).await, JobState::Cancelled);
    assert_eq!(store.verify_chain("").await.unwrap().verified_count, 4);
}

pub(super) async fn the_schema_refuses_impossible_states(store: &Store, _: &Store) {
    store.queue(new_job(QUEUED)).await;
    for change in [
        "UPDATE jobs SET state = 'paused'",
        "UPDATE jobs SET state = 'running'",
        "UPDATE jobs SET lease_token = 'x', lease_expiry = 1",
        "UPDATE jobs SET state = 'cancelled'",
        "UPDATE jobs SET state = 'succeeded', finish_time = 1, solver_version = '1'",
        "UPDATE jobs SET state = 'failed', finish_time = 1, solver_version = '1'",
        "UPDATE jobs SET revision = 2",
        "DELETE FROM systems",
    ] {
        assert!(store.run_sql(change).await.is_err(), "{change}");
    }
    let possible = "UPDATE jobs SET state = 'cancelled', finish_time = 1, solver_version = '1'";
    store.run_sql(possible).await.unwrap();
}

pub(super) async fn a_missing_chunk_is_damage_and_never_fewer_rows(store: &Store, _: &Store) {
    let read_all = async |mut reader: ChunkReader| {
        while reader.next().await?.is_some() {}
        Ok(())
    };
    let job =
        NewJob { input: Input::Named("fleet".into(), system(9000)), ..new_job(Start::Leased) };
    let lease = store.lease(job).await;
    store.succeed(&lease, result(30_000, 1)).await.unwrap();
    let result = || store.read_result(lease.job_id(), crate::api::chunks::Sections::ALL, 0);
    let input = || store.read_input("fleet", 1, 0);
    assert_eq!((read_all(result()).await, read_all(input()).await), (Ok(()), Ok(())));

    // The last of each, which leaves no gap to see.
    store.run_sql("DELETE FROM result_chunks WHERE position = 14").await.unwrap();
    store.run_sql("DELETE FROM input_chunks WHERE position = 4").await.unwrap();
    assert!(matches!(result().next().await, Err(Error::Damaged(_))));
    assert!(matches!(read_all(input()).await, Err(Error::Damaged(_))));
}
