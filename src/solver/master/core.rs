//! The plans that could beat the best known, as groups of which each has a few picks.
//!
//! A plan's objective is the Lagrangian bound, plus the reduced cost of each of its picks, plus the
//! price of the room that it leaves. So no pick of a better plan has a reduced cost above the gap.

use super::pareto::{Pair, keep_efficient};
use super::rules::Lagrangian;
use crate::solver::context::{Context, Halt};
use crate::solver::measures::Place;
use crate::solver::pricing::{Families, Holding, Node, Prepared};

/// About the most holdings listed in all.
const MOST_HOLDINGS: usize = 1_000_000;
const MOST_PICKS: usize = 20_000;

/// One way to stock the points of a group.
pub(super) struct Pick {
    pub reduced_cost: f64,
    /// The usage of the first line, and the objective.
    pub pair: Pair,
    /// By place in a plan.
    pub held: Vec<(usize, Holding)>,
}

pub(super) struct Core {
    /// The holdings that are in no group, and none for those that are.
    pub fixed: Vec<Holding>,
    /// Each has several picks.
    pub groups: Vec<Vec<Pick>>,
    /// The least value of a plan, and how much lower one that was passed over could be.
    pub least: f64,
    pub loss: f64,
    /// Every pick with a lower reduced cost is listed, or one that beats it.
    pub slack: f64,
}

impl Core {
    /// With `one_line`, picks that another beats on both counts are left out.
    pub fn new(
        families: &Families,
        lagrangian: &Lagrangian,
        (slack, one_line): (f64, bool),
        best: &[Holding],
        context: &mut Context,
    ) -> Result<Self, Halt> {
        let most = (MOST_HOLDINGS / families.places.len()).clamp(16, MOST_PICKS);
        let work = |family, prepared: &mut Prepared, context: &Context| {
            let (best, first) = (families.part(best, family), families.spans[family].start);
            prepared.reach(slack, context)?;
            let nodes = prepared.near_best(slack, best, context)?;
            let places = &families.places[families.spans[family].clone()];
            let filters = one_line && !prepared.starts_from_stock();
            let mut lister = Lister {
                lagrangian,
                places,
                filters,
                most,
                slack,
                parts: Vec::new(),
                groups: Vec::new(),
                context,
            };
            let least: f64 = nodes.iter().map(|node| node.least).sum();
            if prepared.starts_from_stock() {
                lister.whole_family(&nodes, prepared, (best, least), one_line)?;
            } else {
                nodes.iter().try_for_each(|node| lister.split(node))?;
            }
            let held = lister.groups.iter_mut().flatten().flat_map(|pick| &mut pick.held);
            held.for_each(|held| held.0 += first);
            Ok((lister.groups, least, least - prepared.best_of(&nodes).bound, lister.slack))
        };
        let fixed = vec![Holding::default(); families.places.len()];
        let mut core = Self { fixed, groups: Vec::new(), least: 0.0, loss: 0.0, slack };
        let prices = lagrangian.to_prices(families.problem.system);
        families.each(
            families.all(),
            &prices,
            context,
            work,
            |_, (groups, least, loss, slack)| {
                (core.least, core.loss, core.slack) =
                    (core.least + least, core.loss + loss, core.slack.min(slack));
                groups.into_iter().for_each(|group| core.add(group));
            },
        )?;
        Ok(core)
    }

    fn add(&mut self, group: Vec<Pick>) {
        match &group[..] {
            [only] => only.held.iter().for_each(|&(place, held)| self.fixed[place] = held),
            _ => self.groups.push(group),
        }
    }

    /// Keeps the `most` groups whose second pick is nearest to their first, and fixes the others.
    pub fn narrow(&mut self, most: usize) {
        if self.groups.len() <= most {
            return;
        }
        for group in &mut self.groups {
            group.sort_by(|a, b| a.reduced_cost.total_cmp(&b.reduced_cost));
        }
        self.groups.sort_by(|a, b| a[1].reduced_cost.total_cmp(&b[1].reduced_cost));
        self.slack = self.slack.min(self.groups[most][1].reduced_cost);
        for mut group in self.groups.split_off(most) {
            group.truncate(1);
            self.add(group);
        }
    }

    /// The plan with these picks, by group.
    pub fn plan(&self, picks: &[usize]) -> Vec<Holding> {
        let mut plan = self.fixed.clone();
        for (group, &pick) in self.groups.iter().zip(picks) {
            group[pick].held.iter().for_each(|&(place, held)| plan[place] = held);
        }
        plan
    }
}

/// Holdings that many picks have in common.
enum Part {
    One(usize, Holding),
    Both(u32, u32),
}

/// A pick in the making, whose holdings are two parts.
#[derive(Clone, Copy)]
struct Sum {
    reduced_cost: f64,
    pair: Pair,
    parts: (u32, Option<u32>),
}

/// Lists the groups of one family.
struct Lister<'a> {
    lagrangian: &'a Lagrangian,
    places: &'a [Place],
    filters: bool,
    most: usize,
    slack: f64,
    parts: Vec<Part>,
    groups: Vec<Vec<Pick>>,
    context: &'a Context<'a>,
}

impl Lister<'_> {
    fn pair(&self, at: usize, held: Holding) -> Pair {
        let place = self.places[at];
        let line = Some(&self.lagrangian.lines[0])
            .filter(|line| place.scopes().any(|it| it == line.scope));
        let resource = line.map_or(0.0, |line| line.term(place, held.amounts));
        Pair { resource, objective: held.amounts[self.lagrangian.objective] }
    }

    /// Under a supplier that has one choice, each child is a group of its own.
    fn split(&mut self, node: &Node) -> Result<(), Halt> {
        self.slack = self.slack.min(node.slack);
        if let [only] = &node.choices[..] {
            let (pair, held) = (self.pair(node.at, only.held), vec![(node.at, only.held)]);
            self.groups.push(vec![Pick { reduced_cost: 0.0, pair, held }]);
            return only.below.iter().try_for_each(|below| self.split(below));
        }
        let sums = self.flatten(node)?;
        self.groups.push(sums.iter().map(|sum| self.pick(sum)).collect());
        self.parts.clear();
        Ok(())
    }

    /// From the stock on hand, only a whole family's money can be told.
    fn whole_family(
        &mut self,
        nodes: &[Node],
        prepared: &Prepared,
        (best, least): (&[Holding], f64),
        one_line: bool,
    ) -> Result<(), Halt> {
        let asked = self.slack;
        let first = self.flatten(&nodes[0])?;
        let sums = self.times(first, &nodes[1..])?;
        let plans = sums.iter().map(|sum| {
            let mut held = best.to_vec();
            self.pick(sum).held.into_iter().for_each(|(at, holding)| held[at] = holding);
            prepared.settle(&mut held);
            held
        });
        // A list that was cut short may lack the best plan's neighbours.
        let mut near = Vec::new();
        nodes.iter().for_each(|node| node.other_leaves(best, &mut near));
        near.retain(|_| self.slack < asked);
        let plans =
            near.into_iter().map(|(at, held)| prepared.changed(best, at, held)).chain(plans);
        let picks =
            std::iter::once(best.to_vec()).chain(plans).enumerate().filter_map(|(index, held)| {
                let reduced_cost = prepared.value(&held) - least;
                let held: Vec<_> = held.into_iter().enumerate().collect();
                let pair =
                    held.iter().fold(Pair::default(), |sum, &(at, held)| sum + self.pair(at, held));
                (index == 0 || reduced_cost <= asked).then_some(Pick { reduced_cost, pair, held })
            });
        let mut picks: Vec<Pick> = picks.collect();
        if one_line {
            keep_efficient(&mut picks, |pick| pick.pair);
        }
        self.groups.push(picks);
        Ok(())
    }

    fn flatten(&mut self, node: &Node) -> Result<Vec<Sum>, Halt> {
        self.slack = self.slack.min(node.slack);
        let mut all = Vec::new();
        for (index, choice) in node.choices.iter().enumerate() {
            let reduced_cost = if index == 0 { 0.0 } else { choice.value - node.least };
            if reduced_cost <= self.slack {
                self.parts.push(Part::One(node.at, choice.held));
                let own = Sum {
                    reduced_cost,
                    pair: self.pair(node.at, choice.held),
                    parts: (self.parts.len() as u32 - 1, None),
                };
                all.extend(self.times(vec![own], &choice.below)?);
            }
        }
        Ok(self.trim(all))
    }

    /// Every one of `sums` with every pick of each of `nodes`.
    fn times(&mut self, mut sums: Vec<Sum>, nodes: &[Node]) -> Result<Vec<Sum>, Halt> {
        let mut nodes: Vec<&Node> = nodes.iter().collect();
        nodes.sort_by_key(|node| node.choices.len());
        for node in nodes {
            self.context.poll()?;
            let (mut others, mut next) = (self.flatten(node)?, Vec::new());
            others.sort_by(|a, b| a.reduced_cost.total_cmp(&b.reduced_cost));
            for sum in &sums {
                let room = self.slack - sum.reduced_cost;
                next.extend(others.iter().take_while(|other| other.reduced_cost <= room).map(
                    |other| Sum {
                        reduced_cost: sum.reduced_cost + other.reduced_cost,
                        pair: sum.pair + other.pair,
                        parts: (sum.parts.0, Some(other.parts.0)),
                    },
                ));
                if next.len() > 8 * self.most {
                    next = self.cut(next);
                }
            }
            sums = self.trim(next);
        }
        Ok(sums)
    }

    fn cut(&mut self, mut sums: Vec<Sum>) -> Vec<Sum> {
        if self.filters {
            keep_efficient(&mut sums, |sum| sum.pair);
        }
        if sums.len() > self.most {
            sums.sort_by(|a, b| a.reduced_cost.total_cmp(&b.reduced_cost));
            self.slack = self.slack.min(sums[self.most].reduced_cost.max(0.0));
            sums.truncate(self.most);
        }
        sums
    }

    /// Keeps the best of `sums`, each with its parts joined into one.
    fn trim(&mut self, sums: Vec<Sum>) -> Vec<Sum> {
        let mut sums = self.cut(sums);
        for sum in &mut sums {
            if let (first, Some(second)) = sum.parts {
                self.parts.push(Part::Both(first, second));
                sum.parts = (self.parts.len() as u32 - 1, None);
            }
        }
        sums
    }

    fn pick(&self, sum: &Sum) -> Pick {
        let (mut held, mut pending) = (Vec::new(), vec![sum.parts.0]);
        while let Some(part) = pending.pop() {
            match self.parts[part as usize] {
                Part::One(at, holding) => held.push((at, holding)),
                Part::Both(first, second) => pending.extend([first, second]),
            }
        }
        Pick { reduced_cost: sum.reduced_cost, pair: sum.pair, held }
    }
}
