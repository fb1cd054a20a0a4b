//! The stock points while they are being worked out, column by column.

use foldhash::HashMap;
use rayon::prelude::*;

use super::Origin;
use super::unmade::{in_parallel, make};
use crate::api::v1;
use crate::table::columns::{CATALOGUE, Column, Field};
use crate::table::frame::{Datum, Pool};

/// No row, or no point.
pub(super) const NONE: u32 = u32::MAX;

pub(super) struct Points {
    /// By column. One that nothing gives is empty.
    columns: Vec<Vec<Datum>>,
    /// For each sheet, the index of each point's row in its frame.
    pub(super) links: Vec<Vec<u32>>,
    /// The points from this one on were added to complete the trees, and have no failures.
    pub(super) fitted: usize,
    /// Each point's supplier, once they are linked.
    suppliers: Vec<u32>,
    supplies: Vec<bool>,
    pub(super) origin: Origin,
}

impl Points {
    pub(super) fn new(items: Vec<Datum>, sites: Vec<Datum>, links: Vec<Vec<u32>>) -> Self {
        let (mut columns, fitted) = (vec![Vec::new(); CATALOGUE.len()], sites.len());
        (columns[Column::Item as usize], columns[Column::Site as usize]) = (items, sites);
        let (suppliers, supplies) = (Vec::new(), Vec::new());
        Self { columns, links, fitted, suppliers, supplies, origin: Origin::default() }
    }

    pub(super) fn all(&self) -> std::ops::Range<usize> {
        0..self.columns[Column::Site as usize].len()
    }

    pub(super) fn has(&self, column: Column) -> bool {
        !self.columns[column as usize].is_empty()
    }

    pub(super) fn column(&self, column: Column) -> &[Datum] {
        &self.columns[column as usize]
    }

    pub(super) fn replace(&mut self, column: Column, data: Vec<Datum>) {
        self.columns[column as usize] = data;
    }

    #[inline]
    pub(super) fn get(&self, column: Column, point: usize) -> Datum {
        self.columns[column as usize].get(point).copied().unwrap_or(Datum::BLANK)
    }

    #[inline]
    pub(super) fn number(&self, column: Column, point: usize) -> Option<f64> {
        self.get(column, point).number()
    }

    pub(super) fn set(&mut self, column: Column, point: usize, datum: impl Into<Datum>) {
        let count = self.all().end;
        let data = &mut self.columns[column as usize];
        data.resize(count, Datum::BLANK);
        data[point] = datum.into();
    }

    /// The points that have a value in `column`.
    pub(super) fn with(&self, column: Column) -> Vec<usize> {
        let data = self.column(column).iter().enumerate();
        data.filter(|(_, datum)| !datum.is_blank()).map(|(point, _)| point).collect()
    }

    /// Adds the supplier that `child` names. Messages about it lead to the child's rows.
    pub(super) fn add_supplier_of(&mut self, child: usize) {
        let (item, site) = (self.get(Column::Item, child), self.get(Column::Supplier, child));
        let point = self.all().end;
        self.columns[Column::Site as usize].push(site);
        self.set(Column::Item, point, item);
        for column in [Column::UnitPrice, Column::PriceUnit] {
            if let Some(shared) = self.get(column, child).filled() {
                self.set(column, point, shared);
            }
        }
        self.origin.first_added.get_or_insert(point);
        self.origin.sheets.iter_mut().for_each(|(_, rows)| rows.push(rows[child]));
    }

    /// Finds each point's supplier. Returns the points that name one which is not there.
    pub(super) fn link(&mut self) -> Vec<usize> {
        let count = self.all().end;
        (self.suppliers, self.supplies) = (vec![NONE; count], vec![false; count]);
        let names = crate::table::frame::distinct(self.column(Column::Supplier));
        let names: foldhash::HashSet<_> = names.into_iter().collect();
        let key = |column, point| (self.get(Column::Item, point), self.get(column, point));
        let named = (0..count)
            .filter(|point| !names.is_empty() && names.contains(&self.get(Column::Site, *point)));
        let by_name: HashMap<_, _> = named.map(|point| (key(Column::Site, point), point)).collect();
        let found: Vec<_> = self
            .with(Column::Supplier)
            .into_iter()
            .map(|point| (point, by_name.get(&key(Column::Supplier, point)).copied()))
            .collect();
        for (point, supplier) in &found {
            if let Some(supplier) = supplier {
                (self.suppliers[*point], self.supplies[*supplier]) = (*supplier as u32, true);
            }
        }
        found
            .into_iter()
            .filter(|(_, supplier)| supplier.is_none())
            .map(|(point, _)| point)
            .collect()
    }

    pub(super) fn is_top(&self, point: usize) -> bool {
        self.get(Column::Supplier, point).is_blank()
    }

    /// Whether other points order from this one.
    pub(super) fn supplies(&self, point: usize) -> bool {
        self.supplies[point]
    }

    /// The top of the point's tree. `None`: its suppliers lead nowhere, which the model refuses.
    pub(super) fn top(&self, point: usize) -> Option<usize> {
        const MAX_TIERS: usize = 256;
        let next =
            |at: &usize| Some(self.suppliers[*at]).filter(|it| *it != NONE).map(|it| it as usize);
        std::iter::successors(Some(point), next).take(MAX_TIERS).find(|at| self.is_top(*at))
    }

    /// The columns that are fields, and where they came from.
    pub(super) fn into_fields(self) -> (Vec<(Field, Vec<Datum>)>, Origin) {
        let fields = CATALOGUE.iter().map(|entry| entry.field).zip(self.columns);
        (fields.filter(|(_, data)| !data.is_empty()).collect(), self.origin)
    }

    pub(super) fn stock_points(&self, pool: &Pool) -> Vec<v1::StockPoint> {
        let fields = CATALOGUE.iter().map(|entry| entry.field).zip(&self.columns);
        let given: Vec<_> = fields.filter(|(_, data)| !data.is_empty()).collect();
        in_parallel(self.all()).map(|index| make(&given, pool, index)).collect()
    }
}

impl Pool {
    /// Gives a point's field the value of a datum that is not blank.
    #[inline]
    pub(super) fn fill(&self, field: Field, datum: Datum, point: &mut v1::StockPoint) {
        match field {
            Field::Name(_, name) => *name(point) = self.name(datum).to_owned(),
            Field::Number(_, set) => set(point, datum.number().unwrap_or_default()),
            Field::Curve(_, curve) => *curve(point) = self.curve(datum).cloned(),
            Field::Assemblies | Field::Feeds(_) | Field::None => {}
        }
    }
}
