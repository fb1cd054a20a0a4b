//! The flags of `rotable timeline`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use super::goals::GoalFlags;
use super::print::Output;
use super::{input, values};
use crate::api::v1::{self, goal::Kind};

pub(super) const EXAMPLES: &str = "\
Examples:
  rotable timeline fleet.csv --profile surge.csv --step 10
  rotable timeline --job ID --profile surge.csv --step 1 --output surge.html
  rotable timeline fleet.csv --profile surge.csv --step 5 --simulate --cannibalise

A profile has the columns until and demand_factor, and may have site.";

/// Each rate is then within a point, 19 times in 20.
const REPLICATIONS: u32 = 10_000;

#[derive(Args)]
#[command(next_help_heading = "Timeline")]
pub(super) struct Timeline {
    /// A table that says until when failure rates are multiplied by what
    #[arg(long, value_name = "PROFILE")]
    profile: PathBuf,
    /// The time from one moment to the next, in the table's unit
    #[arg(long, value_name = "TIME", value_parser = values::amount, allow_negative_numbers = true)]
    step: f64,
    /// Follow this finished job's plan, in place of FILE
    #[arg(long, value_name = "ID", group = "source")]
    #[arg(conflicts_with_all = ["TableFlags", "name", "revision"])]
    job: Option<String>,
    /// Simulate, which covers every feature of a table, in place of solving the equations
    #[arg(long)]
    simulate: bool,
    /// Runs to simulate
    #[arg(long, value_name = "N", requires = "simulate", default_value_t = REPLICATIONS)]
    replications: u32,
    /// The same seed gives the same simulation
    #[arg(long, value_name = "N", requires = "simulate", default_value_t = 0)]
    seed: u64,
    #[arg(skip)]
    in_file: v1::Timeline,
}

impl GoalFlags for Timeline {
    fn read_files(&mut self, out: &Output) -> Result<()> {
        self.in_file = input::profile(&self.profile, out)?;
        Ok(())
    }

    fn goal(&self, _: Option<Kind>) -> Option<Kind> {
        Some(Kind::Timeline(v1::Timeline {
            step: self.step,
            plan_job_id: self.job.clone().unwrap_or_default(),
            replications: self.simulate.then_some(self.replications),
            seed: self.seed,
            ..self.in_file.clone()
        }))
    }
}
