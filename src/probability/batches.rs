//! Demand that comes in logarithmic batches (Feeney and Sherbrooke, 1966).

use super::terms::Terms;
use super::{Distribution, NEGLIGIBLE, Survival};

/// Half of the twelve Gauss-Legendre nodes on −1 to 1, with their weights.
const LEGENDRE: [(f64, f64); 6] = [
    (0.125_233_408_511_468_9, 0.249_147_045_813_402_77),
    (0.367_831_498_998_180_2, 0.233_492_536_538_354_8),
    (0.587_317_954_286_617_5, 0.203_167_426_723_065_92),
    (0.769_902_674_194_304_7, 0.160_078_328_543_346_22),
    (0.904_117_256_370_474_9, 0.106_939_325_995_318_43),
    (0.981_560_634_246_719_2, 0.047_175_336_386_511_83),
];
/// Over this width, twelve nodes integrate to the last digit.
const PANEL: f64 = 1.5;
const LANES: usize = 4;

/// A negative binomial count, by its mean and its variance over that mean. At a ratio of 1 it is Poisson.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Flow {
    pub mean: f64,
    pub ratio: f64,
}

impl Flow {
    /// q, by which a batch's sizes fall off.
    pub(super) fn falloff(self) -> f64 {
        1.0 - self.ratio.recip()
    }
}

/// Weights aᵢ and ratios tᵢ of the sequence Σ aᵢ·tᵢᵏ. Convolving with it takes one step a term.
#[derive(Clone, Debug, Default)]
struct Geometrics {
    weights: Vec<[f64; LANES]>,
    ratios: Vec<[f64; LANES]>,
}

impl Geometrics {
    fn new(terms: &[(f64, f64)]) -> Self {
        let lanes = |part: fn(&(f64, f64)) -> f64| {
            let fill =
                |chunk: &[(f64, f64)]| std::array::from_fn(|i| chunk.get(i).map_or(0.0, part));
            terms.chunks(LANES).map(fill).collect()
        };
        Self { weights: lanes(|term| term.0), ratios: lanes(|term| term.1) }
    }

    /// A convolution whose input has so far been `last`, after `last + rise`, after `last + 2·rise`…
    fn after(&self, last: f64, rise: f64) -> Filter<'_> {
        let settled = |t: f64| (last + rise * t / (1.0 - t)) / (1.0 - t);
        Filter { terms: self, states: self.ratios.iter().map(|lanes| lanes.map(settled)).collect() }
    }
}

/// A running convolution with [`Geometrics`].
pub(crate) struct Filter<'a> {
    terms: &'a Geometrics,
    states: Vec<[f64; LANES]>,
}

impl Filter<'_> {
    /// Takes the next input xₙ, and returns Σₖ P(k)·xₙ₋ₖ.
    #[inline]
    pub fn push(&mut self, input: f64) -> f64 {
        let mut sums = [0.0; LANES];
        let terms = self.terms.weights.iter().zip(&self.terms.ratios);
        for (states, (weights, ratios)) in self.states.iter_mut().zip(terms) {
            for lane in 0..LANES {
                states[lane] = input + ratios[lane] * states[lane];
                sums[lane] += weights[lane] * states[lane];
            }
        }
        sums.iter().sum()
    }

    /// Takes the input for which [`Self::push`] would return `output`, and returns that input.
    pub fn undo(&mut self, output: f64) -> f64 {
        let first: f64 = self.terms.weights.as_flattened().iter().sum();
        let input = (output - self.push(0.0)) / first;
        self.states.as_flattened_mut().iter_mut().for_each(|state| *state += input);
        input
    }

    fn rescale(&mut self, factor: f64) {
        self.states.as_flattened_mut().iter_mut().for_each(|state| *state *= factor);
    }
}

/// K, the number of units of its own batch that stand before a unit.
///
/// P(K = k) = Σ_{x>k} (1 − q)·qˣ⁻¹/x = ∫₀^{ln v} (1 − e⁻ˢ)ᵏ ds / (v − 1), so quadrature turns it into
/// a few geometric sequences, however large v is.
#[derive(Clone, Debug)]
pub(crate) struct Batches {
    chances: Geometrics,
    largest_ratio: f64,
    mean: f64,
}

impl Batches {
    /// The streams' means count only as shares of their sum, which must be above 0.
    pub fn new(streams: &[Flow]) -> Self {
        let total: f64 = streams.iter().map(|stream| stream.mean).sum();
        let (mut terms, mut largest_ratio, mut mean) = (Vec::new(), 1.0_f64, 0.0);
        for &Flow { mean: rate, ratio } in streams {
            let (share, span) = (rate / total, (ratio - 1.0).ln_1p());
            (largest_ratio, mean) = (largest_ratio.max(ratio), mean + share * (ratio - 1.0) / 2.0);
            let panels = (span / PANEL).ceil();
            if panels == 0.0 {
                terms.push((share, 0.0));
            }
            let half = span / panels / 2.0;
            for centre in (0..panels as u32).map(|panel| f64::from(2 * panel + 1) * half) {
                let nodes = LEGENDRE.iter().flat_map(|&(x, weight)| [(-x, weight), (x, weight)]);
                terms.extend(nodes.map(|(x, weight)| {
                    (share * weight * half / (ratio - 1.0), -(-centre - x * half).exp_m1())
                }));
            }
        }
        Self { chances: Geometrics::new(&terms), largest_ratio, mean }
    }

    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// Whether every unit comes alone.
    pub fn are_single(&self) -> bool {
        self.largest_ratio == 1.0
    }

    /// A convolution with P(K = k), of an input that has fallen by `rise` a step to `last`.
    pub fn filter(&self, last: f64, rise: f64) -> Filter<'_> {
        self.chances.after(last, rise)
    }

    /// The survival function of z + K: P(z + K > s) = Σₖ P(K = k)·P(z > s − k).
    pub fn behind(&self, pipeline: &Survival) -> Survival {
        let (start, mut filter) = (pipeline.start(), self.filter(1.0, 0.0));
        let above = (start..).map(|stock| filter.push(pipeline.above(stock)).min(1.0));
        Survival::from_above(start, above.take_while(|&above| above >= NEGLIGIBLE).collect())
    }

    /// The units in a shop whose `channels` repair them singly, at a `load` below that:
    /// min(n, c)·P(n) = σ·Σₖ P(K = k)·P(n − 1 − k).
    pub fn queue(&self, load: f64, channels: u32) -> Distribution {
        let idle = 1.0 - load / f64::from(channels);
        let reach = Reach { centre: load, variance: load * self.largest_ratio };
        balance(&self.chances, load, channels.into(), reach, self.largest_ratio / idle)
    }
}

/// The sum of independent `flows`: n·P(n) = Σᵢ mᵢ/vᵢ·Σₖ qᵢᵏ·P(n − 1 − k) (Panjer's recursion).
pub(super) fn sum_of(flows: impl Iterator<Item = Flow>) -> Distribution {
    let (mut terms, mut reach, mut largest_ratio) = (Vec::new(), Reach::default(), 1.0_f64);
    for flow in flows.filter(|flow| flow.mean > 0.0) {
        terms.push((flow.mean / flow.ratio, flow.falloff()));
        reach.centre += flow.mean;
        reach.variance += flow.mean * flow.ratio;
        largest_ratio = largest_ratio.max(flow.ratio);
    }
    let tail_scale = largest_ratio + reach.variance.sqrt();
    balance(&Geometrics::new(&terms), 1.0, f64::INFINITY, reach, tail_scale)
}

/// Where a distribution's lower tail ends.
#[derive(Clone, Copy, Default)]
struct Reach {
    centre: f64,
    variance: f64,
}

/// Solves min(n, channels)·P(n) = scale·Σₖ jumps(k)·P(n − 1 − k).
///
/// It starts far down the lower tail and not at 0, so that the work follows the spread. The terms
/// grow so fast from there that the start is forgotten long before they count.
fn balance(jumps: &Geometrics, scale: f64, channels: f64, reach: Reach, tail: f64) -> Distribution {
    const TOO_LARGE: f64 = 1e200;
    let mut start = (reach.centre - 14.0 * reach.variance.sqrt()).max(0.0) as usize;
    let (mut filter, mut values) = (jumps.after(0.0, 0.0), Vec::with_capacity(64));
    let (mut term, mut total, mut count) = (1.0, 0.0, start as f64);
    while count <= reach.centre || term * tail > 0.1 * NEGLIGIBLE * total {
        if term > TOO_LARGE {
            filter.rescale(TOO_LARGE.recip());
            values.iter_mut().for_each(|value| *value /= TOO_LARGE);
            let vanished = values.iter().take_while(|&&value| value < 1e-100).count();
            values.drain(..vanished);
            (term, total, start) = (term / TOO_LARGE, total / TOO_LARGE, start + vanished);
        }
        values.push(term);
        (total, count) = (total + term, count + 1.0);
        term = filter.push(term) * (scale / count.min(channels));
    }
    values.iter_mut().for_each(|value| *value /= total);
    Distribution::from(Terms { start, values })
}
