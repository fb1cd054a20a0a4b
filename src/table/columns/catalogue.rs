//! Every column that a table can have. Reading, writing, the messages and the manual's table all
//! come from these entries; the ranges of the values are the model's.

use super::column::{Entry, Field, Kind};

/// An entry is: the variant, its name, its kind and where it goes; the headers that mean it; those
/// that only may; and its help.
macro_rules! catalogue {
    ($($column:ident $name:ident $kind:ident $how:tt: $headers:literal, $doubtful:literal, $help:literal;)*) => {
        /// What a column gives: a `StockPoint` field, or something from which one is worked out.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub(in crate::table) enum Column { $($column),* }

        /// Every column, in the order of [`Column`], which is also the order of an export.
        pub(in crate::table) static CATALOGUE: &[Entry] = &[$(Entry {
            column: Column::$column,
            name: stringify!($name),
            kind: Kind::$kind,
            field: field!($name $how),
            headers: $headers,
            doubtful: $doubtful,
            help: $help,
        }),*];
    };
}

macro_rules! field {
    ($name:ident text) => {
        Field::Name(|point| &point.$name, |point| &mut point.$name)
    };
    ($name:ident curve) => {
        Field::Curve(|point| &point.$name, |point| &mut point.$name)
    };
    ($name:ident optional) => {
        Field::Number(|point| point.$name.map(Into::into), |point, n| point.$name = Some(n as _))
    };
    ($name:ident or_zero) => {
        Field::Number(
            |point| Some(point.$name.into()).filter(|number| *number != 0.0),
            |point, number| point.$name = number as _,
        )
    };
    ($name:ident [$other:ident]) => {
        Field::Feeds(Column::$other)
    };
    ($name:ident linked) => {
        Field::Assemblies
    };
    ($name:ident no_field) => {
        Field::None
    };
}

catalogue! {
    Item item Name text:
        "part number, part no, part nr, part num, part ID, part code, P/N, PN; part, SKU; \
         item number, item no, item nr, item ID, item code, item ref, item ref no; item; \
         material, material number, material no, article, article number, stock code, \
         stock number, product code, NSN; part name, item name, component, LRU, spare part, product",
        "spare", "The part. `00123` stays text. | one unnamed item";
    Site site Name text:
        "site name, base, station; location; site code, site ID, base name, warehouse, plant, store",
        "", "The site. Names are case-sensitive. | one store, called Main";
    Supplier supplier Name text:
        "supplied by, supplier site, supplying site, parent site; supplied from, resupplied by, \
         resupplied from, replenished from",
        "parent, depot, source, hub", "The site that resupplies this one | top of the tree";
    FailureRate failure_rate Failures or_zero:
        "failures, demand, demand rate, removals, removal rate; unscheduled removals, \
         unscheduled removal rate, URR, issues, consumption",
        "lambda, rate, forecast",
        "The site's own failures per unit of time, over its whole fleet | 0";
    LocalRepairProbability local_repair_probability Share optional:
        "local repair share, local repair fraction, base repair probability, RTS",
        "local repair, repair probability, alpha",
        "The share of demand repaired here. The rest is ordered from the supplier or, at the top, \
         bought new. | 0; at the top, 1";
    TransitTime transit_time Time or_zero:
        "transit, order and ship time, order ship time, OST; shipping time, ship time, \
         transport time, resupply time",
        "delivery time",
        "Travel time from the supplier or, at the top, the lead time of a new unit | 0";
    ReturnTime return_time Time or_zero:
        "retrograde time", "", "A failed unit's travel time to the supplier | 0";
    RepairRate repair_rate Rate optional:
        "", "service rate, mu", "Repairs that one busy channel finishes per unit of time |";
    RepairTime repair_time Time optional:
        "mean repair time, TAT, RTAT, repair TAT, turnaround, turnaround time, \
         repair turnaround time, repair cycle time; repair turnaround, repair lead time, shop TAT",
        "MTTR, repair",
        "Mean time from the start of a unit's repair until it is back on the shelf. It leaves out \
         the wait for a channel. | this or `repair_rate` is required where units are repaired";
    RepairCv repair_cv Share optional:
        "", "cv", "Standard deviation of the repair time over its mean | 1";
    Channels channels Count optional:
        "repair channels", "servers, benches, technicians, capacity",
        "Repairs that the shop can work on at once | unlimited";
    Shop shop Name text:
        "repair shop, workshop", "",
        "A shop whose channels the items at one site share | a shop of its own";
    HoldingCost holding_cost CostRate optional:
        "carrying cost", "holding",
        "Cost of one unit on the shelf per unit of time | the least stock that the floors allow";
    ShortageCost shortage_cost CostRate optional:
        "backorder cost", "shortage, stockout cost, penalty, penalty cost",
        "Cost of one own failure kept waiting per unit of time | 0";
    MinReadyRate min_ready_rate Share optional:
        "minimum ready rate, target ready rate, ready rate target",
        "ready rate, service level, service target",
        "Floor on the share of time with no backorder, below 1 | none";
    MinFillRate min_fill_rate Share optional:
        "minimum fill rate, target fill rate, fill rate target",
        "fill rate, service level, service target",
        "Floor on the share of demands met from the shelf, below 1 | none";
    MinStock min_stock Count or_zero:
        "minimum stock, stock min", "", "The least stock that a plan may hold | 0";
    MaxStock max_stock Count optional:
        "maximum stock, stock max", "", "The most stock that a plan may hold | no limit";
    Stock stock Count optional:
        "current stock, stock level, spares; spares owned, stock qty, stock quantity; on hand, \
         stock on hand, qty on hand, quantity on hand, on hand qty, SOH",
        "quantity, qty, inventory", "Spares held today | 0";
    UnitPrice unit_price Money optional:
        "price, unit cost; purchase price, standard price, standard cost, list price, part price, \
         average price, moving average price, cost each",
        "cost", "Price of one unit | required by a budget, target or frontier";
    FleetSize fleet_size Count optional:
        "number of aircraft, number of systems; no of aircraft, number of vehicles, \
         number of trains, number of machines, aircraft count; fleet, aircraft, systems",
        "", "Systems that the site operates | no availability";
    QuantityPerSystem quantity_per_system Count optional:
        "QPA, qty per system, quantity per aircraft, qty per aircraft, quantity per assembly, \
         quantity per application; qty per assembly, qty per vehicle, quantity per vehicle, \
         units per system, units per aircraft, qty fitted, quantity fitted, QPEI",
        "quantity, qty, qty installed, installed quantity", "Units installed in each system | 1";
    ChannelCost channel_cost CostRate optional:
        "", "",
        "Cost of one channel per unit of time. Least cost then chooses the channels. | channels \
         are fixed";
    MaxChannels max_channels Count optional:
        "maximum channels", "", "The most channels that may be chosen | 100,000";
    HoldingCostCurve holding_cost_curve Curve curve:
        "", "",
        "Holding cost as `units:cost` pairs. `5:50 10:150` is 50 for 5 units and 150 for 10, with \
         straight lines between and beyond. |";
    ShortageCostCurve shortage_cost_curve Curve curve:
        "", "", "Shortage cost as such pairs |";
    VarianceToMean variance_to_mean Ratio optional:
        "variance to mean ratio, VMR, VTMR", "",
        "How lumpy demand is: its variance over its mean, at least 1 | 1, Poisson";
    FailureRateCv failure_rate_cv Share or_zero:
        "", "", "How unsure the failure rate is: its standard deviation over its mean | 0";
    RequiredPerSystem required_per_system Count optional:
        "minimum per system", "",
        "Units of `quantity_per_system` with which a system still works | all of them";
    TransferCost transfer_cost Money or_zero:
        "", "", "Cost of moving one unit of today's stock here from another site | 0";
    Group group Name text:
        "target group", "", "A group of rows that have targets in common | in no group";
    SiteMinFillRate site_min_fill_rate Share or_zero:
        "site fill rate target", "",
        "Floor on the fill rate of the site's own failures, over all items | none";
    SiteMaxWaitingTime site_max_waiting_time Time or_zero:
        "", "", "Limit on the mean wait of the site's own failures, over all items | none";
    SiteMinAvailability site_min_availability Share or_zero:
        "site availability target", "availability target, target availability, min availability",
        "Floor on the site's availability | none";
    GroupMinFillRate group_min_fill_rate Share or_zero:
        "group fill rate target", "",
        "Floor on the fill rate of the group's own failures, over all sites | none";
    GroupMaxWaitingTime group_max_waiting_time Time or_zero:
        "", "", "Limit on the mean wait of the group's own failures, over all sites | none";
    Assembly assembly Name linked:
        "", "",
        "The item whose repairs need this part. Several are written `Radio: 0.5; Radar: 0.2`, \
         each with its `cause_probability`. | part of none";
    CauseProbability cause_probability Share linked:
        "", "", "The share of the assembly's repairs here that need this part |";
    Pool pool Name text:
        "", "", "Sites that name the same pool lend the item to each other | in no pool";
    LateralTime lateral_time Time or_zero:
        "", "", "Travel time of a unit that this site borrows | 0";
    EmergencyTime emergency_time Time optional:
        "", "",
        "Time in which an outside source fills a failure that finds no spare | it is a backorder";
    LateralCost lateral_cost Money or_zero:
        "", "", "Cost of borrowing one unit | 0";
    EmergencyCost emergency_cost Money or_zero:
        "", "", "Cost of one emergency shipment | 0";

    Mtbf mtbf Life [FailureRate]:
        "MTBUR, MTBR, mean time between failures, mean time between removals, \
         mean time between unscheduled removals",
        "MTTF",
        "One unit's mean use between failures. `failure_rate` = `fleet_size` × \
         `quantity_per_system` × `usage` / MTBF.";
    FailuresPerUse failures_per_use Failures [FailureRate]:
        "", "", "One unit's failures per amount of use: 1 / MTBF. `Removals per 1000 FH` is this.";
    FailuresPerUnit failures_per_unit Failures [FailureRate]:
        "unit failure rate", "",
        "One installed unit's failures per unit of time. It is multiplied by `fleet_size` × \
         `quantity_per_system`.";
    FailuresPerSystem failures_per_system Failures [FailureRate]:
        "", "", "One system's failures per unit of time. It is multiplied by `fleet_size`.";
    Usage usage Usage [FailureRate]:
        "utilisation, utilization, flight hours, flying hours, operating hours; FH, running hours, \
         hours, mileage",
        "",
        "One system's use per unit of time. Where nothing else gives failures, `Annual usage` is \
         the demand.";
    FleetUsage fleet_usage Usage [FailureRate]:
        "fleet hours, fleet flight hours, fleet flying hours, fleet operating hours, \
         total flight hours, total flying hours",
        "", "The use of all the site's systems per unit of time";
    ObservedFailures observed_failures Count [FailureRate]:
        "failures observed, failure count, number of failures, no of failures, total failures, \
         observed removals, removal count, number of removals, no of removals, total removals",
        "",
        "Failures counted at the site, 0 included. A rate is fitted to them. Beside one of the \
         next two, `Failures` is this.";
    ObservationTime observation_time Time [FailureRate]:
        "observation period, period observed, time observed, observed time, exposure time", "",
        "The calendar time in which they were counted. `Exposure (years)` is this.";
    Exposure exposure Life [FailureRate]:
        "unit hours, component hours, cumulative hours, total operating hours", "",
        "In place of that, the use of all installed units together during the count. It needs \
         today's `usage`. `Operating hours` beside `Failures` is this.";
    DemandDate demand_date Name no_field:
        "", "", "In a history with a row for each issue or removal, its date or period";
    DemandQuantity demand_quantity Count no_field:
        "", "", "The units of such a row";
    InstalledUnits installed_units Count [FailureRate]:
        "installed base, population, installed population, units in service, number in service",
        "qty installed, installed quantity, quantity installed, units installed",
        "The units installed in all the site's systems. Beside an MTBF, it stands for \
         `fleet_size` × `quantity_per_system`.";
    Nrts nrts Share [LocalRepairProbability]:
        "NRTS rate, not repairable this station", "",
        "The share not repaired here. `local_repair_probability` = 1 − NRTS.";
    ScrapRate scrap_rate Share [LocalRepairProbability]:
        "scrap, scrap share, condemnation rate, BER rate; discard rate, condemnation", "",
        "The share that the top of the tree scraps and buys new";
    LeadTime lead_time Time [TransitTime]:
        "purchase lead time, procurement lead time, purchasing lead time, supplier lead time, \
         vendor lead time, PLT; replenishment lead time, order lead time, planned delivery time, LT",
        "",
        "The time to buy a new unit. A part with no repair time is always bought. In a row with a \
         supplier, and no `transit_time` column, it is the transit time.";
    DepotRepairTime depot_repair_time Time [RepairTime]:
        "depot TAT, depot turnaround, depot turnaround time, depot repair cycle time", "",
        "The repair time at the top of the row's tree. A supplier that has no row gets one.";
    BaseRepairTime base_repair_time Time [RepairTime]:
        "base TAT, local TAT, local repair time, base repair cycle time", "",
        "The repair time at sites that have a supplier";
    HoldingRate holding_rate ShareRate [HoldingCost]:
        "carrying rate, holding cost rate, carrying cost rate", "",
        "The holding cost as a share of the price per unit of time. `Carrying cost (% per year)` \
         is this.";
    PriceUnit price_unit Ratio [UnitPrice]:
        "price per, price quantity", "", "The number of units that the price buys";
    Currency currency Name no_field:
        "", "", "The currency of the row's money. A table may have only one.";
    SystemType system_type Name no_field:
        "aircraft type, fleet type, vehicle type, AC type", "",
        "The kind of system that a site operates, and to which a sheet of parts fits its rows";
    TimeUnit time_unit Name no_field:
        "", "", "A name for the table's unit of time, such as `shift`. It converts nothing.";
}
