//! Evaluates constant expressions with the target's arithmetic.
//!
//! Typed trees are compiled, once for each function, to code for a register machine. Scalars
//! whose address is never taken live in registers; everything else lives in objects that know
//! which of their bits are initialised and where they hold pointers. The machine keeps its own
//! call stack, so deep recursion in C is no recursion in Rust.

mod code;
mod compile;
mod frames;
mod library_calls;
mod machine;
mod math;
mod memory;
mod number;
mod pointers;
mod read_back;
mod request;
mod slow_ops;
mod static_objects;

use rustc_hash::{FxHashMap, FxHashSet};

pub use math::mathematical_function;
pub(crate) use number::low_bits;
pub(crate) use request::{Cause, Failure, Fault, Request, Traits};

use self::code::Library;
use self::memory::{Memory, Pointer};
use crate::{Base, FunctionId, Limits, Program, SymbolId};

pub(crate) struct Machine {
    limits: Limits,
    memory: Memory,
    code: Library,
    /// Objects and functions with static storage, and `constexpr` objects.
    statics: FxHashMap<Base, Pointer>,
    /// The `static const` objects that were read, and what came of their initialisers.
    loaded: FxHashMap<SymbolId, Result<Traits, Fault>>,
    /// Constants that came from a size, an alignment or an offset.
    pub measured: FxHashSet<SymbolId>,
    /// Functions with a sum that would differ if it were fused with the product before it.
    pub sensitive_to_fusing: FxHashSet<FunctionId>,
}

impl Machine {
    pub fn new(program: &Program, limits: Limits) -> Self {
        Self {
            limits,
            memory: Memory::new(program.types.target().big_endian, limits.memory_mib),
            code: Library::default(),
            statics: FxHashMap::default(),
            loaded: FxHashMap::default(),
            measured: FxHashSet::default(),
            sensitive_to_fusing: FxHashSet::default(),
        }
    }
}
