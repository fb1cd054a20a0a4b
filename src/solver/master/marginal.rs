//! Marginal analysis on the points that supply no others: it meets the constraints, and then uses
//! up the room that they leave.

use super::rules::Lagrangian;
use crate::solver::context::{Context, Halt};
use crate::solver::measures::{Amounts, Measure};
use crate::solver::pricing::{Families, Holding, Prepared, Prices};

/// Over this many points, each needs only its nearest levels for the whole to have enough to pick from.
const ENOUGH_POINTS: f64 = 20_000.0;

/// Another stock at one point.
struct Change {
    point: usize,
    held: Holding,
}

struct Analysis<'a, 'p> {
    families: &'a Families<'p>,
    lagrangian: &'a Lagrangian,
    prices: Prices,
    plan: Vec<Holding>,
    usages: Vec<f64>,
}

/// A plan near `plan`, which meets the constraints if near levels can.
pub(super) fn adjust(
    families: &Families,
    lagrangian: &Lagrangian,
    plan: Vec<Holding>,
    context: &mut Context,
) -> Result<Vec<Holding>, Halt> {
    let (prices, mut changes) = (lagrangian.to_prices(families.problem.system), Vec::new());
    let units = (ENOUGH_POINTS / plan.len() as f64).min(8.0);
    let work = |family, prepared: &mut Prepared, context: &Context| {
        let (held, mut found) = (families.part(&plan, family), Vec::new());
        for node in prepared.near_plan(units * prepared.dearest_unit(), held, context)? {
            node.other_leaves(held, &mut found);
        }
        let changes = found.into_iter().map(|(at, mut other)| {
            if prepared.starts_from_stock() {
                let money = |held: &Holding| held.amounts[Measure::Money];
                let more = money(&prepared.changed(held, at, other)[0]) - money(&held[0]);
                other.amounts[Measure::Money] = money(&held[at]) + more;
            }
            Change { point: families.spans[family].start + at, held: other }
        });
        Ok(changes.collect::<Vec<_>>())
    };
    families.each(families.all(), &prices, context, work, |_, found| changes.extend(found))?;
    let usages = lagrangian.usages(&families.sums(&plan));
    let mut analysis = Analysis { families, lagrangian, prices, plan, usages };
    let mut by_line = vec![Vec::new(); lagrangian.lines.len()];
    for change in &changes {
        lagrangian
            .touching(families.places[change.point])
            .for_each(|line| by_line[line].push(change));
    }
    // A site's line comes after the fleet's, which its units serve too.
    by_line.iter().enumerate().rev().for_each(|(line, changes)| analysis.meet(line, changes));
    analysis.use_up_room(&changes);
    let Analysis { mut plan, prices, .. } = analysis;
    for family in families.all().filter(|_| families.problem.options.from_stock) {
        families.with(family, &prices, context, |prepared| {
            prepared.settle(&mut plan[families.spans[family].clone()]);
            Ok(())
        })?;
    }
    Ok(plan)
}

impl Analysis<'_, '_> {
    fn difference(&self, change: &Change) -> Amounts {
        change.held.amounts - self.plan[change.point].amounts
    }

    /// The rise in the plan's value at the prices.
    fn reduced_cost(&self, change: &Change) -> f64 {
        self.prices.ledger.at(self.families.places[change.point]).dot(self.difference(change))
    }

    /// Returns the change that undoes it.
    fn apply(&mut self, change: &Change) -> Change {
        let (place, difference) = (self.families.places[change.point], self.difference(change));
        for line in self.lagrangian.touching(place) {
            self.usages[line] += self.lagrangian.lines[line].term(place, difference);
        }
        Change {
            point: change.point,
            held: std::mem::replace(&mut self.plan[change.point], change.held),
        }
    }

    /// The `changes` that have some `gain`, by rising reduced cost for each unit of it.
    fn ranked<'c>(
        &self,
        changes: impl Iterator<Item = &'c Change>,
        gain: impl Fn(&Self, &Change) -> f64,
    ) -> Vec<&'c Change> {
        let gains = changes.map(|change| (gain(self, change), change)).filter(|it| it.0 > 0.0);
        let mut ranked: Vec<_> =
            gains.map(|(gain, change)| (self.reduced_cost(change) / gain, change)).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        ranked.into_iter().map(|it| it.1).collect()
    }

    /// Takes the best changes that fall short of the limit, and finishes where that is cheapest.
    fn meet(&mut self, index: usize, changes: &[&Change]) {
        let (line, objective) = (&self.lagrangian.lines[index], self.lagrangian.objective);
        if self.usages[index] <= line.limit {
            return;
        }
        let relief = |this: &Self, change: &Change| {
            -line.term(this.families.places[change.point], this.difference(change))
        };
        let (mut undo, mut spent, mut finish) = (Vec::new(), 0.0, None::<(f64, usize, &Change)>);
        for change in self.ranked(changes.iter().copied(), relief) {
            let (relief, cost) = (relief(self, change), spent + self.difference(change)[objective]);
            if relief <= 0.0 || finish.is_some_and(|finish| cost >= finish.0) {
                continue;
            } else if self.usages[index] - relief <= line.limit {
                finish = Some((cost, undo.len(), change));
            } else {
                undo.push(self.apply(change));
                spent = cost;
            }
        }
        if let Some((_, kept, change)) = finish {
            for change in undo.drain(kept..).rev() {
                self.apply(&change);
            }
            self.apply(change);
        }
    }

    fn use_up_room(&mut self, changes: &[Change]) {
        let lagrangian = self.lagrangian;
        let gain = |this: &Self, change: &Change| -this.difference(change)[lagrangian.objective];
        for change in self.ranked(changes.iter(), gain) {
            let (place, difference) = (self.families.places[change.point], self.difference(change));
            let fits = |index: usize| {
                let line = &lagrangian.lines[index];
                self.usages[index] + line.term(place, difference) <= line.limit
            };
            if gain(self, change) > 0.0 && lagrangian.touching(place).all(fits) {
                self.apply(change);
            }
        }
    }
}
