//! Turns a request's system, goal and options into the model's.

use std::time::Duration;

use super::v1::{self, goal::Kind};
use crate::model::{
    Assembly, CostCurve, Floor, Goal, Options, ProfileSpan, Service, SimulationSettings,
    StockPoint, Targets, TimelineSettings, Violations,
};

impl From<v1::StockPoint> for StockPoint {
    fn from(row: v1::StockPoint) -> Self {
        let curve = |curve: v1::CostCurve| {
            CostCurve::new(curve.breakpoints.iter().map(|corner| (corner.units, corner.cost)))
        };
        Self {
            item: row.item,
            site: row.site,
            supplier: row.supplier,
            failure_rate: row.failure_rate,
            local_repair_probability: row.local_repair_probability,
            transit_time: row.transit_time,
            return_time: row.return_time,
            repair_rate: row.repair_rate,
            repair_time: row.repair_time,
            repair_cv: row.repair_cv,
            channels: row.channels,
            shop: row.shop,
            holding_cost: row.holding_cost,
            shortage_cost: row.shortage_cost,
            min_ready_rate: row.min_ready_rate,
            min_fill_rate: row.min_fill_rate,
            min_stock: row.min_stock,
            max_stock: row.max_stock,
            stock: row.stock,
            unit_price: row.unit_price,
            fleet_size: row.fleet_size,
            quantity_per_system: row.quantity_per_system,
            channel_cost: row.channel_cost,
            max_channels: row.max_channels,
            holding_cost_curve: row.holding_cost_curve.map(curve),
            shortage_cost_curve: row.shortage_cost_curve.map(curve),
            variance_to_mean: row.variance_to_mean,
            failure_rate_cv: row.failure_rate_cv,
            required_per_system: row.required_per_system,
            transfer_cost: row.transfer_cost,
            group: row.group,
            site_min_fill_rate: row.site_min_fill_rate,
            site_max_waiting_time: row.site_max_waiting_time,
            site_min_availability: row.site_min_availability,
            group_min_fill_rate: row.group_min_fill_rate,
            group_max_waiting_time: row.group_max_waiting_time,
            assemblies: (row.assemblies.into_iter())
                .map(|assembly| Assembly::new(assembly.item, assembly.cause_probability))
                .collect(),
            pool: row.pool,
            lateral_time: row.lateral_time,
            emergency_time: row.emergency_time,
            lateral_cost: row.lateral_cost,
            emergency_cost: row.emergency_cost,
            history: row.history.map(|history| Box::new((*history).into())),
        }
    }
}

/// What a job asks of its system.
#[derive(Clone, Debug)]
pub(crate) struct Question {
    pub(crate) method: Method,
    /// Makes it a backtest, with this many periods to plan from.
    pub(crate) known_periods: Option<u32>,
    pub(crate) time_limit: Option<Duration>,
}

#[derive(Clone, Debug)]
pub(crate) enum Method {
    Solve(Goal, Options),
    Simulate(SimulationSettings),
    Timeline(TimelineSettings),
}

impl Question {
    pub(crate) fn new(
        goal: Option<&v1::Goal>,
        options: Option<&v1::Options>,
    ) -> Result<Self, Violations> {
        let given = options.copied().unwrap_or_default();
        let options = Options {
            finite_fleet: given.finite_fleet,
            curve_radius: given.curve_radius,
            channel_savings: given.channel_savings,
            from_stock: given.from_stock,
            cannibalise: given.cannibalise,
        };
        let solve = |goal| Method::Solve(goal, options);
        let method = match goal.and_then(|goal| goal.kind.as_ref()) {
            None => solve(Goal::LeastCost),
            Some(Kind::LeastCost(sweeps)) => solve(least_cost(sweeps)?),
            Some(Kind::Budget(goal)) => {
                let missing = || Violations::one("goal.budget.max_investment", "is required");
                solve(Goal::Budget(goal.max_investment.ok_or_else(missing)?))
            }
            Some(Kind::BackorderTarget(goal)) => solve(Goal::BackorderTarget(goal.max_backorders)),
            Some(Kind::AvailabilityTarget(goal)) => {
                solve(Goal::AvailabilityTarget(goal.min_availability))
            }
            Some(Kind::LeastInvestment(goal)) => solve(Goal::LeastInvestment(targets(goal))),
            Some(Kind::Frontier(_)) => solve(Goal::Frontier),
            Some(Kind::Evaluate(_)) => solve(Goal::Evaluate),
            Some(Kind::Simulate(goal)) => Method::Simulate(simulation(goal, given)?),
            Some(Kind::Timeline(goal)) => Method::Timeline(timeline(goal, given)?),
        };
        let known_periods = goal.and_then(|goal| Some(goal.backtest?.known_periods));
        if known_periods.is_some()
            && matches!(
                method,
                Method::Simulate(_) | Method::Timeline(_) | Method::Solve(Goal::Frontier, _)
            )
        {
            let cause =
                "needs a goal that gives a plan, so not a frontier, a simulation or a timeline";
            return Err(Violations::one("goal.backtest", cause));
        }
        if known_periods.is_some() && goal.is_some_and(|goal| !goal.overrides.is_empty()) {
            let cause = "do not apply to a backtest, which replays the demand that there was";
            return Err(Violations::one(super::overrides::FIELD, cause));
        }
        Ok(Self {
            method,
            known_periods,
            time_limit: given.time_limit.map(time_limit).transpose()?,
        })
    }

    /// Whether the answer is one plan that the solver chose, from all that is known.
    pub(crate) fn chooses_one_plan(&self) -> bool {
        self.known_periods.is_none()
            && !matches!(
                self.method,
                Method::Simulate(_)
                    | Method::Timeline(_)
                    | Method::Solve(Goal::Sweep(..) | Goal::Frontier | Goal::Evaluate, _)
            )
    }
}

/// The job to submit, without the choice of rows to stream.
impl From<v1::SolveRequest> for v1::SubmitJobRequest {
    fn from(request: v1::SolveRequest) -> Self {
        Self {
            system: request.system,
            system_name: request.system_name,
            revision: request.revision,
            goal: request.goal,
            options: request.options,
            labels: request.labels,
            request_id: request.request_id,
        }
    }
}

/// The job whose plan a goal tries, and the path of the field that names it.
#[derive(Clone, Copy)]
pub(crate) struct PlanJob<'a> {
    pub(crate) id: &'a str,
    pub(crate) field: &'static str,
}

pub(crate) fn plan_job(goal: Option<&v1::Goal>) -> Option<PlanJob<'_>> {
    let (id, field) = match goal?.kind.as_ref()? {
        Kind::Simulate(goal) => (&goal.plan_job_id, "goal.simulate.plan_job_id"),
        Kind::Evaluate(goal) => (&goal.plan_job_id, "goal.evaluate.plan_job_id"),
        Kind::Timeline(goal) => (&goal.plan_job_id, "goal.timeline.plan_job_id"),
        _ => return None,
    };
    (!id.is_empty()).then_some(PlanJob { id, field })
}

fn least_cost(sweeps: &v1::LeastCost) -> Result<Goal, Violations> {
    match (sweeps.sweep_ready_rates.as_slice(), sweeps.sweep_fill_rates.as_slice()) {
        ([], []) => Ok(Goal::LeastCost),
        (targets, []) => Ok(Goal::Sweep(Floor::ReadyRate, targets.to_vec())),
        ([], targets) => Ok(Goal::Sweep(Floor::FillRate, targets.to_vec())),
        _ => Err(Violations::one(
            "goal.least_cost.sweep_fill_rates",
            "sweep either ready rates or fill rates, not both",
        )),
    }
}

fn targets(goal: &v1::LeastInvestment) -> Targets {
    let service = Service {
        fill_rate: goal.min_fill_rate,
        waiting_time: goal.max_waiting_time,
        availability: goal.min_availability,
    };
    Targets { service, per_site: goal.per_site, max_backorders: goal.max_backorders }
}

fn refuse_solver_options(options: v1::Options, job: &str) -> Result<(), Violations> {
    let set = [
        (options.curve_radius > 0, "options.curve_radius"),
        (options.channel_savings, "options.channel_savings"),
        (options.from_stock, "options.from_stock"),
    ];
    let refusal = |path| Violations::one(path, format_args!("does not apply to a {job}"));
    set.into_iter().find(|option| option.0).map_or(Ok(()), |option| Err(refusal(option.1)))
}

fn timeline(goal: &v1::Timeline, options: v1::Options) -> Result<TimelineSettings, Violations> {
    refuse_solver_options(options, "timeline")?;
    let spans = goal.profile.iter().cloned();
    let span =
        |v1::ProfileSpan { until, demand_factor, site }| ProfileSpan { site, until, demand_factor };
    Ok(TimelineSettings {
        profile: spans.map(span).collect(),
        step: goal.step,
        time_unit: goal.time_unit.clone(),
        replications: goal.replications,
        seed: goal.seed,
        finite_fleet: options.finite_fleet,
        cannibalise: options.cannibalise,
    })
}

fn simulation(goal: &v1::Simulate, options: v1::Options) -> Result<SimulationSettings, Violations> {
    refuse_solver_options(options, "simulation")?;
    Ok(SimulationSettings {
        seed: goal.seed,
        finite_fleet: options.finite_fleet,
        precision: goal.precision,
        max_replications: goal.max_replications,
        horizon: goal.horizon,
        warm_up: goal.warm_up,
        fleet_precision: goal.fleet_precision,
        cannibalise: options.cannibalise,
        undivided: false,
    })
}

fn time_limit(limit: prost_types::Duration) -> Result<Duration, Violations> {
    // The range of a protobuf Duration; JSON cannot express one beyond it.
    const MOST_SECONDS: u64 = 315_576_000_000;
    match (u64::try_from(limit.seconds), u32::try_from(limit.nanos)) {
        (Ok(seconds @ ..=MOST_SECONDS), Ok(nanos @ ..1_000_000_000))
            if seconds > 0 || nanos > 0 =>
        {
            Ok(Duration::new(seconds, nanos))
        }
        _ => Err(Violations::one("options.time_limit", "must be above 0 and under 10,000 years")),
    }
}
