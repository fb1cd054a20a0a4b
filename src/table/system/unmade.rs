//! Stock points that are still columns, where they take a fifth of the room.

use std::ops::Range;

use rayon::prelude::*;

use super::gather::Floor;
use crate::api::v1;
use crate::table::columns::Field;
use crate::table::frame::{Datum, Pool};

/// A small table is not worth waking other threads for.
const ROWS_PER_THREAD: usize = 50_000;

/// The stock points of a table, to be made as they are needed.
#[derive(Default)]
pub(crate) struct Unmade {
    pub(super) columns: Vec<(Field, Vec<Datum>)>,
    pub(super) pool: Pool,
    pub(super) floors: Vec<Floor>,
    pub(super) rows: Range<usize>,
}

impl Unmade {
    pub(crate) fn any(&self, test: fn(&v1::StockPoint) -> bool) -> bool {
        in_parallel(self.rows.clone()).any(|index| test(&self.make(index)))
    }

    pub(crate) fn make_all(self) -> Vec<v1::StockPoint> {
        in_parallel(self.rows.clone()).map(|index| self.make(index)).collect()
    }

    fn make(&self, index: usize) -> v1::StockPoint {
        let mut point = make(&self.columns, &self.pool, index);
        self.floors.iter().for_each(|floor| floor.apply(index, &mut point));
        point
    }
}

pub(super) fn in_parallel(rows: Range<usize>) -> impl IndexedParallelIterator<Item = usize> {
    rows.into_par_iter().with_min_len(ROWS_PER_THREAD)
}

pub(super) fn make(
    columns: &[(Field, impl AsRef<[Datum]>)],
    pool: &Pool,
    index: usize,
) -> v1::StockPoint {
    let mut point = v1::StockPoint::default();
    for (field, data) in columns {
        let Some(datum) = data.as_ref().get(index).and_then(|it| it.filled()) else { continue };
        pool.fill(*field, datum, &mut point);
    }
    point
}

impl Iterator for Unmade {
    type Item = v1::StockPoint;

    fn next(&mut self) -> Option<v1::StockPoint> {
        self.rows.next().map(|index| self.make(index))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.rows.size_hint()
    }
}

impl ExactSizeIterator for Unmade {}
