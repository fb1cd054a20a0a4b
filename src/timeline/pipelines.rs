//! Each point's pipeline over time (Gross and Miller, 1984).
//!
//! At time t it is the sum of three independent counts: the point's own shop at t, a Poisson count
//! of its orders since t − transit, and its share of its supplier's backorders at t − transit.

use foldhash::HashMap;
use rayon::prelude::*;

use super::count::{Count, WHOLE};
use super::flows::{self, Flow, Series, distinct, needed_times};
use super::rate::Rate;
use super::shop::Shop;
use crate::model::{Control, Limit, PointMoment, Profile, System};

/// By index: the shops at which several points queue, with the lags at which they are needed.
pub(super) type SharedShops = HashMap<u32, (Shop, Vec<f64>)>;

pub(super) fn shared_shops(system: &System, profile: &Profile) -> SharedShops {
    let shared = |row: usize| {
        let index = system.node(row).shop?;
        let shop = &system.shops()[index as usize];
        (shop.channels.is_some() && shop.users.len() > 1).then_some(index)
    };
    let mut streams = HashMap::<u32, (Rate, Vec<f64>)>::default();
    let is_user = |&tree: &usize| system.tree(tree).iter().any(|&it| shared(it as usize).is_some());
    let trees = (0..system.tree_count()).filter(is_user);
    for flow in trees.flat_map(|tree| flows::of_tree(system, profile, tree)) {
        if let Some((arrivals, lags)) = shared(flow.row).map(|it| streams.entry(it).or_default()) {
            (*arrivals, *lags) =
                (arrivals.plus(&flow.repairs), distinct([&**lags, &flow.lags].concat()));
        }
    }
    let shops = streams.into_iter().map(|(index, (arrivals, lags))| {
        let shop = &system.shops()[index as usize];
        let repair_time = system.points()[shop.users[0] as usize].mean_repair_time();
        (index, (Shop::new(arrivals, repair_time, shop.channels), lags))
    });
    // Where nothing queues, each point's units are a shop of their own.
    shops.filter(|(_, (shop, _))| shop.channels.is_some()).collect()
}

/// The point's units as a shop of their own. They are, unless its shop is a shared one.
pub(super) fn own_shop(system: &System, flow: &Flow) -> Shop {
    let shop = system.node(flow.row).shop.map(|shop| &system.shops()[shop as usize]);
    let channels = shop.filter(|shop| shop.users.len() == 1).and_then(|shop| shop.channels);
    Shop::new(flow.repairs.clone(), system.points()[flow.row].mean_repair_time(), channels)
}

/// The figures by row, and the first row at which the mix of streams in a line had to be estimated.
pub(super) fn follow(
    system: &System,
    profile: &Profile,
    control: &Control,
) -> Result<(Vec<Vec<PointMoment>>, Option<usize>), Limit> {
    control.begin("following the profile", system.tree_count() as u64);
    let go_on = || control.stop_reason(0).map_or(Ok(()), Err);
    let shops: Vec<_> = shared_shops(system, profile).into_iter().collect();
    let lines = shops.into_par_iter().map(|(index, (shop, lags))| {
        let (times, mut state) = (needed_times(&profile.times, &lags), shop.start());
        let counts = times.iter().map(|&time| go_on().and_then(|()| state.at(time, WHOLE, &go_on)));
        let values = counts.collect::<Result<_, _>>()?;
        Ok((index, Line { arrivals: shop.arrivals.clone(), units: Series { times, values } }))
    });
    let shops = lines.collect::<Result<Vec<_>, Limit>>()?.into_iter().collect();
    let walk = Walk { system, profile, shops, go_on };
    let trees = (0..system.tree_count()).into_par_iter();
    let trees = trees.map(|tree| walk.tree(tree).inspect(|_| control.advance(1)));

    let (mut points, mut estimated) = (vec![Vec::new(); system.points().len()], None);
    for track in trees.collect::<Result<Vec<_>, _>>()?.into_iter().flatten() {
        estimated = estimated.or(track.is_estimated.then_some(track.row));
        points[track.row] = track.moments;
    }
    Ok((points, estimated))
}

/// Units that wait in order of arrival: those in a shop, or a supplier's backorders.
struct Line {
    arrivals: Rate,
    units: Series<Count>,
}

/// One stream's part of a line.
struct Share<'a> {
    line: &'a Line,
    stream: Rate,
    /// Unset where it changes over time.
    fixed: Option<f64>,
}

impl<'a> Share<'a> {
    fn new(line: &'a Line, stream: Rate) -> Self {
        let fixed =
            stream.keeps_share_of(&line.arrivals).then(|| stream.steady / line.arrivals.steady);
        Self { line, stream, fixed }
    }

    fn at(&self, time: f64, length: usize) -> Count {
        let units = self.line.units.at(time);
        units.thin(self.of(units, time), length)
    }

    /// The units in a line are the latest to have come.
    fn of(&self, units: &Count, time: f64) -> f64 {
        self.fixed
            .unwrap_or_else(|| self.stream.recent_share(&self.line.arrivals, time, units.depth()))
    }
}

struct Track {
    row: usize,
    moments: Vec<PointMoment>,
    is_estimated: bool,
}

struct Walk<'a, F> {
    system: &'a System,
    profile: &'a Profile,
    shops: HashMap<u32, Line>,
    go_on: F,
}

impl<F: Fn() -> Result<(), Limit>> Walk<'_, F> {
    fn tree(&self, tree: usize) -> Result<Vec<Track>, Limit> {
        let (mut backlogs, mut tracks) = (Vec::<Option<Line>>::new(), Vec::new());
        for flow in flows::of_tree(self.system, self.profile, tree) {
            let above = flow.supplier.filter(|_| flow.orders.steady > 0.0);
            let (track, backlog) = self.point(&flow, above.and_then(|it| backlogs[it].as_ref()))?;
            tracks.push(track);
            backlogs.push(backlog);
        }
        Ok(tracks)
    }

    /// The point's figures and, if it supplies others, its backorders.
    fn point(&self, flow: &Flow, above: Option<&Line>) -> Result<(Track, Option<Line>), Limit> {
        let (point, node) = (&self.system.points()[flow.row], self.system.node(flow.row));
        let (stock, supplies) =
            (point.stock.unwrap_or(0) as usize, !self.system.children(flow.row).is_empty());
        let length = if supplies { WHOLE } else { stock + 1 };
        let owed = above.map(|line| Share::new(line, flow.orders.part(1.0, flow.order_delay)));
        let queued = node.shop.and_then(|shop| self.shops.get(&shop));
        let queued = queued.map(|line| Share::new(line, flow.repairs.clone()));
        let shop = own_shop(self.system, flow);
        let mut own = (node.shop.is_some() && queued.is_none()).then(|| shop.start());

        let times = needed_times(&self.profile.times, &flow.lags);
        let (mut figures, mut backlog) = (Vec::with_capacity(times.len()), Vec::new());
        for (index, &time) in times.iter().enumerate() {
            // A look at the clock costs as much as a small shelf's moment.
            if index == 0 || length > 64 {
                (self.go_on)()?;
            }
            let shipped = time - point.transit_time;
            let travelling =
                flow.orders.events(shipped - flow.order_delay, time) + flow.returning(time);
            let in_shop = own.as_mut().map(|own| own.at(time, length, &self.go_on)).transpose()?;
            let in_shop = in_shop.or_else(|| queued.as_ref().map(|it| it.at(time, length)));
            let parts = in_shop.into_iter().chain(owed.as_ref().map(|it| it.at(shipped, length)));
            let pipeline =
                parts.fold(Count::poisson(travelling, length), |sum, it| sum.plus(&it, length));
            figures.push(pipeline.figures(stock));
            backlog.extend(supplies.then(|| pipeline.excess(stock)));
        }

        let figures = Series { times: times.clone(), values: figures };
        let units = Series { times, values: backlog };
        let line = supplies.then(|| Line { arrivals: flow.demand.clone(), units });
        let own = line.as_ref().map(|line| Share::new(line, flow.failures.clone()));
        let moments = self.profile.times.iter().map(|&time| {
            let moment = *figures.at(time);
            let own_share = own.as_ref().map_or(1.0, |it| it.of(it.line.units.at(time), time));
            match node.demand > 0.0 {
                true => PointMoment { own_backorders: own_share * moment.backorders, ..moment },
                false => PointMoment { ready_rate: 1.0, fill_rate: 1.0, ..PointMoment::default() },
            }
        });
        let is_estimated = owed.iter().chain(&queued).any(|share| share.fixed.is_none());
        Ok((Track { row: flow.row, moments: moments.collect(), is_estimated }, line))
    }
}
