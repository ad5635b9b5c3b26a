//! The instructions of the evaluator.

use std::cmp::Ordering;
use std::rc::Rc;

use num_bigint::BigInt;
use plainc_syntax::Span;
use plainc_target::FloatFormat;

use super::memory::Denied;
pub(super) use super::number::Number;
use super::{Base, Fault, Traits, number};
use crate::FunctionId;
use crate::hir::{BinaryOp, Builtin};
use crate::library::LibraryFunction;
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

/// A comparison of two integers in registers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Comparison {
    /// Bits 0, 1 and 2 say whether it holds for less, equal and greater.
    orders: u8,
    signed: bool,
}

impl Comparison {
    pub fn new(op: BinaryOp, signed: bool) -> Self {
        let bit = |order| u8::from(number::holds(op, Some(order)));
        let orders = bit(Ordering::Less) | bit(Ordering::Equal) << 1 | bit(Ordering::Greater) << 2;
        Self { orders, signed }
    }

    pub fn negated(self) -> Self {
        Self { orders: self.orders ^ 0b111, ..self }
    }

    #[inline]
    pub fn holds(self, left: u128, right: u128) -> bool {
        let order =
            if self.signed { (left as i128).cmp(&(right as i128)) } else { left.cmp(&right) };
        self.orders >> (order as i8 + 1) & 1 == 1
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Instruction {
    pub op: Op,
    /// What it counts for against the step limit.
    pub steps: u32,
}

/// The plain tag makes dispatch one table look-up.
#[derive(Clone, Copy, Debug)]
#[repr(u8)]
pub(super) enum Op {
    Constant {
        to: Register,
        index: u32,
    },
    Move {
        to: Register,
        from: Register,
    },
    /// Arithmetic in at most 64 bits, of which `spare` are unused.
    Narrow {
        op: BinaryOp,
        signed: bool,
        spare: u8,
        to: Register,
        left: Register,
        right: Register,
    },
    Compare {
        test: Comparison,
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
    /// Jumps to the instruction that the register names.
    Resume(Register),
    Branch {
        test: Comparison,
        left: Register,
        right: Register,
        target: u32,
    },
    /// Fails, for this reason, if the register is 0.
    Require(Register, Denied),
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
    /// An index into [`Code::slow_ops`].
    Slow {
        index: u32,
        to: Register,
        left: Register,
        right: Register,
    },
}

impl Op {
    /// Roughly its time, in simple instructions. What depends on the data is counted at run time.
    pub fn work(&self) -> u32 {
        match *self {
            Op::Load { cell: Cell::BitField { class, .. }, .. }
            | Op::Store { cell: Cell::BitField { class, .. }, .. } => 4 + class.width / 2,
            Op::Store { cell: Cell::Pointer { .. }, .. } | Op::Copy { .. } | Op::Zero { .. } => 16,
            Op::Load { .. } | Op::Store { .. } | Op::Activate { .. } => 4,
            Op::Call(_) | Op::Slow { .. } | Op::Switch { .. } | Op::Offset { .. } => 3,
            Op::Release { first, end } => 1 + (end - first) / 4,
            _ => 1,
        }
    }

    /// The register that takes its result, if that is all that it changes.
    pub fn destination(&mut self) -> Option<&mut Register> {
        match self {
            Op::Constant { to, .. }
            | Op::Narrow { to, .. }
            | Op::Compare { to, .. }
            | Op::Wrap { to, .. }
            | Op::Load { to, .. }
            | Op::Offset { to, .. } => Some(to),
            _ => None,
        }
    }
}

/// Instructions that need not be quick.
#[derive(Clone, Debug)]
pub(super) enum SlowOp {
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
    /// Makes a `const` object read-only, once it is initialised.
    Protect,
    /// Fails if another member of this union was the last to be stored to.
    SameMember {
        tag: TagId,
        field: u32,
        otherwise: Fault,
    },
    /// Checks that an array length is positive.
    Length,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Callee {
    Known(FunctionId),
    Library(LibraryFunction),
    /// A pointer, and the type that it is called with.
    Pointer(Register, Type),
}

#[derive(Debug)]
pub(super) struct Call {
    pub callee: Callee,
    /// The registers from here on become the callee's, and this one then takes the result.
    pub first: Register,
    pub arguments: u32,
    /// For a tail call, the arguments that point to values in the ending frame, with their sizes.
    pub tail: Option<Vec<(Register, u32)>>,
}

#[derive(Debug, Default)]
pub(super) struct SwitchTable {
    /// The first and last key and the target, in order.
    cases: Vec<(u128, u128, u32)>,
    default: u32,
    /// Flipping these bits of a value gives a key whose unsigned order is the value's.
    flip: u128,
}

impl SwitchTable {
    pub fn new(
        ranges: impl Iterator<Item = ((u128, u128), u32)>,
        default: u32,
        signed: bool,
    ) -> Self {
        let flip = u128::from(signed) << 127;
        let keyed = ranges.map(|((first, last), target)| (first ^ flip, last ^ flip, target));
        let mut cases: Vec<_> = keyed.filter(|(first, last, _)| first <= last).collect();
        cases.sort_unstable();
        Self { cases, default, flip }
    }

    pub fn target(&self, value: u128) -> u32 {
        let key = value ^ self.flip;
        let candidates = &self.cases[..self.cases.partition_point(|case| case.0 <= key)];
        candidates.last().filter(|case| key <= case.1).map_or(self.default, |case| case.2)
    }
}

#[derive(Debug, Default)]
pub(super) struct Code {
    /// `None` for an initialiser.
    pub function: Option<FunctionId>,
    pub instructions: Vec<Instruction>,
    /// The source of each instruction.
    pub spans: Vec<Span>,
    pub constants: Vec<u128>,
    /// The constants that a call puts in the registers after the arguments.
    pub preloaded: Vec<u128>,
    pub slow_ops: Vec<SlowOp>,
    pub calls: Vec<Call>,
    pub tables: Vec<SwitchTable>,
    pub parameters: u32,
    pub registers: u32,
    pub slots: u32,
    pub traits: Traits,
    /// Signed overflow wraps.
    pub wrapping: bool,
}

/// The constant being evaluated, and then each function. One that was never called is absent.
#[derive(Default)]
pub(super) struct Library(Vec<Option<Box<Code>>>);

impl Library {
    pub fn insert(&mut self, code: Code) {
        let index = code.function.map_or(0, Self::index_of);
        self.0.resize_with(self.0.len().max(index + 1), || None);
        self.0[index] = Some(Box::new(code));
    }

    pub fn index_of(function: FunctionId) -> usize {
        function.index() + 1
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<&Code> {
        self.0.get(index)?.as_deref()
    }
}
