//! Shop sizing and channel savings, against solving for every number of channels.

use rand::{RngExt, SeedableRng};
use rotable::model::{Floor, Goal, Limit, Options, Plan, StockPoint, Termination};
use rotable::solver;

use crate::support::{assert_near, plan, solve, stock, system};
use crate::systems::{
    Random, combinations, options, point, solve_with, stopped_solutions, with_stock,
};
use crate::tables;

const MOST_CHANNELS: u32 = 5;

fn random_item(random: &mut Random, item: &str, sites: &[(&str, &str)]) -> Vec<StockPoint> {
    let point = |&(site, supplier): &(&str, &str)| {
        let mut point = point!(site, item: item, supplier: supplier, channels: MOST_CHANNELS,
            repair_time: random.random_range(0.4..1.0), transit_time: random.random_range(0.0..1.5));
        if !supplier.is_empty() {
            point.failure_rate = random.random_range(0.3..1.4);
            point.local_repair_probability = Some(random.random_range(0.2..0.8));
            point.shortage_cost = Some(random.random_range(5.0..80.0));
            point.min_ready_rate = random.random_bool(0.5).then(|| random.random_range(0.7..0.98));
            point.max_stock = random.random_bool(0.3).then(|| random.random_range(2..6));
        }
        if !supplier.is_empty() || random.random() {
            point.holding_cost = Some(random.random_range(1.0..10.0));
        }
        if random.random_bool(0.8) {
            point.channel_cost = Some(random.random_range(0.02..3.0));
            point.max_channels = Some(MOST_CHANNELS);
        }
        point
    };
    sites.iter().map(point).collect()
}

/// The least total cost over every number of channels at the rows that have a `channel_cost`.
fn brute_force(points: &[StockPoint], options: Options) -> Option<f64> {
    let sized: Vec<usize> =
        (0..points.len()).filter(|&row| points[row].channel_cost.is_some()).collect();
    let ranges: Vec<_> = sized.iter().map(|&row| 1..=points[row].max_channels.unwrap()).collect();
    let costs = combinations(&ranges).into_iter().filter_map(|counts| {
        let (mut fixed, mut channel_cost) = (points.to_vec(), 0.0);
        for (&row, count) in sized.iter().zip(counts) {
            channel_cost += fixed[row].channel_cost.take().unwrap() * f64::from(count);
            fixed[row].channels = Some(count);
        }
        solver::check(&system(&fixed), &Goal::LeastCost, &options).ok()?;
        Some(solve_with(&fixed, &Goal::LeastCost, options).plan?.totals.cost() + channel_cost)
    });
    costs.reduce(f64::min)
}

/// Two items whose depots share one shop, of which the first row tells the channels.
fn shared_depot(random: &mut Random) -> Vec<StockPoint> {
    let sites = [("Depot", ""), ("Base", "Depot")];
    let mut points =
        [random_item(random, "Pump", &sites), random_item(random, "Valve", &sites)].concat();
    (points[0].channel_cost, points[0].max_channels) = (Some(1.0), Some(MOST_CHANNELS));
    (points[2].channel_cost, points[2].max_channels, points[2].channels) = (None, None, None);
    (points[0].shop, points[2].shop) = ("Bench".to_owned(), "Bench".to_owned());
    points
}

#[test]
fn one_shop_is_sized_as_plain_queueing_formulas_say() {
    let (load, holding, shortage, per_channel) = (3.7, 2.0, 30.0, 1.5);
    let mut best = (f64::INFINITY, 0, 0);
    for channels in 4..30 {
        let mut weights = vec![1.0];
        (1..2000).for_each(|n| weights.push(weights[n - 1] * load / n.min(channels) as f64));
        for stock in 0..80 {
            let cost = |n: usize| {
                holding * (stock - n.min(stock)) as f64 + shortage * n.saturating_sub(stock) as f64
            };
            let sum: f64 = weights.iter().enumerate().map(|(n, weight)| weight * cost(n)).sum();
            let total = sum / weights.iter().sum::<f64>() + per_channel * channels as f64;
            if total < best.0 {
                best = (total, channels as u32, stock as u32);
            }
        }
    }
    // The one channel given could not keep up, and is not used.
    let site = point!("Plant", failure_rate: load, repair_time: 1.0, channels: 1, holding_cost: holding,
        shortage_cost: shortage, channel_cost: per_channel);
    let found = plan(&[site], &Goal::LeastCost);
    assert_near(found.totals.cost(), best.0, 1e-9, "cost");
    assert_eq!((found.shops[0].channels, stock(&found)[0]), (Some(best.1), best.2));
    assert!(found.shops[0].channels_chosen);
}

#[test]
fn shops_of_one_item_are_sized_exactly() {
    let two_tiers = [("Depot", ""), ("A", "Depot"), ("B", "Depot")];
    let three_tiers = [("Depot", ""), ("Hub", "Depot"), ("A", "Hub"), ("B", "Depot")];
    let mut solved = 0;
    for seed in 0..60 {
        let sites = if seed % 4 == 0 { &three_tiers[..] } else { &two_tiers };
        let points = random_item(&mut Random::seed_from_u64(seed), "Pump", sites);
        let found = solve(&points, &Goal::LeastCost);
        let Some(expected) = brute_force(&points, Options::default()) else {
            assert_eq!(found.termination, Termination::Infeasible, "seed {seed}");
            continue;
        };
        assert_eq!(found.termination, Termination::Optimal, "seed {seed}");
        assert_near(found.plan.unwrap().totals.cost(), expected, 1e-8, seed);
        solved += 1;
    }
    assert!(solved >= 40, "{solved}");
}

#[test]
fn a_shared_shop_is_searched_and_labelled_so() {
    let mut solved = 0;
    for seed in 0..30 {
        let points = shared_depot(&mut Random::seed_from_u64(seed));
        let found = solve(&points, &Goal::LeastCost);
        let expected = brute_force(&points, Options::default());
        assert_eq!(found.plan.is_some(), expected.is_some(), "seed {seed}");
        if let Some((plan, expected)) = found.plan.zip(expected) {
            assert_eq!(
                (found.termination, found.limit),
                (Termination::Feasible, Some(Limit::SearchSize))
            );
            assert_near(plan.totals.cost(), expected, 1e-8, seed);
            solved += 1;
        }
    }
    assert!(solved >= 20, "{solved}");
}

#[test]
fn finite_fleets_may_get_fewer_channels_than_endless_ones_need() {
    let mut points = tables::points(&tables::case("finite-fleet"));
    points[..2].iter_mut().for_each(|base| base.max_stock = Some(30));
    (points[2].channel_cost, points[2].max_channels) = (Some(300.0), Some(6));
    let found = solve_with(&points, &Goal::LeastCost, options(true, false)).plan.unwrap();
    assert_near(
        found.totals.cost(),
        brute_force(&points, options(true, false)).unwrap(),
        1e-8,
        "cost",
    );
    assert!(found.shops[0].channels < Some(4), "{:?}", found.shops[0]);
}

#[test]
fn vast_fleets_get_the_channels_of_endless_ones() {
    let mut points = tables::points(&tables::case("paper"));
    points.iter_mut().for_each(|point| point.fleet_size = Some(1_000_000));
    points[2].channel_cost = Some(5.0);
    // With three channels or fewer, too many units would queue to work out.
    let finite = solve_with(&points, &Goal::LeastCost, options(true, false)).plan.unwrap();
    let endless = plan(&points, &Goal::LeastCost);
    assert_eq!(finite.shops[0].channels, endless.shops[0].channels);
    assert_eq!(stock(&finite), stock(&endless));
}

#[test]
fn a_sweep_sizes_the_shops_for_each_target() {
    let mut points = tables::points(&tables::case("paper"));
    (points[2].channel_cost, points[2].max_channels) = (Some(2.0), Some(12));
    for step in solve(&points, &Goal::Sweep(Floor::ReadyRate, vec![0.5, 0.999])).sweep {
        points[..2].iter_mut().for_each(|base| base.min_ready_rate = Some(step.service_target));
        let expected = brute_force(&points, Options::default()).unwrap();
        assert_near(step.plan.unwrap().totals.cost(), expected, 1e-8, step.service_target);
    }
}

#[test]
fn too_low_a_max_channels_is_refused() {
    let site =
        point!("Depot", failure_rate: 9.0, repair_rate: 3.0, channel_cost: 1.0, max_channels: 3);
    let refusal = solver::check(&system(&[site]), &Goal::LeastCost, &Options::default());
    assert!(
        refusal
            .unwrap_err()
            .to_string()
            .contains("at least 4 channels to keep up, but max_channels is 3")
    );
}

/// Compares each shop's saving with what `again` gives once the shop has one more channel.
fn assert_savings(points: &[StockPoint], found: &Plan, again: impl Fn(&[StockPoint]) -> Plan) {
    assert!(
        found
            .shops
            .iter()
            .any(|shop| shop.extra_channel.is_some_and(|saving| saving.backorders != 0.0))
    );
    for shop in &found.shops {
        let mut larger = points.to_vec();
        let ours = |point: &&mut StockPoint| {
            point.site == points[shop.point].site
                && (point.item == points[shop.point].item || !point.shop.is_empty())
        };
        larger
            .iter_mut()
            .filter(ours)
            .for_each(|point| point.channels = shop.channels.map(|count| count + 1));
        let (before, after) = (found.totals, again(&larger).totals);
        let saving = shop.extra_channel.unwrap();
        assert_near(saving.cost, before.cost() - after.cost(), 1e-9, shop);
        assert_near(saving.backorders, before.backorders - after.backorders, 1e-9, shop);
        assert_eq!(saving.stock, before.stock as i64 - after.stock as i64);
    }
}

#[test]
fn one_more_channel_saves_what_solving_again_shows() {
    for (name, finite) in [("paper", false), ("depot-stock", false), ("finite-fleet", true)] {
        let points = tables::points(&tables::case(name));
        for goal in [Goal::LeastCost, Goal::Evaluate] {
            let found = solve_with(&points, &goal, options(finite, true)).plan.unwrap();
            let again =
                |larger: &[_]| solve_with(larger, &goal, options(finite, false)).plan.unwrap();
            assert_savings(&points, &found, again);
        }
    }
}

#[test]
fn under_a_budget_one_more_channel_keeps_the_stock() {
    let mut points = tables::points(&tables::case("paper"));
    points.iter_mut().for_each(|point| point.unit_price = Some(1.0));
    let found = solve_with(&points, &Goal::Budget(50.0), options(false, true)).plan.unwrap();
    assert_savings(&points, &found, |larger| {
        plan(&with_stock(larger, &stock(&found)), &Goal::Evaluate)
    });
}

#[test]
fn a_shared_shops_saving_counts_all_its_items() {
    let mut points = with_stock(&shared_depot(&mut Random::seed_from_u64(1)), &[1, 2, 0, 3]);
    points.iter_mut().for_each(|point| point.channel_cost = None);
    points[0].channels = Some(2);
    let found = solve_with(&points, &Goal::Evaluate, options(false, true)).plan.unwrap();
    assert_savings(&points, &found, |larger| plan(larger, &Goal::Evaluate));
}

#[test]
fn stopped_sizing_keeps_a_plan_and_can_be_repeated() {
    let random = &mut Random::seed_from_u64(0);
    let sites = [("Depot", ""), ("A", "Depot"), ("B", "Depot")];
    let mut points: Vec<_> =
        (0..24).flat_map(|item| random_item(random, &item.to_string(), &sites)).collect();
    points.iter_mut().for_each(|point| point.max_stock = None);
    for depot in points.iter_mut().step_by(3) {
        (depot.shop, depot.channel_cost, depot.max_channels) =
            ("Bench".to_owned(), Some(1.0), None);
    }
    let stopped = stopped_solutions(&points, options(false, true));
    assert!(stopped.iter().all(|found| found.plan.is_some() && found.limit == Some(Limit::Time)));
}
