//! The instructions of the evaluator.

use std::rc::Rc;

use num_bigint::BigInt;
use plainc_syntax::Span;
use plainc_target::FloatFormat;

use super::{Base, Fault, Traits};
use crate::FunctionId;
use crate::hir::{BinaryOp, Builtin};
use crate::types::{IntClass, TagId, Type};

/// Holds 128 bits: a sign- or zero-extended integer, the bits of a floating value, or a packed
/// pointer. For any larger value it holds a pointer to the value.
pub(super) type Register = u32;

/// Where a function finds the place for a large result.
pub(super) const RESULT: Register = 0;
/// Where a closure finds its captures.
pub(super) const CLOSURE: Register = 1;
pub(super) const FIRST_ARGUMENT: Register = 2;

/// How a scalar lies in memory.
#[derive(Clone, Copy, Debug)]
pub(super) enum Cell {
    Number { size: u8, class: IntClass },
    BitField { start: u8, class: IntClass },
    Pointer { size: u8 },
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Op {
    /// Counts one full expression.
    Step,
    Constant {
        to: Register,
        index: u32,
    },
    Move {
        to: Register,
        from: Register,
    },
    Int {
        op: BinaryOp,
        class: IntClass,
        to: Register,
        left: Register,
        right: Register,
    },
    Compare {
        op: BinaryOp,
        signed: bool,
        to: Register,
        left: Register,
        right: Register,
    },
    Wrap {
        class: IntClass,
        to: Register,
        from: Register,
    },
    Jump(u32),
    /// Jumps if the register's being non-zero equals `when`.
    Branch {
        test: Register,
        when: bool,
        target: u32,
    },
    Switch {
        value: Register,
        table: u32,
    },

    /// The address of one of the frame's objects, which is made on first use.
    Slot {
        to: Register,
        slot: u32,
        size: u64,
    },
    /// Ends the lifetime of the frame's objects `first..end`.
    Release {
        first: u32,
        end: u32,
    },
    Load {
        to: Register,
        at: Register,
        cell: Cell,
    },
    Store {
        at: Register,
        from: Register,
        cell: Cell,
    },
    Copy {
        to: Register,
        from: Register,
        size: u32,
    },
    Zero {
        at: Register,
        size: u32,
    },
    /// Moves to a sub-object, and narrows the bounds to it unless `size` is 0.
    Inside {
        to: Register,
        from: Register,
        offset: u32,
        size: u32,
    },
    Activate {
        at: Register,
        tag: TagId,
        field: u32,
    },
    /// `pointer + index * scale`, where the scale may be negative.
    Offset {
        to: Register,
        pointer: Register,
        index: Register,
        scale: Register,
    },

    /// An index into [`Code::calls`].
    Call(u32),
    Return(Register),
    /// An index into [`Code::rare`].
    Rare {
        index: u32,
        to: Register,
        left: Register,
        right: Register,
    },
}

/// How the operand of a [`Rare`] instruction is held.
#[derive(Clone, Copy, Debug)]
pub(super) enum Number {
    Int(IntClass),
    /// In memory. As a result, `to` already points to its place.
    Wide {
        class: IntClass,
        size: u32,
    },
    Float(FloatFormat),
}

/// Instructions that need not be quick.
#[derive(Clone, Debug)]
pub(super) enum Rare {
    Fail(Fault),
    /// Arithmetic or a comparison. The count of a shift is a 128-bit integer.
    Binary(BinaryOp, Number),
    NegateFloat(FloatFormat),
    Convert {
        from: Number,
        to: Number,
    },
    WideConstant(Rc<BigInt>, Number),
    Builtin(Builtin, Number),
    /// Exact arithmetic on two operands, stored through `to`, which then says if it overflowed.
    Overflow {
        op: BinaryOp,
        left: Number,
        right: Number,
        result: Cell,
    },
    ComparePointers(BinaryOp),
    /// The distance in bytes.
    PointerDifference,
    /// Lets a pointer that was cast reach its whole object.
    Widen,
    PointerToInt,
    /// Names a compound literal, so that its address can be written back.
    Name(Base),
    /// Checks that an array length is positive.
    Length,
}

#[derive(Debug)]
pub(super) enum Callee {
    Known(FunctionId),
    /// A pointer, and the type that it is called with.
    Pointer(Register, Type),
}

#[derive(Debug)]
pub(super) struct Call {
    pub callee: Callee,
    /// The registers from here on become the callee's first ones.
    pub first: Register,
    pub arguments: u32,
    pub to: Register,
    /// For a tail call, the arguments that point to values in the ending frame, with their sizes.
    pub tail: Option<Vec<(Register, u32)>>,
}

#[derive(Debug, Default)]
pub(super) struct SwitchTable {
    /// The first and last value and the target, ordered by first value.
    pub cases: Vec<(i128, i128, u32)>,
    pub default: u32,
}

#[derive(Debug, Default)]
pub(super) struct Code {
    pub ops: Vec<Op>,
    /// The source of each instruction.
    pub spans: Vec<Span>,
    pub constants: Vec<u128>,
    pub rare: Vec<Rare>,
    pub calls: Vec<Call>,
    pub tables: Vec<SwitchTable>,
    pub parameters: u32,
    pub registers: u32,
    pub slots: u32,
    pub traits: Traits,
    /// Signed overflow wraps.
    pub wrapping: bool,
}
