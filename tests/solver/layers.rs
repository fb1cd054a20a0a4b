//! The solver's modules import each other in no circle.

use std::path::{Path, PathBuf};

/// Each may import only those before it.
const LAYERS: [&str; 17] = [
    "wording",
    "context",
    "problem",
    "pipeline",
    "effort",
    "family",
    "echelon",
    "measures",
    "linked",
    "plan",
    "pricing",
    "frontier",
    "master",
    "finite_fleet",
    "sizing",
    "goals",
    "validate",
];

fn sources(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => {
            entries.flat_map(|entry| sources(&entry.expect("an entry").path())).collect()
        }
        Err(_) => vec![path.to_owned()],
    }
}

/// The first name of each path that follows `prefix`, braces included.
fn names_after<'a>(source: &'a str, prefix: &str) -> Vec<&'a str> {
    let paths = source.split(prefix).skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => list.split(['}', '{']).next().unwrap_or("").split(',').collect(),
        None => vec![rest],
    });
    paths
        .filter_map(|path| path.trim().split(|c: char| !c.is_alphanumeric() && c != '_').next())
        .collect()
}

#[test]
fn each_module_imports_only_those_before_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/solver");
    let layer = |name: &str| LAYERS.iter().position(|layer| *layer == name);
    let mut imports = 0;
    for file in sources(&root).into_iter().filter(|file| *file != root.join("mod.rs")) {
        let parts: Vec<_> = file
            .strip_prefix(&root)
            .expect("inside")
            .with_extension("")
            .iter()
            .map(|it| it.display().to_string())
            .collect();
        let own = layer(&parts[0]).unwrap_or_else(|| panic!("{} is in no layer", file.display()));
        let source = std::fs::read_to_string(&file).expect("a source");
        let depth = parts.len() - usize::from(parts[parts.len() - 1] == "mod");
        let names = [
            names_after(&source, "crate::solver::"),
            names_after(&source, &"super::".repeat(depth)),
        ];
        for (name, imported) in
            names.concat().into_iter().filter_map(|name| Some((name, layer(name)?)))
        {
            assert!(imported <= own, "{} imports {name}", file.display());
            imports += 1;
        }
    }
    assert!(imports > 100, "only {imports} imports were found");
}
