//! Runs compiled code.

use std::rc::Rc;

use plainc_syntax::Span;

use super::code::{Call, Callee, Cell, Code, FIRST_ARGUMENT, Op, RESULT};
use super::compile::Compiler;
use super::memory::{Denied, Pointer};
use super::{Base, Cause, Failure, Fault, Machine, Request, Traits, Value, number};
use crate::{FunctionId, Program};

struct Frame {
    code: Rc<Code>,
    function: Option<FunctionId>,
    /// The instruction after the one in progress.
    next: usize,
    first_register: usize,
    first_slot: usize,
    /// The caller's register for the result.
    result: usize,
    call: Span,
}

/// One evaluation.
pub(super) struct Run<'r, 'a> {
    pub program: &'r Program<'a>,
    pub machine: &'r mut Machine,
    frames: Vec<Frame>,
    registers: Vec<u128>,
    /// The frames' objects; a null pointer for one that is not alive.
    slots: Vec<Pointer>,
    steps_left: u64,
    traits: Traits,
}

/// Copying this many bytes counts as a step, so that the step limit bounds time.
const BYTES_PER_STEP: u64 = 256;
/// A long call chain is shown by this many calls at each end.
const CALLS_SHOWN: usize = 4;

impl Machine {
    pub(super) fn run(
        &mut self,
        program: &Program,
        code: Rc<Code>,
        result: Pointer,
        request: &Request,
    ) -> Result<(Value, Traits), Failure> {
        let mut registers = vec![0; code.registers as usize];
        registers[RESULT as usize] = result.pack();
        let (slots, traits) = (vec![Pointer::default(); code.slots as usize], code.traits);
        let root = Frame {
            code,
            function: None,
            next: 0,
            first_register: 0,
            first_slot: 0,
            result: 0,
            call: request.span,
        };
        let steps_left = self.limits.steps;
        let mut run = Run {
            program,
            machine: self,
            frames: vec![root],
            registers,
            slots,
            steps_left,
            traits,
        };
        let outcome = match run.execute() {
            Ok(()) => match run.read_value(result, request.ty) {
                Ok(value) => Ok((value, run.traits)),
                Err(fault) => Err(Failure { fault, span: request.span, calls: Vec::new() }),
            },
            Err(fault) => Err(run.failure(fault)),
        };
        run.release(0..run.slots.len());
        outcome
    }
}

impl Run<'_, '_> {
    fn execute(&mut self) -> Result<(), Fault> {
        loop {
            let top = self.frames.len() - 1;
            let (code, mut next) = (self.frames[top].code.clone(), self.frames[top].next);
            let transfer = self.until_transfer(&code, &mut next);
            self.frames[top].next = next;
            match transfer? {
                Op::Call(index) => self.call(&code.calls[index as usize], code.spans[next - 1])?,
                Op::Return(_) if top == 0 => return Ok(()),
                Op::Return(register) => {
                    let frame = self.frames.pop().expect("a frame is running");
                    self.registers[frame.result] =
                        self.registers[frame.first_register + register as usize];
                    self.unwind(&frame);
                }
                _ => unreachable!("only calls and returns leave a frame"),
            }
        }
    }

    /// Runs the top frame up to a call or a return.
    fn until_transfer(&mut self, code: &Code, next: &mut usize) -> Result<Op, Fault> {
        let frame = self.frames.last().expect("a frame is running");
        let (base, first_slot) = (frame.first_register, frame.first_slot);
        macro_rules! r {
            ($register:expr) => {
                self.registers[base + $register as usize]
            };
        }
        macro_rules! memory {
            ($method:ident($at:expr $(, $argument:expr)*)) => {{
                let outcome = self.machine.memory.$method(Pointer::unpack(r!($at)) $(, $argument)*);
                outcome.map_err(|denied| self.explain(denied))?
            }};
        }
        loop {
            let op = &code.ops[*next];
            *next += 1;
            match *op {
                Op::Step => self.spend(1)?,
                Op::Constant { to, index } => r!(to) = code.constants[index as usize],
                Op::Move { to, from } => r!(to) = r!(from),
                Op::Int { op, class, to, left, right } => {
                    let (left, right) = (r!(left), r!(right));
                    r!(to) = match number::small_binary(op, class, left, right) {
                        Some(bits) => bits,
                        None => {
                            let right = if op.is_shift() {
                                (right as i128).into()
                            } else {
                                class.to_big(right)
                            };
                            number::low_bits(&number::big_binary(
                                op,
                                class,
                                &class.to_big(left),
                                &right,
                                code.wrapping,
                            )?)
                        }
                    };
                }
                Op::Compare { op, signed, to, left, right } => {
                    let (left, right) = (r!(left), r!(right));
                    let order = if signed {
                        (left as i128).cmp(&(right as i128))
                    } else {
                        left.cmp(&right)
                    };
                    r!(to) = number::holds(op, Some(order)).into();
                }
                Op::Wrap { class, to, from } => r!(to) = class.wrap(r!(from)),
                Op::Jump(target) => *next = target as usize,
                Op::Branch { test, when, target } => {
                    if (r!(test) != 0) == when {
                        *next = target as usize;
                    }
                }
                Op::Switch { value, table } => {
                    let (table, value) = (&code.tables[table as usize], r!(value) as i128);
                    let candidates =
                        &table.cases[..table.cases.partition_point(|case| case.0 <= value)];
                    let case = candidates.last().filter(|case| value <= case.1);
                    *next = case.map_or(table.default, |case| case.2) as usize;
                }
                Op::Slot { to, slot, size } => {
                    let slot = first_slot + slot as usize;
                    if self.slots[slot].object == 0 {
                        self.slots[slot] = self.machine.memory.allocate(size, None)?;
                        self.spend(size / BYTES_PER_STEP)?;
                    }
                    r!(to) = self.slots[slot].pack();
                }
                Op::Release { first, end } => {
                    self.release(first_slot + first as usize..first_slot + end as usize)
                }
                Op::Load { to, at, cell } => {
                    r!(to) = self
                        .load(Pointer::unpack(r!(at)), cell)
                        .map_err(|denied| self.explain(denied))?;
                }
                Op::Store { at, from, cell } => {
                    self.store(Pointer::unpack(r!(at)), cell, r!(from))
                        .map_err(|denied| self.explain(denied))?;
                }
                Op::Copy { to, from, size } => {
                    memory!(copy(to, Pointer::unpack(r!(from)), size));
                    self.spend(u64::from(size) / BYTES_PER_STEP)?;
                }
                Op::Zero { at, size } => {
                    memory!(zero(at, size));
                    self.spend(u64::from(size) / BYTES_PER_STEP)?;
                }
                Op::Activate { at, tag, field } => memory!(activate(at, tag, field)),
                Op::Inside { to, from, offset, size } => {
                    r!(to) = self.inside(r!(from), offset, size)?
                }
                Op::Offset { to, pointer, index, scale } => {
                    r!(to) = self.offset(r!(pointer), r!(index) as i128, r!(scale) as i128)?;
                }
                Op::Rare { index, to, left, right } => {
                    r!(to) = self.rare(
                        &code.rare[index as usize],
                        [r!(to), r!(left), r!(right)],
                        code.wrapping,
                    )?;
                }
                Op::Call(_) | Op::Return(_) => return Ok(*op),
            }
        }
    }

    #[inline]
    pub fn spend(&mut self, steps: u64) -> Result<(), Fault> {
        self.steps_left = self.steps_left.checked_sub(steps).ok_or_else(|| Fault {
            cause: Cause::Limit("--constexpr-steps"),
            message: format!("the evaluation takes more than {} steps", self.machine.limits.steps),
        })?;
        Ok(())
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

    fn release(&mut self, slots: std::ops::Range<usize>) {
        for slot in &mut self.slots[slots] {
            if slot.object != 0 {
                self.machine.memory.free(std::mem::take(slot));
            }
        }
    }

    fn unwind(&mut self, frame: &Frame) {
        self.release(frame.first_slot..self.slots.len());
        self.slots.truncate(frame.first_slot);
        self.registers.truncate(frame.first_register);
    }

    fn call(&mut self, call: &Call, span: Span) -> Result<(), Fault> {
        let base = self.frames.last().expect("a frame is running").first_register;
        let function = match call.callee {
            Callee::Known(function) => function,
            Callee::Pointer(register, ty) => {
                self.pointed_function(self.registers[base + register as usize], ty)?
            }
        };
        let code = self.code_of(function)?;
        if call.arguments < code.parameters {
            return Err(Fault::undefined("the call has too few arguments"));
        }
        self.traits.add(code.traits);
        let passed = base + call.first as usize;
        let passed = passed..passed + (FIRST_ARGUMENT + code.parameters) as usize;
        let mut frame = Frame {
            code,
            function: Some(function),
            next: 0,
            first_register: self.registers.len(),
            first_slot: self.slots.len(),
            result: base + call.to as usize,
            call: span,
        };
        let mut carried = Vec::new();
        if let Some(large) = &call.tail {
            // Large arguments outlive the frame that they were made in.
            for &(register, size) in large {
                let argument = &mut self.registers[base + register as usize];
                let copy = self.machine.memory.allocate(size.into(), None)?;
                let original = Pointer::unpack(std::mem::replace(argument, copy.pack()));
                self.machine
                    .memory
                    .copy(copy, original, size)
                    .map_err(|denied| self.explain(denied))?;
                carried.push(copy);
            }
            let ended = self.frames.pop().expect("a frame is running");
            (frame.first_register, frame.first_slot, frame.result) =
                (base, ended.first_slot, ended.result);
            let count = passed.len();
            self.registers.copy_within(passed, base);
            self.unwind(&Frame { first_register: base + count, ..ended });
        } else {
            let depth = self.machine.limits.depth;
            if self.frames.len() > depth as usize {
                let message = format!("the evaluation nests more than {depth} calls");
                return Err(Fault { cause: Cause::Limit("--constexpr-depth"), message });
            }
            self.machine.memory.reserve(size_of_val(&self.registers[..]) as u64)?;
            self.registers.extend_from_within(passed);
        }
        self.registers.resize(frame.first_register + frame.code.registers as usize, 0);
        self.slots.resize(frame.first_slot + frame.code.slots as usize, Pointer::default());
        self.slots.append(&mut carried);
        self.frames.push(frame);
        Ok(())
    }

    fn pointed_function(&self, pointer: u128, ty: crate::types::Type) -> Result<FunctionId, Fault> {
        let program = self.program;
        let object = self.machine.memory.object(Pointer::unpack(pointer));
        let function = match object.map_err(|denied| self.explain(denied))?.base {
            Some(Base::Function(function)) => function,
            Some(Base::Symbol(symbol)) if program.types.is_function(program[symbol].ty) => {
                let defined = program[program.linked(symbol)].definition;
                defined.ok_or_else(|| {
                    not_callable(program.name_of(symbol), program[symbol].constexpr)
                })?
            }
            _ => return Err(Fault::undefined("what is called is no function")),
        };
        if !program.types.may_match(ty, program[function].ty) {
            return Err(Fault::undefined("a function is called through a pointer of another type"));
        }
        Ok(function)
    }

    fn code_of(&mut self, id: FunctionId) -> Result<Rc<Code>, Fault> {
        if let Some(code) = self.machine.code.get(&id) {
            return Ok(code.clone());
        }
        let function = &self.program[id];
        if let Some((_, rule)) = &function.broken_rule {
            return Err(Fault::not_constant(format!("this lambda is not constexpr: {rule}")));
        }
        if !function.constexpr || function.body.is_none() {
            return Err(not_callable(self.program.function_name(id), function.constexpr));
        }
        let code = Rc::new(Compiler::function(self.program, self.machine, id));
        self.machine.code.insert(id, code.clone());
        Ok(code)
    }

    fn failure(&self, fault: Fault) -> Failure {
        let top = self.frames.last().expect("a frame is running");
        let span = top.code.spans[top.next - 1];
        let frames = &self.frames[1..];
        let mut calls = Vec::new();
        for (index, frame) in frames.iter().enumerate() {
            if index < CALLS_SHOWN || index + CALLS_SHOWN >= frames.len() {
                calls.push((frame.call, format!("in {}", self.show_call(frame))));
            } else if index == CALLS_SHOWN {
                calls.push((
                    frame.call,
                    format!("in {} more calls", frames.len() - 2 * CALLS_SHOWN),
                ));
            }
        }
        Failure { fault, span, calls }
    }

    fn show_call(&self, frame: &Frame) -> String {
        let Some(function) = frame.function else { return String::new() };
        let arguments = &self.registers[frame.first_register + FIRST_ARGUMENT as usize..];
        let parameters = self.program[function].parameters.iter().zip(arguments);
        let shown: Vec<String> =
            parameters.map(|(&id, &bits)| self.show(bits, self.program[id].ty)).collect();
        format!("`{}({})`", self.program.function_name(function), shown.join(", "))
    }
}

fn not_callable(name: &str, constexpr: bool) -> Fault {
    Fault::not_constant(if constexpr {
        format!("`{name}` is called before its definition is complete")
    } else {
        format!("`{name}` is called, and it is not a constexpr function")
    })
}
