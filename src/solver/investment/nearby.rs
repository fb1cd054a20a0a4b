//! Lists a tree's plans that lie near its hull.
//!
//! With money worth `slope`, a plan's value is slope·investment + backorders. A fleet plan that is
//! within some slack of the hull's bound has no tree more than that slack above its least value.

use std::cell::Cell;

use super::market::{Market, Supplier};
use super::pareto::{Pair, Sums, keep_efficient};
use crate::model::Limit;
use crate::probability::Level;
use crate::solver::pace::Pace;
use crate::solver::tree::Missing;

/// A subtree's plan. Its pair is investment, then backorders.
#[derive(Clone)]
pub(super) struct Choice {
    pub pair: Pair,
    /// The place and stock of each point that holds any.
    pub stock: Vec<(u32, u32)>,
}

impl Choice {
    fn single(at: usize, stock: u32, (resource, objective): (f64, f64)) -> Self {
        let stock = if stock > 0 { vec![(at as u32, stock)] } else { Vec::new() };
        Self { pair: Pair { resource, objective }, stock }
    }
}

pub(super) struct Nearby<'a> {
    pub market: &'a Market<'a>,
    pub slope: f64,
    pub pace: &'a Pace<'a>,
    /// The sums that it may still form before it gives up with [`Limit::SearchSize`].
    pub allowance: Cell<usize>,
}

impl Nearby<'_> {
    /// The efficient plans of the subtree at `at` within `slack` of its least value.
    pub fn choices(&self, at: usize, missing: &Missing, slack: f64) -> Result<Vec<Choice>, Limit> {
        let mut choices = Vec::new();
        if self.market.tree.points[at].is_leaf() {
            let levels = self.market.levels(at, missing);
            let options = levels.map(|stock| (stock, self.market.own(at, missing, stock)));
            choices = self.leaf_choices(at, options, slack);
        } else if let Some(supplier) = Supplier::new(self.market, at, missing, self.pace)? {
            let values = self.level_values(&supplier)?;
            let ceiling = least(values.iter().copied()) + slack;
            let value_at = |stock: u32| values[(stock - supplier.levels.start()) as usize];
            let wanted = |stock| value_at(stock).is_finite() && value_at(stock) <= ceiling;
            supplier.each_level(wanted, self.pace, |level| {
                choices.extend(self.level_choices(
                    &supplier,
                    level,
                    ceiling - value_at(level.stock),
                )?);
                keep_efficient(&mut choices, |choice| choice.pair);
                self.spend(choices.len())
            })?;
        }
        Ok(choices)
    }

    fn value(&self, (investment, backorders): (f64, f64)) -> f64 {
        self.slope * investment + backorders
    }

    fn pair_value(&self, pair: Pair) -> f64 {
        self.value((pair.resource, pair.objective))
    }

    fn spend(&self, sums: usize) -> Result<(), Limit> {
        self.allowance.set(self.allowance.get().checked_sub(sums).ok_or(Limit::SearchSize)?);
        self.pace.poll()
    }

    fn least_value(&self, at: usize, missing: &Missing) -> Result<f64, Limit> {
        self.pace.poll()?;
        if self.market.tree.points[at].is_leaf() {
            let levels = self.market.levels(at, missing);
            return Ok(least(levels.map(|stock| self.value(self.market.own(at, missing, stock)))));
        }
        match Supplier::new(self.market, at, missing, self.pace)? {
            Some(supplier) => Ok(least(self.level_values(&supplier)?.into_iter())),
            None => Ok(f64::INFINITY),
        }
    }

    /// The least value at each level, from the lowest up. Infinite where it has no plan.
    fn level_values(&self, supplier: &Supplier) -> Result<Vec<f64>, Limit> {
        let mut values = Vec::new();
        supplier.each_level(
            |_| true,
            self.pace,
            |level| {
                let mut value = self.value(supplier.own(level.stock));
                for column in 0..supplier.leaves.len() {
                    value += least(
                        leaf_options(supplier, level, column).map(|option| self.value(option.1)),
                    );
                }
                for (at, missing) in supplier.branches_at(level.stock) {
                    value += self.least_value(at, &missing)?;
                }
                values.push(value);
                Ok(())
            },
        )?;
        values.reverse();
        Ok(values)
    }

    fn leaf_choices(
        &self,
        at: usize,
        options: impl Iterator<Item = (u32, (f64, f64))> + Clone,
        slack: f64,
    ) -> Vec<Choice> {
        let ceiling = least(options.clone().map(|option| self.value(option.1))) + slack;
        let near = options.filter(|option| self.value(option.1) <= ceiling);
        near.map(|(stock, figures)| Choice::single(at, stock, figures)).collect()
    }

    fn level_choices(
        &self,
        supplier: &Supplier,
        level: &Level,
        slack: f64,
    ) -> Result<Vec<Choice>, Limit> {
        let mut groups =
            vec![vec![Choice::single(supplier.at, level.stock, supplier.own(level.stock))]];
        for (column, leaf) in supplier.leaves.iter().enumerate() {
            groups.push(self.leaf_choices(leaf.at, leaf_options(supplier, level, column), slack));
        }
        for (at, missing) in supplier.branches_at(level.stock) {
            groups.push(self.choices(at, &missing, slack)?);
        }
        let (mut sums, mut ceiling) = (Sums::new(Pair::default()), slack);
        for group in &groups {
            self.spend(8 + sums.states().len() * group.len())?;
            ceiling += least(group.iter().map(|choice| self.pair_value(choice.pair)));
            let is_near = |sum| self.pair_value(sum) <= ceiling * (1.0 + 1e-14) + self.market.noise;
            sums.extend(group.iter().map(|choice| choice.pair), is_near);
        }
        self.spend(sums.states().len() * groups.len() / 4)?;
        let choices = sums.states().iter().map(|state| {
            let parts = groups.iter().zip(sums.options_of(state));
            let stock = parts.flat_map(|(group, option)| &group[option].stock).copied().collect();
            Choice { pair: state.sum, stock }
        });
        Ok(choices.collect())
    }
}

/// Each stock level that a swept leaf may hold, with its investment and backorders.
fn leaf_options(
    supplier: &Supplier,
    level: &Level,
    column: usize,
) -> impl Iterator<Item = (u32, (f64, f64))> + Clone {
    let leaf = &supplier.leaves[column];
    leaf.shelf(level, column).into_iter().flat_map(move |shelf| {
        let savings = std::iter::once(&0.0).chain(shelf.savings);
        (shelf.stock..).zip(savings).scan(shelf.backorders, move |backorders, (stock, saving)| {
            *backorders -= saving;
            Some((stock, (leaf.price * f64::from(stock), leaf.weight * *backorders)))
        })
    })
}

fn least(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::INFINITY, f64::min)
}
