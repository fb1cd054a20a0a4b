//! The second step begins: which row of a grid is its header, and which column each header names.

mod across;
mod advice;
mod catalogue;
mod column;
mod counts;
mod heading;
mod layout;
mod mapping;
mod meaning;

pub(super) use across::Names;
pub(super) use advice::{judge_unknown, require_failures};
pub(super) use catalogue::{CATALOGUE, Column};
pub(super) use column::{Field, Kind};
pub(super) use heading::{Header, Heading};
pub(super) use layout::{Feed, Input, Layout, PLANNED, is_plan_header, settings};
pub(super) use mapping::Vocabulary;
