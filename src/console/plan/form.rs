//! The planner's choices: how to read the file, and the goal.

use maud::{Markup, html};

use crate::api::v1::goal::Kind;
use crate::api::v1::{
    AvailabilityTarget, BackorderTarget, Budget, Evaluate, Goal, HistoryOptions, LeastCost,
    LeastInvestment, Options, TableContents, TableOptions,
};
use crate::console::layout::{card, field};
use crate::console::links::Query;
use crate::console::problem::Problem;

/// The names of a column's fields are its header after these.
pub(super) const MAP: &str = "map:";
pub(super) const UNIT: &str = "unit:";
/// What the column was read as, which a unit alone leaves as it is.
pub(super) const WAS: &str = "was:";
pub(super) const UNREAD: &str = "-";

pub(super) fn table_options(query: &Query) -> TableOptions {
    let of = |field: &str, header: &str| query.get(&format!("{field}{header}")).trim();
    let headers =
        query.names().filter_map(|name| name.strip_prefix(MAP).or(name.strip_prefix(UNIT)));
    let mappings = headers.filter_map(|header| {
        let column = [of(MAP, header), of(WAS, header)].into_iter().find(|it| !it.is_empty())?;
        let target = match (column, of(UNIT, header)) {
            (UNREAD, _) => String::new(),
            (column, "") => column.to_owned(),
            (column, unit) => format!("{column} ({unit})"),
        };
        Some((header.to_owned(), target))
    });
    let mut sheets = query.all("sheet").map(str::to_owned);
    let setting = (query.get("set_column").to_owned(), query.get("set_value").to_owned());
    let is_set = query.has("set_column") && query.has("set_value");
    TableOptions {
        sheet: sheets.next().unwrap_or_default(),
        more_sheets: sheets.collect(),
        column_mappings: mappings.collect(),
        set_columns: is_set.then_some(setting).into_iter().collect(),
        time_unit: query.get("time_unit").to_owned(),
        decimal_mark: query.get("decimal_mark").to_owned(),
        history: Some(HistoryOptions {
            period: query.get("period").to_owned(),
            date_order: query.get("date_order").to_owned(),
            ..Default::default()
        }),
        encoding: query.get("encoding").to_owned(),
        ..Default::default()
    }
}

pub(super) fn goal(query: &Query) -> Result<Goal, Problem> {
    let per_site = query.has("per_site");
    let kind = match query.get("goal") {
        "availability" if per_site => Kind::LeastInvestment(LeastInvestment {
            min_availability: Some(query.number("availability", "The availability")? / 100.0),
            per_site,
            ..Default::default()
        }),
        "fill" => Kind::LeastInvestment(LeastInvestment {
            min_fill_rate: Some(query.number("fill", "The fill rate")? / 100.0),
            per_site,
            ..Default::default()
        }),
        "targets" => Kind::LeastInvestment(LeastInvestment::default()),
        "availability" => Kind::AvailabilityTarget(AvailabilityTarget {
            min_availability: query.number("availability", "The availability")? / 100.0,
        }),
        "budget" => {
            Kind::Budget(Budget { max_investment: Some(query.number("budget", "The budget")?) })
        }
        "backorders" => Kind::BackorderTarget(BackorderTarget {
            max_backorders: query.number("backorders", "The limit on backorders")?,
        }),
        "cost" => Kind::LeastCost(LeastCost::default()),
        "today" => Kind::Evaluate(Evaluate::default()),
        _ => return Err(Problem::invalid("Choose a goal.")),
    };
    Ok(Goal { kind: Some(kind), ..Default::default() })
}

/// A box that the chosen goal has no use for is passed over, as its label says.
pub(super) fn options(query: &Query) -> Options {
    let counts_money = !matches!(query.get("goal"), "cost" | "today");
    Options { from_stock: counts_money && query.has("from_stock"), ..Default::default() }
}

struct Choice {
    name: &'static str,
    words: &'static str,
    /// The label of its number, and the number to start from.
    number: Option<(&'static str, &'static str)>,
    /// The columns that it needs and the table lacks.
    lacks: Option<&'static str>,
}

fn choices(contents: &TableContents) -> [Choice; 7] {
    let prices = (!contents.has_prices).then_some("unit_price");
    let choice = |name, words, number, lacks| Choice { name, words, number, lacks };
    [
        choice(
            "availability",
            "The least money for an availability",
            Some(("Availability (%)", "95")),
            prices.or((!contents.has_fleets).then_some("fleet_size")),
        ),
        choice("fill", "The least money for a fill rate", Some(("Fill rate (%)", "95")), prices),
        choice("budget", "The fewest backorders for a budget", Some(("Budget", "")), prices),
        choice(
            "cost",
            "The least cost that meets each row's service floor",
            None,
            (!contents.has_costs_or_floors)
                .then_some("min_fill_rate, or holding_cost and shortage_cost"),
        ),
        choice(
            "backorders",
            "The least money for a limit on backorders",
            Some(("Backorders", "")),
            prices,
        ),
        choice("targets", "The least money for the table's own floors and targets", None, prices),
        choice("today", "What today's stock gives", None, (!contents.has_stock).then_some("stock")),
    ]
}

fn tick(name: &str, label: &str, query: &Query) -> Markup {
    html! { label { input type="checkbox" name=(name) checked[query.has(name)]; " " (label) } }
}

pub(super) fn goal_card(contents: &TableContents, query: &Query) -> Markup {
    let choices = choices(contents);
    let mut possible = choices.iter().filter(|it| it.lacks.is_none()).map(|it| it.name);
    let chosen = possible.clone().find(|name| *name == query.get("goal")).or(possible.next());
    let body = html! {
        div.goals role="radiogroup" aria-label="Goal" {
            @for Choice { name, words, number, lacks } in choices {
                div {
                    label {
                        input type="radio" name="goal" value=(name) checked[chosen == Some(name)] disabled[lacks.is_some()];
                        span { (words) @if let Some(lacks) = lacks { small { "Needs " (lacks) "." } } }
                    }
                    @if let Some((label, usual)) = number.filter(|_| lacks.is_none()) {
                        @let value = if query.has(name) { query.get(name) } else { usual };
                        input type="number" name=(name) value=(value) min="0" step="any" aria-label=(label) placeholder=(label);
                    }
                }
            }
        }
        @if contents.has_prices {
            div.sheets {
                (tick("per_site", "Hold an availability or fill rate at every site", query))
                @if contents.has_stock {
                    (tick("from_stock", "In a budget or the least money, count new money alone, and move today's stock first", query))
                }
            }
        }
        div.filters {
            (field("Keep it under the name", "name", query.get("name"), "Required"))
            @if contents.has_prices { input type="hidden" name="priced" value="yes"; }
            @if contents.has_stock { input type="hidden" name="stocked" value="yes"; }
            div.actions { button.primary disabled[chosen.is_none()] { "Plan" } }
        }
    };
    card("goal", "Choose a goal", "", body)
}
