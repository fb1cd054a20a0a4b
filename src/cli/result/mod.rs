//! A job and its result, in every form.

mod beside;
mod files;
mod pages;
mod text;

use std::io::Write;

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};

use super::Outcome;
use super::print::{Form, Output, note, words};
use super::watch::End;
use crate::api::v1::goal::Kind;
use crate::api::{Client, v1};
use crate::report::{backtest, suggestion, verdict};
use crate::table::OwnColumns;

/// A kind of row in a result.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Section {
    Plan,
    Curves,
    Shops,
    Sites,
    Purchases,
    Frontier,
    Service,
    Moves,
    Orders,
    Timeline,
    SiteTimeline,
}

impl Section {
    /// The section of the API that holds these rows.
    fn stored(self) -> v1::Section {
        match self {
            Self::Plan | Self::Curves => v1::Section::Points,
            Self::Shops => v1::Section::Shops,
            Self::Sites => v1::Section::Sites,
            Self::Purchases => v1::Section::Purchases,
            Self::Frontier => v1::Section::Frontier,
            Self::Service => v1::Section::Service,
            Self::Moves => v1::Section::Moves,
            Self::Orders => v1::Section::Orders,
            Self::Timeline => v1::Section::Timeline,
            Self::SiteTimeline => v1::Section::SiteTimeline,
        }
    }
}

/// Which of a result's rows to print.
#[derive(Args)]
#[command(next_help_heading = "Result")]
pub(super) struct Layout {
    /// Print only these sections. CSV holds one [default: all; in CSV, the main one]
    #[arg(long, value_delimiter = ',')]
    section: Vec<Section>,
    /// Print only this item's rows
    #[arg(long)]
    item: Option<String>,
    /// Print only this site's rows
    #[arg(long)]
    site: Option<String>,
    /// Cut each section of the readable table to N rows, or with 0 not at all [default: 15]
    #[arg(long, value_name = "N")]
    rows: Option<usize>,
    /// The columns after which to write the plan.
    #[arg(skip)]
    pub(super) own_columns: Option<OwnColumns>,
}

impl Layout {
    const ROWS: usize = 15;

    /// Takes a JSON request's sections, unless the flags chose some.
    pub(super) fn default_to(&mut self, sections: impl Iterator<Item = v1::Section>) {
        if self.section.is_empty() {
            let all = Section::value_variants().iter().copied();
            let ours = |stored| all.clone().find(|section| section.stored() == stored);
            self.section = sections.filter_map(ours).collect();
        }
    }

    /// Refuses what could not be printed for a job with these options.
    pub(super) fn check(&self, options: Option<v1::Options>, out: &Output) -> Result<()> {
        ensure!(
            out.form() != Form::Csv || self.section.len() <= 1,
            "CSV holds one section; choose one with --section, or write .xlsx or JSON"
        );
        ensure!(
            !self.section.contains(&Section::Curves) || has_curves(options),
            "--section curves needs a job that was solved with --curve N"
        );
        ensure!(
            out.form() != Form::Html || (self.section.is_empty() && !self.is_filtered()),
            "an HTML report shows the whole job; it takes no --section, --item or --site"
        );
        Ok(())
    }

    fn is_filtered(&self) -> bool {
        self.item.is_some() || self.site.is_some()
    }

    fn asks_for_rows(&self) -> bool {
        self.is_filtered() || !self.section.is_empty() || self.rows.is_some()
    }

    fn most_rows(&self) -> usize {
        match self.rows.unwrap_or(Self::ROWS) {
            0 => usize::MAX,
            rows => rows,
        }
    }

    /// The sections asked for, or else those that the job can have; its main one first.
    fn sections(&self, job: &v1::Job) -> Vec<Section> {
        let is_frontier = matches!(words::goal_kind(job), Some(Kind::Frontier(_)));
        let is_timeline = matches!(words::goal_kind(job), Some(Kind::Timeline(_)));
        let meant = |section: &Section| match section {
            Section::Sites if is_timeline => Section::SiteTimeline,
            other => *other,
        };
        let wanted = |section: &Section| match section {
            _ if !self.section.is_empty() => self.section.iter().any(|it| meant(it) == *section),
            Section::Frontier => is_frontier,
            Section::Timeline | Section::SiteTimeline => is_timeline,
            Section::Curves => !is_frontier && has_curves(job.options),
            _ => !is_frontier && !is_timeline,
        };
        Section::value_variants().iter().copied().filter(wanted).collect()
    }
}

fn has_curves(options: Option<v1::Options>) -> bool {
    options.is_some_and(|options| options.curve_radius > 0)
}

/// One job, as the user asked to see it.
#[derive(Clone, Copy)]
struct View<'a> {
    client: &'a Client,
    job: &'a v1::Job,
    layout: &'a Layout,
}

impl View<'_> {
    /// Says that no row matches, and what may have been meant.
    async fn nothing_found(self) -> Result<String> {
        let [item, site] = [&self.layout.item, &self.layout.site].map(Option::as_deref);
        let mut words = "There are no such rows. ".to_owned();
        if self.layout.is_filtered() {
            let (item, site) = (item.unwrap_or_default(), site.unwrap_or_default());
            words += &suggestion::for_point(self.client, &self.job.id, item, site).await?;
        }
        Ok(words.trim_end().to_owned())
    }

    async fn write(self, with_provenance: bool, out: &mut Output) -> Result<Outcome> {
        self.layout.check(self.job.options, out)?;
        if let Some(own) = &self.layout.own_columns {
            beside::write(self, own, out).await?;
            return Ok(outcome(self.job));
        }
        match out.form() {
            Form::Table => text::write(self, with_provenance, out).await?,
            Form::Json => files::write_json(self, out).await?,
            Form::Html => write_report(self.client, &self.job.id, out).await?,
            // An empty table would pass for an answer.
            _ if !verdict::has_rows(self.job) => return Ok(outcome(self.job)),
            Form::Csv => files::write_csv(self, out).await?,
            Form::Xlsx => files::write_workbook(self, out).await?,
        }
        Ok(Outcome::Done)
    }
}

pub(super) async fn write_report(client: &Client, job_id: &str, out: &mut Output) -> Result<()> {
    Ok(out.write_all(crate::console::report(client, job_id).await?.as_bytes())?)
}

/// Prints a job as it stands, with its provenance.
pub(super) async fn show(
    client: &Client,
    job: &v1::Job,
    layout: &Layout,
    out: &mut Output,
) -> Result<Outcome> {
    View { client, job, layout }.write(true, out).await
}

/// Prints the result of a job that was waited for. Without a plan, the outcome is negative.
pub(super) async fn conclude(
    client: &Client,
    end: End,
    layout: &Layout,
    out: &mut Output,
) -> Result<Outcome> {
    let Some(job) = end.job else { return Ok(Outcome::Interrupted) };
    let has_rows = verdict::has_rows(&job);
    if has_rows && (out.form() != Form::Table || out.path().is_some()) {
        note(brief(&job));
    }
    if has_rows || out.form() == Form::Json {
        View { client, job: &job, layout }.write(false, out).await?;
    }
    Ok(match outcome(&job) {
        Outcome::Negative(reason) if end.interrupted => {
            note(reason);
            Outcome::Interrupted
        }
        _ if end.interrupted => Outcome::Interrupted,
        other => other,
    })
}

/// Negative, with the reason, unless the job has every plan that was asked of it.
fn outcome(job: &v1::Job) -> Outcome {
    verdict::shortfall(job).map_or(Outcome::Done, Outcome::Negative)
}

/// What a reader of CSV or JSON should know as well.
fn brief(job: &v1::Job) -> String {
    let Some(result) = &job.result else { return String::new() };
    let mut lines = vec![format!("Job {}: {}.", job.id, verdict::ending(result).1)];
    lines.extend(
        result.approximations.iter().map(|why| format!("Approximate: {}", why.description)),
    );
    lines.extend(result.backtest.iter().flat_map(|found| backtest::brief(found)));
    lines.join("\n")
}
