//! A job's system and question, in memory and ready to answer.

use std::sync::OnceLock;

use super::{Error, MemoryBudget, compute, load_system};
use crate::api::chunks::RawChunk;
use crate::api::input::{Method, Question};
use crate::api::{output, v1, warnings};
use crate::demand::backtest::{self, Split};
use crate::model::{Control, Goal, Limit, Options, SimulationSettings, System, Violations};
use crate::store::{PackedResult, Store};
use crate::{simulation, solver, timeline};

/// What a row of a system takes in memory, with its names and its place in the network.
pub(crate) const BYTES_PER_ROW: u64 = 600;

pub(crate) struct Task {
    pub(crate) system: System,
    pub(crate) question: Question,
    replay: Option<Replay>,
    /// A replay's are its original's, so that a new kind of warning does not change its hash.
    kept_warnings: Option<Vec<v1::Warning>>,
    memory: OnceLock<u64>,
    /// Set if it replays a result in the format of release 0.1.0.
    has_first_format: bool,
}

/// A replay does the work that its original did, however long that takes now.
#[derive(Clone, Copy)]
enum Replay {
    Whole,
    Until(u64, Limit),
}

impl Task {
    pub(crate) fn new(system: System, question: Question) -> Self {
        Self {
            system,
            question,
            replay: None,
            kept_warnings: None,
            has_first_format: false,
            memory: OnceLock::new(),
        }
    }

    /// Reads all that `job` refers to: its revision, a plan to try, an original to replay.
    /// `at_hand` is the revision's system, if it is in memory already.
    pub(crate) async fn load(
        store: &Store,
        job: &v1::Job,
        at_hand: Option<System>,
    ) -> Result<Self, Error> {
        let mut question = Question::new(job.goal.as_ref(), job.options.as_ref())?;
        let original = match job.replay_of.as_str() {
            "" => None,
            id => store.job(id).await?.job.result,
        };
        let replay = original.as_ref().map(Replay::of);
        let has_first_format = original.as_ref().is_some_and(|original| original.format == 0);
        let kept_warnings = original.as_ref().map(|result| result.warnings.clone());
        if let Method::Simulate(settings) = &mut question.method {
            let run = original.and_then(|original| original.simulation);
            settings.undivided = run.is_some_and(|run| run.families == 0);
        }
        let system = load_system(store, job, at_hand).await?;
        Ok(Self {
            system,
            question,
            replay,
            kept_warnings,
            has_first_format,
            memory: OnceLock::new(),
        })
    }

    /// The task, unless it is sure to be refused or can never fit in memory.
    pub(crate) async fn checked(self, budget: &MemoryBudget) -> Result<Self, Error> {
        let budget = budget.clone();
        compute(self.system.points().len(), move || {
            Ok(self.check_within(&budget).map(|()| self)?)
        })
        .await
    }

    pub(super) fn check_within(&self, budget: &MemoryBudget) -> Result<(), Violations> {
        self.check()?;
        budget.check(self.memory())
    }

    /// The most bytes that a task which has passed its checks is expected to take.
    pub(super) fn memory(&self) -> u64 {
        *self.memory.get_or_init(|| self.estimate_memory())
    }

    fn estimate_memory(&self) -> u64 {
        let system = &self.system;
        let rows = system.points().len() as u64 * BYTES_PER_ROW;
        let histories = system.points().iter().filter_map(|point| point.history.as_ref());
        let input = rows + histories.map(|it| size_of_val(&it.quantities[..]) as u64).sum::<u64>();
        let work = match &self.question.method {
            // A backtest holds two more systems, and a plan for each.
            Method::Solve(goal, options) if self.question.known_periods.is_some() => {
                let fitted = self.split().ok().flatten().map(|split| split.fitted);
                let plan = solver::memory(fitted.as_ref().unwrap_or(system), goal, options);
                plan.saturating_add(input).saturating_mul(2)
            }
            Method::Solve(goal, options) => {
                solver::memory(system, goal, options).saturating_add(self.packing(goal, options))
            }
            // The solver's figures go beside the simulation's, wherever it has any.
            Method::Simulate(settings) => {
                let options = Options { finite_fleet: settings.finite_fleet, ..Options::default() };
                let figures = solver::check(system, &Goal::Evaluate, &options)
                    .map_or(0, |()| solver::memory(system, &Goal::Evaluate, &options));
                // Each family has its own copy of its rows.
                figures.saturating_add(rows).saturating_add(simulation::memory(system, settings))
            }
            Method::Timeline(settings) => rows.saturating_add(timeline::memory(system, settings)),
        };
        // The allocator keeps about a quarter more.
        input.saturating_add(work).saturating_mul(5) / 4
    }

    /// The bytes of the result's rows, which may all be encoded before any is compressed.
    fn packing(&self, goal: &Goal, options: &Options) -> u64 {
        let plans = if let Goal::Sweep(_, targets) = goal { targets.len() } else { 1 };
        (self.system.points().len() * plans) as u64 * (150 + 100 * u64::from(options.curve_radius))
    }

    fn check(&self) -> Result<(), Violations> {
        match &self.question.method {
            Method::Solve(goal, options) => match self.split()? {
                Some(split) => backtest::check(&split, goal, options),
                None => solver::check(&self.system, goal, options),
            },
            Method::Simulate(settings) => simulation::check(&self.system, settings),
            Method::Timeline(settings) => timeline::check(&self.system, settings),
        }
    }

    /// What deserves a look in the input.
    pub(crate) fn warnings(&self) -> Vec<v1::Warning> {
        let goal = match &self.question.method {
            Method::Solve(goal, _) => goal,
            Method::Simulate(_) | Method::Timeline(_) => &Goal::Evaluate,
        };
        self.kept_warnings.clone().unwrap_or_else(|| warnings::of(&self.system, Some(goal)))
    }

    /// `write` hands over the rows and returns the summary, to which this adds the warnings and the format.
    fn pack(
        &self,
        write: impl FnOnce(&mut dyn FnMut(RawChunk)) -> v1::ResultSummary,
    ) -> PackedResult {
        let format = if self.has_first_format { 0 } else { output::FORMAT };
        PackedResult::new(|sink| v1::ResultSummary {
            warnings: self.warnings(),
            format,
            ..write(sink)
        })
    }

    /// Answers on the current rayon pool.
    pub(super) fn run(&self, control: &Control) -> Result<PackedResult, Violations> {
        match (self.replay, self.question.time_limit) {
            (Some(Replay::Until(work_steps, limit)), _) => control.repeat_stop(work_steps, limit),
            (None, Some(limit)) => control.limit_time(limit),
            _ => {}
        }
        match &self.question.method {
            Method::Solve(goal, options) => {
                if let Some(split) = self.split()? {
                    let found = backtest::run(&split, goal, options, control)?;
                    return Ok(self.pack(|sink| output::write_backtest(&split, &found, sink)));
                }
                let mut solution = solver::solve(&self.system, goal, options, control)?;
                if self.has_first_format {
                    output::keep_to_first_format(&mut solution);
                }
                Ok(self.pack(|sink| output::write_solution(&self.system, &solution, sink)))
            }
            Method::Simulate(settings) => self.simulate(settings, control),
            Method::Timeline(settings) => {
                let found = timeline::follow(&self.system, settings, control)?;
                Ok(self.pack(|sink| output::write_timeline(&self.system, settings, &found, sink)))
            }
        }
    }

    /// Unset unless the job is a backtest.
    fn split(&self) -> Result<Option<Split>, Violations> {
        self.question.known_periods.map(|known| Split::new(&self.system, known)).transpose()
    }

    fn simulate(
        &self,
        settings: &SimulationSettings,
        control: &Control,
    ) -> Result<PackedResult, Violations> {
        // A replayed stop counts the simulation's steps, not the solver's. Any other stop that
        // catches the solver leaves the simulation without rows, so it leaves no trace either.
        let unlimited = Control::default();
        let replays_stop = matches!(self.replay, Some(Replay::Until(..)));
        let SimulationSettings { finite_fleet, cannibalise, .. } = *settings;
        let options = Options { finite_fleet, cannibalise, ..Options::default() };
        let solver_control = if replays_stop { &unlimited } else { control };
        let evaluation =
            solver::solve(&self.system, &Goal::Evaluate, &options, solver_control).ok();
        let simulation = simulation::simulate(&self.system, settings, control)?;
        Ok(self.pack(|sink| {
            output::write_simulation(&self.system, &simulation, evaluation.as_ref(), sink)
        }))
    }
}

impl Replay {
    fn of(original: &v1::ResultSummary) -> Self {
        match original.limit() {
            v1::Limit::Time => Self::Until(original.work_steps, Limit::Time),
            v1::Limit::Cancelled => Self::Until(original.work_steps, Limit::Cancelled),
            _ => Self::Whole,
        }
    }
}

/// Whether the job's answer is advice about the system as it is.
pub(crate) fn recommends(question: &Question, job: &v1::Job) -> bool {
    question.chooses_one_plan() && job.replay_of.is_empty() && job.overrides().is_empty()
}
