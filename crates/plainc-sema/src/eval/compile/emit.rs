//! Appends instructions: registers, constants, jumps, and the count of steps.

use super::{Compiled, Compiler};
use crate::eval::Fault;
use crate::eval::code::{Comparison, FIRST_ARGUMENT, Instruction, Op, RESULT, Register, SlowOp};
use crate::hir::BinaryOp;

/// How many registers a function sets aside for constants. Each call fills them, so most are kept
/// for the constants in loops.
pub(super) const PRELOADED: usize = 16;
const PRELOADED_OUTSIDE_LOOPS: usize = 4;

/// A full expression with more [work](Op::work) than this counts as several steps, so that the
/// step limit bounds time.
const WORK_PER_STEP: u32 = 8;

/// What the next instruction needs to know of those before it.
#[derive(Default)]
pub(super) struct Tail {
    /// The register that the last instruction made, unless a jump leads past it.
    fresh: Option<Register>,
    steps: u32,
    work: u32,
}

impl Compiler<'_, '_> {
    pub fn register(&mut self) -> Register {
        self.next_register += 1;
        self.code.registers = self.code.registers.max(self.next_register);
        self.next_register - 1
    }

    /// Begins a full expression.
    pub fn count_step(&mut self) {
        (self.tail.steps, self.tail.work) = (self.tail.steps + 1, 0);
    }

    pub fn emit(&mut self, op: Op) -> u32 {
        let work = self.tail.work + op.work();
        let steps = self.tail.steps + work / WORK_PER_STEP;
        self.tail = Tail { fresh: None, steps: 0, work: work % WORK_PER_STEP };
        self.code.instructions.push(Instruction { op, steps });
        self.code.spans.push(self.span);
        self.code.instructions.len() as u32 - 1
    }

    /// Emits an instruction whose result goes to a new register.
    pub fn produce(&mut self, op: impl FnOnce(Register) -> Op) -> Register {
        let to = self.register();
        self.emit(op(to));
        self.tail.fresh = Some(to);
        to
    }

    /// The last instruction, if it made this register.
    fn maker_of(&mut self, register: Register) -> Option<&mut Op> {
        self.tail.fresh.take().filter(|&fresh| fresh == register)?;
        Some(&mut self.code.instructions.last_mut()?.op)
    }

    /// Moves a value. If it has only just been computed, `from` may never get it.
    pub fn hand_over(&mut self, to: Register, from: Register) {
        match self.maker_of(from).and_then(Op::destination) {
            Some(destination) => *destination = to,
            None => _ = self.emit(Op::Move { to, from }),
        }
    }

    /// A register that holds the bits, and must not be written to.
    pub fn constant(&mut self, bits: u128) -> Register {
        let room = match self.function {
            None => 0,
            Some(_) if self.open_loops > 0 => PRELOADED,
            Some(_) => PRELOADED_OUTSIDE_LOOPS,
        };
        let preloaded = &mut self.code.preloaded;
        if preloaded.len() < room && !preloaded.contains(&bits) {
            preloaded.push(bits);
        }
        if let Some(index) = preloaded.iter().position(|&constant| constant == bits) {
            return FIRST_ARGUMENT + self.code.parameters + index as Register;
        }
        let index = self.code.constants.len() as u32;
        self.code.constants.push(bits);
        self.produce(|to| Op::Constant { to, index })
    }

    pub fn compare_with_zero(&mut self, op: BinaryOp, left: Register) -> Register {
        let (test, right) = (Comparison::new(op, false), self.constant(0));
        self.produce(|to| Op::Compare { test, to, left, right })
    }

    pub fn slow_into(
        &mut self,
        to: Register,
        op: SlowOp,
        left: Register,
        right: Register,
    ) -> Register {
        self.code.slow_ops.push(op);
        self.emit(Op::Slow { index: self.code.slow_ops.len() as u32 - 1, to, left, right });
        to
    }

    pub fn slow(&mut self, op: SlowOp, left: Register, right: Register) -> Register {
        let to = self.register();
        self.slow_into(to, op, left, right)
    }

    pub fn fail(&mut self, fault: Fault) -> Register {
        self.slow(SlowOp::Fail(fault), RESULT, RESULT)
    }

    pub fn guarded(&mut self, compile: impl FnOnce(&mut Self) -> Compiled<()>) {
        if let Err(fault) = compile(self) {
            self.fail(fault);
        }
    }

    /// Emits a jump, still to be aimed, that is taken if `value != 0` equals `when`.
    pub fn branch(&mut self, value: Register, when: bool) -> u32 {
        let jump = |test: Comparison, left, right| Op::Branch {
            test: if when { test } else { test.negated() },
            left,
            right,
            target: 0,
        };
        if let Some(maker) = self.maker_of(value)
            && let Op::Compare { test, left, right, .. } = *maker
        {
            *maker = jump(test, left, right);
            return self.code.instructions.len() as u32 - 1;
        }
        let zero = self.constant(0);
        self.emit(jump(Comparison::new(BinaryOp::NotEqual, false), value, zero))
    }

    /// The place of the next instruction, for jumps to lead to.
    pub fn label(&mut self) -> u32 {
        self.tail.fresh = None;
        self.code.instructions.len() as u32
    }

    /// Makes the jump at `index` lead to the next instruction.
    pub fn land(&mut self, index: u32) {
        let here = self.label();
        self.aim(index, here);
    }

    pub fn aim(&mut self, index: u32, at: u32) {
        let jump = &mut self.code.instructions[index as usize].op;
        if let Op::Jump(target) | Op::Branch { target, .. } = jump {
            *target = at;
        }
    }
}
