//! The configurations, targets and seeds that tests range over.

use std::env;
use std::ops::Range;

/// For clang's `--target`: 32-bit, 16-bit `int`, unsigned `char`, big-endian, and Windows.
pub const OTHER_TARGETS: &[&str] = &[
    "i386-linux-gnu",
    "avr",
    "msp430",
    "arm-linux-gnueabihf",
    "aarch64-linux-gnu",
    "powerpc-linux-gnu",
    "s390x-linux-gnu",
    "x86_64-pc-windows-msvc",
    "x86_64-pc-windows-gnu",
];

/// Whether `PLAINC_FULL=1` asks for the full matrix of configurations, as `.ci/run` does.
pub fn is_full_matrix() -> bool {
    env::var_os("PLAINC_FULL").is_some_and(|value| value == "1")
}

/// All of some costly variants in the full matrix, and otherwise the first and every `step`th.
pub fn sample<T>(step: usize, variants: impl IntoIterator<Item = T>) -> Vec<T> {
    variants.into_iter().step_by(if is_full_matrix() { 1 } else { step }).collect()
}

/// The seeds that `PLAINC_SEEDS=first..end` asks for. By default, the first `count` in the full
/// matrix, and otherwise an eighth of them.
pub fn seeds(count: u64) -> Range<u64> {
    let Ok(range) = env::var("PLAINC_SEEDS") else {
        return 0..if is_full_matrix() { count } else { count.div_ceil(8) };
    };
    let (first, end) = range.split_once("..").expect("$PLAINC_SEEDS is `first..end`");
    first.parse().expect("the first seed is a number")..end.parse().expect("the end is a number")
}
