//! Batches of 1,000 scenarios of the paper's system, from the submit to the finished comparison.

use crate::support::{Client, Server, requests};
use crate::timings::Timings;
use crate::v1::{Batch, GetBatchRequest, Scenario, SubmitBatchRequest};

const SCENARIOS: u32 = 1000;

pub async fn run(server: &Server, commit: &Timings) {
    let client = server.client().await;
    client.run(requests::named("paper", requests::paper())).await;
    let batches = Timings::of(9, async |_| {
        let mut batch = submit(&client, SCENARIOS).await.unwrap();
        while batch.unfinished_count > 0 {
            let wait = Some(prost_types::Duration { seconds: 60, nanos: 0 });
            let reply =
                client.batches().get_batch(GetBatchRequest { batch_id: batch.id, wait }).await;
            batch = reply.unwrap().into_inner().batch.unwrap();
        }
        assert!(batch.scenarios.iter().all(|outcome| outcome.totals.is_some()));
    });
    let rate = f64::from(SCENARIOS) / batches.await.median();
    let ratio = rate / commit.rate();
    println!("batch of {SCENARIOS}   {rate:.0} jobs a second, {ratio:.1} times the commit floor");
}

/// Demand from as it is up to 20% more, on the stored system `paper`.
async fn submit(client: &Client, count: u32) -> tonic::Result<Batch> {
    let scenario = |step: u32| {
        let factor = 1.0 + 0.2 * f64::from(step) / f64::from(count);
        Scenario {
            name: step.to_string(),
            overrides: vec![requests::scaled("failure_rate", factor, "")],
        }
    };
    let scenarios = (0..count).map(scenario).collect();
    let request =
        SubmitBatchRequest { system_name: "paper".into(), scenarios, ..Default::default() };
    Ok(client.batches().submit_batch(request).await?.into_inner().batch.unwrap())
}
