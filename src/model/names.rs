//! What a name may hold, and the numbering of names.

use foldhash::HashMap;

/// Why `name` cannot be used, if it cannot.
pub(crate) fn name_fault(name: &str, most_bytes: usize) -> Option<String> {
    if name.len() > most_bytes {
        Some(format!("may have at most {most_bytes} bytes, but has {}", name.len()))
    } else {
        let control = name.chars().find(|letter| letter.is_control())?;
        Some(format!("may hold no control characters, but holds {control:?}"))
    }
}

/// Numbers distinct names in sorted order, so that no number depends on the order of the rows.
pub(super) struct Numbering<'a> {
    numbers: HashMap<&'a str, u32>,
    /// Each row's number.
    pub(super) rows: Vec<u32>,
}

impl<'a> Numbering<'a> {
    pub(super) fn new(names: impl Iterator<Item = &'a str>) -> Self {
        let mut numbers = HashMap::default();
        let mut rows: Vec<u32> = names
            .map(|name| {
                let next = numbers.len() as u32;
                *numbers.entry(name).or_insert(next)
            })
            .collect();
        let mut sorted: Vec<_> = numbers.iter_mut().collect();
        sorted.sort_unstable();
        let mut ranks = vec![0; sorted.len()];
        for (rank, (_, number)) in (0..).zip(sorted) {
            ranks[*number as usize] = rank;
            *number = rank;
        }
        rows.iter_mut().for_each(|number| *number = ranks[*number as usize]);
        Self { numbers, rows }
    }

    pub(super) fn len(&self) -> usize {
        self.numbers.len()
    }

    pub(super) fn get(&self, name: &str) -> Option<u32> {
        self.numbers.get(name).copied()
    }
}

/// The known name that `typed` most likely stands for, if any is near.
pub(crate) fn closest_name<'a>(
    typed: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let typed = typed.to_lowercase();
    let nearness = |name: &str| {
        let name = name.to_lowercase();
        let as_part = if typed.len() > 2 && name.contains(&typed) { 0.6 } else { 0.0 };
        strsim::normalized_damerau_levenshtein(&typed, &name).max(as_part)
    };
    let near = known.into_iter().map(|name| (name, nearness(name))).filter(|it| it.1 >= 0.6);
    near.min_by(|a, b| b.1.total_cmp(&a.1)).map(|(name, _)| name)
}
