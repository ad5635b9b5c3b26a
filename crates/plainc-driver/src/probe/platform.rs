//! Reads the processor and the system from the predefined macros.

use plainc_target::{Cpu, Platform};

use super::macros::Macros;

/// One of these is defined wherever a system sets up thread-local storage.
const SYSTEMS: &[&str] = &[
    "__unix__",
    "__unix",
    "__linux__",
    "__APPLE__",
    "_WIN32",
    "__CYGWIN__",
    "__NetBSD__",
    "__OpenBSD__",
    "__HAIKU__",
    "__Fuchsia__",
    "__QNX__",
    "__sun",
    "_AIX",
];

pub(super) fn read(macros: &Macros) -> Platform {
    let has_any = |names: &[&str]| names.iter().any(|name| macros.has(name));
    let cpu = if macros.has("__ARM_ARCH_8M_BASE__") {
        Cpu::ThumbBaseline
    } else if macros.has("__thumb__") && !macros.has("__thumb2__") {
        Cpu::Thumb1
    } else if macros.has("__riscv") {
        Cpu::RiscV
    } else if macros.has("__loongarch__") {
        Cpu::LoongArch
    } else if macros.has("__s390__") {
        Cpu::S390
    } else if macros.has("__AVR_3_BYTE_PC__") {
        Cpu::LargeAvr
    } else if macros.has("__AVR__") {
        Cpu::Avr
    } else if macros.has("__wasm_tail_call__") {
        Cpu::WasmWithTailCalls
    } else if has_any(&["__powerpc__", "__mips__", "__sparc__", "__hexagon__", "__MSP430__"]) {
        Cpu::Conventional
    } else {
        Cpu::Unlisted
    };
    Platform {
        cpu,
        is_freestanding: macros.number("__STDC_HOSTED__") == Some(0) || !has_any(SYSTEMS),
        is_mach_o: has_any(&["__MACH__", "__APPLE__"]) && !macros.has("__ELF__"),
    }
}
