//! How a function learns that a trampoline's loop has called it, and finds that loop's chain.
//!
//! Units that were built apart must agree on all of this, so each shared symbol has a version in
//! its name, and its meaning may change only with that name. A chain is always
//! `{ callee, word, arguments... }`, and a function records its tail call there.
//!
//! **By the stack.** All units make the loop's call through one function, which the linker picks.
//! A callee that has its return address finds a *mark* at a fixed distance above its own frame,
//! and the chain in that. This needs no state for each thread, so neither coroutines nor the lack
//! of thread-local storage can disturb it.
//!
//! **By the notice**, four words that the loop posts before each call: the return address that the
//! callee will have, the loop's frame, the chain, and the function type's `handshake`. A signal
//! handler or an ordinary caller gives another return address, and what `longjmp` leaves behind
//! belongs to a deeper frame, so neither is mistaken for the loop.
//!
//! A loop that goes by the stack posts the notice too, if it has thread-local storage. So in a mixed
//! chain the second loop at the latest is one that every function can join.

use plainc_target::{Arch, Cpu, Family, Platform};

use crate::options::Purpose;
use crate::unit::Unit;

/// How the name of the stack's symbol starts; the function type's exact fingerprint follows.
pub(super) const LOOP_PREFIX: &str = "plainc_tail_loop_1_";

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Lookup {
    /// gcc on x86 gives a function that realigns its stack a copy of its return address, and calls
    /// that the top of its frame. So the frame `may_shift`, and the mark lie a little higher.
    Stack {
        may_shift: bool,
    },
    Notice,
    /// WebAssembly and clang's AVR cannot name a return address. The notice names the callee
    /// instead, which takes the notice down. On AVR it also holds the flag that enables interrupts,
    /// so that a handler does not take it.
    OwnAddress {
        has_interrupts: bool,
    },
}

#[derive(Clone, Copy)]
pub(crate) struct Protocol {
    pub lookup: Lookup,
    /// LLVM's name for the top of a frame, where `__builtin_dwarf_cfa` is not exact.
    pub intrinsic: Option<&'static str>,
    pub is_freestanding: bool,
}

impl Protocol {
    /// `None` if the target has no way. `widest_vector` is that of the function type.
    pub fn choose(unit: &Unit, platform: Platform, widest_vector: u64) -> Option<Self> {
        let (target, compiler) = (unit.types.target(), unit.types.toolchain.compiler);
        if target.int_layout(target.size_type).size < target.pointer.size {
            return None;
        }
        let is_freestanding = platform.is_freestanding && target.arch != Arch::Wasm;
        let by_own_address = |has_interrupts| {
            Some(Self {
                lookup: Lookup::OwnAddress { has_interrupts },
                intrinsic: None,
                is_freestanding,
            })
        };
        // Migrated code has to suit other compilers, and to be brief.
        let is_portable = unit.options.purpose == Purpose::Migrate && !is_freestanding;
        let has_intrinsics = compiler.major >= 17 && !is_portable;
        // Whether the top of a frame is at a fixed distance from the caller's stack pointer.
        let (is_exact, intrinsic) = match (compiler.family, target.arch, platform.cpu) {
            (_, Arch::Wasm, _) => return by_own_address(false),
            (Family::Clang, _, Cpu::Avr) | (_, _, Cpu::LargeAvr) => return by_own_address(true),
            (Family::Gcc, ..) | (_, _, Cpu::RiscV | Cpu::LoongArch) => (true, None),
            (_, Arch::X86_64, _) if target.windows && has_intrinsics => {
                (true, Some("llvm.addressofreturnaddress.p0"))
            }
            (_, Arch::X86_64 | Arch::X86, _) => (!target.windows, None),
            (_, Arch::Arm | Arch::AArch64, _) if has_intrinsics => {
                (true, Some("llvm.sponentry.p0"))
            }
            (_, Arch::Arm | Arch::AArch64, _) | (_, _, Cpu::S390 | Cpu::Conventional) => {
                (false, None)
            }
            _ => return None,
        };
        let may_shift =
            compiler.family == Family::Gcc && matches!(target.arch, Arch::X86_64 | Arch::X86);
        // How a wide vector is passed depends on each unit's flags, so units cannot share the call.
        let uses_stack = is_exact && !is_portable && widest_vector <= 16;
        let lookup = if uses_stack { Lookup::Stack { may_shift } } else { Lookup::Notice };
        Some(Self { lookup, intrinsic, is_freestanding })
    }

    pub fn uses_stack(&self) -> bool {
        matches!(self.lookup, Lookup::Stack { .. })
    }

    pub fn has_return_addresses(&self) -> bool {
        !matches!(self.lookup, Lookup::OwnAddress { .. })
    }

    /// The symbol of the notice, if the loop posts one.
    pub fn notice(&self) -> Option<&'static str> {
        match self.is_freestanding {
            false => Some("plainc_tail_call_1"),
            true => (!self.uses_stack()).then_some("plainc_tail_call_global_1"),
        }
    }

    /// Whether threads and tasks may run chains side by side.
    pub fn suits_many_stacks(&self) -> bool {
        self.uses_stack() || !self.is_freestanding
    }
}
