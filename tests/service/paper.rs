//! The paper's tables through gRPC, and the inputs that must be refused.

use tonic::Code;
use tonic_types::StatusExt;

use crate::serve;
use crate::support::requests::{self, least_cost, paper_system, paper_system_with};
use crate::support::v1::*;
use crate::support::{assert_has, assert_refused, case, number, rest, rows};

const RATE_TOLERANCE: f64 = 0.001;
const COST_TOLERANCE: f64 = 0.015;

#[track_caller]
fn assert_near(found: f64, printed: f64, tolerance: f64) {
    assert!((found - printed).abs() <= tolerance, "{found} is not {printed}");
}

#[tokio::test]
async fn table_2_comes_from_one_call() {
    let (_folder, _server, client) = serve("").await;
    let no_floors = paper_system_with(|it| it.iter_mut().for_each(|it| it.min_ready_rate = None));
    let stream = client.jobs().solve(requests::watched(least_cost(no_floors))).await.unwrap();
    let responses = rest(stream.into_inner()).await.unwrap();
    let events: Vec<_> = responses.into_iter().map(|response| response.event.unwrap()).collect();

    assert!(matches!(events[0].kind, Some(job_event::Kind::Accepted(_))));
    let points: Vec<_> = events.iter().flat_map(JobEvent::points).collect();
    assert_eq!(points.iter().map(|point| point.stock).collect::<Vec<_>>(), [11, 20, 0]);
    assert_near(points[0].cost, 38.58, COST_TOLERANCE);
    assert_near(points[1].cost, 50.38, COST_TOLERANCE);
    let summary = events.last().unwrap().finished().unwrap().result.as_ref().unwrap();
    assert_eq!((summary.termination(), summary.exact), (Termination::Optimal, true));
}

#[tokio::test]
async fn table_3_comes_from_one_sweep() {
    let (_folder, _server, client) = serve("").await;
    let table = rows(&case("paper-table-3"));
    let targets = table.iter().map(|row| number(row, "min_ready_rate")).collect();
    let job = client.run(requests::sweep(paper_system(), targets)).await;
    let points = client.points(&job.id).await;

    assert_eq!((table.len(), points.len()), (9, 27));
    for (row, plan) in table.iter().zip(points.chunks(3)) {
        for (base, point) in ["base_1", "base_2"].into_iter().zip(plan) {
            let printed = |figure| number(row, &format!("{base}_{figure}"));
            assert_eq!(point.service_target, Some(number(row, "min_ready_rate")));
            assert_eq!(f64::from(point.stock), printed("stock"));
            assert_near(point.ready_rate, printed("ready_rate"), RATE_TOLERANCE);
            assert_near(point.cost, printed("cost"), COST_TOLERANCE);
        }
    }
}

/// A change to the paper's system, the field that it spoils, and words of the explanation.
type BadInput = (fn(&mut Vec<StockPoint>), &'static str, &'static str);

const BAD_INPUTS: [BadInput; 15] = [
    (|it| it[0].failure_rate = f64::NAN, "[0].failure_rate", "NaN"),
    (|it| it[1].transit_time = f64::INFINITY, "[1].transit_time", "inf"),
    (|it| it[1].failure_rate = -1.0, "[1].failure_rate", "at least 0"),
    (|it| it[2].repair_rate = Some(-3.0), "[2].repair_rate", "above 0"),
    (|it| it[0].local_repair_probability = Some(1.5), "[0].local_repair_probability", "1.5"),
    (|it| it[0].local_repair_probability = Some(-0.1), "[0].local_repair_probability", "-0.1"),
    (|it| it[1].min_ready_rate = Some(1.0), "[1].min_ready_rate", "below 1"),
    (|it| it[2].channels = Some(0), "[2].channels", "from 1"),
    (|it| it[1].site = "Base 1".into(), "[1].site", "Base 1"),
    (|it| it[1].supplier = "Nowhere".into(), "[1].supplier", "Nowhere"),
    (|it| it[2].supplier = "Base 1".into(), "[0].supplier", "cycle"),
    (Vec::clear, "", ""),
    (|it| (it[0].min_stock, it[0].max_stock) = (5, Some(2)), "[0].max_stock", "min_stock"),
    (|it| it[2].channels = Some(2), "[2].channels", "150% utilisation); it needs at least 4"),
    (|it| it[2].repair_rate = Some(2.250_000_001), "[2].channels", "99.99"),
];

#[tokio::test]
async fn bad_input_is_refused_by_its_field_and_stores_nothing() {
    let (_folder, _server, client) = serve("").await;
    for (spoil, field, words) in BAD_INPUTS {
        let (system, field) = (paper_system_with(spoil), format!("system.stock_points{field}"));
        let request = requests::named("spoilt", least_cost(system.clone()));
        let solved = client.jobs().solve(requests::watched(request.clone())).await.map(drop);
        for outcome in [solved, client.try_submit(request).await.map(drop)] {
            let status = assert_refused(outcome, Code::InvalidArgument, "INVALID_REQUEST");
            let fault = status.get_details_bad_request().unwrap().field_violations.remove(0);
            assert_eq!(fault.field, field, "{}", fault.description);
            assert_has(&fault.description, words);
        }
        let request = ValidateSystemRequest { system: Some(system), ..Default::default() };
        let verdict = client.systems().validate_system(request).await.unwrap().into_inner();
        assert_eq!(verdict.violations[0].field, field);
    }
    assert_eq!(client.all_jobs().await, []);
    let systems = client.systems().list_systems(ListSystemsRequest::default()).await.unwrap();
    assert_eq!(systems.get_ref().revisions, []);
}

#[tokio::test]
async fn a_forgotten_budget_is_not_taken_for_zero() {
    let (_folder, _server, client) = serve("").await;
    let priced = paper_system_with(|it| it.iter_mut().for_each(|it| it.unit_price = Some(1.0)));
    let forgotten = requests::with_goal(priced.clone(), goal::Kind::Budget(Budget::default()));
    let outcome = client.try_submit(forgotten).await;
    let status = assert_refused(outcome, Code::InvalidArgument, "INVALID_REQUEST");
    assert_has(status.message(), "goal.budget.max_investment");
    client.try_submit(requests::budget(priced, 0.0)).await.unwrap();
}

#[tokio::test]
async fn thousands_of_faults_give_a_short_error_and_a_long_list() {
    let (_folder, _server, client) = serve("").await;
    let mut system = requests::fleet(1000, 2);
    system.stock_points.iter_mut().for_each(|point| point.failure_rate = -1.0);

    let outcome = client.try_submit(least_cost(system.clone())).await;
    let status = assert_refused(outcome, Code::InvalidArgument, "INVALID_REQUEST");
    assert_eq!(status.get_details_bad_request().unwrap().field_violations.len(), 8);
    let request = ValidateSystemRequest { system: Some(system), ..Default::default() };
    let verdict = client.systems().validate_system(request).await.unwrap().into_inner();
    assert_eq!((verdict.violations.len(), verdict.violation_count), (1000, 3000));
}
