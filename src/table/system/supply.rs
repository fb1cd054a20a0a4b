//! Works out how each point is resupplied, and what its stock costs.

use foldhash::HashSet;

use super::join::Level;
use super::points::Points;
use super::{Sheets, doubts};
use crate::table::columns::Column;
use crate::table::findings::{Findings, ignore_option};
use crate::table::frame::{Datum, distinct};
use crate::table::text::quoted;

pub(super) fn derive(points: &mut Points, sheets: &Sheets<'_>, findings: &mut Findings) {
    link(points, sheets, findings);
    local_shares(points, findings);
    repair_times(points, findings);
    purchases(points, sheets, findings);
    confine_to_their_sites(points, sheets, findings);
    money(points, findings);
    doubts::on_headers(points, sheets, findings);
}

/// Links the points to their suppliers, and deals with those that are not there.
fn link(points: &mut Points, sheets: &Sheets<'_>, findings: &mut Findings) {
    let mut own = points.with(Column::Supplier);
    own.retain(|at| points.get(Column::Supplier, *at) == points.get(Column::Site, *at));
    if !own.is_empty() {
        own.iter().for_each(|at| points.set(Column::Supplier, *at, Datum::BLANK));
        let place = points.origin.of_column(&own, Column::Supplier);
        findings
            .warn(format_args!("{place}: a site that names itself was taken to have no supplier"));
    }
    let orphans = points.link();
    let Some(&first) = orphans.first() else { return };
    let place = points.origin.of_column(&orphans, Column::Supplier);
    let name = quoted(sheets.pool.name(points.get(Column::Supplier, first)));
    let sites: HashSet<_> = distinct(points.column(Column::Site)).into_iter().collect();
    if points.has(Column::DepotRepairTime) {
        let mut added = HashSet::default();
        for child in orphans {
            if added.insert((points.get(Column::Item, child), points.get(Column::Supplier, child)))
            {
                points.add_supplier_of(child);
            }
        }
        findings
            .note(format_args!("{place}: a supplier with no row, such as {name}, was given one"));
    } else if distinct(points.column(Column::Supplier)).iter().any(|name| sites.contains(name)) {
        // The model names each of them.
    } else if sites.len() == 1 {
        points.replace(Column::Supplier, Vec::new());
        findings.warn(format_args!(
            "{place}: {name} is no site, so the column was taken to hold vendors and was not read"
        ));
    } else if let Some(input) = sheets.input(Column::Supplier) {
        findings.refuse(format_args!(
            "{place}: {name} is no site, nor is any other supplier. If they are vendors, add {}. \
             If it is your depot, give it a row, or add its turnaround time as a column \"Depot TAT\"",
            ignore_option(&input.header)
        ));
    }
    points.link();
}

/// 1 − `share`, rounded so that 0.7 leaves 0.3 and not 0.30000000000000004.
fn complement(share: f64) -> f64 {
    ((1.0 - share) * 1e15).round() / 1e15
}

fn local_shares(points: &mut Points, findings: &mut Findings) {
    for at in points.with(Column::Nrts) {
        let share = complement(points.number(Column::Nrts, at).unwrap_or_default());
        if points
            .number(Column::LocalRepairProbability, at)
            .is_some_and(|it| (it - share).abs() > 1e-9)
        {
            findings.refuse(format_args!(
                "{}: the row has both an NRTS and a local repair probability, which disagree; \
                 empty one, or leave one out with --ignore-column HEADER",
                points.origin.place(at, Column::LocalRepairProbability.name())
            ));
        }
        points.set(Column::LocalRepairProbability, at, share);
    }
}

/// Moves a column's values to the tops of their trees, and returns those tops.
fn lift(points: &mut Points, column: Column, findings: &mut Findings) -> Vec<usize> {
    let mut overruled = Vec::new();
    for at in points.with(column) {
        let Some(top) = points.top(at).filter(|top| *top != at) else { continue };
        let datum = points.get(column, at);
        match points.get(column, top).filled() {
            Some(other) if other != datum => overruled.push(at),
            _ => points.set(column, top, datum),
        }
    }
    if !overruled.is_empty() {
        findings.warn(format_args!(
            "{}: not used, since it applies to the top of the part's tree, which has another value",
            points.origin.of_column(&overruled, column)
        ));
    }
    points.with(column).into_iter().filter(|at| points.is_top(*at)).collect()
}

fn repair_times(points: &mut Points, findings: &mut Findings) {
    let tops = lift(points, Column::DepotRepairTime, findings);
    let mut bases = points.with(Column::BaseRepairTime);
    bases.retain(|at| {
        !points.is_top(*at)
            || points.get(Column::DepotRepairTime, *at).is_blank() && !points.supplies(*at)
    });
    for (column, places) in [(Column::DepotRepairTime, tops), (Column::BaseRepairTime, bases)] {
        places
            .into_iter()
            .for_each(|at| points.set(Column::RepairTime, at, points.get(column, at)));
    }
    // An ERP has 0 where a part is never repaired.
    let zeros: Vec<_> =
        points.all().filter(|at| points.number(Column::RepairTime, *at) == Some(0.0)).collect();
    let mut bought = Vec::new();
    for at in zeros {
        let share = points.number(Column::LocalRepairProbability, at);
        if share.is_none() && points.is_top(at) {
            points.set(Column::LocalRepairProbability, at, 0.0);
            bought.push(at);
        }
        if share.is_none_or(|share| share == 0.0) {
            points.set(Column::RepairTime, at, Datum::BLANK);
        }
    }
    if !bought.is_empty() {
        let place = points.origin.of_column(&bought, Column::RepairTime);
        findings.warn(format_args!(
            "{place}: 0 was taken to mean that the part is bought, not repaired"
        ));
    }
}

/// At the top of a tree, what is not repaired is bought.
fn purchases(points: &mut Points, sheets: &Sheets<'_>, findings: &mut Findings) {
    const SHARE: Column = Column::LocalRepairProbability;
    let (mut unused_leads, mut unused_transits, mut unused_scrap) =
        (Vec::new(), Vec::new(), Vec::new());
    let leads = lift(points, Column::LeadTime, findings);
    for &at in &leads {
        let lead = points.get(Column::LeadTime, at);
        match points.get(Column::TransitTime, at).filled().filter(|transit| *transit != lead) {
            // An NRTS here goes with the order and ship time beside it.
            Some(_) if points.number(SHARE, at).is_some_and(|share| share < 1.0) => {
                unused_leads.push(at)
            }
            transit => {
                unused_transits.extend(transit.map(|_| at));
                points.set(Column::TransitTime, at, lead);
            }
        }
    }
    for at in lift(points, Column::ScrapRate, findings) {
        let share = complement(points.number(Column::ScrapRate, at).unwrap_or_default());
        match points.number(SHARE, at) {
            Some(given) if given < 1.0 => {
                unused_scrap.extend((given != share && share < 1.0).then_some(at))
            }
            // A part that is never repaired has no scrap rate but 0.
            _ if share == 1.0 && !is_repaired(points, at) => {}
            _ => points.set(SHARE, at, share),
        }
    }
    let repairs_nothing = !sheets.any(Column::gives_repairs);
    let buyers = if repairs_nothing { points.with(Column::TransitTime) } else { leads };
    let is_bought = |at: &usize| {
        points.is_top(*at) && points.get(SHARE, *at).is_blank() && !is_repaired(points, *at)
    };
    let bought: Vec<_> = buyers.into_iter().filter(is_bought).collect();
    bought.iter().for_each(|at| points.set(SHARE, *at, 0.0));
    if repairs_nothing && !bought.is_empty() {
        findings.note("no column gives a repair time, so the parts are bought, not repaired");
    } else if !bought.is_empty() {
        let place = points.origin.of_column(&bought, Column::LeadTime);
        findings
            .warn(format_args!("{place}: with no repair time, the part is bought, not repaired"));
    }
    for (column, unused, winner) in [
        (Column::LeadTime, unused_leads, "the transit time applies to what is not repaired there"),
        (Column::TransitTime, unused_transits, "a site with no supplier waits the lead time"),
        (Column::ScrapRate, unused_scrap, "the share repaired there is given too"),
    ] {
        if !unused.is_empty() {
            let place = points.origin.of_column(&unused, column);
            findings.warn(format_args!("{place}: not used, since {winner}"));
        }
    }
}

/// A sheet of parts gives a value to all of a part's sites, but means those where it can count.
fn confine_to_their_sites(points: &mut Points, sheets: &Sheets<'_>, findings: &mut Findings) {
    let is_the_parts = |column: Column| {
        let mut givers = sheets.sources.iter().filter(|it| it.frame.has(column)).peekable();
        givers.peek().is_some()
            && givers.all(|it| matches!(Level::of(it), Level::Parts | Level::Fitment))
    };
    let share = |points: &Points, at| points.number(Column::LocalRepairProbability, at);
    for column in [Column::RepairTime, Column::RepairRate, Column::RepairCv, Column::Channels] {
        if !is_the_parts(column) {
            continue;
        }
        let bases = points.with(column).into_iter().filter(|at| !points.is_top(*at));
        let (idle, busy): (Vec<_>, Vec<_>) =
            bases.partition(|at| share(points, *at).is_none_or(|share| share == 0.0));
        idle.into_iter().for_each(|at| points.set(column, at, Datum::BLANK));
        if column == Column::RepairTime && !busy.is_empty() && !points.has(Column::BaseRepairTime) {
            findings.note(format_args!(
                "{}: taken for repairs at the bases too; if theirs differ, add a base_repair_time",
                points.origin.of_column(&busy, column)
            ));
        }
    }
    for column in
        [Column::TransitTime, Column::ReturnTime].into_iter().filter(|it| is_the_parts(*it))
    {
        let mut depots = points.with(column);
        depots.retain(|at| points.is_top(*at) && points.supplies(*at));
        depots.retain(|at| column == Column::ReturnTime || share(points, *at).is_none());
        depots.into_iter().for_each(|at| points.set(column, at, Datum::BLANK));
    }
}

fn is_repaired(points: &Points, at: usize) -> bool {
    [Column::RepairTime, Column::RepairRate].iter().any(|it| !points.get(*it, at).is_blank())
}

fn money(points: &mut Points, findings: &mut Findings) {
    for at in points.with(Column::PriceUnit) {
        if let Some((price, units)) =
            points.number(Column::UnitPrice, at).zip(points.number(Column::PriceUnit, at))
        {
            points.set(Column::UnitPrice, at, price / units);
        }
    }
    let mut unpriced = Vec::new();
    for at in points.with(Column::HoldingRate) {
        match points.number(Column::UnitPrice, at).zip(points.number(Column::HoldingRate, at)) {
            _ if !points.get(Column::HoldingCost, at).is_blank() => {}
            Some((price, rate)) => points.set(Column::HoldingCost, at, price * rate),
            None => unpriced.push(at),
        }
    }
    if !unpriced.is_empty() {
        let place = points.origin.of_column(&unpriced, Column::HoldingRate);
        findings.refuse(format_args!("{place}: a share of the price needs a unit_price too"));
    }
}
