//! One statement for both databases, and the rows that come back.

use std::fmt::Write;

use sqlx::postgres::PgRow;
use sqlx::query::Query;
use sqlx::sqlite::SqliteRow;
use sqlx::{AssertSqlSafe, Database, Decode, Encode, Postgres, Row as _, Sqlite, Type};

use super::{Error, Result};

/// All the SQL that differs: a marker, its SQLite form and its PostgreSQL form.
const DIALECT: [(&str, &str, &str); 4] = [
    (
        "{now}",
        "CAST(unixepoch('subsec') * 1000 AS INTEGER)",
        "CAST(extract(epoch FROM clock_timestamp()) * 1000 AS BIGINT)",
    ),
    ("{json_object}", "json_group_object", "json_object_agg"),
    // A SQLite transaction holds the whole file.
    ("{lock}", "", "FOR UPDATE"),
    ("{lock_free_rows}", "", "FOR UPDATE SKIP LOCKED"),
];

/// A parameter. PostgreSQL needs to know the type even of a NULL.
#[derive(Clone, Debug)]
pub(super) enum Value {
    Integer(Option<i64>),
    Text(Option<String>),
    Bytes(Option<Vec<u8>>),
}

macro_rules! value_from {
    ($($source:ty => $variant:ident),*) => {$(
        impl From<$source> for Value {
            fn from(value: $source) -> Self {
                Some(value).into()
            }
        }

        impl From<Option<$source>> for Value {
            fn from(value: Option<$source>) -> Self {
                Self::$variant(value.map(Into::into))
            }
        }
    )*};
}
value_from!(i64 => Integer, u32 => Integer, bool => Integer, Vec<u8> => Bytes);
value_from!(&str => Text, &String => Text, String => Text);

/// An array of [`Value`]s.
macro_rules! values {
    ($($value:expr),* $(,)?) => { [$($crate::store::sql::Value::from($value)),*] };
}
pub(super) use values;

/// Text with `?` for each parameter. Only literals become text, so nothing can be injected.
#[derive(Clone, Debug, Default)]
pub(super) struct Sql {
    text: String,
    values: Vec<Value>,
}

impl Sql {
    pub(super) fn new(text: &'static str) -> Self {
        Self::default().then(text)
    }

    pub(super) fn then(mut self, text: &'static str) -> Self {
        self.text.push(' ');
        self.text.push_str(text);
        self
    }

    pub(super) fn then_all(mut self, other: Self) -> Self {
        self.text.push_str(&other.text);
        self.values.extend(other.values);
        self
    }

    pub(super) fn union(parts: impl IntoIterator<Item = Self>) -> Self {
        parts
            .into_iter()
            .reduce(|sql, part| sql.then("UNION ALL").then_all(part))
            .unwrap_or_default()
    }

    pub(super) fn bind(mut self, value: impl Into<Value>) -> Self {
        self.values.push(value.into());
        self
    }

    /// Appends `(?, ?, …)`, which must not be empty.
    pub(super) fn list(mut self, values: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        let mut separator = " (?";
        for value in values {
            self.text.push_str(separator);
            self.values.push(value.into());
            separator = ",?";
        }
        self.text.push(')');
        self
    }

    /// Appends `VALUES (…), (…)`.
    pub(super) fn rows(
        self,
        rows: impl IntoIterator<Item = impl IntoIterator<Item = Value>>,
    ) -> Self {
        let separators = std::iter::once("VALUES").chain(std::iter::repeat(","));
        rows.into_iter().zip(separators).fold(self, |sql, (row, text)| sql.then(text).list(row))
    }

    /// Binds each `{workspace}`. A statement that has none would reach every workspace's rows.
    pub(super) fn within(mut self, workspace: &str) -> Result<Self> {
        const MARKER: &str = "{workspace}";
        if !self.text.contains(MARKER) {
            return Err(Error::Internal(format!("no workspace is named in{}", self.text)));
        }
        while let Some(place) = self.text.find(MARKER) {
            self.values.insert(self.text[..place].matches('?').count(), workspace.into());
            self.text.replace_range(place..place + MARKER.len(), "?");
        }
        Ok(self)
    }

    pub(super) fn for_sqlite(mut self) -> Statement<Sqlite> {
        self.translate(|(_, sqlite, _)| sqlite);
        bind_all(self.text, self.values)
    }

    pub(super) fn for_postgres(mut self) -> Statement<Postgres> {
        self.translate(|(_, _, postgres)| postgres);
        let mut parts = self.text.split('?');
        let mut text = parts.next().unwrap_or_default().to_owned();
        for (number, part) in (1..).zip(parts) {
            let _ = write!(text, "${number}{part}");
        }
        bind_all(text, self.values)
    }

    fn translate(&mut self, form: fn((&str, &'static str, &'static str)) -> &'static str) {
        for phrase in DIALECT {
            if self.text.contains(phrase.0) {
                self.text = self.text.replace(phrase.0, form(phrase));
            }
        }
    }
}

type Statement<D> = Query<'static, D, <D as Database>::Arguments>;

pub(super) fn bind_all<D: Database>(text: String, values: Vec<Value>) -> Statement<D>
where
    Option<i64>: Encode<'static, D> + Type<D>,
    Option<String>: Encode<'static, D> + Type<D>,
    Option<Vec<u8>>: Encode<'static, D> + Type<D>,
{
    values.into_iter().fold(sqlx::query(AssertSqlSafe(text)), |query, value| match value {
        Value::Integer(value) => query.bind(value),
        Value::Text(value) => query.bind(value),
        Value::Bytes(value) => query.bind(value),
    })
}

pub(super) enum Row {
    Sqlite(SqliteRow),
    Postgres(PgRow),
}

pub(super) trait Column:
    for<'r> Decode<'r, Sqlite> + Type<Sqlite> + for<'r> Decode<'r, Postgres> + Type<Postgres>
{
}
impl Column for i64 {}
impl Column for String {}
impl Column for Vec<u8> {}

impl Row {
    pub(super) fn maybe<T: Column>(&self, column: &str) -> Result<Option<T>> {
        Ok(match self {
            Self::Sqlite(row) => row.try_get(column)?,
            Self::Postgres(row) => row.try_get(column)?,
        })
    }

    /// Goes through `Option`, as sqlx would read a SQLite NULL as 0.
    pub(super) fn get<T: Column>(&self, column: &str) -> Result<T> {
        self.maybe(column)?.ok_or_else(|| Error::Damaged(format!("{column} is missing")))
    }

    pub(super) fn count<T: TryFrom<i64>>(&self, column: &str) -> Result<T> {
        let value: i64 = self.get(column)?;
        value.try_into().map_err(|_| Error::Damaged(format!("{column} cannot be {value}")))
    }

    pub(super) fn maybe_count<T: TryFrom<i64>>(&self, column: &str) -> Result<Option<T>> {
        self.maybe::<i64>(column)?.map(|_| self.count(column)).transpose()
    }

    pub(super) fn flag(&self, column: &str) -> Result<bool> {
        Ok(self.get::<i64>(column)? != 0)
    }

    pub(super) fn text_or_empty(&self, column: &str) -> Result<String> {
        Ok(self.maybe(column)?.unwrap_or_default())
    }

    pub(super) fn message<M: prost::Message + Default>(&self, column: &str) -> Result<Option<M>> {
        Ok(self.maybe::<Vec<u8>>(column)?.map(|bytes| M::decode(bytes.as_slice())).transpose()?)
    }
}
