//! Picks one option from each group, for the least objective within a limit on the resource.
//!
//! Groups are added coarsest first. A partial sum is dropped once even the convex relaxation of the
//! groups still to come cannot bring it below the best sum known.

use super::pareto::{Pair, Sums};
use crate::model::Limit;
use crate::solver::context::Context;

/// The most sums formed for one group.
const MOST_LAYER_SUMS: usize = 2_000_000;

pub(super) struct Outcome {
    /// The option from each group and their objective, if that beats the one given.
    pub found: Option<(Vec<usize>, f64)>,
    /// No choice that was passed over for lack of time has a lower objective.
    pub unexplored: f64,
}

/// Each group must be efficient, by rising resource, and not empty. Gains up to `noise` are ignored.
/// About `allowance` sums are formed in all.
pub(super) fn solve(
    groups: &[Vec<Pair>],
    capacity: f64,
    mut to_beat: f64,
    noise: f64,
    mut allowance: usize,
    context: &Context,
) -> Result<Outcome, Limit> {
    let mut order: Vec<usize> = (0..groups.len()).collect();
    let coarseness: Vec<f64> = groups.iter().map(|group| step_size(group)).collect();
    order.sort_by(|&a, &b| coarseness[b].total_cmp(&coarseness[a]));
    let mut rest = Relaxation::new(groups);
    let mut sums = Sums::new(Pair::default());
    let mut outcome = Outcome { found: None, unexplored: f64::INFINITY };
    for (done, &group) in order.iter().enumerate() {
        context.poll()?;
        let share = (4 * allowance / (order.len() - done + 3)).min(MOST_LAYER_SUMS);
        let bound = |sum: Pair| sum.objective + rest.least(capacity - sum.resource);
        let dropped = narrow(&mut sums, (share / groups[group].len()).max(1), bound);
        outcome.unexplored = outcome.unexplored.min(dropped);
        allowance = allowance.saturating_sub(sums.states().len() * groups[group].len());

        rest.remove(group);
        let is_hopeful =
            |sum: Pair| sum.objective + rest.least(capacity - sum.resource) < to_beat - noise;
        sums.extend(groups[group].iter().copied(), is_hopeful);
        // Whole steps of the relaxation complete a partial sum to a real one.
        let completed = sums.states().iter().filter_map(|state| {
            let corner = rest.corner(capacity - state.sum.resource)?;
            Some((state, corner, state.sum.objective + rest.corners[corner].objective))
        });
        if let Some((state, corner, objective)) = completed.min_by(|a, b| a.2.total_cmp(&b.2))
            && objective < to_beat - noise
        {
            let mut options = rest.options_at(corner);
            order
                .iter()
                .zip(sums.options_of(state))
                .for_each(|(&group, option)| options[group] = option);
            (outcome.found, to_beat) = (Some((options, objective)), objective);
        }
    }
    Ok(outcome)
}

/// The mean size of a group's steps, in both amounts at once; infinite where it has one option.
fn step_size(group: &[Pair]) -> f64 {
    let (first, last) = (group[0], group[group.len() - 1]);
    let area = (last.resource - first.resource) * (first.objective - last.objective);
    if group.len() > 1 { area.sqrt() / (group.len() - 1) as f64 } else { f64::INFINITY }
}

/// Keeps about the `most` states with the lowest bounds, and returns the lowest bound dropped.
fn narrow(sums: &mut Sums, most: usize, bound: impl Fn(Pair) -> f64) -> f64 {
    if sums.states().len() <= most {
        return f64::INFINITY;
    }
    let mut bounds: Vec<f64> = sums.states().iter().map(|state| bound(state.sum)).collect();
    let cut = *bounds.select_nth_unstable_by(most, f64::total_cmp).1;
    sums.retain(|state| bound(state.sum) < cut);
    cut
}

/// A group's move along its lower hull, to `option`.
struct Step {
    group: usize,
    option: usize,
    change: Pair,
}

/// The groups still to come, when an option may be taken in part.
struct Relaxation<'a> {
    groups: &'a [Vec<Pair>],
    is_left: Vec<bool>,
    /// Steepest first.
    steps: Vec<Step>,
    /// The sum after each number of steps.
    corners: Vec<Pair>,
}

impl<'a> Relaxation<'a> {
    fn new(groups: &'a [Vec<Pair>]) -> Self {
        let mut steps: Vec<Step> = Vec::new();
        for (group, options) in groups.iter().enumerate() {
            let first = steps.len();
            for (option, pair) in (1..).zip(options.windows(2)) {
                let resource = pair[1].resource - pair[0].resource;
                let mut change =
                    Pair { resource, objective: pair[1].objective - pair[0].objective };
                while steps.len() > first
                    && let Some(last) = steps.pop_if(|last| slope(last.change) > slope(change))
                {
                    change = change + last.change;
                }
                steps.push(Step { group, option, change });
            }
        }
        steps.sort_by(|a, b| slope(a.change).total_cmp(&slope(b.change)));
        let mut relaxation =
            Self { groups, is_left: vec![true; groups.len()], steps, corners: vec![] };
        relaxation.add_up();
        relaxation
    }

    fn remove(&mut self, group: usize) {
        self.is_left[group] = false;
        self.steps.retain(|step| step.group != group);
        self.add_up();
    }

    fn add_up(&mut self) {
        let left = self.groups.iter().zip(&self.is_left).filter(|(_, is_left)| **is_left);
        let mut sum = left.fold(Pair::default(), |sum, (group, _)| sum + group[0]);
        self.corners = vec![sum];
        for step in &self.steps {
            sum = sum + step.change;
            self.corners.push(sum);
        }
    }

    /// The last corner within `room`.
    fn corner(&self, room: f64) -> Option<usize> {
        self.corners.partition_point(|corner| corner.resource <= room).checked_sub(1)
    }

    fn least(&self, room: f64) -> f64 {
        let Some(index) = self.corner(room) else { return f64::INFINITY };
        let onward = self.steps.get(index).map_or(0.0, |step| slope(step.change));
        self.corners[index].objective + onward * (room - self.corners[index].resource)
    }

    fn options_at(&self, corner: usize) -> Vec<usize> {
        let mut options = vec![0; self.groups.len()];
        self.steps[..corner].iter().for_each(|step| options[step.group] = step.option);
        options
    }
}

fn slope(change: Pair) -> f64 {
    change.objective / change.resource
}
