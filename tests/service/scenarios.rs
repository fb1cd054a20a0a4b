//! Overrides and batches, against jobs on systems that were edited in the same way.

use tonic::Code;

use crate::serve;
use crate::support::requests::{PAPER_STOCK, least_cost, named, paper_system_with, scaled};
use crate::support::v1::*;
use crate::support::*;

fn with_demand(points: &mut [StockPoint], factor: f64) {
    points.iter_mut().for_each(|point| point.failure_rate *= factor);
}

#[tokio::test]
async fn overrides_give_the_result_of_the_edited_system() {
    let (folder, _server, client) = serve("").await;
    let edited = paper_system_with(|points| {
        with_demand(points, 1.2);
        (points[2].repair_rate, points[2].repair_time) = (None, Some(1.0 / 3.0 * 1.2));
        points[2].channels = Some(5);
        points[..2].iter_mut().for_each(|base| base.min_fill_rate = Some(0.99));
    });
    let expected = client.run(least_cost(edited)).await;
    let flags = "--override demand+20% --override repair_time+20%,site=Depot \
        --override channels+1,site=Depot --override min_fill_rate=99%";
    for source in ["paper.csv", "--system paper"] {
        let id = folder.job(&format!("solve {source} {flags}"));
        assert_eq!(client.points(&id).await, client.points(&expected.id).await);
        assert_eq!(client.job(&id).await.goal.unwrap().overrides.len(), 4);
        folder.text(&format!("jobs replay {id}"));
    }
    assert_eq!(folder.csv("systems revisions paper").len(), 1);
    assert_eq!(folder.csv("jobs history --site Depot --system paper"), []);

    for (wrong, cause) in [
        ("demand+20%,site=depot", "matches no row"),
        ("fleet_size+1", "must be one of failure_rate"),
        ("unit_price+10%", "has a unit_price"),
        ("channels+0.5", "whole number"),
        ("channels-3", "leaves Base 1 with -1"),
        ("min_ready_rate+10%", "below 1"),
        ("demand*3", "channels"),
    ] {
        assert_has(&folder.error(&format!("solve paper.csv --override {wrong}")), cause);
    }
}

#[tokio::test]
async fn an_earlier_plan_is_tried_under_its_own_overrides_and_then_the_new() {
    let (folder, _server, client) = serve("").await;
    let plan = folder.job("solve paper.csv --override demand*0.5");
    let stock = client.stock(&plan).await;
    let tried = folder.job(&format!("evaluate --job {plan} --override demand*1.5"));
    let edited = paper_system_with(|points| {
        with_demand(points, 0.75);
        points.iter_mut().zip(&stock).for_each(|(point, &stock)| point.stock = Some(stock));
    });
    let expected = requests::with_goal(edited, goal::Kind::Evaluate(Evaluate::default()));
    let expected = client.points(&client.run(expected).await.id).await;
    assert_eq!(client.points(&tried).await, expected);
    folder.text(&format!("jobs replay {tried}"));
    assert_has(&folder.error(&format!("simulate --job {tried}")), &plan);

    let rows = folder.csv(&format!("scenarios run --job {plan} --scenario demand*1.5"));
    assert_eq!(client.points(&rows[1]["job_id"]).await, expected);
    assert_eq!(column(&rows, "stock_change"), ["0", "0"]);
}

/// Demand from as it is up to 2.9 times that. From 1.4 on, the depot is overloaded.
fn batch() -> SubmitBatchRequest {
    let scenario = |step: u32| Scenario {
        name: step.to_string(),
        overrides: vec![scaled("failure_rate", 1.0 + f64::from(step) / 10.0, "")],
    };
    let scenarios = (0..20).map(scenario).collect();
    let (system_name, request_id) = ("paper".into(), "night-1".into());
    SubmitBatchRequest { system_name, request_id, scenarios, ..Default::default() }
}

async fn submit(client: &Client, request: SubmitBatchRequest) -> tonic::Result<Batch> {
    Ok(client.batches().submit_batch(request).await?.into_inner().batch.unwrap())
}

#[tokio::test]
async fn a_batch_compares_its_scenarios_on_the_spot_or_through_the_queue() {
    for flags in ["", "--role api"] {
        let (folder, _server, client) = serve(flags).await;
        let _worker = Server::start(&folder, "--role worker");
        client.run(named("paper", requests::paper())).await;
        let batch_id = submit(&client, batch()).await.unwrap().id;
        let wait = Some(prost_types::Duration { seconds: 60, nanos: 0 });
        let reply = client.batches().get_batch(GetBatchRequest { batch_id, wait }).await;
        let compared = reply.unwrap().into_inner().batch.unwrap();
        assert_eq!(submit(&client, batch()).await.unwrap(), compared);
        assert_eq!(client.verified().await, 21);

        for (step, outcome) in (0..20).zip(&compared.scenarios) {
            let factor = 1.0 + f64::from(step) / 10.0;
            let alone = least_cost(paper_system_with(|points| with_demand(points, factor)));
            let Ok(alone) = client.try_submit(alone).await else {
                assert_eq!((step >= 4, outcome.state()), (true, JobState::Failed));
                assert_has(&outcome.explanation, "channels");
                continue;
            };
            let totals = client.finished(&alone.id).await.result.unwrap().totals.unwrap();
            assert_eq!(outcome.totals, Some(totals));
            let more = totals.stock as i64 - i64::from(PAPER_STOCK.iter().sum::<u32>());
            assert_eq!(outcome.change.unwrap().stock, more);
        }
    }
}

#[tokio::test]
async fn a_wrong_batch_stores_nothing() {
    let (folder, _server, client) = serve("--role api --max-queued 20").await;
    folder.text("systems put paper.csv");
    type Spoil = fn(&mut Vec<Scenario>);
    let faults: [(Spoil, _); 5] = [
        (|all| all[7].overrides[0].site = "Base 3".into(), "scenarios[7].overrides"),
        (|all| all[7].name = "3".into(), "scenarios[7].name"),
        (|all| all.clear(), "1 to 5000"),
        (|all| drop(all.drain(..10)), "channels"),
        (|all| all.push(Scenario { name: "one more".into(), overrides: vec![] }), "20 may wait"),
    ];
    for (spoil, cause) in faults {
        let mut request = batch();
        spoil(&mut request.scenarios);
        assert_has(submit(&client, request).await.unwrap_err().message(), cause);
    }
    assert_eq!(client.all_jobs().await, []);

    let id = submit(&client, batch()).await.unwrap().id;
    let mut other = batch();
    other.scenarios.pop();
    assert_refused(submit(&client, other).await, Code::AlreadyExists, "REQUEST_ID_REUSED");
    assert_eq!(column(&folder.csv(&format!("scenarios cancel {id}")), "result"), ["cancelled"; 20]);
}

#[test]
fn a_file_of_scenarios_runs_with_no_server() {
    let folder = Folder::new();
    folder.write("many.csv", many_items(1500));
    folder
        .write("what-if.txt", "# For the board\nsurge: demand+100%; repair_time*2\n\ndemand-50%\n");
    let rows = folder.csv("scenarios run many.csv --scenarios what-if.txt");
    assert_eq!(column(&rows, "scenario"), ["as it is", "surge", "demand-50%"]);
    // The 95% points of Poisson distributions with means of 1, 4 and 0.5 are 3, 8 and 2.
    assert_eq!(column(&rows, "stock"), ["4500", "12000", "3000"]);
    folder.write("what-if.txt", "demand+1%\ndemand up");
    assert_has(&folder.error("scenarios run many.csv --scenarios what-if.txt"), "line 2");
}
