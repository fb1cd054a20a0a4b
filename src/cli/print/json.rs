//! Canonical proto JSON: one message, a line of JSON Lines, or lists written as their rows arrive.

use std::io::{self, Write};

use prost::Name;
use serde::Serialize;

use crate::api::reflection::Json;

pub(in crate::cli) fn write(message: &impl Name, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "{}", serde_json::to_string_pretty(&Json::of(message))?)
}

pub(in crate::cli) fn write_line(message: &impl Name, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "{}", serde_json::to_string(&Json::of(message))?)
}

/// An object whose lists may be too long to hold. Each of their rows takes one line.
#[derive(Default)]
pub(in crate::cli) struct Object {
    has_fields: bool,
    /// Rows in the list that is open, if one is.
    rows: Option<usize>,
}

impl Object {
    pub(in crate::cli) fn field(
        &mut self,
        name: &str,
        value: &impl Serialize,
        out: &mut impl Write,
    ) -> io::Result<()> {
        self.begin_field(name, out)?;
        out.write_all(serde_json::to_string_pretty(value)?.replace('\n', "\n  ").as_bytes())
    }

    pub(in crate::cli) fn begin_list(
        &mut self,
        name: &str,
        out: &mut impl Write,
    ) -> io::Result<()> {
        self.begin_field(name, out)?;
        self.rows = Some(0);
        out.write_all(b"[")
    }

    /// Adds to the list that was begun last.
    pub(in crate::cli) fn extend(
        &mut self,
        rows: &[impl Name],
        out: &mut impl Write,
    ) -> io::Result<()> {
        let written = self.rows.get_or_insert_default();
        for row in rows {
            out.write_all(if *written == 0 { b"\n    " } else { b",\n    " })?;
            out.write_all(&serde_json::to_vec(&Json::of(row))?)?;
            *written += 1;
        }
        Ok(())
    }

    pub(in crate::cli) fn end(mut self, out: &mut impl Write) -> io::Result<()> {
        self.end_list(out)?;
        out.write_all(b"\n}\n")
    }

    fn begin_field(&mut self, name: &str, out: &mut impl Write) -> io::Result<()> {
        self.end_list(out)?;
        let opening = if self.has_fields { ',' } else { '{' };
        self.has_fields = true;
        write!(out, "{opening}\n  \"{name}\": ")
    }

    fn end_list(&mut self, out: &mut impl Write) -> io::Result<()> {
        match self.rows.take() {
            None => Ok(()),
            Some(0) => out.write_all(b"]"),
            Some(_) => out.write_all(b"\n  ]"),
        }
    }
}
