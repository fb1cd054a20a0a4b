//! Proves a tiny system's cheapest plan for an availability, by branch and bound over every point.

use super::Candidate;
use crate::model::Limit;
use crate::solver::effort::Effort;
use crate::solver::investment::checkpoints::Fleet;
use crate::solver::investment::hull::SAME_INVESTMENT;
use crate::solver::investment::market::price;
use crate::solver::pace::Pace;
use crate::solver::problem::Problem;
use crate::solver::tree::{Missing, Tree};

const MOST_POINTS: usize = 24;
const MOST_LISTING_EFFORT: f64 = 1e8;
const MOST_BRANCHES: u32 = 20_000_000;

/// A point's stock levels, given the stock above it.
struct Node {
    row: usize,
    site: Option<usize>,
    levels: Vec<Level>,
    /// The least investment at and below it.
    least_investment: f64,
}

struct Level {
    stock: u32,
    investment: f64,
    /// Its factor in the site's availability.
    factor: f64,
    children: Vec<Node>,
}

/// The cheapest plan with an availability of `least`, of which `known` is one. Fails with
/// [`Limit::SearchSize`] where that is too much to prove.
pub(super) fn cheapest(
    problem: &Problem,
    least: f64,
    known: &Candidate,
    pace: &Pace,
) -> Result<Candidate, Limit> {
    let (system, trees) = (problem.system, 0..problem.system.tree_count());
    let effort = || trees.clone().map(|tree| Effort::of(problem, tree).search).sum::<f64>();
    if system.points().len() > MOST_POINTS || effort() > MOST_LISTING_EFFORT {
        return Err(Limit::SearchSize);
    }
    let fleet = Fleet::new(system);
    let lister = Lister { problem, fleet: &fleet, pace };
    let tops = trees.map(|index| {
        let tree = Tree::new(problem, index);
        lister.node(&tree, 0, &tree.top(), known.investment)
    });
    let tops: Vec<Node> = tops.collect::<Result<_, _>>()?;
    let mut search = Search {
        pending: tops.iter().collect(),
        shares: fleet.sizes.iter().map(|size| size / fleet.total).collect(),
        stock: known.stock.clone(),
        best: Candidate { stock: known.stock.clone(), ..*known },
        branches: 0,
        least,
        pace,
    };
    search.branch(0.0)?;
    Ok(search.best)
}

struct Lister<'a> {
    problem: &'a Problem<'a>,
    fleet: &'a Fleet,
    pace: &'a Pace<'a>,
}

impl Lister<'_> {
    /// Lists the levels that cost at most `money`.
    fn node(&self, tree: &Tree, at: usize, missing: &Missing, money: f64) -> Result<Node, Limit> {
        self.pace.poll()?;
        let (system, point) = (self.problem.system, &tree.points[at]);
        let (mut levels, mut least_investment) = (Vec::new(), f64::INFINITY);
        for stock in point.allowed_until(missing, 1e-14) {
            let investment = price(point.spec) * f64::from(stock);
            if investment > money {
                break;
            }
            let backlog = missing.backlog(stock);
            let children = point.children.clone().map(|child| {
                self.node(tree, child, &tree.points[child].missing(&backlog), money - investment)
            });
            let children: Vec<Node> = children.collect::<Result<_, _>>()?;
            let below: f64 = children.iter().map(|child| child.least_investment).sum();
            least_investment = least_investment.min(investment + below);
            let factor = self.fleet.log_at(system, point, missing, stock).exp();
            levels.push(Level { stock, investment, factor, children });
        }
        Ok(Node {
            row: point.row,
            site: self.fleet.column(system, point.row),
            levels,
            least_investment,
        })
    }
}

struct Search<'a> {
    /// The points still to be given stock, whose suppliers have theirs.
    pending: Vec<&'a Node>,
    /// Each site's part of the availability, if the points still to come had no backorders.
    shares: Vec<f64>,
    stock: Vec<u32>,
    best: Candidate,
    branches: u32,
    least: f64,
    pace: &'a Pace<'a>,
}

impl Search<'_> {
    fn branch(&mut self, investment: f64) -> Result<(), Limit> {
        let Some(node) = self.pending.pop() else {
            self.best = Candidate { stock: self.stock.clone(), investment };
            return Ok(());
        };
        let committed =
            investment + self.pending.iter().map(|node| node.least_investment).sum::<f64>();
        let (pending, share) = (self.pending.len(), node.site.map(|site| self.shares[site]));
        let shortfall = self.least - self.shares.iter().sum::<f64>();
        for level in &node.levels {
            self.count_branch()?;
            if committed + level.investment >= self.best.investment * (1.0 - SAME_INVESTMENT) {
                break;
            }
            if share.unwrap_or(0.0) * (level.factor - 1.0) >= shortfall {
                self.set_share(node, share.map(|share| share * level.factor));
                self.stock[node.row] = level.stock;
                self.pending.extend(&level.children);
                self.branch(investment + level.investment)?;
                self.pending.truncate(pending);
            }
        }
        self.set_share(node, share);
        self.pending.push(node);
        Ok(())
    }

    fn set_share(&mut self, node: &Node, share: Option<f64>) {
        if let Some((site, share)) = node.site.zip(share) {
            self.shares[site] = share;
        }
    }

    fn count_branch(&mut self) -> Result<(), Limit> {
        self.branches += 1;
        match self.branches {
            MOST_BRANCHES.. => Err(Limit::SearchSize),
            count if count % 4096 == 0 => self.pace.poll(),
            _ => Ok(()),
        }
    }
}
