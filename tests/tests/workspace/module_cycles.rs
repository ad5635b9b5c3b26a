//! No modules import each other in a circle, except a type and the modules that implement it.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs;
use std::path::Path;

use plainc_tests::{Sandbox, root};

use crate::import_graph::{Crate, ItemPath};

#[test]
fn no_crate_has_one() {
    let crates = fs::read_dir(root().join("crates")).unwrap().map(|entry| entry.unwrap().path());
    let mut found = Vec::new();
    for folder in crates.chain(["benches", "tests", "xtask"].map(|name| root().join(name))) {
        let mut roots = ["src/lib.rs", "src/main.rs"].map(|name| folder.join(name)).into_iter();
        let cycles = cycles(&roots.find(|file| file.is_file()).unwrap()).into_iter();
        found.extend(
            cycles.map(|cycle| format!("{}: {cycle}", folder.file_name().unwrap().display())),
        );
    }
    assert!(found.is_empty(), "\n{}", found.join("\n"));
}

#[test]
fn the_source_forms_stages_use_only_those_before_them() {
    let order = ["lex", "macros", "select", "align", "segment", "arrange", "layout", "verify"];
    let stage =
        |path: &ItemPath| order.iter().position(|it| path.get(1).is_some_and(|own| own == it));
    let uses = Crate::read(&root().join("crates/plainc-render/src/lib.rs")).uses();
    assert_eq!(uses.keys().filter_map(stage).collect::<BTreeSet<_>>().len(), order.len());
    for (user, used) in uses.iter().filter(|(user, _)| stage(user).is_some()) {
        used.iter().for_each(|used| assert!(stage(used) <= stage(user), "{user:?} uses {used:?}"));
    }
}

#[test]
fn a_circle_is_found_through_reexports_and_an_implementation_is_none() {
    let sandbox = Sandbox::new();
    sandbox.write("lib.rs", "mod a; mod b; mod c; pub use a::A;");
    sandbox.write("a.rs", "use crate::b; pub struct A(b::B, crate::c::C);");
    sandbox.write("b/mod.rs", "mod inner; pub use inner::B;");
    sandbox.write("b/inner.rs", "use crate::A; pub struct B(Box<A>);");
    sandbox.write("c.rs", "use super::A; pub struct C; impl A {}");
    assert_eq!(cycles(&sandbox.path("lib.rs")), ["a -> b::inner -> a"]);
}

/// The shortest circle through each module that is not in one of those before.
fn cycles(root_file: &Path) -> Vec<String> {
    let uses = Crate::read(root_file).uses();
    let (mut shown, mut found) = (BTreeSet::new(), Vec::new());
    for start in uses.keys() {
        if let Some(cycle) = shortest_cycle(&uses, start).filter(|_| !shown.contains(start)) {
            let name =
                |path: &&ItemPath| if path.is_empty() { "crate".into() } else { path.join("::") };
            found.push(cycle.iter().map(name).collect::<Vec<_>>().join(" -> "));
            shown.extend(cycle);
        }
    }
    found
}

fn shortest_cycle<'a>(
    uses: &'a BTreeMap<ItemPath, BTreeSet<ItemPath>>,
    start: &'a ItemPath,
) -> Option<Vec<&'a ItemPath>> {
    let (mut seen, mut waiting) = (BTreeSet::new(), VecDeque::from([vec![start]]));
    while let Some(path) = waiting.pop_front() {
        for next in uses[path[path.len() - 1]].iter().filter(|&next| seen.insert(next)) {
            let longer = [&path[..], &[next]].concat();
            if next == start {
                return Some(longer);
            }
            waiting.push_back(longer);
        }
    }
    None
}
