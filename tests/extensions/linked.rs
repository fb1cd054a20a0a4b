//! The solver on sub-assemblies, pools, emergency supply and cannibalisation.

use rand::{RngExt, SeedableRng};
use rotable::model::{Assembly, Goal, Options, Plan, StockPoint, Targets, Termination};

use crate::supply::loss;
use crate::support::{assert_near, plan, solve, stock, system};
use crate::systems::{
    Random, assert_agrees, combinations, fixed_run, on_threads, point, simulate, solve_with,
    with_stock,
};
use crate::tables;

#[test]
fn the_cases_are_near_their_simulations() {
    for (name, tolerance) in [("sub-assemblies", 0.01), ("pool", 0.015), ("pool-emergency", 0.015)]
    {
        let found = plan(&tables::points(&tables::case(name)), &Goal::Evaluate);
        let reference = tables::case(&format!("{name}.simulated"));
        assert_eq!(tables::rows(&reference).count(), found.points.len());
        for (row, point) in tables::rows(&reference).zip(&found.points) {
            let supply = point.supply.unwrap_or_default();
            for (column, ours, tolerance) in [
                ("fill_rate", point.figures.fill_rate, tolerance),
                ("lateral_share", supply.lateral_share, tolerance),
                ("emergency_share", supply.emergency_share, 0.002),
            ] {
                assert_near(
                    ours,
                    row[column].parse().unwrap(),
                    tolerance,
                    (name, &row["site"], column),
                );
            }
        }
    }
}

#[test]
fn a_common_part_holds_up_each_assembly_by_its_share() {
    let item = |item: &str, rate: f64, assemblies: &[(&str, f64)]| {
        let assemblies: Vec<_> = assemblies.iter().map(|it| Assembly::new(it.0, it.1)).collect();
        point!("Base", item: item, failure_rate: rate, repair_time: 1.0, assemblies: assemblies)
    };
    let points = [
        item("Radar", 2.0, &[]),
        item("Chip", 0.0, &[("Card", 0.5)]),
        item("Radio", 1.0, &[]),
        item("Card", 0.0, &[("Radio", 0.25), ("Radar", 0.375)]),
    ];
    let found = plan(&points, &Goal::Evaluate);
    for (point, parts) in found.points.iter().zip([0.75 * 1.5, 0.0, 0.25 * 1.5, 0.5]) {
        assert_near(point.pipeline.parts, parts, 1e-12, point);
    }
    assert_near(found.totals.backorders, 3.0 + 1.5, 1e-12, "only the tops count");
}

#[test]
fn emergency_supply_at_a_lone_site_is_exact_and_its_cheapest_stock_proven() {
    for load in [3.0, 400.0] {
        let store = [point!("Store", failure_rate: load, repair_time: 1.0, emergency_time: 0.5,
            emergency_cost: 10.0, holding_cost: 1.0, shortage_cost: 4.0)];
        let cost = |units: u32| {
            let lost = load * loss(load, units);
            f64::from(units) - (load - lost) + lost * (10.0 + 4.0 * 0.5)
        };
        for units in [0, 1, 5, 300] {
            let found = plan(&with_stock(&store, &[units]), &Goal::Evaluate);
            assert_near(found.totals.cost(), cost(units), 1e-6 * cost(units), units);
            assert_near(
                found.shops[0].busy_channels,
                load * (1.0 - loss(load, units)),
                1e-5,
                units,
            );
        }
        let found = solve(&store, &Goal::LeastCost);
        assert_eq!((found.termination, &*found.approximations), (Termination::Optimal, &[][..]));
        let cheapest = (0..600).min_by(|&a, &b| cost(a).total_cmp(&cost(b))).unwrap();
        assert_eq!(stock(&found.plan.unwrap()), [cheapest]);
    }
}

/// Four points with up to five units each: an assembly and its part, or a pool below a depot.
fn small_system(seed: u64) -> Vec<StockPoint> {
    let mut random = Random::seed_from_u64(seed);
    let mut draw = |low: f64, high: f64| random.random_range(low..high);
    let mut points = vec![point!("Depot", item: "Radio", repair_time: draw(1.0, 3.0))];
    let mut base = |site: &str| {
        point!(site, item: "Radio", supplier: "Depot", failure_rate: draw(0.2, 0.6), fleet_size: 6,
            transit_time: draw(0.5, 2.0), shortage_cost: draw(20.0, 200.0))
    };
    points.extend(["North", "South", "West"].map(&mut base));
    if seed.is_multiple_of(2) {
        points[3] = point!("Depot", item: "Card", repair_time: draw(2.0, 5.0),
            assemblies: vec![Assembly::new("Radio", 0.7)]);
    } else {
        for base in &mut points[1..] {
            (base.pool, base.lateral_time, base.lateral_cost) = ("Coast".into(), 0.2, 5.0);
            (base.emergency_time, base.emergency_cost) = ((seed % 4 == 1).then_some(1.0), 30.0);
        }
    }
    for point in &mut points {
        let price = if point.item == "Card" { 3.0 } else { 10.0 };
        (point.unit_price, point.holding_cost, point.max_stock) =
            (Some(price), Some(price), Some(5));
    }
    points
}

#[test]
fn every_goal_is_as_good_as_brute_force_on_small_systems() {
    let money = |plan: &Plan| plan.totals.investment.unwrap();
    let mut misses = Vec::new();
    for seed in 0..8 {
        let points = small_system(seed);
        let levels = combinations(&[0..=5, 0..=5, 0..=5, 0..=5]);
        let all: Vec<Plan> =
            levels.iter().map(|it| plan(&with_stock(&points, it), &Goal::Evaluate)).collect();
        let mut fill = Targets::default();
        fill.service.fill_rate = Some(0.85);
        type Case<'a> = (Goal, &'a dyn Fn(&Plan) -> bool, &'a dyn Fn(&Plan) -> f64);
        let cases: [Case; 5] = [
            (Goal::LeastCost, &|_| true, &|it| it.totals.cost()),
            (Goal::Budget(75.0), &|it| money(it) <= 75.0, &|it| it.totals.backorders),
            (Goal::BackorderTarget(0.2), &|it| it.totals.backorders <= 0.2, &money),
            (Goal::AvailabilityTarget(0.98), &|it| it.totals.availability >= Some(0.98), &money),
            (Goal::LeastInvestment(fill), &|it| it.totals.fill_rate >= Some(0.85), &money),
        ];
        for (goal, is_allowed, objective) in cases {
            let least =
                all.iter().filter(|it| is_allowed(it)).map(objective).fold(f64::MAX, f64::min);
            let found = plan(&points, &goal);
            assert!(is_allowed(&found), "{seed} {goal:?}");
            let excess = objective(&found) / least - 1.0;
            misses.extend((excess.abs() > 1e-9).then(|| format!("{seed} {goal:?}: {excess:.4}")));
        }
        let frontier = solve(&points, &Goal::Frontier).frontier;
        assert!(frontier.len() > 6, "{seed}");
        for point in frontier {
            let within = all.iter().filter(|it| money(it) <= point.investment + 1e-9);
            let fewest = within.map(|it| it.totals.backorders).fold(f64::MAX, f64::min);
            misses.extend(
                ((point.backorders - fewest).abs() > 1e-9)
                    .then(|| format!("{seed} {point:?}: {fewest}")),
            );
        }
    }
    assert_eq!(misses, [""; 0]);
}

#[test]
fn floors_hold_in_a_pool_or_are_called_out_of_reach() {
    let mut points = small_system(3);
    for base in &mut points[1..] {
        (base.min_fill_rate, base.shortage_cost) = (Some(0.9), None);
    }
    let found = on_threads(1, || plan(&points, &Goal::LeastCost));
    assert!(found.points[1..].iter().all(|point| (0.9..0.995).contains(&point.figures.fill_rate)));
    assert_eq!(found, on_threads(3, || plan(&points, &Goal::LeastCost)));
    points[2].max_stock = Some(1);
    let found = solve(&points, &Goal::LeastCost);
    assert_eq!(found.termination, Termination::Infeasible);
    assert!(found.explanation.contains("Radio at South"), "{}", found.explanation);
}

#[test]
fn cannibalised_availability_is_the_simulators() {
    let item = |item: &str, rate: f64, installed: u32, required: u32| {
        point!("Base", item: item, failure_rate: rate, repair_time: 1.0, stock: 1, fleet_size: 4,
            quantity_per_system: installed, required_per_system: required)
    };
    let points = [item("A", 2.0, 1, 1), item("B", 3.0, 2, 2), item("C", 6.0, 3, 2)];
    let (mut options, mut settings) = (Options::default(), fixed_run(1, 16));
    (options.cannibalise, settings.cannibalise) = (true, true);
    let found = solve_with(&points, &Goal::Evaluate, options).plan.unwrap();
    assert_agrees(
        simulate(&points, &settings).availability.unwrap(),
        found.totals.availability.unwrap(),
    );
}

/// The table of combinations in `docs/supply.md`, cell by cell.
#[test]
fn the_manual_says_which_features_combine() {
    type Feature = fn(&mut Vec<StockPoint>, &mut Options);
    let feature = |name: &str| -> Feature {
        match name {
            "Sub-assemblies" => |points, _| {
                let assemblies = vec![Assembly::new("Radio", 0.5)];
                let card = |site| point!(site, item: "Card", repair_time: 1.0, assemblies: assemblies.clone(), stock: 1);
                points.extend(["North", "South"].map(card));
            },
            "A pool" => |points, _| points[..2].iter_mut().for_each(|it| it.pool = "Coast".into()),
            "Emergency supply" => {
                |points, _| points[..2].iter_mut().for_each(|it| it.emergency_time = Some(1.0))
            }
            "Cannibalisation" => |_, options| options.cannibalise = true,
            "Nothing else" => |_, _| {},
            "Lumpy demand" => |points, _| points[0].variance_to_mean = Some(2.0),
            "An unsure rate" => |points, _| points[0].failure_rate_cv = 0.5,
            "A shared shop" => |points, _| {
                (points[0].shop, points[0].channels) = ("Bench".into(), Some(4));
                points.push(point!("North", item: "Pump", failure_rate: 1.0, repair_time: 1.0, shop: "Bench"));
            },
            "Redundancy" => |points, _| {
                (points[0].quantity_per_system, points[0].required_per_system) = (Some(2), Some(1))
            },
            "Finite fleets" => |_, options| options.finite_fleet = true,
            other => panic!("{other} is no feature"),
        }
    };
    let manual = std::fs::read_to_string(tables::test_file("../docs/supply.md")).unwrap();
    let lines = manual
        .lines()
        .skip_while(|line| !line.starts_with("| With |"))
        .take_while(|it| !it.is_empty());
    let table: Vec<Vec<&str>> =
        lines.map(|line| line.trim_matches('|').split('|').map(str::trim).collect()).collect();
    assert_eq!(table.len(), 11);
    for row in &table[2..] {
        for (column, said) in table[0].iter().zip(row).skip(1).filter(|cell| !cell.1.is_empty()) {
            let base = |site| point!(site, item: "Radio", failure_rate: 1.0, repair_time: 1.0, stock: 2, fleet_size: 5);
            let (mut points, mut options) =
                (vec![base("North"), base("South")], Options::default());
            [column, row[0]].into_iter().for_each(|name| feature(name)(&mut points, &mut options));
            let found = match rotable::solver::check(&system(&points), &Goal::Evaluate, &options) {
                Err(_) => "refused",
                Ok(())
                    if solve_with(&points, &Goal::Evaluate, options).approximations.is_empty() =>
                {
                    "exact"
                }
                Ok(()) => "approximate",
            };
            assert_eq!(found, *said, "{column} with {}", row[0]);
            let mut settings = fixed_run(0, 2);
            (settings.finite_fleet, settings.cannibalise) =
                (options.finite_fleet, options.cannibalise);
            settings.horizon = Some(10.0);
            assert_eq!(simulate(&points, &settings).points.len(), points.len());
        }
    }
}
