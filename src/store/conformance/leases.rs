use std::collections::HashSet;

use futures_util::future::join_all;

use super::*;
use crate::api::v1::AttemptOutcome;

pub(super) async fn two_workers_never_claim_one_job(store: &Store, other: &Store) {
    join_all((0..150).map(|_| store.queue(new_job(QUEUED)))).await;
    store.queue(NewJob { lane: "large", ..new_job(QUEUED) }).await;
    let drain = async |worker: &Store| {
        let mut ids = Vec::new();
        loop {
            let leases = worker.claim_up_to(7).await;
            if leases.is_empty() {
                return ids;
            }
            ids.extend(leases.iter().map(|lease| lease.job_id().to_owned()));
        }
    };
    let claimed = join_all([store, other, store, other].map(drain)).await.concat();
    assert_eq!(claimed.len(), 150);
    assert_eq!(claimed.iter().collect::<HashSet<_>>().len(), 150);
    assert_eq!(store.backlog().await.unwrap().queued, 1);
}

pub(super) async fn a_lapsed_lease_can_write_nothing(store: &Store, other: &Store) {
    let stale = store.lease(new_job(Start::Leased)).await;
    let mut half_staged = result(50_000, 1);
    store.stage(&stale, &mut half_staged).await.unwrap();
    store.let_leases_lapse().await;
    assert!(store.renew(&[(&stale, None)]).await.unwrap()[0].is_some(), "nobody has taken over");
    assert!(other.claim_up_to(1).await.is_empty());

    store.let_leases_lapse().await;
    let fresh = other.claim_up_to(1).await.remove(0);
    assert!(store.renew(&[(&stale, None)]).await.unwrap()[0].is_none());
    assert_eq!(store.hand_back(&stale).await, Err(Error::LeaseLost));
    assert_eq!(store.succeed(&stale, result(50_000, 1)).await, Err(Error::LeaseLost));
    assert_eq!(store.succeed(&stale, half_staged).await, Err(Error::LeaseLost));

    other.succeed(&fresh, result(30_000, 2)).await.unwrap();
    assert_eq!(store.planned_stock(fresh.job_id()).await, vec![2; 30_000]);
    let attempts = store.job(fresh.job_id()).await.unwrap().job.attempts;
    let outcomes: Vec<_> = attempts.iter().map(v1::Attempt::outcome).collect();
    assert_eq!(outcomes, [AttemptOutcome::Lost, AttemptOutcome::Finished]);
    assert_eq!(store.verify_chain("").await.unwrap().fault, None);
}

pub(super) async fn only_lost_attempts_count_against_a_job(store: &Store, other: &Store) {
    let id = store.queue(new_job(QUEUED)).await.job.id;
    for _ in 0..6 {
        store.hand_back(&store.claim_up_to(1).await[0]).await.unwrap();
    }
    for _ in 0..5 {
        assert_eq!(store.claim_up_to(1).await.len(), 1);
        store.let_leases_lapse().await;
    }
    assert!(other.claim_up_to(1).await.is_empty());
    let job = store.job(&id).await.unwrap().job;
    assert_eq!((job.state(), job.attempts.len()), (JobState::Failed, 11));
    assert!(job.failure.contains("5 attempts"), "{}", job.failure);
}

pub(super) async fn suspects_are_claimed_one_at_a_time(store: &Store, _: &Store) {
    join_all((0..3).map(|_| store.queue(new_job(QUEUED)))).await;
    for _ in 0..2 {
        assert_eq!(store.claim_up_to(10).await.len(), 3);
        store.let_leases_lapse().await;
    }
    let alone = store.claim_up_to(10).await;
    assert!(matches!(&alone[..], [lease] if lease.record.is_suspect()));

    let fresh = store.queue(new_job(QUEUED)).await;
    let beside = store.claim_all(&Wanted { takes_suspect: false, ..wanted(10) }).await;
    assert!(matches!(&beside[..], [lease] if lease.job_id() == fresh.job.id));
}

pub(super) async fn a_claim_stops_at_the_first_job_that_does_not_fit(store: &Store, _: &Store) {
    for memory in [1, 2, 50, 3] {
        store.queue(NewJob { memory, ..new_job(QUEUED) }).await;
    }
    let claimed = store.claim(&wanted(10), |need| (need < 10).then_some(need)).await.unwrap();
    assert_eq!(claimed.iter().map(|(_, grant)| *grant).collect::<Vec<_>>(), [1, 2]);
    assert_eq!(store.waiting_workspaces(&wanted(1)).await.unwrap()[0].next_memory, 50);
}
