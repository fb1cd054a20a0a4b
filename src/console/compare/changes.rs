//! The rows that differ between two jobs, cut to what a page can hold.

use maud::{Markup, html};
use tonic::Status;

use crate::api::Client;
use crate::api::v1::{Change, ChangeKind, CompareJobsRequest, Comparison};
use crate::console::format;
use crate::console::layout::{Tone, card, name};
use crate::console::table::Table;

const SHOWN_PER_PART: usize = 100;
const SHOWN_PER_ROW: usize = 30;
/// Reading on past the rows shown gives their counts, and reaches the later parts.
const MOST_READ: u64 = 20_000;

#[derive(Default)]
pub(super) struct Differences {
    pub(super) comparison: Comparison,
    parts: Vec<Part>,
    /// Whether reading stopped within the last part.
    cut_short: bool,
}

struct Part {
    name: String,
    shown: Vec<Change>,
    count: u64,
}

impl Differences {
    pub(super) async fn read(client: &Client, before: &str, after: &str) -> Result<Self, Status> {
        let request =
            CompareJobsRequest { before_job_id: before.to_owned(), after_job_id: after.to_owned() };
        let mut stream = client.audit().compare_jobs(request).await?.into_inner();
        let mut differences = Self::default();
        while let Some(message) = stream.message().await? {
            if differences.parts.iter().map(|part| part.count).sum::<u64>() >= MOST_READ {
                differences.cut_short = true;
                break;
            }
            differences.comparison = message.comparison.unwrap_or(differences.comparison);
            message.changes.into_iter().for_each(|change| differences.add(change));
        }
        Ok(differences)
    }

    fn add(&mut self, mut change: Change) {
        // The busiest shops only repeat rows of the shops' own part.
        change.fields.retain(|field| !field.field.starts_with("busiest_shops"));
        if change.part == "summary" && change.fields.is_empty() {
            return;
        }
        match self.parts.iter_mut().find(|part| part.name == change.part) {
            Some(part) => {
                part.count += 1;
                if part.shown.len() < SHOWN_PER_PART {
                    part.shown.push(change);
                }
            }
            None => {
                self.parts.push(Part { name: change.part.clone(), shown: vec![change], count: 1 })
            }
        }
    }

    pub(super) fn cards(&self, before: &str, after: &str) -> Markup {
        let omits_rows = self.parts.iter().any(|part| part.count > part.shown.len() as u64);
        html! {
            @if omits_rows {
                p.notice {
                    @if self.cut_short {
                        "These jobs differ in too many rows to read here, so later parts may be missing. "
                    }
                    "For every difference, run " code { "rotable jobs compare " (before) " " (after) }
                }
            }
            @for (index, part) in self.parts.iter().enumerate() {
                (part.card(self.cut_short && index + 1 == self.parts.len()))
            }
        }
    }
}

impl Part {
    fn title(&self) -> &str {
        match self.name.as_str() {
            "request" => "Goal and options",
            "summary" => "Summary",
            "input" => "Input",
            "points" => "Plan",
            "shops" => "Repair shops",
            "sites" => "Sites",
            "purchases" => "What to buy",
            "frontier" => "Frontier",
            other => other,
        }
    }

    fn card(&self, unfinished: bool) -> Markup {
        let (shown, count) = (self.shown.len(), format::count(self.count));
        let note = if unfinished {
            format!("The first {shown} of at least {count} rows that differ.")
        } else if self.count > shown as u64 {
            format!("The first {shown} of {count} rows that differ.")
        } else {
            String::new()
        };
        // What users typed is shown as typed; only computed figures are rounded.
        let computed = !matches!(self.name.as_str(), "request" | "input");
        let table = Table::new(self.title(), &self.shown)
            .text("Item", |change| name(&change.item))
            .text("Site", |change| name(&change.site))
            .text("Row", |change| name(&change.detail))
            .text("Change", |change| match change.kind() {
                ChangeKind::Added => Tone::Good.badge("Added"),
                ChangeKind::Removed => Tone::Bad.badge("Removed"),
                ChangeKind::Changed | ChangeKind::Unspecified => Markup::default(),
            })
            .column("Before → after", "wide", |change| fields(change, computed));
        card(&format!("changed-{}", self.name), self.title(), &note, html! { (table) })
    }
}

fn fields(change: &Change, computed: bool) -> Markup {
    html! {
        ul.changes {
            @for field in change.fields.iter().take(SHOWN_PER_ROW) {
                @let (before, after) = format::changed(field, computed);
                li {
                    small { (field.field) }
                    @match change.kind() {
                        ChangeKind::Added => ins { (after) },
                        ChangeKind::Removed => del { (before) },
                        _ => { del { (before) } " → " ins { (after) } },
                    }
                }
            }
            @if change.fields.len() > SHOWN_PER_ROW {
                li.quiet { "and " (change.fields.len() - SHOWN_PER_ROW) " more" }
            }
        }
    }
}
