use futures_util::future::join_all;
use prost::Message;
use sha2::{Digest, Sha256};

use super::*;

pub(super) async fn revisions_count_up_and_never_change(store: &Store, other: &Store) {
    let first = store.put_system("a", &system(4500), "ops", None).await.unwrap();
    assert_eq!(other.put_system("a", &system(4500), "someone", None).await.unwrap(), first);
    let second = other.put_system("a", &system(2), "ops", None).await.unwrap();
    assert_eq!((first.number, second.number), (1, 2));
    assert_eq!(store.revision("a", 0).await.unwrap(), second);
    assert_eq!(store.revision("a", 1).await.unwrap(), first);
    assert_eq!(store.revision("a", 3).await, Err(Error::RevisionNotFound("a".into(), 3)));
    assert_eq!(store.revision("b", 0).await, Err(Error::SystemNotFound("b".into())));

    let mut whole = v1::System { time_unit: first.time_unit, stock_points: Vec::new() };
    let mut chunks = other.read_input("a", 1, 0);
    while let Some(chunk) = chunks.next().await.unwrap() {
        whole.stock_points.extend(chunk.decode::<v1::System>().unwrap().stock_points);
    }
    assert_eq!(whole.stock_points.len(), 4500);
    assert_eq!(first.content_hash, hex::encode(Sha256::digest(whole.encode_to_vec())));

    store.put_system("B", &system(1), "ops", None).await.unwrap();
    let listed = store.systems(Shown::default(), "", 10).await.unwrap();
    let listed: Vec<_> = listed.iter().map(|it| (it.system_name.as_str(), it.number)).collect();
    assert_eq!(listed, [("B", 1), ("a", 2)]);
}

pub(super) async fn a_conditional_put_has_one_winner(store: &Store, other: &Store) {
    for expected in 0..3 {
        let rivals: Vec<_> = (1..=8).map(|rival| system(10 * expected as usize + rival)).collect();
        let handles = [store, other].into_iter().cycle();
        let puts = rivals
            .iter()
            .zip(handles)
            .map(|(it, on)| on.put_system("a", it, "ops", Some(expected)));
        let outcomes = join_all(puts).await;

        let conflict = Error::RevisionConflict { name: "a".into(), latest: expected + 1, expected };
        assert_eq!(outcomes.iter().filter(|it| **it == Err(conflict.clone())).count(), 7);
        let winner = outcomes.iter().position(Result::is_ok).unwrap();
        let retry = store.put_system("a", &rivals[winner], "ops", Some(expected)).await;
        assert_eq!(retry, outcomes[winner]);
    }
}

pub(super) async fn an_archived_system_takes_only_replays(store: &Store, other: &Store) {
    let original = store.queue(new_job(QUEUED)).await;
    let revision = other.set_archived("fleet", true).await.unwrap();
    let archived = Error::SystemArchived("fleet".into());
    let stored = || NewJob { input: Input::Stored(revision.clone()), ..new_job(QUEUED) };

    assert_eq!(store.put_system("fleet", &system(2), "ops", None).await.unwrap_err(), archived);
    assert_eq!(store.submit(new_job(QUEUED)).await.unwrap_err(), archived);
    assert_eq!(store.submit(stored()).await.unwrap_err(), archived);
    assert_eq!(store.systems(Shown::default(), "", 10).await.unwrap(), []);
    assert_eq!(store.systems(EVERY_SYSTEM, "", 10).await.unwrap(), std::slice::from_ref(&revision));
    let mut replay = stored();
    replay.request.replay_of = original.job.id;
    store.queue(replay).await;

    other.set_archived("fleet", false).await.unwrap();
    store.queue(stored()).await;
}

pub(super) async fn a_key_keeps_its_name_for_good(store: &Store, other: &Store) {
    assert_eq!(other.directory_version().await, Ok(1));
    let key = store.create_key("ops", v1::Role::Planner, false, "one").await.unwrap();
    assert_eq!(other.all_keys().await.unwrap(), [(key, "one".to_owned())]);
    let revoked = other.revoke_key("ops", false).await.unwrap();
    assert!(revoked.revoke_time.is_some());
    assert_eq!(store.directory_version().await, Ok(3));
    assert_eq!(store.revoke_key("ops", false).await.unwrap(), revoked);
    let again = store.create_key("ops", v1::Role::Admin, false, "two").await;
    assert_eq!(again, Err(Error::KeyNameTaken("ops".into())));
}
