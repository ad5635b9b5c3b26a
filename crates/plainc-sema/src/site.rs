//! The places that lowering has to look at, with what the checker learned about each.

use std::rc::Rc;

use plainc_syntax::{Pos, Span, ast};

use crate::hir::{ExprId, InitList};
use crate::types::Type;
use crate::{Anchor, Context, FunctionId, SymbolId, Value};

/// An expression from whose type plainc has worked out another.
#[derive(Clone, Copy, Debug)]
pub struct Deduction {
    pub context: Context,
    pub tokens: Span,
    pub value: ExprId,
}

/// The object that an initialiser is for.
#[derive(Clone, Copy, Debug)]
pub enum Initialized<'a> {
    Declarator {
        symbol: SymbolId,
        declaration: &'a ast::Declaration,
        index: usize,
        statement: Anchor,
    },
    Literal(ExprId),
}

#[derive(Debug)]
pub enum Site<'a> {
    /// A constant that the compiler would not take as one.
    Fold {
        span: Span,
        ty: Type,
        value: Value,
        /// Only its value counts, as in an initialiser, so a plainer type may stand for its own.
        initializes: bool,
        /// The value came from a size, an alignment or the like.
        target_dependent: bool,
    },
    /// A call of a closure, or of a lambda that takes lengths. `callee` has its parentheses.
    Call {
        span: Span,
        callee: Span,
        callee_value: ExprId,
        function: FunctionId,
    },
    /// A type-generic lambda whose value is discarded.
    IgnoredLambda {
        span: Span,
        statement: bool,
    },
    SelfName {
        pos: Pos,
        function: FunctionId,
    },
    /// `__func__` or one of its GNU twins, or a call of `__builtin_FUNCTION`.
    FunctionName(Span),
    /// Specifiers with `auto`, the type that it stands for, and the declarators that follow.
    Inferred {
        specifiers: &'a ast::Specifiers,
        ty: Type,
        declarators: Vec<&'a ast::Declarator>,
        /// It has the form that C23 allows, and an initialiser that the compiler can type.
        standard: bool,
        /// The values that gave the type.
        from: Vec<Deduction>,
    },
    ConstexprObjects {
        declaration: &'a ast::Declaration,
        base: Type,
        inferred: bool,
        /// A jump may pass over the declaration, which leaves a named constant its value.
        skippable: bool,
    },
    ConstexprFunction(&'a ast::Specifiers),
    /// A compound literal with a storage class.
    StoredLiteral {
        expr: ExprId,
        ty: &'a ast::TypeName,
    },
    /// An initialiser that runs at run time and holds a functional update.
    Update {
        target: Initialized<'a>,
        list: Rc<InitList>,
    },
    /// `{}`; `target` is absent in a nested list.
    EmptyInitializer {
        braces: Span,
        ty: Type,
        target: Option<Initialized<'a>>,
    },
    /// The keyword; `typed` if its own type can be observed.
    Nullptr {
        pos: Pos,
        typed: bool,
    },
    /// The name `nullptr_t`, where no header has declared it.
    NullptrType(Pos),
    /// A `nullptr_t` value, other than the keyword, that becomes a pointer.
    NullptrToPointer {
        span: Span,
        ty: Type,
    },
    TypeofUnqual {
        span: Span,
        operand: Type,
        from: Option<Deduction>,
    },
    /// An expression whose type completes a type-generic lambda, by being called or assigned to.
    GenericTarget(Deduction),
    /// A pragma that holds code: an index into the syntax tree's, and the statement after it.
    Pragma {
        index: usize,
        statement: Option<Anchor>,
    },
    /// A `static_assert` without a message.
    TerseAssertion {
        span: Span,
        condition: Span,
    },
    /// `_Call_as(n)`, once for each declarator that it applies to.
    Convention {
        span: Span,
        /// The attribute that it stands for, unless that is the default.
        attribute: Option<Rc<str>>,
        /// The part of the declarator that has the function type.
        declarator: Span,
        /// An attribute in the qualifier's own place would mean the same.
        in_place: bool,
    },
    /// The braces of `auto x = { value }`, which would mean something else for a structure.
    Braced {
        braces: Span,
        value: Span,
    },
    /// A pointer to an array whose elements gain a qualifier, which C allows only since C23.
    QualifiedArray(Span),
    /// `return f();` where that deduces `void`.
    VoidReturn {
        statement: Anchor,
        value: Span,
    },
}

/// A `return goto` statement.
#[derive(Debug)]
pub struct TailStatement {
    pub statement: Anchor,
    pub operand: TailOperand,
    /// A variable length array is alive.
    pub in_vla_scope: bool,
    /// Each parameter's name still means the parameter.
    pub parameters_visible: bool,
}

#[derive(Debug)]
pub enum TailOperand {
    Plain(Span),
    Call(TailCall),
    /// The arms of `a ? x : b ? y : z`: each condition with its operand, then the last operand.
    Choice(Vec<(Span, TailOperand)>, Box<TailOperand>),
}

#[derive(Debug)]
pub struct TailCall {
    pub span: Span,
    pub callee: Span,
    pub callee_value: ExprId,
    pub arguments: Vec<Span>,
    /// Evaluating the callee or an argument may change something.
    pub operands_have_effects: bool,
}

impl TailOperand {
    /// Whether every arm is a call.
    pub fn always_calls(&self) -> bool {
        match self {
            TailOperand::Plain(_) => false,
            TailOperand::Call(_) => true,
            TailOperand::Choice(arms, last) => plainc_syntax::with_stack(|| {
                last.always_calls() && arms.iter().all(|(_, arm)| arm.always_calls())
            }),
        }
    }

    pub fn calls(&self) -> Vec<&TailCall> {
        let mut calls = Vec::new();
        let mut pending = vec![self];
        while let Some(operand) = pending.pop() {
            match operand {
                TailOperand::Plain(_) => {}
                TailOperand::Call(call) => calls.push(call),
                TailOperand::Choice(arms, last) => {
                    pending.push(last);
                    pending.extend(arms.iter().rev().map(|(_, arm)| arm));
                }
            }
        }
        calls
    }
}
