//! What is wrong with a file.

use std::fmt;

/// Enough to show every kind of fault without burying the first.
const PROBLEMS_KEPT: usize = 30;

/// Why a file could not be read.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct TableError {
    /// The first problems, each with its place and cause.
    pub(crate) problems: Vec<String>,
    /// How many were found in all.
    pub(crate) count: usize,
}

impl TableError {
    pub(super) fn add(&mut self, problem: impl fmt::Display) {
        self.count += 1;
        if self.problems.len() < PROBLEMS_KEPT {
            self.problems.push(problem.to_string());
        }
    }

    /// Fails if any problem was added.
    pub(super) fn into_result(self) -> Result<(), Self> {
        if self.count == 0 { Ok(()) } else { Err(self) }
    }
}

impl From<String> for TableError {
    fn from(problem: String) -> Self {
        Self { problems: vec![problem], count: 1 }
    }
}

impl fmt::Display for TableError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.problems.join("\n"))?;
        match self.count.saturating_sub(self.problems.len()) {
            0 => Ok(()),
            more => write!(f, "\nand {more} more"),
        }
    }
}

impl std::error::Error for TableError {}
