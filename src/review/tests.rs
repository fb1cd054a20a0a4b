use super::*;
use crate::model::{CostCurve, StockPoint};

type Change = fn(&mut [StockPoint]);

/// Two parts, each at a depot (rows 0 and 3) and two bases, with nothing to doubt.
fn fleet() -> Vec<StockPoint> {
    let mut points = Vec::new();
    for (item, price) in [("Pump", 1200.0), ("Radar", 90_000.0)] {
        let depot = StockPoint {
            item: item.into(),
            repair_time: Some(20.0),
            unit_price: Some(price),
            holding_cost: Some(price / 1500.0),
            ..StockPoint::new("Depot")
        };
        let base = |site: &str| StockPoint {
            site: site.into(),
            supplier: "Depot".into(),
            failure_rate: 0.1,
            transit_time: 3.0,
            repair_time: None,
            fleet_size: Some(10),
            min_fill_rate: Some(0.9),
            ..depot.clone()
        };
        points.extend([depot.clone(), base("North"), base("South")]);
    }
    points
}

fn warnings(points: Vec<StockPoint>) -> Vec<Warning> {
    review(&System::new(points, "day").unwrap(), Some(&Goal::LeastCost))
}

#[track_caller]
fn assert_only(kind: Kind, field: &str, rows: &[usize], change: Change) {
    let mut points = fleet();
    change(&mut points);
    let found = warnings(points);
    let found: Vec<_> = found.iter().map(|it| (it.kind, it.field, &it.first[..])).collect();
    assert_eq!(found, [(kind, field, rows)]);
}

fn repair_all(base: &mut StockPoint) {
    (base.local_repair_probability, base.repair_time) = (Some(1.0), Some(2.0));
}

#[test]
fn a_clean_system_has_no_warning() {
    assert_eq!(warnings(fleet()), []);
}

/// The solver is the judge of what cannot affect the answer.
#[test]
fn a_value_that_is_called_unused_changes_no_figure() {
    let cases: [(&str, usize, Change); 16] = [
        ("lateral_time", 1, |p| p[1].lateral_time = 1.0),
        ("lateral_cost", 1, |p| p[1].lateral_cost = 9.0),
        ("emergency_cost", 1, |p| p[1].emergency_cost = 9.0),
        ("transit_time", 0, |p| p[0].transit_time = 9.0),
        ("return_time", 3, |p| p[3].return_time = 9.0),
        ("repair_time", 1, |p| p[1].repair_time = Some(9.0)),
        ("repair_rate", 1, |p| p[1].repair_rate = Some(9.0)),
        ("repair_rate", 2, |p| {
            (p[2].repair_rate, p[2].local_repair_probability) = (Some(9.0), Some(0.0))
        }),
        ("channels", 2, |p| p[2].channels = Some(1)),
        ("shop", 0, |p| p[0].shop = "Bench".into()),
        ("repair_cv", 1, |p| p[1].repair_cv = Some(0.2)),
        ("channel_cost", 1, |p| p[1].channel_cost = Some(2.0)),
        ("max_channels", 0, |p| p[0].max_channels = Some(3)),
        ("shortage_cost", 0, |p| p[0].shortage_cost = Some(900.0)),
        ("shortage_cost_curve", 0, |p| {
            p[0].shortage_cost_curve = Some(CostCurve::new(vec![(1, 900.0)]))
        }),
        ("required_per_system", 0, |p| p[0].required_per_system = Some(1)),
    ];
    let figures = |points| {
        let system = System::new(points, "day").unwrap();
        let solved = crate::solver::solve(
            &system,
            &Goal::LeastCost,
            &Default::default(),
            &Default::default(),
        );
        let plan = solved.unwrap().plan.unwrap();
        plan.points.iter().map(|it| (it.figures.stock, it.figures.backorders)).collect::<Vec<_>>()
    };
    for (field, row, change) in cases {
        assert_only(Kind::UnusedValue, field, &[row], change);
        let mut points = fleet();
        change(&mut points);
        assert_eq!(figures(points), figures(fleet()), "{field}");
    }
}

#[test]
fn a_value_beside_a_given_share_is_named_only_if_its_column_never_counts() {
    let mut points = fleet();
    repair_all(&mut points[1]);
    assert_eq!(warnings(points), []);
    assert_only(Kind::UnusedValue, "transit_time", &[1, 2, 4, 5], |points| {
        points.iter_mut().filter(|point| point.failure_rate > 0.0).for_each(repair_all);
    });
}

#[test]
fn a_blank_is_named_among_like_rows_that_have_a_value() {
    let cases: [(&str, &[usize], Change); 9] = [
        ("unit_price", &[2], |p| p[2].unit_price = None),
        ("quantity_per_system", &[2, 4, 5], |p| p[1].quantity_per_system = Some(2)),
        ("fleet_size", &[2, 5], |p| (p[2].fleet_size, p[5].fleet_size) = (None, None)),
        ("channels", &[3], |p| p[0].channels = Some(9)),
        ("variance_to_mean", &[1, 2, 4], |p| p[5].variance_to_mean = Some(3.0)),
        ("stock", &[3], |p| p[0].stock = Some(1)),
        ("holding_cost", &[3], |p| p[3].holding_cost = None),
        ("min_fill_rate", &[4], |p| p[4].min_fill_rate = None),
        ("local_repair_probability", &[3], |p| {
            (p[0].local_repair_probability, p[0].transit_time) = (Some(0.9), 90.0)
        }),
    ];
    for (field, rows, change) in cases {
        assert_only(Kind::DefaultedBlank, field, rows, change);
    }
}

#[test]
fn zeros_that_decide_the_plan_are_named() {
    let zero = |field, rows: &[usize], change| assert_only(Kind::ZeroValue, field, rows, change);
    zero("failure_rate", &[3], |p| (p[4].failure_rate, p[5].failure_rate) = (0.0, 0.0));
    zero("failure_rate", &[], |p| p.iter_mut().for_each(|point| point.failure_rate = 0.0));
    zero("transit_time", &[0], |p| p[0].local_repair_probability = Some(0.0));
    zero("unit_price", &[2], |p| p[2].unit_price = Some(0.0));
    zero("max_stock", &[1], |p| p[1].max_stock = Some(0));
}

#[test]
fn unlikely_values_and_names_are_named() {
    const ALL: &[usize] = &[0, 1, 2, 3, 4];
    assert_only(Kind::ImplausibleValue, "repair_time", &[0], |p| p[0].repair_time = Some(2000.0));
    assert_only(Kind::ImplausibleValue, "holding_cost", ALL, |points| {
        points.iter_mut().for_each(|point| point.holding_cost = Some(25.0 / 365.0));
    });
    assert_only(Kind::DoubtfulName, "site", &[4], |p| p[4].site = "NORTH.".into());
    assert_only(Kind::DoubtfulName, "item", &[3, 4, 5], |points| {
        points[3..].iter_mut().for_each(|point| point.item = "ｐｕｍｐ".into());
    });
    let alone = |item: &str, site: &str| StockPoint {
        item: item.into(),
        failure_rate: 1.0,
        repair_time: Some(1.0),
        ..StockPoint::new(site)
    };
    let said = |points| warnings(points).remove(0).description;
    assert!(said(vec![alone("A", "X"), alone("Total", "X")]).starts_with("Total at X: this item"));
    assert!(said(vec![alone("A", "1"), alone("B", "2"), alone("C", "3")]).contains("bins"));
    assert!(said(vec![alone("1.23457E+11", "X")]).contains("rounded"));
    assert_eq!(warnings(vec![alone("1.10", "X"), alone("110", "X")]), []);
}

#[test]
fn rows_are_counted_across_batches_and_the_first_are_listed() {
    let point = |row: usize| StockPoint {
        item: format!("P{row}"),
        failure_rate: if row % 10_000 == 1 { 0.0 } else { 1.0 },
        repair_time: Some(1.0),
        ..StockPoint::new("Main")
    };
    let [warning] = &warnings((0..70_000).map(point).collect())[..] else { panic!("one is due") };
    assert_eq!((warning.count, &warning.first[..]), (7, &[1, 10_001, 20_001, 30_001, 40_001][..]));
    assert!(warning.description.starts_with("P1 at Main and 6 more: "));
}
