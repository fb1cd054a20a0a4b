//! Aligned text for people: columns of rows, and labelled facts.

use std::io::{self, Write};

use comfy_table::{CellAlignment, ColumnConstraint, Table, presets};

use super::Output;
use super::listing::readable;
pub(in crate::cli) use crate::report::Facts;
use crate::report::{self, Value};
use crate::table::printable;

const GAP: u16 = 2;
/// However narrow the terminal, a table keeps this many columns.
const FEWEST_COLUMNS: usize = 4;

struct Column {
    title: String,
    alignment: CellAlignment,
    cells: Vec<String>,
}

/// A table built column by column. A column with nothing in it is left out.
pub(in crate::cli) struct Grid<'a, T> {
    records: &'a [T],
    columns: Vec<Column>,
}

impl<'a, T> Grid<'a, T> {
    pub(in crate::cli) fn of(records: &'a [T]) -> Self {
        Self { records, columns: Vec::new() }
    }

    pub(in crate::cli) fn text<C>(self, title: &str, cell: impl Fn(&T) -> C) -> Self
    where
        C: Into<Option<String>>,
    {
        self.add(title, CellAlignment::Left, &|record| cell(record).into())
    }

    pub(in crate::cli) fn figure<C>(self, title: &str, cell: impl Fn(&T) -> C) -> Self
    where
        C: Into<Option<String>>,
    {
        self.add(title, CellAlignment::Right, &|record| cell(record).into())
    }

    fn add(
        mut self,
        title: &str,
        alignment: CellAlignment,
        cell: &dyn Fn(&T) -> Option<String>,
    ) -> Self {
        let shown = |record| printable(&cell(record).unwrap_or_default()).into_owned();
        let cells: Vec<_> = self.records.iter().map(shown).collect();
        if cells.iter().any(|cell| !cell.is_empty()) {
            self.columns.push(Column { title: title.to_owned(), alignment, cells });
        }
        self
    }

    pub(in crate::cli) fn write(self, out: &mut Output) -> io::Result<()> {
        if self.columns.is_empty() {
            return Ok(());
        }
        write_columns(&self.columns, out)
    }
}

/// Writes a report's table under its title, and then any simulated intervals.
pub(in crate::cli) fn draw(table: &report::Table, out: &mut Output) -> io::Result<()> {
    if table.is_empty() {
        return Ok(());
    }
    let cell = |value: &Value| match value.note.as_str() {
        "" => printable(&value.text).into_owned(),
        note => printable(&format!("{} ({note})", value.text)).into_owned(),
    };
    let column = |column: &report::Column| Column {
        title: column.title.clone(),
        alignment: if column.role.is_figure() { CellAlignment::Right } else { CellAlignment::Left },
        cells: column.values.iter().map(cell).collect(),
    };
    writeln!(out, "\n{}", table.title)?;
    write_columns(&table.columns.iter().map(column).collect::<Vec<_>>(), out)?;
    table.intervals().map_or(Ok(()), |intervals| draw(&intervals, out))
}

/// Columns that pass the terminal's right edge are left out, and named.
fn write_columns(columns: &[Column], out: &mut Output) -> io::Result<()> {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).set_header(columns.iter().map(|column| &column.title));
    for row in 0..columns[0].cells.len() {
        table.add_row(columns.iter().map(|column| &column.cells[row]));
    }
    let shown = fitting(&table.column_max_content_widths(), out.width());
    for (index, (layout, column)) in table.column_iter_mut().zip(columns).enumerate() {
        layout.set_padding((0, GAP)).set_cell_alignment(column.alignment);
        if index >= shown {
            layout.set_constraint(ColumnConstraint::Hidden);
        }
    }
    writeln!(out, "{}", table.trim_fmt())?;
    if shown < columns.len() {
        let titles: Vec<_> = columns[shown..].iter().map(|column| column.title.as_str()).collect();
        writeln!(out, "(A wider terminal also shows: {}.)", titles.join(", "))?;
    }
    Ok(())
}

/// How many columns of these widths to show.
fn fitting(widths: &[u16], room: Option<usize>) -> usize {
    let Some(room) = room else { return widths.len() };
    let mut used = 0;
    let fit = widths.iter().take_while(|&&width| {
        used += usize::from(width) + usize::from(GAP);
        used <= room + usize::from(GAP)
    });
    fit.count().max(FEWEST_COLUMNS).min(widths.len())
}

impl Facts {
    pub(in crate::cli) fn write(&self, out: &mut Output) -> io::Result<()> {
        let width = self.0.iter().map(|(label, _)| label.len()).max().unwrap_or_default();
        for (label, value) in &self.0 {
            let value = readable(label, value.clone()).unwrap_or_default();
            writeln!(out, "{label:width$}  {}", printable(&value))?;
        }
        Ok(())
    }
}

#[test]
fn columns_fit_to_the_last_character() {
    let widths = [10; 6];
    assert_eq!(fitting(&widths, None), 6);
    assert_eq!(fitting(&widths, Some(70)), 6);
    assert_eq!(fitting(&widths, Some(69)), 5);
    assert_eq!(fitting(&widths, Some(1)), FEWEST_COLUMNS);
}
