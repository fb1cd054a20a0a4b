use super::*;

fn batch(count: usize, most_waiting: u64) -> Vec<NewJob> {
    let answered = Answer { progress: None, outcome: Ok(result(1, 7)) };
    let mut jobs = vec![new_job(Start::Answered(Box::new(answered)))];
    jobs.extend((1..count).map(|_| new_job(Start::Queued { most_waiting })));
    let id = jobs[0].id.to_string();
    for (number, job) in jobs.iter_mut().enumerate() {
        (job.request.batch_id, job.request.scenario) = (id.clone(), number.to_string());
    }
    jobs[0].request.request_id = "once".into();
    jobs
}

pub(super) async fn a_batch_is_stored_whole_and_once(store: &Store, other: &Store) {
    assert_eq!(store.submit_batch(&batch(100, 98)).await.unwrap_err(), Error::QueueFull(98));
    assert_eq!(store.backlog().await.unwrap().queued, 0);

    let (first, retry) = (batch(100, 1000), batch(100, 1000));
    let outcomes = tokio::try_join!(store.submit_batch(&first), other.submit_batch(&retry));
    let id = match outcomes.unwrap() {
        (all, one) | (one, all) if all.len() == 100 => match &one[..] {
            [Submitted::Before(id)] => id.clone(),
            _ => panic!("both were stored"),
        },
        _ => panic!("neither was stored"),
    };
    let running = store.claim_up_to(1).await.remove(0);
    other.cancel_batch(&id).await.unwrap();
    assert_eq!(store.is_batch_under_way(&id).await, Ok(true));
    assert_eq!(store.succeed(&running, result(1, 1)).await, Ok(JobState::Cancelled));
    assert_eq!(store.is_batch_under_way(&id).await, Ok(false));

    let jobs = store.batch(&id).await.unwrap();
    assert!(jobs.iter().map(|job| job.scenario.parse::<u32>().unwrap()).eq(0..100));
    assert_eq!(jobs.iter().filter(|job| job.state() == JobState::Cancelled).count(), 99);
    let verdict = store.verify_chain("").await.unwrap();
    assert_eq!((verdict.verified_count, verdict.fault), (100, None));
}
