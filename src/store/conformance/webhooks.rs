use v1::DeliveryState::{Delivered, Pending, Unspecified};

use super::*;

pub(super) async fn each_finished_job_is_claimed_once_until_its_lease_ends(
    store: &Store,
    other: &Store,
) {
    const LONG: Duration = Duration::from_secs(3600);
    let finish = async || {
        let lease = store.lease(new_job(Start::Leased)).await;
        store.succeed(&lease, result(1, 1)).await.unwrap();
        store.job(lease.job_id()).await.unwrap().job
    };
    let earlier = finish().await;
    let id = &store.create_webhook("http://hooks.test/", b"secret").await.unwrap().id;
    assert!(store.busy_receivers().await.unwrap().is_empty());
    let jobs = [finish().await.id, finish().await.id, finish().await.id];
    assert_eq!(other.busy_receivers().await.unwrap()[0].secret, b"secret");

    // This sender dies, and its lease is over at once.
    assert_eq!(store.claim_deliveries(id, 9, Duration::ZERO).await.unwrap().len(), 3);
    let claims =
        tokio::try_join!(store.claim_deliveries(id, 2, LONG), other.claim_deliveries(id, 2, LONG));
    let mut claimed: Vec<_> = <[_; 2]>::from(claims.unwrap()).concat();
    claimed.sort_by_key(|(sequence, _)| *sequence);
    assert_eq!(Vec::from_iter(claimed.iter().map(|it| it.1.job_id.clone())), jobs);
    assert!(store.busy_receivers().await.unwrap().is_empty());

    let ended = |sequence, state| Attempted {
        sequence,
        state,
        outcome: "so".into(),
        pause: Duration::ZERO,
    };
    store.settle_deliveries(id, &[ended(2, Delivered)]).await.unwrap();
    store.settle_deliveries(id, &[ended(2, Pending), ended(3, Pending)]).await.unwrap();
    assert!(
        matches!(&other.claim_deliveries(id, 9, LONG).await.unwrap()[..], [(3, it)] if it.attempts == 1)
    );
    assert_eq!(store.resend(id, &earlier).await.unwrap().state(), Pending);
    let listed = async |state| {
        let found = store.deliveries(id, state, u64::MAX, 9).await.unwrap();
        Vec::from_iter(found.into_iter().map(|(sequence, _)| sequence))
    };
    assert_eq!(listed(Delivered).await, [2]);
    assert_eq!(store.forget_deliveries(LONG).await, Ok(false));
    assert_eq!(store.forget_deliveries(Duration::ZERO).await, Ok(true));
    assert_eq!(listed(Unspecified).await, [4, 3, 1]);

    let north = workspaces::made(store, "north", v1::Quotas::default()).await;
    assert_eq!(north.delete_webhook(id).await, Err(Error::WebhookNotFound(id.clone())));
    store.delete_webhook(id).await.unwrap();
    assert!(
        store
            .database
            .fetch(Sql::new("SELECT job_id FROM webhook_deliveries"))
            .await
            .unwrap()
            .is_empty()
    );
}
