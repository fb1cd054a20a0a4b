//! The second step ends: the rows below a header, as named columns of numbers and names.
//!
//! Values are held by column, since most doubts are about a column as a whole.

mod conventions;
mod evidence;
mod read;
mod tidy;
mod totals;

use foldhash::HashMap;

pub(super) use conventions::{Conventions, name};
pub(super) use evidence::says_none;
pub(super) use read::{Reading, read, read_settings};

use super::columns::{Column, Input};
use super::number::may_be_same_currency;
use crate::api::v1;

/// A number, a name or a cost curve, by its column's kind; or nothing. It takes eight bytes, where
/// an enum would take sixteen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Datum(u64);

impl Datum {
    /// These bits are no finite number's.
    pub(super) const BLANK: Self = Self(u64::MAX);

    pub(super) fn is_blank(self) -> bool {
        self == Self::BLANK
    }

    pub(super) fn filled(self) -> Option<Self> {
        (!self.is_blank()).then_some(self)
    }

    pub(super) fn number(self) -> Option<f64> {
        self.filled().map(|datum| f64::from_bits(datum.0))
    }
}

impl From<f64> for Datum {
    fn from(number: f64) -> Self {
        Self(number.to_bits())
    }
}

/// The names, curves and currency that all sheets share. A name is one datum wherever it stands.
#[derive(Default)]
pub(super) struct Pool {
    names: Vec<String>,
    data: HashMap<String, Datum>,
    curves: Vec<v1::CostCurve>,
    currency: Option<&'static str>,
}

impl Pool {
    pub(super) fn add_name(&mut self, name: &str) -> Datum {
        self.find(name).unwrap_or_else(|| {
            let datum = Datum(self.names.len() as u64);
            self.names.push(name.to_owned());
            self.data.insert(name.to_owned(), datum);
            datum
        })
    }

    pub(super) fn find(&self, name: &str) -> Option<Datum> {
        self.data.get(name).copied()
    }

    /// Empty for a blank.
    pub(super) fn name(&self, datum: Datum) -> &str {
        self.names.get(datum.0 as usize).map_or("", String::as_str)
    }

    fn add_curve(&mut self, curve: v1::CostCurve) -> Datum {
        self.curves.push(curve);
        Datum(self.curves.len() as u64 - 1)
    }

    pub(super) fn curve(&self, datum: Datum) -> Option<&v1::CostCurve> {
        self.curves.get(datum.0 as usize)
    }

    pub(super) fn curve_mut(&mut self, datum: Datum) -> Option<&mut v1::CostCurve> {
        self.curves.get_mut(datum.0 as usize)
    }

    /// Refuses a second currency, since nothing here converts between them.
    fn note_currency(&mut self, currency: &'static str) -> Result<(), String> {
        match self.currency {
            Some(first) if !may_be_same_currency(first, currency) => Err(format!(
                "this is in {currency}, but other money is in {first}; use one currency"
            )),
            // A code says more than a sign that several currencies share.
            Some(first) if first.len() == 3 && first.is_ascii() => Ok(()),
            _ => {
                self.currency = Some(currency);
                Ok(())
            }
        }
    }
}

/// One column's values, a datum for each row.
pub(super) struct Series {
    pub(super) input: Input,
    pub(super) data: Vec<Datum>,
    /// What was done to them, in words.
    pub(super) conversions: Vec<String>,
}

impl Series {
    pub(super) fn numbers(&self) -> impl Iterator<Item = f64> {
        self.data.iter().filter_map(|datum| datum.number())
    }
}

/// A sheet's values.
#[derive(Default)]
pub(super) struct Frame {
    pub(super) series: Vec<Series>,
    /// Each row's number in the sheet.
    pub(super) rows: Vec<u32>,
}

impl Frame {
    pub(super) fn get(&self, column: Column) -> Option<&Series> {
        self.series.iter().find(|series| series.input.column == column)
    }

    pub(super) fn get_mut(&mut self, column: Column) -> Option<&mut Series> {
        self.series.iter_mut().find(|series| series.input.column == column)
    }

    pub(super) fn has(&self, column: Column) -> bool {
        self.get(column).is_some()
    }

    /// The column's data. Empty if there is no such column.
    pub(super) fn data(&self, column: Column) -> &[Datum] {
        self.get(column).map_or(&[], |series| &series.data)
    }

    pub(super) fn at(&self, column: Column, index: usize) -> Datum {
        self.data(column).get(index).copied().unwrap_or(Datum::BLANK)
    }
}

/// The different data that are not blank, in order of first appearance.
pub(super) fn distinct<'a>(data: impl IntoIterator<Item = &'a Datum>) -> Vec<Datum> {
    let (mut seen, mut last) = (foldhash::HashSet::default(), Datum::BLANK);
    let changes = data.into_iter().filter(|datum| std::mem::replace(&mut last, **datum) != **datum);
    changes.filter(|datum| !datum.is_blank() && seen.insert(**datum)).copied().collect()
}
