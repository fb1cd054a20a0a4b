//! The way back from a stock point's field to its place in the file.

use crate::api::v1;
use crate::table::columns::{Column, Field};
use crate::table::findings::Rows;

/// Where each part of a system came from.
#[derive(Clone, Debug, Default)]
pub(crate) struct Origin {
    /// Each sheet's title, and for each stock point the number of its row there, or 0 for none.
    pub(super) sheets: Vec<(String, Vec<u32>)>,
    pub(super) feeds: Vec<Fed>,
    /// The first of the suppliers that had no row, and lead to that of a site below them.
    pub(super) first_added: Option<usize>,
}

/// A column or setting that fed a field.
#[derive(Clone, Debug)]
pub(super) struct Fed {
    pub(super) column: Column,
    /// `None`: a setting.
    pub(super) sheet: Option<usize>,
    pub(super) label: String,
}

impl Origin {
    /// The number of the row of `sheet` that fed a stock point.
    pub(in crate::table) fn row(&self, sheet: usize, point: usize) -> Option<u32> {
        self.sheets[sheet].1.get(point).copied().filter(|row| *row != 0)
    }

    /// The same, but none for a point that only borrows its row.
    pub(in crate::table) fn own_row(&self, sheet: usize, point: usize) -> Option<u32> {
        self.row(sheet, point).filter(|_| self.first_added.is_none_or(|first| point < first))
    }

    /// Where `field` of `stock_points[index]` came from, such as `row 4, column "TAT (days)"`.
    ///
    /// `field` may be a path into a cost curve, or empty for the whole row.
    pub(crate) fn place(&self, index: usize, field: &str) -> String {
        self.places(&[index], 1, field)
    }

    /// A warning about the system, after the rows and columns that it concerns.
    pub(crate) fn warning(&self, warning: &v1::Warning) -> String {
        let first: Vec<_> = warning.stock_points.iter().map(|index| *index as usize).collect();
        match first[..] {
            [] => warning.description.clone(),
            _ => {
                // What a fit fills in has no column.
                let field =
                    if warning.kind() == v1::WarningKind::History { "" } else { &warning.field };
                let place = self.places(&first, warning.count as usize, field);
                format!("{place}: {}", warning.description)
            }
        }
    }

    /// The place of `field` in `count` stock points, of which these are the first.
    pub(in crate::table) fn places(&self, first: &[usize], count: usize, field: &str) -> String {
        let field = field.split(['.', '[']).next().unwrap_or_default();
        let feeds = |fed: &Fed| match fed.column.entry().field {
            Field::Assemblies => field == "assemblies",
            _ => fed.column.field().name() == field,
        };
        let mut place = self.describe(first, count, &feeds);
        if !field.is_empty() && !self.feeds.iter().any(feeds) {
            place += &format!(", {field} (no such column)");
        }
        place
    }

    /// The place of one column's values for these stock points.
    pub(super) fn of_column(&self, points: &[usize], column: Column) -> String {
        self.describe(&points[..points.len().min(5)], points.len(), &|fed| fed.column == column)
    }

    fn describe(&self, first: &[usize], count: usize, is_meant: &dyn Fn(&Fed) -> bool) -> String {
        let labels = |sheet: Option<usize>| {
            let feeds = self.feeds.iter().filter(|fed| fed.sheet == sheet && is_meant(fed));
            feeds.map(|fed| fed.label.as_str()).collect::<Vec<_>>()
        };
        let rows_in = |sheet: usize| {
            let mut rows: Vec<_> = first.iter().filter_map(|at| self.row(sheet, *at)).collect();
            rows.sort_unstable();
            rows.dedup();
            // In a join, many stock points share a row, so only a flat table's can be counted.
            let more = if self.sheets.len() == 1 { count.saturating_sub(first.len()) } else { 0 };
            (!rows.is_empty()).then(|| rows.into_iter().collect::<Rows>().and_more(more))
        };
        let with_rows =
            || (0..self.sheets.len()).filter_map(|sheet| Some((sheet, rows_in(sheet)?)));
        let mut sheets: Vec<_> =
            with_rows().filter(|(at, _)| !labels(Some(*at)).is_empty()).collect();
        if sheets.is_empty() {
            sheets.extend(with_rows());
        }
        let last = sheets.len().saturating_sub(1);
        let places = sheets.into_iter().enumerate().map(|(nth, (sheet, rows))| {
            let mut labels =
                [labels(Some(sheet)), labels(None).into_iter().filter(|_| nth == last).collect()]
                    .concat();
            labels.dedup();
            let title = &self.sheets[sheet].0;
            let title = if title.is_empty() { String::new() } else { format!("{title}: ") };
            let comma = if labels.is_empty() { "" } else { ", " };
            format!("{title}{rows}{comma}{}", labels.join(" and "))
        });
        let place = places.collect::<Vec<_>>().join(" with ");
        match first.first() {
            Some(index) if place.is_empty() => format!("stock point {}", index.saturating_add(1)),
            _ if self.sheets.len() > 1 && count > first.len() => {
                format!("{place} ({count} stock points)")
            }
            _ => place,
        }
    }
}
