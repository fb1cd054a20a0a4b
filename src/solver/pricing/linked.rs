//! A linked family at given prices, in the terms that the master knows.

use std::collections::HashSet;

use super::gauge::Gauge;
use super::node::{Choice, Holding, Node};
use crate::solver::context::{Context, Halt};
use crate::solver::linked::{Links, Outcome, Stocked, search};
use crate::solver::measures::{Amounts, Measure};

/// A family with up to this many points lists other plans near its best, up to this many.
const MOST_POINTS_LISTED: usize = 64;
const MOST_PLANS: usize = 120;

pub(super) struct Linked<'a> {
    pub gauge: &'a Gauge<'a>,
    pub links: &'a Links,
    /// By point.
    pub prices: &'a [Amounts],
    pub context: &'a Context<'a>,
}

impl Linked<'_> {
    fn holding(&self, at: usize, outcome: &Outcome) -> Holding {
        Holding { stock: outcome.figures.stock, amounts: self.gauge.of_outcome(at, outcome) }
    }

    fn value(&self, at: usize, outcome: &Outcome) -> (f64, f64) {
        let (amounts, prices) = (self.gauge.of_outcome(at, outcome), self.prices[at]);
        (prices.dot(amounts), prices[Measure::Money] * amounts[Measure::Money])
    }

    /// The plans that were found within `slack` of the best, each as one choice of one node.
    pub fn nodes(&self, slack: f64, hint: &[Holding]) -> Result<Vec<Node>, Halt> {
        let objective = |at, outcome: &Outcome| self.value(at, outcome);
        let hinted = |at: usize| hint.get(at).map(|held| held.stock);
        let linked = (&self.gauge.family, self.links);
        let mut stocked = search::good_plan(linked, &objective, hinted, self.context)?;
        let Some(first) = self.links.searched().next() else {
            return Ok(self.ends(&stocked, slack).collect());
        };
        let mut root = Node::new(first, slack);
        root.add(self.choice(&stocked, first, slack));
        if slack > 0.0 && self.prices.len() <= MOST_POINTS_LISTED {
            self.list_nearby(&mut stocked, &mut root)?;
        }
        Ok(vec![root])
    }

    /// The other levels at the ends of `held`. Each changes its own point's amounts alone.
    pub fn ends_near(&self, held: &[Holding], slack: f64) -> Result<Vec<Node>, Halt> {
        let linked = (&self.gauge.family, self.links);
        let stocked =
            Stocked::new(linked, None, self.context, |at, _| Ok::<_, Halt>(held[at].stock))?;
        Ok(self.ends(&stocked, slack).collect())
    }

    /// The plan that holds just what is `wanted`, if its floors allow that.
    pub fn hold(&self, wanted: &[u32]) -> Result<Vec<Holding>, Halt> {
        let linked = (&self.gauge.family, self.links);
        let stocked = Stocked::new(linked, None, self.context, |at, _| Ok::<_, Halt>(wanted[at]))?;
        search::check_floors(&stocked)?;
        Ok((0..wanted.len()).map(|at| self.holding(at, stocked.outcome(at))).collect())
    }

    fn alone(&self, at: usize, outcome: &Outcome) -> Choice {
        Choice {
            held: self.holding(at, outcome),
            value: self.value(at, outcome).0,
            below: Vec::new(),
        }
    }

    fn ends(&self, stocked: &Stocked, slack: f64) -> impl Iterator<Item = Node> {
        (0..self.prices.len()).filter(|&at| self.links.is_end(at)).map(move |at| {
            let mut node = Node::new(at, slack);
            for outcome in stocked.levels(at) {
                let (value, at_least) = self.value(at, &outcome);
                if at_least > node.ceiling() {
                    break;
                } else if value <= node.ceiling() {
                    node.add(self.alone(at, &outcome));
                }
            }
            node
        })
    }

    /// The whole plan, as a choice at the point `first`.
    fn choice(&self, stocked: &Stocked, first: usize, slack: f64) -> Choice {
        let fixed = self.links.searched().filter(|&at| at != first).map(|at| {
            let mut node = Node::new(at, slack);
            node.add(self.alone(at, stocked.outcome(at)));
            node
        });
        let (own, below) =
            (self.alone(first, stocked.outcome(first)), fixed.chain(self.ends(stocked, slack)));
        let below: Vec<Node> = below.collect();
        Choice { value: own.value + below.iter().map(|node| node.least).sum::<f64>(), below, ..own }
    }

    /// Adds the plans that single units lead to, the best first, while they stay within the slack.
    fn list_nearby(&self, stocked: &mut Stocked, root: &mut Node) -> Result<(), Halt> {
        let searched: Vec<usize> = self.links.searched().collect();
        let levels =
            |stocked: &Stocked| searched.iter().map(|&at| stocked.stock(at)).collect::<Vec<_>>();
        let (mut open, mut seen) =
            (vec![(root.least, levels(stocked))], HashSet::from([levels(stocked)]));
        for _ in 0..MOST_PLANS / searched.len().isqrt() {
            open.sort_by(|a, b| b.0.total_cmp(&a.0));
            let Some((_, from)) = open.pop() else { break };
            for (&at, &stock) in searched.iter().zip(&from) {
                if stocked.stock(at) != stock {
                    stocked.set(at, stock)?;
                }
            }
            stocked.keep();
            let steps = searched
                .iter()
                .zip(&from)
                .flat_map(|(&at, &stock)| [(at, stock + 1), (at, stock.saturating_sub(1))]);
            for (at, stock) in steps {
                stocked.set(at, stock)?;
                if seen.insert(levels(stocked)) && search::check_floors(stocked).is_ok() {
                    let choice = self.choice(stocked, root.at, root.slack);
                    // A plan beyond the slack may still lead to one within it.
                    open.push((choice.value, levels(stocked)));
                    if choice.value <= root.ceiling() {
                        root.add(choice);
                    }
                }
                stocked.go_back(0);
            }
        }
        Ok(())
    }
}
