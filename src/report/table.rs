//! A table for people, in no particular medium.

use super::Tone;
use super::format::Style;
use crate::api::v1::Interval;

/// A column that is blank in every row is left out, so one declaration serves every kind of job.
pub(crate) struct Table {
    pub(crate) title: String,
    /// What a reader needs to know to read it.
    pub(crate) note: String,
    pub(crate) columns: Vec<Column>,
}

#[derive(Clone)]
pub(crate) struct Column {
    pub(crate) title: String,
    pub(crate) role: Role,
    pub(crate) values: Vec<Value>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Item,
    Site,
    /// Whatever else tells rows apart.
    Key,
    Words,
    Figure,
    /// The figure that the table is about.
    Answer,
}

impl Role {
    pub(crate) fn is_figure(self) -> bool {
        matches!(self, Self::Figure | Self::Answer)
    }
}

#[derive(Clone, Default)]
pub(crate) struct Value {
    pub(crate) text: String,
    /// A few words to show beside it.
    pub(crate) note: String,
    pub(crate) tone: Option<Tone>,
    /// A sentence, for a reader who asks.
    pub(crate) explanation: String,
    /// The value as a part of a whole, for a bar.
    pub(crate) share: Option<f64>,
    pub(crate) estimate: Option<Estimate>,
}

/// A simulated figure's 95% interval, and the solver's value for it.
#[derive(Clone)]
pub(crate) struct Estimate {
    pub(crate) range: String,
    /// Empty where the solver does not cover the system.
    pub(crate) solver: String,
    pub(crate) solver_is_inside: bool,
}

impl Estimate {
    pub(crate) fn new(Interval { low, high, solver }: Interval, style: Style) -> Self {
        // Allows for the solver's own accuracy, since a figure that never varied has no width.
        let is_inside = |solver: f64| {
            let slack = 1e-9 * (1.0 + solver.abs());
            low - slack <= solver && solver <= high + slack
        };
        Self {
            range: format!("{} to {}", style.show(low), style.show(high)),
            solver: solver.map(|value| style.show(value)).unwrap_or_default(),
            solver_is_inside: solver.is_none_or(is_inside),
        }
    }
}

impl Value {
    pub(crate) fn estimated(value: f64, interval: Option<Interval>, style: Style) -> Self {
        Self { estimate: interval.map(|it| Estimate::new(it, style)), ..style.show(value).into() }
    }

    pub(crate) fn noted(self, note: impl Into<String>) -> Self {
        Self { note: note.into(), ..self }
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self { text, ..Self::default() }
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map(Into::into).unwrap_or_default()
    }
}

/// A table being declared, a column at a time.
pub(crate) struct Columns<'a, Row> {
    rows: &'a [Row],
    columns: Vec<Column>,
}

impl<'a, Row> Columns<'a, Row> {
    pub(crate) fn add<V: Into<Value>>(
        mut self,
        title: &str,
        role: Role,
        value: impl Fn(&'a Row) -> V,
    ) -> Self {
        let values: Vec<Value> = self.rows.iter().map(|row| value(row).into()).collect();
        if values.iter().any(|value| !value.text.is_empty()) {
            self.columns.push(Column { title: title.to_owned(), role, values });
        }
        self
    }

    pub(crate) fn place(self, place: impl Fn(&'a Row) -> (&'a str, &'a str)) -> Self {
        self.add("Item", Role::Item, |row| place(row).0).add("Site", Role::Site, |row| place(row).1)
    }

    pub(crate) fn text<V: Into<Value>>(self, title: &str, value: impl Fn(&'a Row) -> V) -> Self {
        self.add(title, Role::Words, value)
    }

    pub(crate) fn figure<V: Into<Value>>(self, title: &str, value: impl Fn(&'a Row) -> V) -> Self {
        self.add(title, Role::Figure, value)
    }

    pub(crate) fn titled(self, title: &str, note: &str) -> Table {
        Table { title: title.to_owned(), note: note.to_owned(), columns: self.columns }
    }
}

impl Table {
    pub(crate) fn of<Row>(rows: &[Row]) -> Columns<'_, Row> {
        Columns { rows, columns: Vec::new() }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.columns.is_empty()
    }

    /// The estimates as a table of their own, for a medium with one line to a row.
    pub(crate) fn intervals(&self) -> Option<Self> {
        let is_estimated = |column: &&Column| column.values.iter().any(|it| it.estimate.is_some());
        self.columns.iter().find(is_estimated)?;
        let names = self.columns.iter().take_while(|column| !column.role.is_figure());
        let pairs = self.columns.iter().filter(is_estimated).flat_map(|column| {
            let part = |title: &str, pick: fn(&Estimate) -> &str| Column {
                title: title.to_owned(),
                role: Role::Figure,
                values: (column.values.iter())
                    .map(|value| value.estimate.as_ref().map(pick).into())
                    .collect(),
            };
            [part(&column.title, |it| &it.range), part("Solver", |it| &it.solver)]
        });
        let pairs = pairs.filter(|column| column.values.iter().any(|it| !it.text.is_empty()));
        Some(Self {
            title: "Simulated 95% intervals, beside the solver's values".to_owned(),
            note: String::new(),
            columns: names.cloned().chain(pairs).collect(),
        })
    }
}
