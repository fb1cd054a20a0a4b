//! Fits on the first periods, plans, and plays the rest against the plan.

mod outcome;
mod split;

pub(crate) use outcome::{Outcome, Service};
pub(crate) use split::{Later, Split};

use crate::model::{Control, Goal, Limit, Options, Plan, Solution, System, Violations};
use crate::solver;

/// The plans of the two models for one swept target, or for a goal that has one plan.
pub(crate) struct Trial {
    pub(crate) service_target: Option<f64>,
    /// Unset, like the next, where the goal could not be met.
    pub(crate) fitted: Option<Outcome>,
    pub(crate) poisson: Option<Outcome>,
}

/// A backtest's answer.
pub(crate) struct Backtest {
    /// The fitted system's.
    pub(crate) solution: Solution,
    /// Empty if the run was stopped.
    pub(crate) trials: Vec<Trial>,
}

/// Lists what would make [`run`] refuse, without running.
pub(crate) fn check(split: &Split, goal: &Goal, options: &Options) -> Result<(), Violations> {
    split.recording().check(&split.fitted)?;
    solver::check(&split.fitted, goal, options)?;
    solver::check(&split.poisson, goal, options)
}

/// Answers on the current rayon pool. A stopped run keeps nothing: half a comparison would mislead.
pub(crate) fn run(
    split: &Split,
    goal: &Goal,
    options: &Options,
    control: &Control,
) -> Result<Backtest, Violations> {
    match compare(split, goal, options, control) {
        Ok(backtest) => Ok(backtest),
        Err(Halt::Refused(faults)) => Err(faults),
        Err(Halt::Stopped(limit)) => {
            let explanation = "the backtest was stopped before it had replayed its plans".into();
            let solution = Solution { explanation, limit: Some(limit), ..Solution::default() };
            Ok(Backtest { solution, trials: Vec::new() })
        }
    }
}

enum Halt {
    Refused(Violations),
    Stopped(Limit),
}

impl From<Violations> for Halt {
    fn from(faults: Violations) -> Self {
        Self::Refused(faults)
    }
}

fn compare(
    split: &Split,
    goal: &Goal,
    options: &Options,
    control: &Control,
) -> Result<Backtest, Halt> {
    let solve = |system: &System, options: &Options| {
        let solution = solver::solve(system, goal, options, control)?;
        control.stop_reason(0).map_or(Ok(solution), |limit| Err(Halt::Stopped(limit)))
    };
    let fitted = solve(&split.fitted, options)?;
    let plain = Options { curve_radius: 0, channel_savings: false, ..*options };
    let poisson = solve(&split.poisson, &plain)?;

    let recording = split.recording();
    control.begin("replaying the history", 2 * plans(&fitted).len() as u64);
    let replay = |planned: &System, plan: Option<&Plan>| -> Result<_, Halt> {
        let Some(plan) = plan else { return Ok(None) };
        let stocked = split.stocked(plan)?;
        let delivery = recording.replay(&stocked, options, || control.stop_reason(0))?;
        control.advance(1);
        Ok(Some(Outcome::new(split, planned, plan, delivery.map_err(Halt::Stopped)?)))
    };
    let mut trials = Vec::new();
    for ((service_target, first), (_, second)) in plans(&fitted).into_iter().zip(plans(&poisson)) {
        let (fitted, poisson) = (replay(&split.fitted, first)?, replay(&split.poisson, second)?);
        trials.push(Trial { service_target, fitted, poisson });
    }
    Ok(Backtest { solution: fitted, trials })
}

fn plans(solution: &Solution) -> Vec<(Option<f64>, Option<&Plan>)> {
    match solution.sweep.as_slice() {
        [] => vec![(None, solution.plan.as_ref())],
        steps => steps.iter().map(|step| (Some(step.service_target), step.plan.as_ref())).collect(),
    }
}
