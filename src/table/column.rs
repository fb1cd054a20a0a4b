//! The columns that a table can have, and the words for them.

/// What a column gives: a `StockPoint` field, or something from which one is worked out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Column {
    Item,
    Site,
    Supplier,
    FailureRate,
    LocalRepairProbability,
    TransitTime,
    ReturnTime,
    RepairRate,
    RepairTime,
    RepairCv,
    Channels,
    Shop,
    HoldingCost,
    ShortageCost,
    MinReadyRate,
    MinFillRate,
    MinStock,
    MaxStock,
    Stock,
    UnitPrice,
    FleetSize,
    QuantityPerSystem,
    ChannelCost,
    MaxChannels,
    HoldingCostCurve,
    ShortageCostCurve,
    Mtbf,
    Usage,
    Nrts,
    TimeUnit,
}

/// What a column's cells hold, which settles the units and signs that they may carry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Name,
    Count,
    Share,
    Time,
    /// Events per unit of time.
    Rate,
    Money,
    /// Money per unit of time.
    CostRate,
    /// Pairs of a count and money per unit of time.
    Curve,
    /// Operating hours, cycles or distance.
    Life,
    /// Operating hours, cycles or distance per unit of time.
    Usage,
}

/// One line of the catalogue.
pub(super) struct Entry {
    pub(super) column: Column,
    pub(super) name: &'static str,
    pub(super) kind: Kind,
    /// Words that surely mean this column, in lower case and run together.
    pub(super) words: &'static str,
    /// Words that may mean it, or something else.
    pub(super) doubtful_words: &'static str,
}

const fn entry(
    column: Column,
    name: &'static str,
    kind: Kind,
    words: &'static str,
    doubtful_words: &'static str,
) -> Entry {
    Entry { column, name, kind, words, doubtful_words }
}

/// Every column, in the order of [`Column`].
#[rustfmt::skip]
pub(super) static CATALOGUE: [Entry; 30] = {
    use Column as C;
    use Kind as K;
    [
        entry(C::Item, "item", K::Name,
            "item itemnumber itemno itemid part partnumber partno partnr partid pn sku",
            "partname itemname nsn component material lru"),
        entry(C::Site, "site", K::Name, "site sitename location base station", "warehouse"),
        entry(C::Supplier, "supplier", K::Name,
            "supplier suppliedby suppliersite supplyingsite parentsite", "parent depot source"),
        entry(C::FailureRate, "failure_rate", K::Rate,
            "failurerate failures demandrate demand removalrate removals", "lambda rate"),
        entry(C::LocalRepairProbability, "local_repair_probability", K::Share,
            "localrepairprobability localrepairshare localrepairfraction baserepairprobability rts",
            "localrepair repairprobability alpha"),
        entry(C::TransitTime, "transit_time", K::Time,
            "transittime transit orderandshiptime ordershiptime ost",
            "leadtime shippingtime shiptime transporttime deliverytime"),
        entry(C::ReturnTime, "return_time", K::Time, "returntime retrogradetime", ""),
        entry(C::RepairRate, "repair_rate", K::Rate, "repairrate", "servicerate mu"),
        entry(C::RepairTime, "repair_time", K::Time,
            "repairtime meanrepairtime tat rtat repairtat turnaroundtime turnaround \
             repairturnaroundtime repaircycletime",
            "mttr"),
        entry(C::RepairCv, "repair_cv", K::Share, "repaircv", "cv"),
        entry(C::Channels, "channels", K::Count, "channels repairchannels",
            "servers benches technicians capacity"),
        entry(C::Shop, "shop", K::Name, "shop repairshop workshop", ""),
        entry(C::HoldingCost, "holding_cost", K::CostRate, "holdingcost carryingcost", "holding"),
        entry(C::ShortageCost, "shortage_cost", K::CostRate, "shortagecost backordercost",
            "shortage stockoutcost penalty penaltycost"),
        entry(C::MinReadyRate, "min_ready_rate", K::Share,
            "minreadyrate minimumreadyrate targetreadyrate readyratetarget",
            "readyrate servicelevel servicetarget"),
        entry(C::MinFillRate, "min_fill_rate", K::Share,
            "minfillrate minimumfillrate targetfillrate fillratetarget",
            "fillrate servicelevel servicetarget"),
        entry(C::MinStock, "min_stock", K::Count, "minstock minimumstock stockmin", "min"),
        entry(C::MaxStock, "max_stock", K::Count, "maxstock maximumstock stockmax", "max"),
        entry(C::Stock, "stock", K::Count, "stock currentstock stocklevel spares", "onhand stockonhand"),
        entry(C::UnitPrice, "unit_price", K::Money, "unitprice price unitcost", "cost"),
        entry(C::FleetSize, "fleet_size", K::Count, "fleetsize numberofaircraft numberofsystems",
            "fleet aircraft systems"),
        entry(C::QuantityPerSystem, "quantity_per_system", K::Count,
            "quantitypersystem qtypersystem qpa quantityperaircraft qtyperaircraft \
             quantityperassembly quantityperapplication",
            "quantity qty"),
        entry(C::ChannelCost, "channel_cost", K::CostRate, "channelcost", ""),
        entry(C::MaxChannels, "max_channels", K::Count, "maxchannels maximumchannels", ""),
        entry(C::HoldingCostCurve, "holding_cost_curve", K::Curve, "holdingcostcurve", ""),
        entry(C::ShortageCostCurve, "shortage_cost_curve", K::Curve, "shortagecostcurve", ""),
        entry(C::Mtbf, "mtbf", K::Life,
            "mtbf mtbur mtbr meantimebetweenfailures meantimebetweenremovals \
             meantimebetweenunscheduledremovals",
            "mttf"),
        entry(C::Usage, "usage", K::Usage,
            "usage utilisation utilization flighthours flyinghours operatinghours", ""),
        entry(C::Nrts, "nrts", K::Share, "nrts nrtsrate notrepairablethisstation", "scraprate"),
        entry(C::TimeUnit, "time_unit", K::Name, "timeunit", ""),
    ]
};

impl Column {
    pub(super) fn name(self) -> &'static str {
        CATALOGUE[self as usize].name
    }

    pub(super) fn kind(self) -> Kind {
        CATALOGUE[self as usize].kind
    }

    /// The column that `key`, in lower case and run together, surely means.
    pub(super) fn from_key(key: &str) -> Option<Self> {
        let entry = CATALOGUE.iter().find(|entry| entry.words.split(' ').any(|word| word == key));
        entry.map(|entry| entry.column)
    }

    /// The column of the field that this one gives, or helps to give.
    pub(super) fn field(self) -> Self {
        match self {
            Self::Mtbf | Self::Usage => Self::FailureRate,
            Self::Nrts => Self::LocalRepairProbability,
            other => other,
        }
    }

    /// Whether the two are one column, or two ways to say one thing.
    pub(super) fn overlaps(self, other: Self) -> bool {
        let subject = |column| match column {
            Self::Mtbf => Self::FailureRate,
            Self::Nrts => Self::LocalRepairProbability,
            Self::RepairRate => Self::RepairTime,
            Self::HoldingCostCurve => Self::HoldingCost,
            Self::ShortageCostCurve => Self::ShortageCost,
            other => other,
        };
        subject(self) == subject(other)
    }

    pub(super) fn is_service_floor(self) -> bool {
        matches!(self, Self::MinReadyRate | Self::MinFillRate)
    }
}

impl Kind {
    pub(super) fn is_money(self) -> bool {
        matches!(self, Self::Money | Self::CostRate | Self::Curve)
    }

    pub(super) fn is_per_time(self) -> bool {
        matches!(self, Self::Rate | Self::CostRate | Self::Curve | Self::Usage)
    }
}
