//! `plainc-build` stays light, since its users build all of it before their own code.

use std::collections::BTreeSet;

use plainc_tests::{Sandbox, quote, root};

const MAX_CRATES: usize = 60;

#[test]
fn the_build_helper_pulls_in_few_crates() {
    let (cargo, manifest) = (quote(env!("CARGO")), quote(root().join("Cargo.toml")));
    let listing = Sandbox::new().ok(&format!(
        "{cargo} tree --locked --manifest-path {manifest} -p plainc-build -e normal,build --prefix none"
    ));
    let crates: BTreeSet<_> =
        listing.stdout.lines().map(|line| line.trim_end_matches(" (*)")).collect();
    assert!(crates.iter().any(|name| name.starts_with("plainc-sema ")), "{listing}");
    assert!(crates.len() <= MAX_CRATES, "{} crates: {crates:#?}", crates.len());
    // The parser that a derive macro needs takes as long as a dozen small crates.
    assert!(!crates.iter().any(|name| name.starts_with("syn ")), "{crates:#?}");
}
