//! Targets for the fleet, its sites and its groups.

use rotable::model::{Goal, Options, Plan, ServiceScope, StockPoint, Termination};
use rotable::solver;

use crate::brute_force::{assert_best, least, small_system};
use crate::plain::{Model, Outcome};
use crate::random::Random;
use crate::support::{assert_near, plan, solve, system, targets};
use crate::tables::{case, points, rows};

fn investment(plan: &Plan) -> f64 {
    plan.totals.investment.expect("prices")
}

#[test]
fn the_reference_optima_are_found_and_proven() {
    let points = points(&case("site-targets"));
    for row in rows(&case("site-targets.optima")) {
        let asked = ["fill-rate", "waiting-time", "availability"]
            .map(|it| row["target"].parse().ok().filter(|_| row["measure"] == it));
        let solution = solve(&points, &targets(asked, row["scope"] == "site"));
        assert_best(&solution, row["investment"].parse().ok(), investment, 1e-6, 0);
    }
}

/// Whether the failures of the points that are `inside` get this fill rate, wait and availability.
fn meets(
    points: &[StockPoint],
    plan: &[Outcome],
    inside: impl Fn(&StockPoint) -> bool,
    [fill, wait, available]: [Option<f64>; 3],
) -> bool {
    let (points, plan): (Vec<_>, Vec<_>) =
        points.iter().zip(plan).filter(|it| inside(it.0)).unzip();
    let sum = |term: fn(&StockPoint, &Outcome) -> f64| {
        points.iter().zip(&plan).map(|(point, at)| term(point, at)).sum::<f64>()
    };
    let rate = sum(|point, _| point.failure_rate);
    let log_available = || {
        sum(|point, at| {
            let (systems, quantity) = (
                point.fleet_size.map_or(f64::INFINITY, f64::from),
                point.quantity_per_system.map_or(1.0, f64::from),
            );
            quantity * (1.0 - at.own_backorders / (systems * quantity)).max(0.0).ln()
        })
    };
    fill.is_none_or(|least| sum(|point, at| point.failure_rate * at.fill_rate) >= least * rate)
        && wait.is_none_or(|most| sum(|_, at| at.own_backorders) <= most * rate)
        && available.is_none_or(|least| log_available() >= least.ln())
}

fn some_targets(random: &mut Random) -> [Option<f64>; 3] {
    let all = [
        random.between(0.2, 0.95),
        random.between(-3.5, 0.0).exp(),
        1.0 - random.between(-4.0, -0.7).exp(),
    ];
    let chosen = random.between(1.0, 8.0) as usize;
    std::array::from_fn(|index| Some(all[index]).filter(|_| chosen >> index & 1 == 1))
}

#[test]
fn any_mix_of_targets_gets_the_cheapest_plan() {
    let mut feasible = 0;
    for seed in 0..90 {
        let (mut points, mut random) = small_system(seed);
        let (in_group, at_last) = (some_targets(&mut random), some_targets(&mut random));
        let last = points[points.len() - 1].site.clone();
        for (row, point) in points.iter_mut().enumerate() {
            point.shop.clear();
            if seed % 2 == 1 && row % 2 == 1 {
                point.group = "Essential".to_owned();
                (point.group_min_fill_rate, point.group_max_waiting_time) =
                    (in_group[0].unwrap_or(0.0), in_group[1].unwrap_or(0.0));
            }
            if seed % 3 == 1 && point.site == last {
                let [fill, wait, available] = at_last.map(|target| target.unwrap_or(0.0));
                (
                    point.site_min_fill_rate,
                    point.site_max_waiting_time,
                    point.site_min_availability,
                ) = (fill, wait, available);
            }
        }
        let model = Model { points: &points, goal: &Goal::Frontier };
        let mut plans = model.plans();
        plans.retain(|plan| {
            meets(&points, plan, |point| !point.group.is_empty(), [in_group[0], in_group[1], None])
        });
        plans.retain(|plan| {
            seed % 3 != 1 || meets(&points, plan, |point| point.site == last, at_last)
        });
        for per_site in [false, true] {
            let asked = some_targets(&mut random);
            let holds = |plan: &&Vec<Outcome>| match per_site {
                true => points
                    .iter()
                    .all(|at| meets(&points, plan, |point| point.site == at.site, asked)),
                false => {
                    meets(&points, plan, |_| true, [asked[0], asked[1], None])
                        && asked[2].is_none_or(|least| model.availability(plan) >= least)
                }
            };
            let best = least(plans.iter().filter(holds).map(|plan| model.investment(plan)));
            assert_best(&solve(&points, &targets(asked, per_site)), best, investment, 1e-9, seed);
            feasible += usize::from(best.is_some());
        }
    }
    assert!(feasible > 90, "only {feasible} had a plan");
}

#[test]
fn with_no_target_it_is_the_least_investment_that_meets_the_floors() {
    for seed in 0..40 {
        let (points, _) = small_system(seed);
        let model = Model { points: &points, goal: &Goal::Frontier };
        let best = least(model.plans().iter().map(|plan| model.investment(plan)));
        assert_best(&solve(&points, &targets([None; 3], false)), best, investment, 1e-9, seed);
    }
}

#[test]
fn a_point_costs_about_what_asking_for_it_adds() {
    let points = crate::overshoot::fleet(3, 150);
    for (index, target, step) in [(0, 0.9, 0.002), (1, 0.05, -0.0001), (2, 0.6, 0.002)] {
        let asking = |target| {
            plan(
                &points,
                &targets(std::array::from_fn(|at| (at == index).then_some(target)), false),
            )
        };
        let (below, at, above) = (asking(target - step), asking(target), asking(target + step));
        let costs = at.service[0].cost_per_point;
        let quoted = [costs.fill_rate, costs.waiting_time, costs.availability][index]
            .expect("a binding target");
        assert_near(2.5 * (investment(&above) - investment(&below)) / quoted, 1.0, 0.1, index);
    }
}

#[test]
fn a_target_that_another_covers_has_no_price() {
    let found = plan(&points(&case("site-targets")), &targets([Some(0.3), Some(0.5), None], false));
    let fleet = &found.service[0];
    assert_eq!((fleet.scope, fleet.target.fill_rate), (ServiceScope::Fleet, Some(0.3)));
    assert_eq!(
        (fleet.cost_per_point.fill_rate.is_some(), fleet.cost_per_point.waiting_time.is_some()),
        (false, true)
    );
}

#[test]
fn a_goal_that_would_ignore_a_target_column_refuses_it() {
    let points = points("site,failure_rate,repair_time,unit_price,site_min_fill_rate\nA,1,1,5,0.9");
    for goal in [Goal::LeastCost, Goal::Budget(10.0), Goal::Frontier] {
        let refusal =
            solver::check(&system(&points), &goal, &Options::default()).expect_err("a refusal");
        assert!(refusal.to_string().contains("site_min_fill_rate holds only where"), "{refusal}");
    }
    assert_eq!(plan(&points, &Goal::BackorderTarget(9.0)).totals.stock, 3);
    assert_eq!(plan(&points, &Goal::Evaluate).service[1].target.fill_rate, Some(0.9));
}

#[test]
fn a_site_that_max_stock_holds_back_is_named() {
    let table = "site,failure_rate,repair_time,unit_price,max_stock\nA,1,1,5,\nB,0.01,100,5,1";
    assert_eq!(
        solve(&points(table), &targets([Some(0.9), None, None], false)).termination,
        Termination::Optimal
    );
    let solution = solve(&points(table), &targets([Some(0.9), None, None], true));
    assert_eq!(solution.termination, Termination::Infeasible);
    assert!(
        solution.explanation.contains("a fill rate of at most 0.3678")
            && solution.explanation.contains(" at B,"),
        "{}",
        solution.explanation
    );
}

#[test]
fn a_large_fleet_ends_within_a_thousandth_of_its_bound() {
    let mut points = crate::overshoot::fleet(4, 900);
    points
        .iter_mut()
        .filter(|point| point.supplier.is_empty())
        .for_each(|depot| depot.failure_rate = 0.0);
    for asked in [[Some(0.95), None, None], [None, Some(0.02), None], [None, None, Some(0.9)]] {
        for per_site in [false, true] {
            let bound = solve(&points, &targets(asked, per_site)).bound.expect("a bound");
            assert!(bound.gap <= 1e-3 * bound.value, "{asked:?} {per_site}: {bound:?}");
        }
    }
}
