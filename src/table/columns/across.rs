//! Recognises a sheet whose headers are the names of sites, or of types of system.

use std::ops::ControlFlow;
use std::path::Path;

use foldhash::HashSet;

use super::catalogue::Column;
use super::heading::{Header, Heading};
use super::layout::{Feed, Layout};
use super::meaning::Meaning;
use crate::review::{loose_name, says_total};
use crate::table::frame::name;
use crate::table::grid::{Grid, Matrix};

/// The names that a list of sites has in one column, less what typing varies.
pub(in crate::table) struct Names {
    column: Column,
    loose: HashSet<String>,
}

impl Names {
    /// Empty unless the sheet is a list of sites.
    pub(in crate::table) fn listed(grid: &Grid, heading: &Heading, layout: &Layout) -> Vec<Self> {
        let is_list = layout.has(Column::Site) && !layout.has(Column::Item);
        let columns = [Column::Site, Column::SystemType].into_iter().filter(|_| is_list);
        let of_column = |column| {
            let (position, mut loose) = (position(layout, column)?, HashSet::default());
            // A fault is reported when the rows are read.
            let _ = grid.scan(&mut |row| {
                let cell =
                    row.cells.iter().find(|it| it.0 == position && row.number > heading.last_row);
                loose
                    .extend(cell.and_then(|(_, value)| name(value).ok()).map(|it| loose_name(&it)));
                ControlFlow::Continue(())
            });
            Some(Self { column, loose })
        };
        columns.filter_map(of_column).collect()
    }

    /// The sheet's layout, if it has items down the side, these names across, and nothing else.
    pub(in crate::table) fn across(
        &self,
        grid: &Grid,
        heading: &Heading,
        layout: &Layout,
    ) -> Option<Matrix> {
        let items = position(layout, Column::Item)?;
        let is_named = |header: &Header| self.loose.contains(&loose_name(&header.text));
        let named: Vec<_> = heading.headers.iter().filter(|it| is_named(it)).collect();
        let is_across = |at: usize| at == items || named.iter().any(|it| it.position == at);
        let is_matrix = named.len() >= self.loose.len().clamp(1, 2)
            && layout.inputs.iter().all(|it| matches!(it.feed, Feed::Cells(at) if is_across(at)));
        // A misspelt name is kept, so that it is reported.
        let holds_amounts = |it: &&Header| {
            it.position != items
                && (is_named(it) || it.is_over_number && says_total(&it.text).is_none())
        };
        let across = heading.headers.iter().filter(holds_amounts);
        is_matrix.then(|| Matrix {
            header_row: heading.number,
            items,
            across: across.map(|it| (it.position, it.text.clone())).collect(),
            headers: [Column::Item.name().into(), self.column.name().into(), amounts(grid)],
        })
    }
}

fn position(layout: &Layout, column: Column) -> Option<usize> {
    match layout.inputs.iter().find(|input| input.column == column)?.feed {
        Feed::Cells(position) => Some(position),
        Feed::Setting(_) => None,
    }
}

/// Only its title says what a matrix holds, as "Stock" and "Annual demand" do.
fn amounts(grid: &Grid) -> String {
    let file = Path::new(grid.file).file_stem().unwrap_or_default().to_string_lossy();
    let title = if grid.sheet.is_empty() { &*file } else { &grid.sheet };
    match Meaning::of(title).column().filter(|column| column.kind() != super::Kind::Name) {
        Some(_) => title.to_owned(),
        None => "Quantity".into(),
    }
}
