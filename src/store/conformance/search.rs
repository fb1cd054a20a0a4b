use futures_util::future::join_all;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::*;

pub(super) async fn every_filter_agrees_with_a_plain_scan(store: &Store, other: &Store) {
    let mut random = StdRng::seed_from_u64(1);
    // Some values are common enough to pass the probe for the rarest condition, and some are not.
    let word =
        |random: &mut StdRng| ["a", "a", "a", "a", "b", "c"].choose(random).unwrap().to_string();
    let jobs = (0..500).map(|second| {
        let mut job = new_job(if random.random_bool(0.2) { Start::Leased } else { QUEUED });
        job.id = Uuid::new_v7(uuid::Timestamp::from_unix(uuid::NoContext, 1000 + second, 0));
        job.input = Input::Named(word(&mut random), system(1));
        job.request.caller = word(&mut random);
        job.request.labels = ["x", "y"].map(|key| (key.into(), word(&mut random))).into();
        store.submit(job)
    });
    let all = join_all(jobs).await.into_iter().rev().map(|outcome| match outcome.unwrap() {
        Submitted::Queued(record) | Submitted::Leased(Lease { record, .. }) => record.job,
        other => panic!("{other:?}"),
    });
    let all: Vec<Job> = all.collect();

    for _ in 0..200 {
        let mut maybe_word = || if random.random() { word(&mut random) } else { String::new() };
        let (system_name, caller) = (maybe_word(), maybe_word());
        let labels = ["x", "y"].map(|key| (key.to_owned(), maybe_word()));
        let mut maybe_time = || {
            let (seconds, nanos) = (random.random_range(990..1510), random.random_range(0..2));
            random.random_bool(0.3).then_some(prost_types::Timestamp { seconds, nanos })
        };
        let filter = JobFilter {
            system_name,
            caller,
            labels: labels.into_iter().filter(|(_, value)| !value.is_empty()).collect(),
            start_time: maybe_time(),
            end_time: maybe_time(),
            state: *[JobState::Unspecified, JobState::Queued, JobState::Running]
                .choose(&mut random)
                .unwrap(),
            before_id: all.get(random.random_range(0..1500)).map(|job| job.id.clone()),
        };
        let (mut found, mut rest) = (Vec::new(), Some(filter.clone()));
        while let Some(filter) = rest {
            let page = other.search_jobs(&filter, 20 - found.len() as u32).await.unwrap();
            found.extend(page.records);
            rest = page.searched_to.map(|id| JobFilter { before_id: Some(id), ..filter });
        }
        let expected: Vec<_> = all.iter().filter(|job| matches(&filter, job)).take(20).collect();
        assert_eq!(
            found.iter().map(|record| &record.job).collect::<Vec<_>>(),
            expected,
            "{filter:?}"
        );
    }
}

fn matches(filter: &JobFilter, job: &Job) -> bool {
    let instant = |time: prost_types::Timestamp| (time.seconds, time.nanos);
    let created = instant(job.create_time.unwrap());
    ["", &job.system_name].contains(&filter.system_name.as_str())
        && ["", &job.caller].contains(&filter.caller.as_str())
        && [JobState::Unspecified, job.state()].contains(&filter.state)
        && filter.labels.iter().all(|(key, value)| job.labels.get(key) == Some(value))
        && filter.start_time.is_none_or(|start| instant(start) <= created)
        && filter.end_time.is_none_or(|end| created < instant(end))
        && filter.before_id.as_ref().is_none_or(|id| job.id < *id)
}

pub(super) async fn the_index_finds_the_jobs_that_name_a_point(store: &Store, _: &Store) {
    let mut ids = Vec::new();
    for (name, rows, recommends) in
        [("a", 1, true), ("a", 3, true), ("b", 3, true), ("b", 3, false), ("b", 2, true)]
    {
        let input = Input::Named(name.into(), system(rows));
        ids.push(store.queue(NewJob { input, recommends, ..new_job(QUEUED) }).await.job.id);
    }
    let found = async |item, site, system_name, before: Option<usize>| {
        let search =
            PointSearch { item, site, system_name, before_id: before.map(|at| ids[at].clone()) };
        let records = store.jobs_naming(&search, 3).await.unwrap();
        records
            .iter()
            .filter_map(|it| ids.iter().position(|id| *id == it.job.id))
            .collect::<Vec<_>>()
    };
    assert_eq!(found("", "S0", "", None).await, [4, 2, 1]);
    assert_eq!(found("", "S0", "", Some(1)).await, [0]);
    assert_eq!(found("", "S2", "", None).await, [2, 1]);
    assert_eq!(found("", "S2", "a", None).await, [1]);
    assert_eq!(found("S0", "S0", "", None).await, [0; 0]);
    // As a job from before the index is.
    store
        .run_sql("UPDATE jobs SET name_set = 0 WHERE system_name = 'a' AND revision = 1")
        .await
        .unwrap();
    assert_eq!(found("", "S2", "", None).await, [2, 1, 0]);
}
