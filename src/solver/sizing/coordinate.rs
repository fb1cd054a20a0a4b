//! Sizes every shop: exactly within each tree, and one at a time where that is not possible.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::exact::{self, Choice};
use super::options::{Options, first_channels};
use super::trial;
use crate::model::{Figures, Limit};
use crate::solver::context::Context;
use crate::solver::measures::is_cheaper;
use crate::solver::problem::Problem;

/// For all trees together. Those that do not fit have their shops moved one at a time.
const MOST_EXACT_EFFORT: f64 = 1.5e12;
const MOST_ROUNDS: usize = 8;
/// A move tries every count this near, since floors make the cost uneven, and then doubles its stride.
const NEAR: u32 = 3;
/// About the counts that are tried at a shop, over all rounds.
const TRIALS_PER_SHOP: f64 = 25.0;

pub(super) struct Descent<'a> {
    problem: &'a Problem<'a>,
    /// By shop: the best so far.
    pub channels: Vec<Option<u32>>,
    /// In rising order, the trees that use a shop whose channels are to be chosen.
    trees: Vec<usize>,
    /// The effort of each tree that sizes its own shops exactly.
    exact: HashMap<usize, f64>,
    /// The other shops to size.
    coordinates: Vec<Coordinate>,
    /// By tree: the cost of its stock and of the channels that it sizes itself.
    costs: Vec<f64>,
}

struct Coordinate {
    shop: usize,
    options: Options,
    /// In rising order.
    trees: Vec<usize>,
}

/// Each tree's best choice. Its cost is infinite where it has no plan.
type Choices = Vec<(usize, Choice)>;

impl<'a> Descent<'a> {
    /// Unset where no channels are to be chosen. The problem has its shops' first channels.
    pub fn new(problem: &'a Problem<'a>) -> Option<Self> {
        let (system, channels) = (problem.system, first_channels(problem)?);
        let is_sized = |shop: &usize| system.shops()[*shop].channel_cost.is_some();
        let (mut trees, exact) = (Vec::new(), exact_trees(problem));
        let mut users = BTreeMap::<usize, Vec<usize>>::new();
        for tree in 0..system.tree_count() {
            for shop in trial::shops_of(system, tree).filter(is_sized) {
                if !exact.contains_key(&tree) || system.shops()[shop].users.len() > 1 {
                    users.entry(shop).or_default().push(tree);
                }
                trees.push(tree);
            }
        }
        trees.dedup();
        let coordinates = (users.into_iter())
            .filter_map(|(shop, trees)| {
                Some(Coordinate { shop, options: Options::of(problem, shop)?, trees })
            })
            .filter(|coordinate| coordinate.options.count() > 1.0)
            .collect();
        let costs = vec![0.0; system.tree_count()];
        Some(Self { problem, channels, trees, exact, coordinates, costs })
    }

    /// Whether [`Self::run`] finds the cheapest channels for certain.
    pub fn is_exact(&self) -> bool {
        self.coordinates.is_empty()
    }

    pub fn effort(&self) -> f64 {
        let of_tree = |&tree: &usize| {
            (
                tree,
                self.exact.get(&tree).copied().unwrap_or_else(|| trial::effort(self.problem, tree)),
            )
        };
        let efforts: HashMap<usize, f64> = self.trees.iter().map(of_tree).collect();
        let sum = |trees: &[usize]| trees.iter().map(|tree| efforts[tree]).sum::<f64>();
        let moves: f64 = self.coordinates.iter().map(|coordinate| sum(&coordinate.trees)).sum();
        sum(&self.trees) + TRIALS_PER_SHOP * moves
    }

    /// Improves `channels`, which hold the best so far if it is stopped.
    pub fn run(&mut self, context: &mut Context) -> Result<(), Limit> {
        let coordinates = std::mem::take(&mut self.coordinates);
        let outcome = self.start(context).and_then(|()| self.descend(&coordinates, context));
        self.coordinates = coordinates;
        outcome
    }

    /// Sizes each tree for the first guess at the other shops. Where that leaves a floor out of
    /// reach, the tree's shops get all the channels that help.
    fn start(&mut self, context: &mut Context) -> Result<(), Limit> {
        let (system, trees) = (self.problem.system, self.trees.clone());
        context.begin("sizing the shops", self.points_in(&trees));
        self.keep_best(&trees, context)?;
        let stuck = trees.iter().filter(|&&tree| self.costs[tree].is_infinite());
        let shops: Vec<usize> = stuck.flat_map(|&tree| trial::shops_of(system, tree)).collect();
        for &shop in &shops {
            let most = Options::of(self.problem, shop).map(|options| options.most);
            self.channels[shop] = most.or(self.channels[shop]);
        }
        if shops.is_empty() { Ok(()) } else { self.keep_best(&trees, context) }
    }

    /// Keeps the choices of as many of `trees` as are finished.
    fn keep_best(&mut self, trees: &[usize], context: &mut Context) -> Result<(), Limit> {
        let mut choices = Choices::new();
        let outcome = self.choose(trees, None, &mut choices, context);
        self.keep(choices);
        outcome
    }

    fn descend(&mut self, coordinates: &[Coordinate], context: &mut Context) -> Result<(), Limit> {
        if self.costs.iter().any(|cost| cost.is_infinite()) {
            return Ok(());
        }
        // Shops tried in a row since one last moved, counting that one.
        let mut settled = 0;
        for coordinate in coordinates.iter().cycle().take(MOST_ROUNDS * coordinates.len()) {
            settled = if self.move_shop(coordinate, context)? { 1 } else { settled + 1 };
            if settled == coordinates.len() {
                break;
            }
        }
        Ok(())
    }

    /// Moves one shop to the best count around its own, until it stays. Returns whether it moved.
    fn move_shop(&mut self, coordinate: &Coordinate, context: &mut Context) -> Result<bool, Limit> {
        let Coordinate { shop, options, .. } = *coordinate;
        let start = self.channels[shop].unwrap_or(options.first);
        let (mut centre, mut tried) = (start, vec![start]);
        loop {
            for direction in [-1, 1] {
                let mut distance = 1;
                while let Some(count) = centre.checked_add_signed(direction * distance as i32)
                    && (options.least..=options.most).contains(&count)
                {
                    let better =
                        !tried.contains(&count) && self.try_count(coordinate, count, context)?;
                    tried.push(count);
                    distance = match distance < NEAR {
                        true => distance + 1,
                        false if better => 2 * distance,
                        false => break,
                    };
                }
            }
            match self.channels[shop] {
                Some(best) if best != centre => centre = best,
                _ => return Ok(centre != start),
            }
        }
    }

    fn try_count(
        &mut self,
        coordinate: &Coordinate,
        count: u32,
        context: &mut Context,
    ) -> Result<bool, Limit> {
        let Coordinate { shop, options, ref trees } = *coordinate;
        let now = options.cost * self.channels[shop].map_or(0.0, f64::from)
            + trees.iter().map(|&tree| self.costs[tree]).sum::<f64>();
        let channel_cost = options.cost * f64::from(count);
        if !is_cheaper(channel_cost, now) {
            return Ok(false);
        }
        let mut choices = Choices::new();
        context.begin("trying other channels at a shop", self.points_in(trees));
        self.choose(trees, Some((shop, count)), &mut choices, context)?;
        let cost = channel_cost + choices.iter().map(|(_, choice)| choice.cost).sum::<f64>();
        let better = is_cheaper(cost, now);
        if better {
            self.channels[shop] = Some(count);
            self.keep(choices);
        }
        Ok(better)
    }

    /// Adds the best choice of each of `trees`, with one shop's channels changed.
    fn choose(
        &self,
        trees: &[usize],
        change: Option<(usize, u32)>,
        choices: &mut Choices,
        context: &mut Context,
    ) -> Result<(), Limit> {
        let channels = |shop| match change {
            Some((changed, count)) if changed == shop => Some(count),
            _ => self.channels[shop],
        };
        let work = |tree, context: &mut Context| {
            if self.exact.contains_key(&tree) {
                return exact::best_choice(self.problem, tree, channels, context);
            }
            let figures = trial::figures(self.problem, tree, channels, None, context)?;
            let cost = figures.map(|figures| figures.iter().map(Figures::cost).sum());
            Ok(cost.map(|cost| Choice { cost, channels: Vec::new() }))
        };
        context.each_tree(self.problem.system, trees.iter().copied(), work, |tree, choice| {
            let no_plan = || Choice { cost: f64::INFINITY, channels: Vec::new() };
            choices.push((tree, choice.unwrap_or_else(no_plan)));
        })
    }

    fn keep(&mut self, choices: Choices) {
        for (tree, choice) in choices {
            self.costs[tree] = choice.cost;
            choice.channels.into_iter().for_each(|(shop, count)| self.channels[shop] = Some(count));
        }
    }

    fn points_in(&self, trees: &[usize]) -> usize {
        trees.iter().map(|&tree| self.problem.system.tree(tree).len()).sum()
    }
}

/// The trees whose own shops can be sized exactly, easiest first, with the effort of each.
fn exact_trees(problem: &Problem) -> HashMap<usize, f64> {
    let trees = (0..problem.system.tree_count()).filter(|_| !problem.options.finite_fleet);
    let mut efforts: Vec<_> =
        trees.filter_map(|tree| Some((tree, exact::effort(problem, tree)?))).collect();
    efforts.sort_by(|a, b| a.1.total_cmp(&b.1));
    let mut total = 0.0;
    let fits = |&(_, effort): &(usize, f64)| {
        total += effort;
        total <= MOST_EXACT_EFFORT
    };
    efforts.into_iter().take_while(fits).collect()
}
