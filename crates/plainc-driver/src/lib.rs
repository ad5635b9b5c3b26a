//! plainc as a library.
//!
//! This is the only crate that reads files and starts compilers. A file goes through three steps:
//!
//! ```
//! use plainc_driver::{Compiler, Driver, Format, Input, Options};
//!
//! // Ask the compiler what its target is and which C it takes.
//! let driver = Driver::new(Compiler::new(["cc", "-std=c11"])?)?;
//!
//! // Have it preprocess the file.
//! let unit = driver.preprocess(Input::Text(b"int answer = 42;".to_vec()))?;
//!
//! // Check and lower what it printed, and have the compiler confirm what that assumed.
//! let mut analysis = driver.analyse(unit, &Options::default());
//! driver.vouch(&mut analysis)?;
//! eprint!("{}", Format::Short.render(&driver.reports(&analysis)));
//! assert!(!analysis.has_errors());
//! assert!(driver.expanded(&analysis).ends_with(b"int answer = 42;\n"));
//! # Ok::<(), plainc_driver::Error>(())
//! ```
//!
//! [`Wrapper`] does all of that for a whole compile command, and then runs it.
//!
//! # Features
//!
//! All are on by default, as `full`.
//!
//! | feature | gives | without it |
//! | --- | --- | --- |
//! | `editor` | what `plainc lsp` is built on, with no promise of stability | |
//! | `encodings` | a source form under `-finput-charset` | such a file is compiled as preprocessed text |
//! | `human-format` | the excerpts of [`Format::Human`] | that format is the short one |
//! | `migrate` | `Migration` and `Project` | |
//! | `serde` | `Serialize` for [`Toolchain`], and its cache on disk | each process asks the compiler once |
//! | `signals` | `clean_up_on_signals` | |

#![warn(missing_docs)]
#![cfg_attr(not(feature = "full"), allow(dead_code, unused_imports, reason = "a feature uses it"))]

mod analysis;
mod arguments;
mod check;
mod compiler;
mod compiler_errors;
mod dependency_file;
mod driver;
#[cfg(feature = "editor")]
#[doc(hidden)]
pub mod editor;
mod encoding;
mod error;
mod expanded_form;
mod input;
#[cfg(feature = "migrate")]
mod migrate;
mod overlay;
mod preprocess;
mod probe;
mod recovery;
mod report;
mod retell;
mod source_form;
mod system;
mod tail_calls;
mod texts;
mod vouch;
mod wrapper;

pub use analysis::Analysis;
pub use compiler::Compiler;
pub use dependency_file::prerequisites;
pub use driver::Driver;
pub use error::{Error, Result};
pub use input::Input;
#[cfg(feature = "migrate")]
pub use migrate::{Change, Hazard, Migration, Progress, Project};
pub use plainc_lower::{ConstexprLevel, Limits, NestedFunctions, Options, Purpose, TailCalls};
pub use plainc_render::source_form::{Mapping, Relation, SourceMap};
pub use plainc_syntax::{Code, Severity};
pub use plainc_target::{Family, Toolchain};
pub use preprocess::Unit;
pub use report::{Edit, Extent, Fix, Format, Mark, Place, Report};
pub use source_form::{Preserved, SourceForm};
#[cfg(feature = "signals")]
pub use system::clean_up_on_signals;
pub use system::{Scratch, StagedFile, is_same_file, run_program, write_atomically};
pub use wrapper::{Messages, Outcome, Wrapper};
