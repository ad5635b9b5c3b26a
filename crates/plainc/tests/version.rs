//! With a test here, `cargo test` builds the command along with the tests that run it.

use std::process::Command;

#[test]
fn the_command_tells_its_version() {
    let output = Command::new(env!("CARGO_BIN_EXE_plainc")).arg("--version").output().unwrap();
    assert_eq!(output.stdout, concat!("plainc ", env!("CARGO_PKG_VERSION"), "\n").as_bytes());
}
