//! Runs compiled code.

use std::cell;
use std::collections::VecDeque;

use super::code::{Cell, Code, Op, RESULT};
use super::compile::Compiler;
use super::frames::{Frame, Stack};
use super::memory::{Denied, Pointer};
use super::{Cause, Failure, Fault, Machine, Request, Traits, number};
use crate::types::IntClass;
use crate::{Base, Program, SoftFloat, SymbolId, Value};

/// One evaluation.
pub(super) struct Run<'r, 'a> {
    pub program: &'r Program<'a>,
    pub machine: &'r mut Machine,
    /// The frames' objects; a null pointer for one that is not alive.
    pub slots: Vec<Pointer>,
    pub traits: Traits,
    /// The factors and the result of the latest floating multiplications.
    pub products: VecDeque<[SoftFloat; 3]>,
    /// The `static const` object whose value the latest failed access lacked.
    pub unloaded: cell::Cell<Option<SymbolId>>,
    steps_left: u64,
}

/// Making, clearing or copying this many bytes counts as a step, so that the limit bounds time.
const BYTES_PER_STEP: u64 = 64;
/// The same for making an object at all.
const STEPS_PER_OBJECT: u64 = 1;
/// A larger object takes fresh pages from the system, which is slow.
const LARGE_OBJECT: u64 = 1 << 16;
/// The steps for copying one pointer, or the note of one union's member.
const STEPS_PER_NOTE: u64 = 6;

impl Machine {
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
        let outcome = self
            .run(program, code, result, |run| run.read_value(result, request.ty).map_err(at_root));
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

    /// Runs an initialiser, and then `finish`, while its temporaries are still alive.
    pub(super) fn run<R>(
        &mut self,
        program: &Program,
        code: Code,
        result: Pointer,
        finish: impl FnOnce(&mut Run) -> Result<R, Failure>,
    ) -> Result<(R, Traits), Failure> {
        let mut registers = vec![0; code.registers as usize];
        registers[RESULT as usize] = result.pack();
        let (slots, traits) = (vec![Pointer::default(); code.slots as usize], code.traits);
        self.code.insert(code);
        let mut stack =
            Stack { callers: Vec::new(), registers, code: std::mem::take(&mut self.code) };
        let mut run = Run {
            program,
            slots,
            traits,
            products: VecDeque::new(),
            unloaded: cell::Cell::new(None),
            steps_left: self.limits.steps,
            machine: self,
        };
        let outcome = run.execute(&mut stack).and_then(|()| finish(&mut run));
        run.release(0..run.slots.len());
        run.machine.code = stack.code;
        Ok((outcome?, run.traits))
    }
}

impl Run<'_, '_> {
    fn execute(&mut self, stack: &mut Stack) -> Result<(), Failure> {
        let mut frame = Frame::default();
        let fault = 'frames: loop {
            let (code, mut next) = (stack.code.of(frame), frame.next);
            let registers = &mut stack.registers[frame.first_register..];
            macro_rules! r {
                ($register:expr) => {
                    registers[$register as usize]
                };
            }
            macro_rules! or_stop {
                ($outcome:expr) => {
                    match $outcome {
                        Ok(value) => value,
                        Err(fault) => {
                            frame.next = next;
                            break 'frames fault;
                        }
                    }
                };
            }
            loop {
                let instruction = &code.instructions[next];
                next += 1;
                or_stop!(self.spend(instruction.steps.into()));
                match instruction.op {
                    Op::Constant { to, index } => r!(to) = code.constants[index as usize],
                    Op::Move { to, from } => r!(to) = r!(from),
                    Op::Narrow { op, signed, spare, to, left, right } => {
                        r!(to) = match number::narrow_binary(op, signed, spare, r!(left), r!(right))
                        {
                            Some(bits) => bits,
                            None => {
                                let class = IntClass { width: u32::from(64 - spare), signed };
                                let operands = [r!(left), r!(right)];
                                or_stop!(number::register_binary(
                                    op,
                                    class,
                                    operands,
                                    code.wrapping
                                ))
                            }
                        };
                    }
                    Op::Compare { test, to, left, right } => {
                        r!(to) = test.holds(r!(left), r!(right)).into();
                    }
                    Op::Wrap { class, to, from } => r!(to) = class.wrap(r!(from)),
                    Op::Jump(target) => next = target as usize,
                    Op::Resume(target) => next = r!(target) as usize,
                    Op::Branch { test, left, right, target } => {
                        if test.holds(r!(left), r!(right)) {
                            // Keeps this a jump, which the processor can predict.
                            std::hint::black_box(());
                            next = target as usize;
                        }
                    }
                    Op::Switch { value, table } => {
                        next = code.tables[table as usize].target(r!(value)) as usize;
                    }
                    Op::Require(register, _) if r!(register) != 0 => {}
                    Op::Call(index) => {
                        frame.next = next;
                        frame = or_stop!(self.call(frame, stack, index));
                        continue 'frames;
                    }
                    Op::Return(result) => {
                        r!(RESULT) = r!(result);
                        let Some(caller) = stack.callers.pop() else { return Ok(()) };
                        self.release_frame(frame.first_slot);
                        frame = caller;
                        continue 'frames;
                    }
                    _ => {
                        while let Err(fault) =
                            self.on_objects(&instruction.op, code, registers, frame.first_slot)
                        {
                            or_stop!(self.load_static_or(fault));
                        }
                    }
                }
            }
        };
        Err(self.failure(fault, frame, stack))
    }

    /// Runs the instructions that use memory. They are apart so that the main loop stays small.
    #[inline(never)]
    fn on_objects(
        &mut self,
        op: &Op,
        code: &Code,
        registers: &mut [u128],
        first_slot: usize,
    ) -> Result<(), Fault> {
        macro_rules! r {
            ($register:expr) => {
                registers[$register as usize]
            };
        }
        let pointer = Pointer::unpack;
        let mut accessed = Ok(());
        match *op {
            Op::Require(_, denied) => accessed = Err(denied),
            Op::Slot { to, slot, size } => {
                let slot = first_slot + slot as usize;
                if self.slots[slot].object == 0 {
                    self.slots[slot] = self.allocate(size)?;
                }
                r!(to) = self.slots[slot].pack();
            }
            Op::Release { first, end } => {
                self.release(first_slot + first as usize..first_slot + end as usize)
            }
            Op::Load { to, at, cell } => {
                accessed = self.load(pointer(r!(at)), cell).map(|bits| r!(to) = bits)
            }
            Op::Store { at, from, cell } => accessed = self.store(pointer(r!(at)), cell, r!(from)),
            Op::Copy { to, from, size } => self.copy(pointer(r!(to)), pointer(r!(from)), size)?,
            Op::Zero { at, size } => self.fill(pointer(r!(at)), size, 0)?,
            Op::Activate { at, tag, field } => {
                accessed = self.machine.memory.activate(pointer(r!(at)), tag, field)
            }
            Op::Inside { to, from, offset, size } => {
                r!(to) = self.inside(r!(from), offset, size)?
            }
            Op::Offset { to, pointer, index, scale } => {
                r!(to) = self.offset(r!(pointer), r!(index) as i128, r!(scale) as i128)?;
            }
            Op::Slow { index, to, left, right } => {
                let operands = [r!(to), r!(left), r!(right)];
                r!(to) = self.slow(&code.slow_ops[index as usize], operands, code)?;
            }
            _ => unreachable!("the main loop runs the others"),
        }
        accessed.map_err(|denied| self.explain(denied))
    }

    #[inline(always)]
    pub fn spend(&mut self, steps: u64) -> Result<(), Fault> {
        self.steps_left = self.steps_left.checked_sub(steps).ok_or_else(|| self.out_of_steps())?;
        Ok(())
    }

    #[cold]
    fn out_of_steps(&self) -> Fault {
        let message = format!("the evaluation takes more than {} steps", self.machine.limits.steps);
        Fault { cause: Cause::Limit("--constexpr-steps"), message }
    }

    pub fn allocate(&mut self, size: u64) -> Result<Pointer, Fault> {
        self.machine.memory.reserve(size)?;
        self.spend(
            STEPS_PER_OBJECT + size / BYTES_PER_STEP + size.saturating_sub(LARGE_OBJECT) / 16,
        )?;
        self.machine.memory.allocate(size, None)
    }

    pub fn copy(&mut self, to: Pointer, from: Pointer, size: u32) -> Result<(), Fault> {
        let notes =
            self.machine.memory.copy(to, from, size).map_err(|denied| self.explain(denied))?;
        self.spend(u64::from(size) / BYTES_PER_STEP + STEPS_PER_NOTE * notes as u64)
    }

    pub fn fill(&mut self, at: Pointer, size: u32, byte: u8) -> Result<(), Fault> {
        self.machine.memory.fill(at, size, byte).map_err(|denied| self.explain(denied))?;
        self.spend(u64::from(size) / BYTES_PER_STEP)
    }

    #[inline]
    pub fn load(&self, at: Pointer, cell: Cell) -> Result<u128, Denied> {
        let memory = &self.machine.memory;
        Ok(match cell {
            Cell::Number { size, class } => class.wrap(memory.load(at, size.into())?),
            Cell::BitField { start, class } => {
                class.wrap(memory.load_bits(at, start.into(), class.width)?)
            }
            Cell::Pointer { size } => memory.load_pointer(at, size.into())?,
        })
    }

    #[inline]
    pub fn store(&mut self, at: Pointer, cell: Cell, bits: u128) -> Result<(), Denied> {
        let memory = &mut self.machine.memory;
        match cell {
            Cell::Number { size, .. } => memory.store(at, size.into(), bits),
            Cell::BitField { start, class } => {
                memory.store_bits(at, start.into(), class.width, bits)
            }
            Cell::Pointer { size } => memory.store_pointer(at, size.into(), bits),
        }
    }

    pub fn release(&mut self, slots: std::ops::Range<usize>) {
        for slot in &mut self.slots[slots] {
            if slot.object != 0 {
                self.machine.memory.free(std::mem::take(slot));
            }
        }
    }
}
