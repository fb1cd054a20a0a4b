//! Line charts.

use maud::{Markup, Render, html};

use super::scale::Scale;
use super::{Style, length};

/// Lines with more points than this get no dots.
const MOST_DOTS: usize = 45;
/// A screen shows no more corners than this, so longer lines are thinned.
const MOST_CORNERS: usize = 1000;
const INKS: [&str; 2] = ["first", "second"];

pub(in crate::console) struct Series {
    name: &'static str,
    points: Vec<(f64, f64)>,
}

impl Series {
    pub(in crate::console) fn new(
        name: &'static str,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let points = points.into_iter().filter(|(x, y)| x.is_finite() && y.is_finite()).collect();
        Self { name, points }
    }
}

/// One or two lines over a shared axis. It renders as nothing if they have no points.
pub(in crate::console) struct Plot {
    pub(in crate::console) title: String,
    pub(in crate::console) x_name: &'static str,
    pub(in crate::console) x_unit: Style,
    pub(in crate::console) y_unit: Style,
    pub(in crate::console) series: Vec<Series>,
    /// The place on the x axis that the plan chose.
    pub(in crate::console) choice: Option<f64>,
}

/// A named point beside the lines.
pub(in crate::console) struct Mark {
    pub(in crate::console) name: &'static str,
    /// Which of the four inks for marks it takes.
    pub(in crate::console) ink: usize,
    pub(in crate::console) at: (f64, f64),
}

impl Render for Plot {
    fn render(&self) -> Markup {
        self.marked(&[])
    }
}

impl Plot {
    fn scales(&self, marks: &[Mark]) -> (Scale, Scale) {
        let lines = self.series.iter().flat_map(|series| &series.points);
        let points = lines.chain(marks.iter().map(|mark| &mark.at));
        let x = Scale::spanning(self.x_unit, points.clone().map(|point| point.0));
        (x, Scale::spanning(self.y_unit, points.map(|point| point.1)).rounded())
    }

    /// Gives how far across and up a point lies in the chart with these marks, from 0 to 1.
    pub(in crate::console) fn shares(
        &self,
        marks: &[Mark],
    ) -> impl Fn((f64, f64)) -> [f64; 2] + use<> {
        let (x, y) = self.scales(marks);
        move |point| [x.share(point.0), y.share(point.1)].map(|share| (share * 1e4).round() / 1e4)
    }

    pub(in crate::console) fn marked(&self, marks: &[Mark]) -> Markup {
        if self.series.iter().all(|series| series.points.is_empty()) {
            return Markup::default();
        }
        let (x, y) = self.scales(marks);
        html! {
            figure.plot {
                figcaption {
                    strong { (self.title) }
                    @if self.series.len() > 1 {
                        @for (series, ink) in self.series.iter().zip(INKS) {
                            span.key.(ink) { (series.name) }
                        }
                    }
                    @for mark in marks.iter().rev() { span class={ "key mark-" (mark.ink) } { (mark.name) } }
                }
                svg role="img" aria-label=(self.description()) {
                    (self.axes(&x, &y))
                    @if let Some(choice) = self.choice { (self.marker(choice, &x)) }
                    @for (series, ink) in self.series.iter().zip(INKS) {
                        g.(ink) { (line(series, &x, &y)) (self.dots(series, &x, &y)) }
                    }
                    @for Mark { name, ink, at } in marks {
                        g class={ "mark mark-" (ink) } {
                            circle r="6" cx=(length(x.share(at.0))) cy=(length(1.0 - y.share(at.1))) {
                                title { (name) ": " (self.reading(*at)) }
                            }
                        }
                    }
                    // A script may move this ring to a point that the reader picks.
                    circle.picked {}
                }
            }
        }
    }

    fn axes(&self, x: &Scale, y: &Scale) -> Markup {
        html! {
            @for (share, label) in y.ticks() {
                @let level = length(1.0 - share);
                line.grid x2="100%" y1=(level) y2=(level) {}
                text.y-tick y=(level) dx="-9" dy="4" { (label) }
            }
            @for (share, label) in x.ticks() {
                text x=(length(share)) y="100%" dy="19" { (label) }
            }
            text x="50%" y="100%" dy="37" { (self.x_name) }
        }
    }

    fn marker(&self, choice: f64, x: &Scale) -> Markup {
        let place = length(x.share(choice));
        html! {
            g.choice {
                line x1=(place) x2=(place) y2="100%" {}
                text x=(place) dy="-8" { "Plan: " (self.x_unit.show(choice)) }
            }
        }
    }

    fn dots(&self, series: &Series, x: &Scale, y: &Scale) -> Markup {
        html! {
            @for &point in &series.points {
                @let chosen = self.choice == Some(point.0);
                @if chosen || series.points.len() <= MOST_DOTS {
                    circle.chosen[chosen] r=(if chosen { "5" } else { "2.5" })
                        cx=(length(x.share(point.0))) cy=(length(1.0 - y.share(point.1))) {
                        title { (series.name) " " (self.reading(point)) }
                    }
                }
            }
        }
    }

    fn reading(&self, (x, y): (f64, f64)) -> String {
        format!("{} at {}", self.y_unit.show(y), self.x_unit.show(x))
    }

    /// The chart in words: where each line starts, ends and meets the choice.
    fn description(&self) -> String {
        let mut text = format!("{} against {}.", self.title, self.x_name.to_lowercase());
        for Series { name, points } in &self.series {
            if let (Some(&first), Some(&last)) = (points.first(), points.last()) {
                text += &format!(" {name}: {} to {}.", self.reading(first), self.reading(last));
            }
            if let Some(&chosen) = points.iter().find(|point| self.choice == Some(point.0)) {
                text += &format!(" Planned: {}.", self.reading(chosen));
            }
        }
        text
    }
}

/// A polyline takes no percentages, so it is stretched from a 100 by 100 box of its own.
fn line(series: &Series, x: &Scale, y: &Scale) -> Markup {
    let stride = series.points.len().div_ceil(MOST_CORNERS).max(1);
    let corners = series.points.iter().step_by(stride).chain(series.points.last());
    let corners = corners.map(|point| {
        format!("{:.2},{:.2} ", 100.0 * x.share(point.0), 100.0 * (1.0 - y.share(point.1)))
    });
    html! {
        svg viewBox="0 0 100 100" preserveAspectRatio="none" {
            polyline points=(corners.collect::<String>()) {}
        }
    }
}
