//! On systems that the solver calls exact, the simulator's intervals cover its figures.

use rand::{RngExt, SeedableRng};
use rotable::model::{CostCurve, Estimate, Goal, Plan, Simulation, StockPoint};

use crate::support::{plan, solve, stock};
use crate::systems::{Random, fixed_run, point, simulate, with_stock};

const SYSTEMS: u64 = 60;

/// One or two items over two or three tiers, with scrap, return times, cost curves and shops that
/// are shared, limited or not. Every shop that has a queue repairs at one exponential rate.
fn random_system(random: &mut Random) -> Vec<StockPoint> {
    let mut sites = vec![("Depot", ""), ("North", "Depot"), ("South", "Depot")];
    if random.random() {
        sites.extend([("Fjord", "North"), ("Glacier", "North")]);
    }
    let items = &["Pump", "Valve"][..random.random_range(1..=2)];
    let return_time = if random.random() { random.random_range(0.1..1.0) } else { 0.0 };
    let mut points = Vec::new();
    for &(site, supplier) in &sites {
        let supplies = sites.iter().any(|other| other.1 == site);
        for &item in items {
            let mut point = point!(site, item: item, supplier: supplier, shop: "Bench",
                repair_time: 1.0, return_time: return_time,
                transit_time: random.random_range(0.0..1.5),
                local_repair_probability: random.random_range(0.1..0.9),
                holding_cost: 1.0, min_ready_rate: random.random_range(0.5..0.95));
            if !supplies || return_time == 0.0 {
                point.failure_rate = random.random_range(0.3..2.0);
                match random.random() {
                    true => point.shortage_cost = Some(random.random_range(1.0..9.0)),
                    false => {
                        point.shortage_cost_curve = Some(CostCurve::new([(1, 2.0), (3, 12.0)]))
                    }
                }
            }
            if supplies && random.random() {
                (point.min_ready_rate, point.max_stock) = (None, Some(0));
            }
            points.push(point);
        }
    }
    for shop in plan(&points, &Goal::Evaluate).shops {
        let site = points[shop.point].site.clone();
        let limited = site == "Depot" || random.random_bool(0.7);
        let cv = if limited { 1.0 } else { random.random_range(0.0..2.0) };
        for point in points.iter_mut().filter(|point| point.site == site) {
            point.channels = limited.then(|| (shop.busy_channels / 0.75).ceil() as u32);
            point.repair_cv = Some(cv);
        }
    }
    with_stock(&points, &stock(&plan(&points, &Goal::LeastCost)))
}

/// Each kind of figure's intervals, and how many of them cover the model's value.
#[derive(Debug, Default)]
struct Score(std::collections::BTreeMap<&'static str, (u32, u32)>);

impl Score {
    fn add(&mut self, simulated: &Simulation, model: &Plan) {
        for (found, point) in simulated.points.iter().zip(&model.points) {
            self.count("ready_rate", found.ready_rate, point.figures.ready_rate);
            self.count("fill_rate", found.fill_rate, point.figures.fill_rate);
            self.count("backorders", found.backorders, point.figures.backorders);
            self.count("on_hand", found.on_hand, point.figures.on_hand);
            self.count("cost", found.cost, point.figures.cost());
        }
        for (found, shop) in simulated.shops.iter().zip(&model.shops) {
            self.count("busy_channels", found.busy_channels, shop.busy_channels);
            self.count("mean_wait", found.mean_wait, shop.mean_wait);
        }
        self.count("totals", simulated.backorders, model.totals.backorders);
        self.count("totals", simulated.cost, model.totals.cost());
    }

    /// A figure that is 0 by definition, such as the fill rate without stock, proves nothing.
    fn count(&mut self, kind: &'static str, estimate: Estimate, value: f64) {
        if estimate.mean > 0.0 {
            let (covered, all) = self.0.entry(kind).or_default();
            *covered += u32::from((estimate.low..=estimate.high).contains(&value));
            *all += 1;
        }
    }

    fn share(&self) -> f64 {
        let (covered, all) =
            self.0.values().fold((0, 0), |sum, kind| (sum.0 + kind.0, sum.1 + kind.1));
        f64::from(covered) / f64::from(all)
    }

    fn is_about_95_percent(&self) -> bool {
        let each_kind =
            self.0.values().all(|&(covered, all)| f64::from(covered) >= 0.88 * f64::from(all));
        each_kind && (0.93..=0.975).contains(&self.share())
    }
}

#[test]
fn about_95_percent_of_intervals_cover_the_solver_but_not_a_model_without_queues() {
    let (mut right, mut wrong) = (Score::default(), Score::default());
    for seed in 0..SYSTEMS {
        let mut points = random_system(&mut Random::seed_from_u64(seed));
        let simulated = simulate(&points, &fixed_run(seed, 8));
        let exact = solve(&points, &Goal::Evaluate);
        assert_eq!(exact.approximations, [], "seed {seed}");
        right.add(&simulated, &exact.plan.unwrap());
        points.iter_mut().for_each(|point| point.channels = None);
        wrong.add(&simulated, &plan(&points, &Goal::Evaluate));
    }
    println!("covered: {:.3} of {right:?}; without queues: {:.3}", right.share(), wrong.share());
    assert!(right.is_about_95_percent(), "{right:?}");
    assert!(!wrong.is_about_95_percent() && wrong.share() < 0.4, "{wrong:?}");
}
