//! Measures plainc against peers: `cargo bench -p plainc-benches [-- GROUP...]`.
//!
//! `docs/performance.md` has the method and the current figures.

mod building;
mod editor;
mod generated_code;
mod measure;
mod scaling;
mod translation;

use plainc_tests::{Sandbox, root};

use crate::measure::Bench;

type Group = fn(&mut Bench);

const GROUPS: [(&str, Group); 8] = [
    ("closures", generated_code::closures),
    ("tail-calls", generated_code::tail_calls),
    ("constexpr", translation::constexpr),
    ("lua", building::lua),
    ("cargo", building::cargo),
    ("overhead", translation::overhead),
    ("scaling", scaling::scaling),
    ("editor", editor::editor),
];

fn main() {
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let mut misses = 0;
    for (name, group) in GROUPS {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            println!("\n{name}");
            let mut bench = Bench { sandbox: Sandbox::new(), misses: 0 };
            bench.sandbox.copy_from(&root().join("benches"));
            group(&mut bench);
            misses += bench.misses;
        }
    }
    println!("\n{misses} over target");
}
