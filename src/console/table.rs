//! Tables, declared a column at a time.

use maud::{Markup, Render, html};

use super::chart;
use super::layout::{self, name};
use crate::report::{self, Role, Value};

/// A column that is blank in every row is left out, so one declaration serves every kind of job.
pub(super) struct Table<'a, Row> {
    name: &'a str,
    rows: &'a [Row],
    columns: Vec<Column>,
}

struct Column {
    heading: String,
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
            self.columns.push(Column { heading: heading.to_owned(), class, cells });
        }
        self
    }
}

/// Gives the link for a row's item or site, from the two names. The site is empty for an item.
pub(super) type Linker<'a> = &'a dyn Fn(&str, &str) -> Markup;

impl<'a> Table<'a, ()> {
    /// A table that the report describes.
    pub(super) fn drawn(table: &'a report::Table, link: Option<Linker>) -> Self {
        let items = table.columns.iter().find(|column| column.role == Role::Item);
        let cell = |role, row: usize, value: &Value| match (role, link) {
            _ if value.text.is_empty() => Markup::default(),
            (Role::Item, Some(link)) => link(&value.text, ""),
            (Role::Site, Some(link)) => {
                link(items.map_or("", |items| &items.values[row].text), &value.text)
            }
            (Role::Item | Role::Site | Role::Key, _) => name(&value.text),
            (Role::Words | Role::Figure | Role::Answer, _) => draw(value),
        };
        let columns = table.columns.iter().map(|report::Column { title, role, values }| Column {
            heading: title.clone(),
            class: match role {
                _ if values.iter().any(|value| value.share.is_some()) => "gauge wide",
                Role::Answer => "number stock",
                Role::Figure => "number",
                Role::Item | Role::Site | Role::Key | Role::Words => "text",
            },
            cells: values.iter().enumerate().map(|(row, value)| cell(*role, row, value)).collect(),
        });
        Self { name: &table.title, rows: &[], columns: columns.collect() }
    }

    /// Goes on with columns that only a page can draw.
    pub(super) fn beside<Row>(self, rows: &'a [Row]) -> Table<'a, Row> {
        Table { name: self.name, rows, columns: self.columns }
    }
}

fn draw(value: &Value) -> Markup {
    html! {
        @if let Some(share) = value.share {
            (chart::meter(share))
        } @else if let Some(tone) = value.tone {
            (tone.badge(&value.text))
        } @else if value.explanation.is_empty() {
            (value.text)
        } @else {
            details { summary { (value.text) } small { (value.explanation) } }
        }
        @if !value.note.is_empty() { small { (value.note) } }
        @if let Some(estimate) = &value.estimate {
            small { (estimate.range) }
            @if !estimate.solver_is_inside {
                small.toned.caution { "solver " (estimate.solver) ", outside" }
            } @else if !estimate.solver.is_empty() {
                small { "solver " (estimate.solver) }
            }
        }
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
                        @for row in 0..self.columns.first().map_or(0, |column| column.cells.len()) {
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

/// A described table in a card of its own, or nothing if it has no rows.
pub(super) fn card(id: &str, table: &report::Table, link: Option<Linker>, foot: Markup) -> Markup {
    let body = html! { (Table::drawn(table, link)) (foot) };
    html! { @if !table.is_empty() { (layout::card(id, &table.title, &table.note, body)) } }
}
