//! Typed expressions and statements, with every conversion explicit.
//!
//! Parentheses and generic selections are gone. The evaluator compiles this form; lowering reads
//! types and spans from it.

use std::rc::Rc;

use num_bigint::BigInt;
use plainc_syntax::{Name, Pos, Span, ast};

pub use crate::library::LibraryFunction;
pub use crate::operator::BinaryOp;
use crate::types::{TagId, Type};
use crate::{FunctionId, SymbolId, id};

id!(ExprId);
id!(StmtId);

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: Type,
    pub span: Span,
    pub lvalue: bool,
    /// It holds a part that may be constant to plainc but is not to the compiler.
    pub extended: bool,
    /// Evaluating it may change something.
    pub has_effects: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Negate,
    Complement,
    Not,
}

/// The builtin functions that the evaluator computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Builtin {
    LeadingZeros,
    TrailingZeros,
    FirstSet,
    PopulationCount,
    Parity,
    ByteSwap,
    Absolute,
    IsNan,
    IsFinite,
    IsInfinite,
    /// -1, 0 or 1.
    InfinitySign,
    StringLength,
    /// `__builtin_add_overflow` and its kin.
    Overflow(BinaryOp),
    Unreachable,
    /// The `__builtin_` form of a function of the C library.
    Library(LibraryFunction),
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    /// Something that the evaluator does not model; the compiler may still find it constant.
    Opaque(Vec<ExprId>),
    /// Something that is never constant, and what to call it.
    RunTime(&'static str),
    /// The bits of an integer of up to 128 bits, a real floating value or a null pointer.
    Scalar(u128),
    WideInt(Rc<BigInt>),
    /// A complex value, from its real and imaginary parts.
    Complex(ExprId, ExprId),
    /// Code units, without the final zero.
    String(Rc<[u32]>),
    /// `reference` indexes the checker's list of references; an implicit capture has none.
    Symbol {
        symbol: SymbolId,
        reference: Option<u32>,
    },
    /// A function literal or `_Self`.
    Function(FunctionId),
    Closure(FunctionId),
    /// The closure that is running: `_Self` as a callee.
    OwnClosure,
    /// A type-generic lambda that nothing has completed yet.
    GenericLambda(ast::ExprId),
    CompoundLiteral {
        init: Init,
        is_static: bool,
    },
    Load(ExprId),
    /// Array-to-pointer or function-to-pointer conversion.
    Decay(ExprId),
    Convert(ExprId),
    AddressOf(ExprId),
    Deref(ExprId),
    Member {
        base: ExprId,
        tag: TagId,
        field: u32,
    },
    /// `__real__` or `__imag__` of a complex operand.
    Part {
        base: ExprId,
        imaginary: bool,
    },
    Unary(UnaryOp, ExprId),
    /// Both operands have one type, except in a shift, and where a real meets a complex value.
    Binary(BinaryOp, ExprId, ExprId),
    PointerAdd {
        pointer: ExprId,
        index: ExprId,
        subtract: bool,
    },
    PointerDifference(ExprId, ExprId),
    Logical {
        and: bool,
        left: ExprId,
        right: ExprId,
    },
    Conditional {
        condition: ExprId,
        then: ExprId,
        otherwise: ExprId,
    },
    Comma(ExprId, ExprId),
    Assign(ExprId, ExprId),
    /// A compound assignment, `++` or `--`. In `value`, `Current` is the target's old value.
    Modify {
        target: ExprId,
        value: ExprId,
        postfix: bool,
    },
    /// Evaluates `value` once; in `body`, `Current` stands for it.
    Let {
        value: ExprId,
        body: ExprId,
    },
    Current,
    /// The callee is a function pointer or a closure.
    Call {
        callee: ExprId,
        arguments: Vec<ExprId>,
    },
    Builtin(Builtin, Vec<ExprId>),
    /// `({ ... })`
    Statements {
        body: Vec<StmtId>,
        value: Option<ExprId>,
    },
}

impl ExprKind {
    /// The direct operands, without those inside statements, initialisers and captures.
    pub fn operands(&self) -> impl Iterator<Item = ExprId> + '_ {
        use ExprKind::*;
        let (fixed, list): ([Option<ExprId>; 3], &[ExprId]) = match *self {
            Load(a) | Decay(a) | Convert(a) | AddressOf(a) | Deref(a) | Unary(_, a) => {
                ([Some(a), None, None], &[])
            }
            Member { base, .. } | Part { base, .. } => ([Some(base), None, None], &[]),
            Complex(a, b)
            | Binary(_, a, b)
            | PointerAdd { pointer: a, index: b, .. }
            | PointerDifference(a, b)
            | Logical { left: a, right: b, .. }
            | Comma(a, b)
            | Assign(a, b)
            | Modify { target: a, value: b, .. }
            | Let { value: a, body: b } => ([Some(a), Some(b), None], &[]),
            Conditional { condition, then, otherwise } => {
                ([Some(condition), Some(then), Some(otherwise)], &[])
            }
            Call { callee, ref arguments } => ([Some(callee), None, None], arguments),
            Opaque(ref operands) | Builtin(_, ref operands) => ([None; 3], operands),
            _ => ([None; 3], &[]),
        };
        fixed.into_iter().flatten().chain(list.iter().copied())
    }
}

#[derive(Clone, Debug)]
pub enum Init {
    /// A value of the object's type, or a string literal for an array. The span has the
    /// parentheses that the expression has lost.
    Value(ExprId, Span),
    List(Rc<InitList>),
    /// Clears a union whose initialiser moves on to another member.
    Zero,
}

impl Init {
    pub fn has_update(&self) -> bool {
        matches!(self, Init::List(list) if list.has_update)
    }

    /// Every expression in it: bases, run-time indices and values.
    pub fn expressions(&self) -> Vec<ExprId> {
        let (mut found, mut pending) = (Vec::new(), vec![self]);
        while let Some(init) = pending.pop() {
            match init {
                Init::Value(value, _) => found.push(*value),
                Init::Zero => {}
                Init::List(list) => {
                    found.extend(list.base.map(|(base, _)| base));
                    for entry in &list.entries {
                        found.extend(entry.path.iter().filter_map(|step| match step {
                            Step::Dynamic(index, _) => Some(*index),
                            _ => None,
                        }));
                        pending.push(&entry.value);
                    }
                }
            }
        }
        found
    }
}

#[derive(Debug)]
pub struct InitList {
    pub braces: Span,
    /// The base of a functional update: a value, or an array.
    pub base: Option<(ExprId, Span)>,
    /// Later entries override earlier ones.
    pub entries: Vec<InitEntry>,
    /// It or a nested list is a functional update.
    pub has_update: bool,
    /// `false` if some entry could not be placed, because a type is unknown or the C is wrong.
    pub understood: bool,
}

#[derive(Debug)]
pub struct InitEntry {
    /// From the list's object to the sub-object; brace elision is resolved.
    pub path: Vec<Step>,
    pub ty: Type,
    pub value: Init,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    Field(TagId, u32),
    Index(u64),
    /// GNU's `[first ... last]`.
    Range(u64, u64),
    /// The run-time index of a functional update.
    Dynamic(ExprId, Span),
}

#[derive(Clone, Debug)]
pub struct Case {
    pub label: Pos,
    /// The bits of the first and last value, or `None` if they are unknown.
    pub values: Option<(u128, u128)>,
}

#[derive(Clone, Debug)]
pub enum Stmt {
    Nothing,
    /// A statement that the evaluator cannot run, and what to call it.
    RunTime(Span, &'static str),
    Expr(ExprId),
    /// An automatic object.
    Declare(SymbolId, Option<Init>),
    Sequence(Vec<StmtId>),
    Block(Span, Vec<StmtId>),
    If {
        condition: ExprId,
        then: StmtId,
        otherwise: Option<StmtId>,
    },
    Loop {
        span: Span,
        condition: Option<ExprId>,
        step: Option<ExprId>,
        body: StmtId,
        test_first: bool,
    },
    Switch {
        value: ExprId,
        body: StmtId,
        cases: Vec<Case>,
        default: Option<Pos>,
    },
    Label(Pos),
    Goto(Span, Name),
    /// With the number of loops and `switch`es that it leaves on the way to its own.
    Break(Span, u32),
    Continue(Span, u32),
    Return(Span, Option<ExprId>),
    Defer(Span, StmtId),
    /// Holds a `Call`.
    TailCall(ExprId),
}
