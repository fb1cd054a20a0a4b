//! Branch and bound over a core, for several constraints or one that is no sum.
//!
//! For each line, the groups still to come are summed up as if it were the only one: their least
//! reduced cost plus the price of the room that they would leave in it.

use super::core::Core;
use super::pareto::{Pair, keep_efficient};
use super::rules::{Lagrangian, Rules};
use crate::solver::context::{Context, Halt};
use crate::solver::measures::Measure;
use crate::solver::pricing::{Families, Holding};

/// Beyond these it would end at its limit, with nothing gained.
pub(super) const MOST_POINTS: usize = 400;
pub(super) const MOST_LINES: usize = 64;
/// The most look-ups in one search, and about the most sums kept for them.
const MOST_WORK: usize = 12_000_000;
const MOST_SUMS: usize = 400_000;

/// Judges a plan, and returns the objective to beat from then on.
pub(super) type Judge<'a> = dyn FnMut(Vec<Holding>) -> Result<f64, Halt> + 'a;

struct Branching<'a> {
    core: &'a Core,
    rules: &'a Rules<'a>,
    lagrangian: &'a Lagrangian,
    /// By group and pick: its usage of each line, and then its downtime at each site if the fleet's counts.
    columns: Vec<Vec<Vec<f64>>>,
    /// By group and line: the efficient sums of it and the later ones, as usage against reduced
    /// cost less the price of that usage.
    rests: Vec<Vec<Vec<Pair>>>,
    /// By group: the least of each column over it and the later ones.
    floors: Vec<Vec<f64>>,
    /// The objective of a plan with no reduced cost that leaves no room.
    base: f64,
    to_beat: f64,
    picks: Vec<usize>,
    work: usize,
    /// What judging one plan counts as.
    judging: usize,
}

/// Hands `judge` every plan of the core that may beat `to_beat`. Returns whether there was time for all.
pub(super) fn search(
    families: &Families,
    (rules, lagrangian): (&Rules, &Lagrangian),
    core: &mut Core,
    (to_beat, judging): (f64, usize),
    judge: &mut Judge,
    context: &Context,
) -> Result<bool, Halt> {
    let spread = |group: &[super::core::Pick]| {
        let objectives = || group.iter().map(|pick| pick.pair.objective);
        (objectives().fold(f64::MIN, f64::max) - objectives().fold(f64::MAX, f64::min))
            / (group.len() as f64).sqrt()
    };
    core.groups.sort_by(|a, b| spread(b).total_cmp(&spread(a)));
    let (lines, sites) =
        (lagrangian.lines.len(), rules.fleet_downtime().map_or(0, |_| rules.shares.len()));
    let sum = |held: &mut dyn Iterator<Item = (usize, Holding)>| {
        let mut column = vec![0.0; lines + sites];
        for (place, held) in held.map(|(place, held)| (families.places[place], held)) {
            lagrangian
                .touching(place)
                .for_each(|line| column[line] += lagrangian.lines[line].term(place, held.amounts));
            if sites > 0 {
                column[lines + place.site as usize] += held.amounts[Measure::Downtime];
            }
        }
        column
    };
    let columns = core
        .groups
        .iter()
        .map(|group| group.iter().map(|pick| sum(&mut pick.held.iter().copied())).collect());
    let mut branching = Branching {
        core,
        rules,
        lagrangian,
        columns: columns.collect(),
        rests: vec![vec![vec![Pair::default()]; lines]],
        floors: vec![vec![0.0; lines + sites]],
        base: lagrangian.bound(core.least),
        to_beat,
        picks: Vec::new(),
        work: 0,
        judging,
    };
    branching.sum_up_the_rests(context)?;
    let fixed = sum(&mut core.fixed.iter().copied().enumerate());
    if branching.bound(0, 0.0, &fixed) < to_beat {
        branching.branch(0.0, &fixed, judge, context)?;
    }
    Ok(branching.work <= MOST_WORK)
}

impl Branching<'_> {
    fn sum_up_the_rests(&mut self, context: &Context) -> Result<(), Halt> {
        let most =
            (MOST_SUMS / self.lagrangian.lines.len() / self.columns.len().max(1)).clamp(16, 2048);
        for (group, columns) in self.core.groups.iter().zip(&self.columns).rev() {
            context.poll()?;
            let (later, floors) =
                (&self.rests[self.rests.len() - 1], &self.floors[self.floors.len() - 1]);
            let rests = self.lagrangian.prices.iter().zip(later).enumerate().map(
                |(line, (price, later))| {
                    let own = group.iter().zip(columns).map(|(pick, column)| Pair {
                        resource: column[line],
                        objective: pick.reduced_cost - price * column[line],
                    });
                    let own = thinned(own.collect(), 256);
                    let sums =
                        own.iter().flat_map(|&own| later.iter().map(move |&later| own + later));
                    let slack = self.core.slack + 1e-12 * self.core.least.abs();
                    thinned(
                        sums.filter(|sum| sum.objective + price * sum.resource <= slack).collect(),
                        most,
                    )
                },
            );
            let least =
                |index: usize| columns.iter().map(|column| column[index]).fold(f64::MAX, f64::min);
            let floors =
                floors.iter().enumerate().map(|(index, later)| later + least(index)).collect();
            self.rests.push(rests.collect());
            self.floors.push(floors);
        }
        self.rests.reverse();
        self.floors.reverse();
        Ok(())
    }

    /// The least objective of any plan whose groups before `next` add up to these.
    fn bound(&self, next: usize, reduced_cost: f64, column: &[f64]) -> f64 {
        let Lagrangian { lines, prices, .. } = self.lagrangian;
        let mut worst = 0.0_f64;
        for (((line, price), rest), used) in
            lines.iter().zip(prices).zip(&self.rests[next]).zip(column)
        {
            let room = line.outer - used;
            let Some(last) = rest.partition_point(|sum| sum.resource <= room).checked_sub(1) else {
                return f64::INFINITY;
            };
            worst = worst.max(rest[last].objective + price * room);
        }
        let downtime = column
            .iter()
            .zip(&self.floors[next])
            .skip(lines.len())
            .map(|(used, floor)| used + floor);
        match self.rules.fleet_downtime() {
            Some((_, most)) if self.rules.share_down(downtime) > most => f64::INFINITY,
            _ => self.base + reduced_cost + worst,
        }
    }

    fn branch(
        &mut self,
        reduced_cost: f64,
        column: &[f64],
        judge: &mut Judge,
        context: &Context,
    ) -> Result<(), Halt> {
        let next = self.picks.len();
        let Some(group) = self.core.groups.get(next) else {
            self.work += self.judging;
            self.to_beat = judge(self.core.plan(&self.picks))?;
            return Ok(());
        };
        if (self.work + group.len() * column.len()) >> 14 != self.work >> 14 {
            context.poll()?;
        }
        let (mut sum, mut hopeful) = (column.to_vec(), Vec::new());
        let add = |sum: &mut [f64], own: &[f64]| {
            sum.iter_mut().zip(column.iter().zip(own)).for_each(|(sum, (a, b))| *sum = a + b)
        };
        let room = self.core.slack.min(self.to_beat - self.base) - reduced_cost;
        self.work += group.len() / 16;
        for (index, pick) in group.iter().enumerate().filter(|(_, pick)| pick.reduced_cost <= room)
        {
            self.work += column.len();
            add(&mut sum, &self.columns[next][index]);
            let bound = self.bound(next + 1, reduced_cost + pick.reduced_cost, &sum);
            hopeful.extend((bound < self.to_beat).then_some((bound, index)));
        }
        hopeful.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (bound, index) in hopeful {
            if bound >= self.to_beat || self.work > MOST_WORK {
                break;
            }
            add(&mut sum, &self.columns[next][index]);
            self.picks.push(index);
            self.branch(reduced_cost + group[index].reduced_cost, &sum, judge, context)?;
            self.picks.pop();
        }
        Ok(())
    }
}

/// The efficient `pairs`, with neighbours merged into their best of both until at most `most` are left.
fn thinned(mut pairs: Vec<Pair>, most: usize) -> Vec<Pair> {
    keep_efficient(&mut pairs, |pair| *pair);
    let runs = pairs.chunks(pairs.len().div_ceil(most).max(1));
    runs.map(|run| Pair { resource: run[0].resource, objective: run[run.len() - 1].objective })
        .collect()
}
