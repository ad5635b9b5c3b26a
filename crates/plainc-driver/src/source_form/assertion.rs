//! Lets `assert` stay a call when its condition holds a lambda.
//!
//! Outside the strict dialects, glibc's `assert` has its condition twice, once under `sizeof`. A
//! lambda in it would become two functions, which no one argument can name. So a unit that is to
//! be rewritten is preprocessed with the definition that glibc has for the strict dialects. The
//! two mean the same for the plain C that comes out.

use std::ffi::OsString;

use plainc_syntax::Source;

use crate::{Result, Scratch};

const DOUBLING_DEFINITION: &[u8] = b"#define assert(expr) ((void) sizeof ((expr) ? 1 : 0),";

const HEADER_NAME: &str = "plainc-strict/assert.h";

const HEADER: &str = "\
#include_next <assert.h>
#ifndef NDEBUG
#undef assert
#define assert(expr) ((expr) ? (void) 0 : __assert_fail(#expr, __FILE__, __LINE__, __ASSERT_FUNCTION))
#endif
";

/// A folder with an `<assert.h>` that stands in front of glibc's.
pub(super) struct StrictAssert {
    _folder: Scratch,
    pub flags: [OsString; 2],
}

impl StrictAssert {
    pub fn new() -> Result<Self> {
        let folder = Scratch::new()?;
        let header = folder.write(HEADER_NAME, HEADER.as_bytes())?;
        let flags = ["-isystem".into(), header.with_file_name("").into()];
        Ok(Self { _folder: folder, flags })
    }

    /// Whether the unit uses the definition that has the condition twice.
    pub fn is_needed_for(source: &Source) -> bool {
        let mut lines = source.directives.iter().map(|directive| source.directive_text(directive));
        let name = source.names.find("__assert_fail");
        // The first mention is the declaration.
        lines.any(|line| line.starts_with(DOUBLING_DEFINITION))
            && source.tokens.iter().filter(|token| Some(token.name) == name).nth(1).is_some()
    }

    pub fn was_used_for(source: &Source) -> bool {
        source.files.iter().any(|name| name.ends_with(HEADER_NAME.as_bytes()))
    }
}
