//! Evaluates constant expressions with the target's arithmetic.
//!
//! Typed trees are compiled, once for each function, to code for a register machine. Scalars
//! whose address is never taken live in registers; everything else lives in objects that know
//! which of their bits are initialised and where they hold pointers. The machine keeps its own
//! call stack, so deep recursion in C is no recursion in Rust.

mod code;
mod compile;
mod frames;
mod machine;
mod memory;
mod number;
mod pointers;
mod slow_ops;
mod value;

use plainc_syntax::Span;
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use number::low_bits;
pub use value::{Base, Value};

use self::compile::Compiler;
use self::frames::Library;
use self::memory::{Memory, Pointer};
use crate::hir::Init;
use crate::types::Type;
use crate::{Limits, Program, SymbolId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    NotConstant,
    Undefined,
    /// The option that raises the limit.
    Limit(&'static str),
    /// plainc cannot tell; the compiler might.
    Unsupported,
}

#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub cause: Cause,
    pub message: String,
}

impl Fault {
    fn not_constant(message: impl Into<String>) -> Self {
        Self { cause: Cause::NotConstant, message: message.into() }
    }

    fn undefined(message: impl Into<String>) -> Self {
        Self { cause: Cause::Undefined, message: message.into() }
    }

    fn unsupported(message: impl Into<String>) -> Self {
        Self { cause: Cause::Unsupported, message: message.into() }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Failure {
    pub fault: Fault,
    pub span: Span,
    /// The calls in progress with their arguments, outermost first.
    pub calls: Vec<(Span, String)>,
}

/// What a result depends on, beyond the source.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Traits {
    /// A size, an alignment or an offset went into it.
    pub measures: bool,
    pub float_arithmetic: bool,
}

impl Traits {
    fn add(&mut self, other: Traits) {
        self.measures |= other.measures;
        self.float_arithmetic |= other.float_arithmetic;
    }
}

pub(crate) struct Request<'i> {
    pub ty: Type,
    pub init: &'i Init,
    pub span: Span,
    /// Let signed arithmetic wrap, as compilers do in plain constants such as `1 << 31`.
    pub wrapping: bool,
    /// Keep the result as the value of this object.
    pub defines: Option<SymbolId>,
}

pub(crate) struct Machine {
    limits: Limits,
    memory: Memory,
    code: Library,
    /// Objects and functions with static storage, and `constexpr` objects.
    statics: FxHashMap<Base, Pointer>,
    /// Constants that came from a size, an alignment or an offset.
    pub measured: FxHashSet<SymbolId>,
}

impl Machine {
    pub fn new(program: &Program, limits: Limits) -> Self {
        Self {
            limits,
            memory: Memory::new(program.types.target().big_endian, limits.memory_mib),
            code: Library::default(),
            statics: FxHashMap::default(),
            measured: FxHashSet::default(),
        }
    }

    /// Initialises an object of the requested type, and reads its value back.
    pub fn evaluate(
        &mut self,
        program: &Program,
        request: &Request,
    ) -> Result<(Value, Traits), Failure> {
        let at_root = |fault| Failure { fault, span: request.span, calls: Vec::new() };
        let size = program.types.size_of(request.ty);
        let size =
            size.ok_or_else(|| at_root(Fault::unsupported("its type or size is not known")))?;
        let code = Compiler::root(program, self, request);
        let result = self.memory.allocate(size, None).map_err(at_root)?;
        let outcome = self.run(program, code, result, request);
        match (&outcome, request.defines) {
            (Ok((_, traits)), Some(symbol)) => {
                self.memory.freeze(result, Some(Base::Symbol(symbol)));
                self.statics.insert(Base::Symbol(symbol), result);
                if traits.measures {
                    self.measured.insert(symbol);
                }
            }
            _ => self.memory.free(result),
        }
        outcome
    }
}
