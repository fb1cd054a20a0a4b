//! Axes with round ticks.

use crate::report::format::{self, Style};

pub(super) struct Scale {
    unit: Style,
    low: f64,
    high: f64,
    step: f64,
}

impl Scale {
    const MOST_STEPS: u32 = 5;

    /// Spans the values exactly.
    pub(super) fn spanning(unit: Style, values: impl Iterator<Item = f64>) -> Self {
        let values = values.filter(|value| value.is_finite());
        let range = values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, high) = match range.unwrap_or_default() {
            (low, high) if high - low > high.abs() * 1e-6 + f64::MIN_POSITIVE => (low, high),
            _ if unit == Style::Share => (0.0, 1.0),
            (low, high) => (low.min(0.0), high.max(1.0)),
        };
        let step = round_step((high - low) / f64::from(Self::MOST_STEPS));
        Self { unit, low, high, step: if unit == Style::Count { step.max(1.0) } else { step } }
    }

    /// Widens the scale to start and end on a tick.
    pub(super) fn rounded(self) -> Self {
        let low = (self.low / self.step + 1e-9).floor() * self.step;
        let high = (self.high / self.step - 1e-9).ceil() * self.step;
        Self { low, high, ..self }
    }

    /// How far along the axis a value lies, from 0 to 1.
    pub(super) fn share(&self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }

    /// Each tick's share of the axis, and its label.
    pub(super) fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let first = (self.low / self.step - 1e-9).ceil();
        (0..=Self::MOST_STEPS + 2)
            .map(move |index| (first + f64::from(index)) * self.step)
            .take_while(|&value| value <= self.high + self.step * 1e-9)
            .map(|value| (self.share(value), self.label(value)))
    }

    fn label(&self, value: f64) -> String {
        let (size, suffix) = match self.unit {
            Style::Share => (0.01, "%"),
            _ if value == 0.0 || self.high >= 1e15 => (1.0, ""),
            _ if self.step >= 1e8 && self.high >= 1e9 => (1e9, "B"),
            _ if self.step >= 1e5 && self.high >= 1e6 => (1e6, "M"),
            _ if self.step >= 1e3 => (1e3, "k"),
            _ => (1.0, ""),
        };
        let places = (-(self.step / size).log10() - 1e-9).ceil().clamp(0.0, 6.0);
        format::trimmed(value / size, places as usize) + suffix
    }
}

/// The least of 1, 2 or 5 times a power of ten that reaches `step`.
fn round_step(step: f64) -> f64 {
    let power = 10_f64.powf(step.log10().floor());
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|factor| factor * power);
    steps.find(|&round| round >= step * (1.0 - 1e-9)).unwrap_or(10.0 * power)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(unit: Style, values: &[f64]) -> String {
        let scale = Scale::spanning(unit, values.iter().copied()).rounded();
        scale.ticks().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_and_cover_the_values() {
        assert_eq!(labels(Style::Money, &[38.6, 171.0]), "0 50 100 150 200");
        assert_eq!(labels(Style::Money, &[0.0, 1.9e6]), "0 0.5M 1M 1.5M 2M");
        assert_eq!(labels(Style::Share, &[0.981, 0.9999]), "98% 98.5% 99% 99.5% 100%");
        assert_eq!(labels(Style::Count, &[0.0, 2.0]), "0 1 2");
    }

    #[test]
    fn flat_or_missing_values_still_give_an_axis() {
        assert_eq!(labels(Style::Share, &[1.0, 1.0]), "0% 20% 40% 60% 80% 100%");
        assert_eq!(labels(Style::Count, &[3.0]), "0 1 2 3");
        assert_eq!(labels(Style::Count, &[f64::NAN, f64::INFINITY]), "0 1");
    }
}
