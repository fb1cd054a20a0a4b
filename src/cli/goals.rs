//! The flags that set a job's goal and options. They replace what a JSON request says.

use anyhow::Result;
use clap::{ArgGroup, Args};

use super::print::Output;
use super::values;
use crate::api::v1::{self, goal::Kind};

pub(super) const SOLVE_EXAMPLES: &str = "\
Examples:
  rotable solve fleet.csv
  rotable solve fleet.csv --set min_fill_rate=95% --output plan.xlsx
  rotable solve fleet.csv --availability 90% --time-limit 30s --format csv
  rotable solve fleet.csv --fill-rate 95% --per-site --from-stock
  rotable solve fleet.csv --sweep-ready-rates 90%,95%,99%
  rotable solve --system fleet --revision 2 --budget 2500000 --detach";

pub(super) const EVALUATE_EXAMPLES: &str = "\
Examples:
  rotable evaluate fleet.csv
  rotable evaluate --job ID --override demand+20%
  rotable evaluate fleet.csv --finite-fleet --curve 3";

pub(super) const FRONTIER_EXAMPLES: &str = "\
Example:
  rotable frontier fleet.csv --output frontier.csv

For the plan at one of the points, give its investment to `rotable solve --budget`.";

pub(super) const SIMULATE_EXAMPLES: &str = "\
Examples:
  rotable simulate fleet.csv --seed 7
  rotable simulate --job ID --precision 0.1%
  rotable simulate large-fleet.csv --fleet-precision 0.5% --cannibalise";

pub(super) const BACKTEST_EXAMPLES: &str = "\
Examples:
  rotable backtest history.csv --known 24 --set min_fill_rate=95%
  rotable backtest history.csv --known 24 --budget 250000
  rotable backtest history.csv --known 24 --sweep-fill-rates 80%,90%,95%,99%";

pub(super) const VALIDATE_EXAMPLES: &str = "\
Examples:
  rotable validate fleet.xlsx --time-unit day
  rotable validate fleet.csv --budget 2500000     Also check what a budget needs, such as prices";

/// A command's own flags.
pub(super) trait GoalFlags {
    /// Reads any files that the flags name.
    fn read_files(&mut self, _: &Output) -> Result<()> {
        Ok(())
    }

    /// The goal to submit, given the one in a JSON request.
    fn goal(&self, in_file: Option<Kind>) -> Option<Kind>;

    /// Set if the goal is to be tried on the end of the history.
    fn backtest(&self) -> Option<v1::Backtest> {
        None
    }
}

#[derive(Args)]
#[command(next_help_heading = "Goal (default: least cost)")]
#[command(group = ArgGroup::new("service").multiple(true))]
#[command(group = ArgGroup::new("other_goal").conflicts_with_all(["service", "max_backorders", "least_investment"]))]
pub(super) struct Optimise {
    /// Fewest backorders for this investment, which counts the stock held today unless --from-stock
    #[arg(long, value_name = "MONEY", value_parser = values::amount, allow_negative_numbers = true)]
    #[arg(group = "other_goal")]
    budget: Option<f64>,
    /// Least investment for this availability, such as 90%
    #[arg(long, value_name = "RATE", value_parser = values::rate, allow_negative_numbers = true)]
    #[arg(group = "service")]
    availability: Option<f64>,
    /// Least investment for this share of all failures met from the shelf
    #[arg(long, value_name = "RATE", value_parser = values::rate, allow_negative_numbers = true)]
    #[arg(group = "service")]
    fill_rate: Option<f64>,
    /// Least investment for this mean wait for a spare, in the table's unit of time
    #[arg(long, value_name = "TIME", value_parser = values::amount, allow_negative_numbers = true)]
    #[arg(group = "service")]
    waiting_time: Option<f64>,
    /// Hold those three at every site, and not only over the fleet
    #[arg(long, requires = "service")]
    per_site: bool,
    /// Least investment for at most this many backorders in all
    #[arg(long, value_name = "UNITS", value_parser = values::amount, allow_negative_numbers = true)]
    max_backorders: Option<f64>,
    /// Least investment that meets the table's own floors and targets
    #[arg(long)]
    least_investment: bool,
    /// One plan of least cost for each of these ready rates, such as 90%,95%,99%
    #[arg(long, value_name = "RATES", value_parser = values::rate, value_delimiter = ',')]
    #[arg(group = "other_goal")]
    sweep_ready_rates: Vec<f64>,
    /// One plan of least cost for each of these fill rates
    #[arg(long, value_name = "RATES", value_parser = values::rate, value_delimiter = ',')]
    #[arg(group = "other_goal")]
    sweep_fill_rates: Vec<f64>,
}

impl GoalFlags for Optimise {
    fn goal(&self, in_file: Option<Kind>) -> Option<Kind> {
        let sweep = v1::LeastCost {
            sweep_ready_rates: self.sweep_ready_rates.clone(),
            sweep_fill_rates: self.sweep_fill_rates.clone(),
        };
        let none = v1::LeastInvestment::default();
        let targets = v1::LeastInvestment {
            min_fill_rate: self.fill_rate,
            max_waiting_time: self.waiting_time,
            min_availability: self.availability,
            per_site: self.per_site,
            max_backorders: self.max_backorders,
        };
        if self.budget.is_some() {
            Some(Kind::Budget(v1::Budget { max_investment: self.budget }))
        } else if let Some(min_availability) = self.availability
            && (v1::LeastInvestment { min_availability: None, ..targets }) == none
        {
            Some(Kind::AvailabilityTarget(v1::AvailabilityTarget { min_availability }))
        } else if let Some(max_backorders) = self.max_backorders
            && (v1::LeastInvestment { max_backorders: None, ..targets }) == none
        {
            Some(Kind::BackorderTarget(v1::BackorderTarget { max_backorders }))
        } else if self.least_investment || targets != none {
            Some(Kind::LeastInvestment(targets))
        } else if sweep != v1::LeastCost::default() {
            Some(Kind::LeastCost(sweep))
        } else {
            in_file
        }
    }
}

#[derive(Args)]
pub(super) struct Backtest {
    /// Plan from this many periods, counted from the oldest, and replay the rest
    #[arg(long, value_name = "N")]
    known: u32,
    /// Try the table's `stock` column, in place of a plan
    #[arg(long, conflicts_with = "Optimise")]
    evaluate: bool,
    #[command(flatten)]
    goal: Optimise,
}

impl GoalFlags for Backtest {
    fn goal(&self, in_file: Option<Kind>) -> Option<Kind> {
        if self.evaluate { Evaluate::default().goal(None) } else { self.goal.goal(in_file) }
    }

    fn backtest(&self) -> Option<v1::Backtest> {
        Some(v1::Backtest { known_periods: self.known })
    }
}

#[derive(Args, Default)]
pub(super) struct Evaluate {
    /// Evaluate this finished job's plan, in place of FILE
    #[arg(long, value_name = "ID", group = "source")]
    #[arg(conflicts_with_all = ["TableFlags", "name", "revision"])]
    pub(super) job: Option<String>,
}

impl GoalFlags for Evaluate {
    fn goal(&self, in_file: Option<Kind>) -> Option<Kind> {
        Some(Kind::Evaluate(match (self.job.clone(), in_file) {
            (Some(plan_job_id), _) => v1::Evaluate { plan_job_id },
            (None, Some(Kind::Evaluate(settings))) => settings,
            (None, _) => v1::Evaluate::default(),
        }))
    }
}

#[derive(Args)]
pub(super) struct Frontier;

impl GoalFlags for Frontier {
    fn goal(&self, _: Option<Kind>) -> Option<Kind> {
        Some(Kind::Frontier(v1::Frontier {}))
    }
}

#[derive(Args, Default)]
#[command(next_help_heading = "Simulation")]
pub(super) struct Simulate {
    /// Simulate this finished job's plan, in place of FILE
    #[arg(long, value_name = "ID", group = "source")]
    #[arg(conflicts_with_all = ["TableFlags", "name", "revision"])]
    job: Option<String>,
    /// The same seed gives the same answer [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Stop once every rate's 95% interval is within this of its estimate [default: 0.5%]
    #[arg(long, value_name = "RATE", value_parser = values::rate, allow_negative_numbers = true)]
    precision: Option<f64>,
    /// Stop once the fleet's fill rate and availability are so precise, in place of every rate
    #[arg(long, value_name = "RATE", value_parser = values::rate, allow_negative_numbers = true)]
    #[arg(conflicts_with = "precision")]
    fleet_precision: Option<f64>,
    /// Stop after this many replications [default: 256, or more where rates are uncertain]
    #[arg(long, value_name = "N")]
    max_replications: Option<u32>,
    /// Time measured in each replication, in the table's unit [default: chosen from the system]
    #[arg(long, value_name = "TIME", value_parser = values::amount, allow_negative_numbers = true)]
    horizon: Option<f64>,
    /// Time discarded before that [default: chosen from the system]
    #[arg(long, value_name = "TIME", value_parser = values::amount, allow_negative_numbers = true)]
    warm_up: Option<f64>,
}

impl GoalFlags for Simulate {
    fn goal(&self, in_file: Option<Kind>) -> Option<Kind> {
        let file = match in_file {
            Some(Kind::Simulate(settings)) => settings,
            _ => v1::Simulate::default(),
        };
        Some(Kind::Simulate(v1::Simulate {
            seed: self.seed.unwrap_or(file.seed),
            plan_job_id: self.job.clone().unwrap_or(file.plan_job_id),
            precision: self.precision.or(file.precision),
            fleet_precision: self.fleet_precision.or(file.fleet_precision),
            max_replications: self.max_replications.or(file.max_replications),
            horizon: self.horizon.or(file.horizon),
            warm_up: self.warm_up.or(file.warm_up),
        }))
    }
}

#[derive(Args)]
#[command(next_help_heading = "Solver")]
pub(super) struct OptionFlags {
    /// Slow the failures while systems wait for spares; needs `fleet_size`
    #[arg(long)]
    finite_fleet: bool,
    /// Stop after this long, such as 30s or 5m, and keep the best plan
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    #[arg(env = "ROTABLE_TIME_LIMIT")]
    time_limit: Option<prost_types::Duration>,
    /// Add each point's figures at N stock levels either side of its own
    #[arg(long, value_name = "N")]
    curve: Option<u32>,
    /// Add what one more channel would save at each shop
    #[arg(long)]
    channel_savings: bool,
    /// Count new money alone: today's stock is paid for, and may move between sites
    #[arg(long)]
    from_stock: bool,
    /// Gather each site's holes on the fewest systems; needs `fleet_size`
    #[arg(long)]
    cannibalise: bool,
}

impl OptionFlags {
    pub(super) fn options(&self, in_file: Option<v1::Options>) -> Option<v1::Options> {
        let file = in_file.unwrap_or_default();
        let options = v1::Options {
            time_limit: self.time_limit.or(file.time_limit),
            finite_fleet: self.finite_fleet || file.finite_fleet,
            curve_radius: self.curve.unwrap_or(file.curve_radius),
            channel_savings: self.channel_savings || file.channel_savings,
            from_stock: self.from_stock || file.from_stock,
            cannibalise: self.cannibalise || file.cannibalise,
        };
        (options != v1::Options::default()).then_some(options)
    }
}
