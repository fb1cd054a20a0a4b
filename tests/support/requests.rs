//! Systems, and jobs of several sizes.

use std::time::Duration;

use super::v1::*;

pub const PAPER_STOCK: [u32; 3] = [16, 26, 0];

/// Kim and Shin's example at a ready rate of 95%.
pub fn paper_system() -> System {
    let shop = |site: &str, channels, repair_rate| StockPoint {
        site: site.into(),
        channels: Some(channels),
        repair_rate: Some(repair_rate),
        ..Default::default()
    };
    let base = |shop, failure_rate, local, transit_time| StockPoint {
        supplier: "Depot".into(),
        failure_rate,
        local_repair_probability: Some(local),
        transit_time,
        holding_cost: Some(10.0),
        shortage_cost: Some(20.0),
        min_ready_rate: Some(0.95),
        ..shop
    };
    let stock_points = vec![
        base(shop("Base 1", 2, 25.0), 10.0, 0.6, 2.0),
        base(shop("Base 2", 2, 30.0), 20.0, 0.75, 3.0),
        shop("Depot", 4, 3.0),
    ];
    System { stock_points, ..Default::default() }
}

pub fn paper_system_with(change: impl FnOnce(&mut Vec<StockPoint>)) -> System {
    let mut system = paper_system();
    change(&mut system.stock_points);
    system
}

/// Items `P0`, `P1`… that differ in rate and price, each at a `Depot` and at bases `B0`, `B1`….
pub fn fleet(items: u32, bases: u32) -> System {
    let mut stock_points = Vec::new();
    for item in 0..items {
        let part = StockPoint {
            item: format!("P{item}"),
            unit_price: Some(f64::from(100 + item * 37 % 900)),
            holding_cost: Some(1.0),
            ..Default::default()
        };
        let depot = StockPoint { site: "Depot".into(), repair_time: Some(10.0), ..part.clone() };
        stock_points.push(depot);
        stock_points.extend((0..bases).map(|base| StockPoint {
            site: format!("B{base}"),
            supplier: "Depot".into(),
            failure_rate: f64::from(1 + (item * 7 + base * 3) % 23) / 500.0,
            transit_time: f64::from(2 + base % 5),
            shortage_cost: Some(50.0),
            fleet_size: Some(20),
            ..part.clone()
        }));
    }
    System { stock_points, time_unit: "day".into() }
}

pub fn least_cost(system: System) -> SubmitJobRequest {
    SubmitJobRequest { system: Some(system), ..Default::default() }
}

pub fn with_goal(system: System, kind: goal::Kind) -> SubmitJobRequest {
    SubmitJobRequest {
        goal: Some(Goal { kind: Some(kind), ..Default::default() }),
        ..least_cost(system)
    }
}

pub fn budget(system: System, max_investment: f64) -> SubmitJobRequest {
    with_goal(system, goal::Kind::Budget(Budget { max_investment: Some(max_investment) }))
}

pub fn sweep(system: System, sweep_ready_rates: Vec<f64>) -> SubmitJobRequest {
    with_goal(system, goal::Kind::LeastCost(LeastCost { sweep_ready_rates, ..Default::default() }))
}

pub fn paper() -> SubmitJobRequest {
    least_cost(paper_system())
}

/// The paper's job with an input that no other number gives, and the same stock.
pub fn paper_variant(number: usize) -> SubmitJobRequest {
    least_cost(paper_system_with(|points| points[0].failure_rate += number as f64 * 1e-9))
}

/// Runs all of its replications, each of about 100,000 events.
pub fn simulation(replications: u32) -> SubmitJobRequest {
    let stocked = paper_system_with(|points| {
        points.iter_mut().zip(PAPER_STOCK).for_each(|(point, stock)| point.stock = Some(stock));
    });
    let settings = Simulate {
        seed: 7,
        precision: Some(1e-9),
        max_replications: Some(replications),
        horizon: Some(1000.0),
        ..Default::default()
    };
    with_goal(stocked, goal::Kind::Simulate(settings))
}

/// A job of some ten billion events, which in a test runs until it is stopped.
pub fn endless() -> SubmitJobRequest {
    simulation(100_000)
}

pub const BULKY_POINTS: usize = 20_000;

/// A quick job whose result takes some twenty messages to send, and several commits to store.
pub fn bulky() -> SubmitJobRequest {
    let point = |item| StockPoint {
        item: format!("P{item}"),
        site: "Base".into(),
        failure_rate: 1.0 + item as f64 / 100.0,
        repair_time: Some(1.0),
        ..Default::default()
    };
    let stock_points = (0..BULKY_POINTS / 100).map(point).collect();
    let targets = (0..100).map(|step| 0.5 + f64::from(step) / 250.0).collect();
    sweep(System { stock_points, ..Default::default() }, targets)
}

/// Multiplies a field at one site or, with no site, at all.
pub fn scaled(field: &str, factor: f64, site: &str) -> Override {
    let change = Some(r#override::Change::Scale(factor));
    Override { field: field.into(), change, site: site.into(), ..Default::default() }
}

pub fn limited(request: SubmitJobRequest, limit: Duration) -> SubmitJobRequest {
    let time_limit = Some(limit.try_into().unwrap());
    let options = Some(Options { time_limit, ..request.options.unwrap_or_default() });
    SubmitJobRequest { options, ..request }
}

pub fn named(system_name: &str, request: SubmitJobRequest) -> SubmitJobRequest {
    SubmitJobRequest { system_name: system_name.into(), ..request }
}

pub fn identified(request_id: &str, request: SubmitJobRequest) -> SubmitJobRequest {
    SubmitJobRequest { request_id: request_id.into(), ..request }
}

/// The same job, for `Solve`.
pub fn watched(request: SubmitJobRequest) -> SolveRequest {
    let SubmitJobRequest { system, system_name, revision, goal, options, labels, request_id } =
        request;
    SolveRequest {
        system,
        system_name,
        revision,
        goal,
        options,
        labels,
        request_id,
        ..Default::default()
    }
}
