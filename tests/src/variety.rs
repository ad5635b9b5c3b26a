//! The targets and the seeds that tests range over.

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

/// The first `count` seeds, or those that `PLAINC_SEEDS=first..end` asks for.
pub fn seeds(count: u64) -> Range<u64> {
    let Ok(range) = env::var("PLAINC_SEEDS") else { return 0..count };
    let (first, end) = range.split_once("..").expect("$PLAINC_SEEDS is `first..end`");
    first.parse().expect("the first seed is a number")..end.parse().expect("the end is a number")
}
