//! A result as people read it: its decision, verdict, totals, tables and number formats, each
//! described once. The terminal, the console and workbooks only draw what is here.
//!
//! The columns of CSV files, which scripts rely on, are in `table`, which also reads them back.

pub(crate) mod backtest;
pub(crate) mod changes;
pub(crate) mod curve;
mod decision;
mod facts;
pub(crate) mod files;
pub(crate) mod format;
pub(crate) mod rows;
pub(crate) mod suggestion;
mod table;
pub(crate) mod timeline;
pub(crate) mod totals;
pub(crate) mod verdict;
pub(crate) mod why;
pub(crate) mod words;

pub(crate) use decision::Decision;
pub(crate) use facts::{Facts, provenance};
pub(crate) use table::{Column, Estimate, Role, Table, Value};

/// How a statement should strike its reader. Its words always say the same.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Tone {
    Good,
    Caution,
    Bad,
    Busy,
    Plain,
}
