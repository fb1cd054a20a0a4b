//! The rows that hold totals and subtotals.
//!
//! A name alone does not tell: "Total air temperature probe" is a part, and Total an oil company.

use foldhash::{HashMap, HashSet};

use super::tidy::Marks;
use super::{Datum, Frame, Pool, distinct};
use crate::review::{Total, says_total};
use crate::table::columns::{Column, Kind};

pub(super) fn is_total_word(text: &str) -> bool {
    text.len() < 16 && says_total(text) == Some(Total::Alone)
}

/// The indexes of the rows of totals, in order.
pub(super) fn find(
    frame: &Frame,
    marks: &[Marks],
    suppliers: &HashSet<Datum>,
    pool: &Pool,
) -> Vec<usize> {
    let (items, sites) = (frame.data(Column::Item), frame.data(Column::Site));
    let names = distinct(items).into_iter().chain(distinct(sites));
    let said: HashMap<_, _> =
        names.filter_map(|name| Some((name, says_total(pool.name(name))?))).collect();
    let is_nameless =
        |at: usize| [items, sites].iter().all(|it| it.get(at).is_none_or(|it| it.is_blank()));
    let has_names = !items.is_empty() || !sites.is_empty();
    if !has_names
        || said.is_empty() && !(0..marks.len()).any(|at| marks[at].says_total || is_nameless(at))
    {
        return Vec::new();
    }
    let last = marks.iter().rposition(|marks| marks.has_number).unwrap_or_default();
    let mut sums = Sums::new(frame);
    let mut totals = Vec::new();
    for (at, marks) in marks.iter().enumerate() {
        let (item, site) = (frame.at(Column::Item, at), frame.at(Column::Site, at));
        let is_linked = suppliers.contains(&site) || !frame.at(Column::Supplier, at).is_blank();
        let lacks_name = [items, sites].iter().any(|it| it.get(at).is_some_and(|it| it.is_blank()));
        let is_total = match (said.get(&item), said.get(&site)) {
            _ if is_linked => false,
            (Some(Total::Alone), _) => true,
            (_, Some(Total::Alone)) => lacks_name || at >= last && at > 0 || sums.are_in(at, 1),
            (Some(Total::Of(rest)), _) | (_, Some(Total::Of(rest))) => {
                pool.find(rest).is_some() || sums.are_in(at, 2)
            }
            (None, None) => lacks_name && marks.says_total || is_nameless(at) && sums.are_in(at, 2),
        };
        if is_total {
            totals.push(at);
            sums.end_group();
        } else {
            sums.add(at);
        }
    }
    totals
}

/// The sums of the amounts in the rows so far: since the last total, and in all.
struct Sums<'a> {
    columns: Vec<(&'a [Datum], [f64; 2])>,
    rows: [usize; 2],
}

impl<'a> Sums<'a> {
    fn new(frame: &'a Frame) -> Self {
        // Few add up, and the first that does is the test: one of many may match by chance.
        let kinds = [Kind::Failures, Kind::Count, Kind::Money];
        let of_kind = |kind| frame.series.iter().filter(move |it| it.input.column.kind() == kind);
        let columns = kinds.into_iter().flat_map(of_kind).map(|series| (&*series.data, [0.0; 2]));
        Self { columns: columns.collect(), rows: [0; 2] }
    }

    fn add(&mut self, at: usize) {
        self.rows = self.rows.map(|rows| rows + 1);
        for (data, sums) in &mut self.columns {
            *sums = sums.map(|sum| sum + data[at].number().unwrap_or_default());
        }
    }

    fn end_group(&mut self) {
        self.rows[0] = 0;
        self.columns.iter_mut().for_each(|(_, sums)| sums[0] = 0.0);
    }

    /// Whether the row's first amount is the sum of at least `least` rows, but for rounding.
    fn are_in(&self, at: usize, least: usize) -> bool {
        let mut amounts =
            self.columns.iter().filter_map(|(data, sums)| Some((data[at].number()?, sums)));
        amounts.next().is_some_and(|(amount, sums)| {
            let matches = |span: usize| (sums[span] - amount).abs() < 0.005 * amount;
            (0..2).any(|span| self.rows[span] >= least && matches(span))
        })
    }
}
