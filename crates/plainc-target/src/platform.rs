//! The processor and the system, as far as tail calls depend on them.

/// What the target offers, beyond its data model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Platform {
    pub cpu: Cpu,
    /// No system sets up thread-local storage.
    pub is_freestanding: bool,
    /// Mach-O has no `alias` attribute.
    pub is_mach_o: bool,
}

/// The processors that `Arch` does not tell apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Cpu {
    /// `Arch` says it all, or plainc does not know the processor.
    #[default]
    Unlisted,
    /// Arm with only the first Thumb instruction set, such as Cortex-M0.
    Thumb1,
    /// Arm v8-M Baseline, such as Cortex-M23.
    ThumbBaseline,
    RiscV,
    LoongArch,
    S390,
    Avr,
    /// An AVR whose return addresses are wider than its pointers.
    LargeAvr,
    WasmWithTailCalls,
    /// PowerPC, MIPS, SPARC, Hexagon and MSP430: clang can name their return addresses.
    Conventional,
}
