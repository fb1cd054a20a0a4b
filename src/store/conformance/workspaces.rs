use futures_util::future::join_all;

use super::*;

pub(super) async fn made(store: &Store, name: &str, quotas: v1::Quotas) -> Store {
    let workspace = v1::Workspace { name: name.into(), quotas: Some(quotas), ..Default::default() };
    store.create_workspace(&workspace).await.unwrap();
    store.within(name)
}

pub(super) async fn each_has_its_own_names_request_ids_and_chain(store: &Store, other: &Store) {
    let north = made(other, "north", v1::Quotas::default()).await;
    let run = async |store: &Store, rows: usize| {
        let mut job = new_job(Start::Leased);
        job.input = Input::Named("fleet".into(), system(rows));
        job.request.request_id = "once".into();
        job.request.labels.insert("team".into(), "a".into());
        let lease = store.lease(job).await;
        store.succeed(&lease, result(rows, 1)).await.unwrap();
        lease.job_id().to_owned()
    };
    let (own, foreign) = tokio::join!(run(store, 1), run(&north, 2));

    for (store, rows, id) in [(store, 1, &own), (&north, 2, &foreign)] {
        let revision = store.revision("fleet", 0).await.unwrap();
        assert_eq!((revision.number, revision.stock_point_count), (1, rows));
        let labelled =
            JobFilter { labels: [("team".into(), "a".into())].into(), ..Default::default() };
        for filter in [JobFilter::default(), labelled] {
            let found = store.search_jobs(&filter, 10).await.unwrap().records;
            assert!(matches!(&found[..], [it] if it.job.id == *id && it.job.audit_sequence == 1));
        }
        let verdict = store.verify_chain("").await.unwrap();
        assert_eq!((verdict.verified_count, verdict.fault), (1, None));
        let stored =
            system(rows as usize).chunks[0].data.len() as i64 + result(rows as usize, 1).bytes;
        assert_eq!(store.stored_bytes().await, Ok(stored as u64));
    }
    let hidden = Error::JobNotFound(foreign.clone());
    assert_eq!(store.job(&foreign).await.unwrap_err(), hidden);
    assert_eq!(store.cancel(&foreign).await.unwrap_err(), hidden);
    let mut rows = store.read_result(&foreign, crate::api::chunks::Sections::ALL, 0);
    assert_eq!(rows.next().await.unwrap_err(), hidden);
    assert!(store.fetch(Sql::new("SELECT id FROM jobs")).await.is_err());
}

pub(super) async fn each_has_its_own_queue_and_running_quota(store: &Store, other: &Store) {
    let quotas = v1::Quotas { max_running_jobs: Some(3), ..Default::default() };
    let north = made(store, "north", quotas).await;
    let job = || new_job(Start::Queued { most_waiting: 8 });
    join_all((0..8).map(|_| north.queue(job()))).await;
    assert_eq!(north.submit(job()).await.unwrap_err(), Error::QueueFull(8));
    store.queue(job()).await;

    let replicas = [north.clone(), other.within("north"), north.clone(), other.within("north")];
    let leases = join_all(replicas.iter().map(|replica| replica.claim_up_to(2))).await.concat();
    assert_eq!(leases.len(), 3);
    let waiting = store.waiting_workspaces(&wanted(1)).await.unwrap();
    let mut waiting: Vec<_> = waiting.iter().map(|it| (&*it.name, it.may_run)).collect();
    waiting.sort_unstable();
    assert_eq!(waiting, [("default", true), ("north", false)]);

    north.update_workspace(|workspace| workspace.quotas = None).await.unwrap();
    assert_eq!(north.claim_up_to(10).await.len(), 5);
}
