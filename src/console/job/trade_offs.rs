//! A sweep of service targets.

use maud::{Markup, html};

use super::View;
use crate::api::v1::{SweepStep, Totals};
use crate::console::chart::{Plot, Series, Style};
use crate::console::layout::card;
use crate::console::table::Table;
use crate::report::rows;

pub(super) fn sweep(view: &View, steps: &[SweepStep]) -> Markup {
    if steps.is_empty() {
        return Markup::default();
    }
    let mut rising: Vec<_> = steps
        .iter()
        .filter_map(|step| Some((step.service_target, step.totals.as_ref()?)))
        .collect();
    rising.sort_by(|a, b| a.0.total_cmp(&b.0));
    let plot = |title, name, y_unit, read: fn(&Totals) -> f64| Plot {
        title,
        x_name: "Service target",
        x_unit: Style::Share,
        y_unit,
        series: vec![Series::new(name, rising.iter().map(|&(target, sums)| (target, read(sums))))],
        choice: None,
    };
    let table = rows::sweep(steps);
    let body = html! {
        div.plots {
            @if rising.iter().any(|(_, sums)| sums.cost > 0.0) {
                (plot(format!("Cost per {}", view.time_unit()), "Cost", Style::Money, |sums| sums.cost))
            }
            (plot("Spares".to_owned(), "Spares", Style::Count, |sums| sums.stock as f64))
        }
        (Table::drawn(&table, None))
    };
    card("sweep", "The price of service", &table.note, body)
}
