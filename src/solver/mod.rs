//! Finds stock levels for a goal.

use crate::model::{Control, Figures, Goal, Options, Solution, System, Violations};

/// Lists what would make [`solve`] refuse, without solving.
pub fn check(system: &System, goal: &Goal, options: &Options) -> Result<(), Violations> {
    goal.check(system, options)
}

/// Answers `goal` on the current rayon pool, with the same bits at any thread count.
pub fn solve(
    system: &System,
    goal: &Goal,
    options: &Options,
    _control: &Control,
) -> Result<Solution, Violations> {
    check(system, goal, options)?;
    Err(Violations::one("goal", "not supported"))
}

/// The figures of `rows` around a plan that `goal` gave, at `options.curve_radius` levels either
/// side. `stock` and `channels` are the plan's, by row and by shop.
pub(crate) fn curves(
    _system: &System,
    _goal: &Goal,
    _options: &Options,
    _stock: &[u32],
    _channels: &[Option<u32>],
    _rows: &[usize],
) -> Result<Vec<Vec<Figures>>, Violations> {
    Err(Violations::one("goal", "not supported"))
}
