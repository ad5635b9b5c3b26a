//! The result of a constant expression, in a form that can be written as C.

use num_bigint::BigInt;
use num_traits::Zero;
use plainc_syntax::with_stack;

use crate::hir::ExprId;
use crate::{FunctionId, SoftFloat, SymbolId};

/// What an address constant points into.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Base {
    Symbol(SymbolId),
    /// A function literal.
    Function(FunctionId),
    String(ExprId),
    /// A compound literal with static storage.
    Literal(ExprId),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Int(BigInt),
    Float(SoftFloat),
    Complex(Box<[Value; 2]>),
    /// A pointer made from an integer; 0 is the null pointer.
    Absolute(u64),
    Address {
        base: Base,
        offset: u64,
    },
    /// Members by field index, or the non-zero elements by array index.
    Aggregate(Vec<(u64, Value)>),
}

impl Value {
    /// Whether it is what a static object starts as.
    pub fn is_zero(&self) -> bool {
        match self {
            Value::Int(value) => value.is_zero(),
            Value::Float(value) => value.bits == 0,
            Value::Complex(parts) => parts.iter().all(Value::is_zero),
            Value::Absolute(address) => *address == 0,
            Value::Address { .. } => false,
            Value::Aggregate(parts) => parts.iter().all(|(_, part)| with_stack(|| part.is_zero())),
        }
    }
}
