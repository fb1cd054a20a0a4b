//! Amounts for the fleet, each site and each group: their sums, or their prices.

use std::ops::{Index, IndexMut};

use super::Amounts;
use crate::model::System;

/// The points that a sum or a target covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::solver) enum Scope {
    Fleet,
    Site(u32),
    Group(u32),
}

/// The scopes of one point.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Place {
    pub site: u32,
    group: Option<u32>,
}

impl Place {
    pub fn of(system: &System, row: usize) -> Self {
        let node = system.node(row);
        Self { site: node.site, group: node.group }
    }

    pub fn scopes(self) -> impl Iterator<Item = Scope> {
        [Scope::Fleet, Scope::Site(self.site)].into_iter().chain(self.group.map(Scope::Group))
    }
}

#[derive(Clone)]
pub(in crate::solver) struct Ledger {
    fleet: Amounts,
    sites: Vec<Amounts>,
    groups: Vec<Amounts>,
}

impl Ledger {
    pub fn new(system: &System) -> Self {
        let zeros = |count| vec![Amounts::default(); count];
        let (sites, groups) = (zeros(system.sites().len()), zeros(system.groups().len()));
        Self { fleet: Amounts::default(), sites, groups }
    }

    /// Enters a point's amounts in each of its scopes.
    #[inline]
    pub fn add(&mut self, place: Place, amounts: Amounts) {
        self.fleet = self.fleet + amounts;
        let site = &mut self.sites[place.site as usize];
        *site = *site + amounts;
        if let Some(group) = place.group {
            self.groups[group as usize] = self.groups[group as usize] + amounts;
        }
    }

    /// What `sums` cost at these prices.
    pub fn dot(&self, sums: &Self) -> f64 {
        let pairs = self.sites.iter().zip(&sums.sites).chain(self.groups.iter().zip(&sums.groups));
        pairs.fold(self.fleet.dot(sums.fleet), |total, (prices, sums)| total + prices.dot(*sums))
    }

    /// The sum over a point's scopes: the prices that it pays.
    #[inline]
    pub fn at(&self, place: Place) -> Amounts {
        let shared = self.fleet + self.sites[place.site as usize];
        place.group.map_or(shared, |group| shared + self.groups[group as usize])
    }
}

impl Index<Scope> for Ledger {
    type Output = Amounts;

    fn index(&self, scope: Scope) -> &Amounts {
        match scope {
            Scope::Fleet => &self.fleet,
            Scope::Site(site) => &self.sites[site as usize],
            Scope::Group(group) => &self.groups[group as usize],
        }
    }
}

impl IndexMut<Scope> for Ledger {
    fn index_mut(&mut self, scope: Scope) -> &mut Amounts {
        match scope {
            Scope::Fleet => &mut self.fleet,
            Scope::Site(site) => &mut self.sites[site as usize],
            Scope::Group(group) => &mut self.groups[group as usize],
        }
    }
}
