//! A sheet with a column for each site, seen as one with a row for each item and site.

use std::ops::ControlFlow;

use super::{Row, Value, Visit};

/// How a matrix is laid out.
pub(in crate::table) struct Matrix {
    pub(in crate::table) header_row: u32,
    /// The position of the items' names.
    pub(in crate::table) items: usize,
    /// The position and header of each column of amounts, in order.
    pub(in crate::table) across: Vec<(usize, String)>,
    /// What to call the items, the headers and the amounts.
    pub(in crate::table) headers: [String; 3],
}

impl Matrix {
    /// Shows `visit` a row for each of the amounts in `row`, all under its number.
    pub(super) fn unfold(&self, row: &Row<'_>, visit: Visit<'_>) -> ControlFlow<()> {
        let mut long = Row { number: row.number, is_hidden: row.is_hidden, ..Row::default() };
        if row.number == self.header_row {
            long.cells = self.headers.iter().map(|it| Value::Text(it.into())).enumerate().collect();
            return visit(&long);
        }
        let item = row.cells.iter().find(|(position, _)| *position == self.items);
        for (position, amount) in row.cells.iter().filter(|_| row.number > self.header_row) {
            let Ok(at) = self.across.binary_search_by_key(position, |it| it.0) else { continue };
            long.cells.clear();
            long.cells.extend(item.map(|(_, name)| (0, name.clone())));
            long.cells.extend([(1, Value::Text((&self.across[at].1).into())), (2, amount.clone())]);
            long.merged = row.merged.contains(position).then_some(2).into_iter().collect();
            visit(&long)?;
        }
        ControlFlow::Continue(())
    }
}
