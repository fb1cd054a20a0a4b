//! Tables, declared a column at a time.

use maud::{Markup, Render, html};

/// A column that is blank in every row is left out, so one declaration serves every kind of job.
pub(super) struct Table<'a, Row> {
    name: &'a str,
    rows: &'a [Row],
    columns: Vec<Column>,
}

struct Column {
    heading: &'static str,
    class: &'static str,
    cells: Vec<Markup>,
}

impl<'a, Row> Table<'a, Row> {
    /// `name` is for screen readers.
    pub(super) fn new(name: &'a str, rows: &'a [Row]) -> Self {
        Self { name, rows, columns: Vec::new() }
    }

    pub(super) fn text<C: Render>(
        self,
        heading: &'static str,
        cell: impl Fn(&'a Row) -> C,
    ) -> Self {
        self.column(heading, "text", cell)
    }

    pub(super) fn number<C: Render>(
        self,
        heading: &'static str,
        cell: impl Fn(&'a Row) -> C,
    ) -> Self {
        self.column(heading, "number", cell)
    }

    pub(super) fn column<C: Render>(
        mut self,
        heading: &'static str,
        class: &'static str,
        cell: impl Fn(&'a Row) -> C,
    ) -> Self {
        let cells: Vec<Markup> = self.rows.iter().map(|row| cell(row).render()).collect();
        if cells.iter().any(|cell| !cell.0.is_empty()) {
            self.columns.push(Column { heading, class, cells });
        }
        self
    }
}

impl<Row> Render for Table<'_, Row> {
    fn render(&self) -> Markup {
        html! {
            // Focusable, so that a keyboard can scroll a wide table.
            div.scroll tabindex="0" role="group" aria-label=(self.name) {
                table {
                    thead { tr {
                        @for column in &self.columns {
                            th scope="col" class=(column.class) { (column.heading) }
                        }
                    } }
                    tbody {
                        @for row in 0..self.rows.len() {
                            tr {
                                @for column in &self.columns {
                                    td class=(column.class) { (column.cells[row]) }
                                }
                            }
                        }
                    }
                }
            }
        }
    }
}
