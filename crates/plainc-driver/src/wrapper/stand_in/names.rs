//! Has the compiler give a stand-in the name of the user's file.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};

use plainc_render::push_string_literal;
use plainc_target::Family;

use crate::Driver;

const DEBUG_MAP: &str = "-fdebug-prefix-map=";
const MACRO_MAP: &str = "-fmacro-prefix-map=";
const COVERAGE_MAP: &str = "-fcoverage-prefix-map=";

/// The options under which the file that the compiler calls `actual` appears as `name` would.
pub(super) fn prefix_maps(driver: &Driver, actual: &OsStr, name: &OsStr) -> Vec<OsString> {
    let compiler = driver.toolchain().compiler;
    let options: &[&str] = match (compiler.family, compiler.major) {
        (Family::Clang, 13..) => &[DEBUG_MAP, MACRO_MAP, COVERAGE_MAP],
        (Family::Clang, 10..) | (Family::Gcc, 8..) => &[DEBUG_MAP, MACRO_MAP],
        _ => &[DEBUG_MAP],
    };
    let map = |option: &&str| {
        [OsStr::new(option), actual, OsStr::new("="), &mapped(driver, option, name)]
            .into_iter()
            .collect()
    };
    options.iter().map(map).collect()
}

/// On standard input, gcc's `__BASE_FILE__` is empty.
pub(super) fn base_file(driver: &Driver, name: &OsStr) -> [OsString; 2] {
    let mut definition = b"-D__BASE_FILE__=".to_vec();
    push_string_literal(&mut definition, mapped(driver, MACRO_MAP, name).as_bytes());
    ["-Wno-builtin-macro-redefined".into(), OsString::from_vec(definition)]
}

/// `name` under the user's last fitting `option`, or `-ffile-prefix-map`, which implies it.
fn mapped(driver: &Driver, option: &str, name: &OsStr) -> OsString {
    let apply = |map: &OsStr| {
        let mut halves = map.as_bytes().splitn(2, |&byte| byte == b'=');
        let rest = name.as_bytes().strip_prefix(halves.next()?)?;
        Some(OsString::from_vec([halves.next()?, rest].concat()))
    };
    let flags = driver.compiler.arguments.flags();
    let maps =
        flags.filter_map(|flag| flag.value_of(option).or(flag.value_of("-ffile-prefix-map=")));
    maps.filter_map(apply).last().unwrap_or(name.into())
}
