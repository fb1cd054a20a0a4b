//! Finds input that is allowed, but is seldom what was meant.
//!
//! It looks at a [`System`], so a table and a request get the same warnings. Each [`Rule`] judges
//! one field row by row, and gives one warning for all the rows that it doubts.

mod blanks;
mod names;
mod rule;
mod spelling;
#[cfg(test)]
mod tests;
mod unused;
mod values;

use rayon::prelude::*;

pub(crate) use spelling::{Total, loose_name, says_total};

use crate::model::{Goal, System};
use rule::{Row, Rule, Tally};

/// Rows that one thread judges at a time.
const BATCH: usize = 1 << 14;

/// What sort of doubt a warning is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    UnusedValue,
    DefaultedBlank,
    ZeroValue,
    ImplausibleValue,
    DoubtfulName,
}

/// One doubt, about one field of some stock points.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Warning {
    pub(crate) kind: Kind,
    pub(crate) field: &'static str,
    pub(crate) description: String,
    /// The stock points concerned. 0: the whole system is.
    pub(crate) count: usize,
    /// The first five of them.
    pub(crate) first: Vec<usize>,
}

/// The doubts about `system`. A goal adds those that arise only under it.
pub(crate) fn review(system: &System, goal: Option<&Goal>) -> Vec<Warning> {
    let rules: Vec<&Rule> =
        [values::RULES, unused::RULES, blanks::RULES].into_iter().flatten().collect();
    let rows = system.points().len();
    let judge = |start: usize| {
        let mut tallies = vec![Tally::default(); rules.len()];
        for index in start..rows.min(start + BATCH) {
            let row = Row::new(system, goal, index);
            for (rule, tally) in rules.iter().zip(&mut tallies) {
                tally.add(index, (rule.doubts)(&row));
            }
        }
        tallies
    };
    let batches: Vec<_> = (0..rows).into_par_iter().step_by(BATCH).map(judge).collect();
    let of_rules = rules.iter().enumerate().filter_map(|(at, rule)| {
        rule.warning(system, batches.iter().map(|tallies| &tallies[at]).collect())
    });
    let of_system = [values::no_failures(system), values::holding_rate(system)];
    of_system.into_iter().flatten().chain(names::doubts(system)).chain(of_rules).collect()
}
