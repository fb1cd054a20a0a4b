//! Plans spares of repairable parts, exactly, with repair shops of finite capacity.
//!
//! The service is the `rotable` binary. Its [`solver`], [`simulation`] and [`timeline`] can also be
//! called directly: they are synchronous, and store nothing.
//!
//! ```
//! use rotable::model::{Control, Goal, Options, StockPoint, System};
//!
//! // One bench, half busy: 1/2, 1/4, 1/8, … of the time, 0, 1, 2, … units are in the shop.
//! let mut base = StockPoint::new("Base");
//! base.failure_rate = 1.0;
//! base.repair_time = Some(0.5);
//! base.channels = Some(1);
//! base.min_ready_rate = Some(0.95);
//! let system = System::new(vec![base], "day")?;
//!
//! let (options, control) = (Options::default(), Control::default());
//! let solution = rotable::solver::solve(&system, &Goal::LeastCost, &options, &control)?;
//! assert_eq!(solution.plan.unwrap().points[0].figures.stock, 4);
//! # Ok::<(), rotable::model::Violations>(())
//! ```

#[doc(hidden)]
#[allow(rustdoc::bare_urls, reason = "its comments are --help")]
pub mod cli;
pub mod model;
pub mod simulation;
pub mod solver;
pub mod timeline;

mod api;
mod console;
mod demand;
mod jobs;
mod outbound;
mod probability;
mod report;
mod review;
mod server;
mod store;
mod table;
