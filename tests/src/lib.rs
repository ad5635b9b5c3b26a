//! What the end-to-end tests share.
//!
//! A test works in a [`Sandbox`], and types the commands that a user would:
//!
//! ```no_run
//! for cc in plainc_tests::compilers() {
//!     let sandbox = plainc_tests::Sandbox::new();
//!     sandbox.write("a.c", "int main(void) { return [](void) { return 0; }(); }");
//!     sandbox.ok(&format!("plainc cc {cc} a.c && ./a.out"));
//! }
//! ```
//!
//! Only Rust and gcc are required. A test that needs more says that it was skipped, except under
//! `CI=true`, where it fails. A costly test takes a [`sample`] of its variants, except under
//! `PLAINC_FULL=1`.

mod editor;
mod parallel;
mod sandbox;
mod snippets;
mod sources;
mod tools;
mod variety;

use std::path::Path;

pub use editor::Editor;
pub use parallel::{in_parallel, wait_until};
pub use sandbox::{Ran, Sandbox, quote};
pub use snippets::{ANSWER, LAMBDA};
pub use sources::{c_files, foreign_headers, lua_sources, sqlite_sources, zlib_sources};
pub use tools::{clang, clang_tool, compilers, has_tools, plainc, runs_costly_test, skip};
pub use variety::{OTHER_TARGETS, is_full_matrix, sample, seeds};

/// The root of the repository.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the package is in the workspace")
}
