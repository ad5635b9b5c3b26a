//! plainc works when it is installed away from this checkout.
//!
//! Each test builds all of plainc again, so they run only with `--ignored`, as in CI.

use std::path::Path;

use plainc_tests::{Sandbox, quote, root};

/// A sandbox in which Node.js and the tree-sitter CLI fail, and the start of a Cargo command.
fn without_node() -> (Sandbox, String) {
    let sandbox = Sandbox::new();
    sandbox.ok("mkdir absent");
    for name in ["node", "npm", "npx", "tree-sitter"] {
        sandbox.write_script(&format!("absent/{name}"), "exit 127");
    }
    let target = quote(Path::new(env!("CARGO_TARGET_TMPDIR")).join("installation"));
    let cargo =
        format!("PATH=$PWD/absent:$PATH CARGO_TARGET_DIR={target} {}", quote(env!("CARGO")));
    (sandbox, cargo)
}

fn assert_runs_the_tour(sandbox: &Sandbox) {
    let tour = format!("run --cc gcc {}", quote(root().join("fixtures/tour.c")));
    let expected = sandbox.ok(&format!("plainc {tour}")).stdout;
    assert!(!expected.is_empty());
    sandbox.ok(&format!("installed/bin/plainc {tour}")).prints(&expected);
}

#[test]
#[ignore = "builds all of plainc again"]
fn from_a_git_repository() {
    let (sandbox, cargo) = without_node();
    sandbox.ok(&format!("git clone --quiet {} clone", quote(root())));
    // Cargo keeps each repository that it fetches, and this one is new every time.
    let home = "mkdir home && ln -s \"${CARGO_HOME:-$HOME/.cargo}\"/[!g]* home && export CARGO_HOME=$PWD/home";
    sandbox.ok(&format!(
        "{home} && {cargo} install --debug --locked --root installed --git file://$PWD/clone plainc"
    ));
    assert_runs_the_tour(&sandbox);
}

#[test]
#[ignore = "builds all of plainc again"]
fn from_the_packaged_crates() {
    let (sandbox, cargo) = without_node();
    let manifest = quote(root().join("Cargo.toml"));
    let selection = "--workspace --exclude xtask --exclude plainc-tests";
    sandbox.ok(&format!(
        "{cargo} package --manifest-path {manifest} {selection} --allow-dirty --no-verify --target-dir packed"
    ));
    sandbox
        .ok("mkdir crates && for it in packed/package/*.crate; do tar -xmzf $it -C crates; done");

    // The crates are not in a registry, so each is pointed at the others.
    let version = concat!("-", env!("CARGO_PKG_VERSION"));
    let folders = sandbox.ok("ls crates").stdout;
    let patches = folders.lines().map(|folder| {
        format!("{} = {{ path = \"crates/{folder}\" }}\n", folder.trim_end_matches(version))
    });
    sandbox
        .write(".cargo/config.toml", format!("[patch.crates-io]\n{}", patches.collect::<String>()));
    sandbox.ok(&format!("{cargo} install --debug --root installed --path crates/plainc{version}"));
    assert_runs_the_tour(&sandbox);
    sandbox.ok(&format!("{cargo} check --manifest-path crates/plainc-build{version}/Cargo.toml"));
}
