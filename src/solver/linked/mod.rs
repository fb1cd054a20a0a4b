//! Families whose points depend on more than their suppliers: on their parts, or on their pool.
//!
//! No sweep serves these, so a [`Stocked`] family is worked out point by point, and again wherever a
//! change of stock reaches. [`search`] finds a good plan by such changes.

mod pool;
pub(super) mod search;
mod stocked;

pub(super) use stocked::{Objective, Outcome, Stocked};

use foldhash::HashMap;

use super::family::Family;
use super::problem::{Problem, share};

/// What each point of a family depends on. Points depend only on earlier ones, or on their pool.
pub(super) struct Links {
    points: Vec<Link>,
    /// The members of each pool. A lone site with emergency supply is a pool of one.
    pools: Vec<Vec<usize>>,
}

#[derive(Clone, Default)]
struct Link {
    supplier: Option<usize>,
    /// Its parts, each with the share of that part's demand that this point's repairs cause.
    parts: Vec<(usize, f64)>,
    /// The points whose pipelines hold some of its backorders.
    dependants: Vec<usize>,
    pool: Option<usize>,
}

impl Links {
    pub fn new(problem: &Problem, family: &Family) -> Self {
        let system = problem.system;
        let places: HashMap<usize, usize> =
            family.points.iter().map(|it| it.row).zip(0..).collect();
        let mut points = vec![Link::default(); family.points.len()];
        let (mut pools, mut named) = (Vec::<Vec<usize>>::new(), HashMap::default());
        for (at, point) in family.points.iter().enumerate() {
            for child in point.children.clone() {
                points[child].supplier = Some(at);
                points[at].dependants.push(child);
            }
            for part in system.parts(point.row) {
                let caused = system.node(point.row).repairs * part.cause_probability;
                let (row, place) = (part.row as usize, places[&(part.row as usize)]);
                if caused > 0.0 {
                    points[at].parts.push((place, share(caused, system.node(row).demand)));
                    points[place].dependants.push(at);
                }
            }
            if system.has_bypass(point.row) {
                let name = Some((&point.spec.item, &point.spec.pool)).filter(|it| !it.1.is_empty());
                let pool =
                    name.map_or(pools.len(), |name| *named.entry(name).or_insert(pools.len()));
                pools.resize(pools.len().max(pool + 1), Vec::new());
                pools[pool].push(at);
                points[at].pool = Some(pool);
            }
        }
        Self { points, pools }
    }

    /// The members of the point's pool, itself included.
    fn members(&self, at: usize) -> &[usize] {
        self.points[at].pool.map_or(&[], |pool| &self.pools[pool])
    }

    /// Whether the point's stock changes no other point's figures, so that it has one best level.
    pub fn is_end(&self, at: usize) -> bool {
        self.points[at].dependants.is_empty() && self.members(at).len() <= 1
    }

    /// The points whose stock needs a search. With none, the best plan is proven.
    pub fn searched(&self) -> impl Iterator<Item = usize> {
        (0..self.points.len()).filter(|&at| !self.is_end(at))
    }
}
