//! The machine's call stack, and the call chain of an error.

use std::ops::Range;

use plainc_syntax::Span;

use super::code::{Call, Callee, Code, FIRST_ARGUMENT, Library};
use super::compile::Compiler;
use super::machine::Run;
use super::memory::Pointer;
use super::{Base, Cause, Failure, Fault};
use crate::FunctionId;
use crate::types::Type;

/// Small and flat, since every call copies one.
#[derive(Clone, Copy, Default)]
pub(super) struct Frame {
    /// An index into [`Stack::code`].
    pub code: usize,
    /// The instruction after the one in progress.
    pub next: usize,
    pub first_register: usize,
    pub first_slot: usize,
    /// The tail call that made it. If this is empty, the caller's instruction in progress did.
    pub tail_call: Span,
}

/// A callee's registers begin where its caller has put the arguments, so a call copies nothing.
pub(super) struct Stack {
    pub callers: Vec<Frame>,
    pub registers: Vec<u128>,
    pub code: Library,
}

/// A long call chain is shown by this many calls at each end.
const CALLS_SHOWN: usize = 4;
/// Making and ending a frame with this many objects counts as a step.
const SLOTS_PER_STEP: u32 = 16;

impl Library {
    #[inline(always)]
    pub fn of(&self, frame: Frame) -> &Code {
        self.get(frame.code).expect("a frame's code is compiled")
    }

    fn span(&self, frame: Frame) -> Span {
        self.of(frame).spans[frame.next - 1]
    }
}

impl Run<'_, '_> {
    /// Gives the callee's frame. A function of the library needs none.
    #[inline(always)]
    pub fn call(&mut self, frame: Frame, stack: &mut Stack, index: u32) -> Result<Frame, Fault> {
        let mut call = &stack.code.of(frame).calls[index as usize];
        let mut target = call.callee;
        let function = loop {
            target = match target {
                Callee::Known(function) => break function,
                Callee::Pointer(register, ty) => {
                    self.pointed(stack.registers[frame.first_register + register as usize], ty)?
                }
                Callee::Library(function) => {
                    let registers =
                        &mut stack.registers[frame.first_register + call.first as usize..];
                    let arguments =
                        &registers[FIRST_ARGUMENT as usize..][..call.arguments as usize];
                    registers[0] = self.call_library(function, arguments)?;
                    return Ok(frame);
                }
            };
        };
        let mut callee = Frame {
            code: Library::index_of(function),
            first_register: frame.first_register + call.first as usize,
            first_slot: self.slots.len(),
            ..Frame::default()
        };
        if stack.code.get(callee.code).is_none() {
            stack.code.insert(self.compile(function)?);
            call = &stack.code.of(frame).calls[index as usize];
        }
        let code = stack.code.of(callee);
        if call.arguments < code.parameters {
            return Err(Fault::undefined("the call has too few arguments"));
        }
        self.traits.add(code.traits);
        let end = callee.first_register + code.registers as usize;
        if stack.registers.len() < end {
            self.grow(stack.callers.len(), &mut stack.registers, end)?;
        }
        if code.slots > 0 {
            self.add_slots(code.slots)?;
        }
        if call.tail.is_some() {
            let ended = frame.first_slot..callee.first_slot;
            self.take_over(ended, call, &mut stack.registers[frame.first_register..])?;
            callee =
                Frame { code: callee.code, next: 0, tail_call: stack.code.span(frame), ..frame };
        } else if stack.callers.len() < self.machine.limits.depth as usize {
            stack.callers.push(frame);
        } else {
            return Err(self.too_deep());
        }
        let constants = callee.first_register + (FIRST_ARGUMENT + code.parameters) as usize;
        for (index, &bits) in code.preloaded.iter().enumerate() {
            stack.registers[constants + index] = bits;
        }
        Ok(callee)
    }

    #[cold]
    fn grow(&self, depth: usize, registers: &mut Vec<u128>, count: usize) -> Result<(), Fault> {
        let bytes = count * size_of::<u128>() + depth * size_of::<Frame>();
        self.machine.memory.reserve(bytes as u64)?;
        registers.resize(count, 0);
        Ok(())
    }

    fn add_slots(&mut self, count: u32) -> Result<(), Fault> {
        self.spend((count / SLOTS_PER_STEP).into())?;
        let total = self.slots.len() + count as usize;
        self.machine.memory.reserve((total * size_of::<Pointer>()) as u64)?;
        self.slots.resize(total, Pointer::default());
        Ok(())
    }

    #[inline(always)]
    pub fn release_frame(&mut self, first_slot: usize) {
        if first_slot < self.slots.len() {
            self.release(first_slot..self.slots.len());
            self.slots.truncate(first_slot);
        }
    }

    /// Gives a frame's registers, and the place of its slots, to the callee of its tail call.
    #[inline(never)]
    fn take_over(
        &mut self,
        slots: Range<usize>,
        call: &Call,
        registers: &mut [u128],
    ) -> Result<(), Fault> {
        // Large arguments outlive the frame that they were made in, as slots after the callee's.
        for &(register, size) in call.tail.iter().flatten() {
            let (argument, copy) = (&mut registers[register as usize], self.allocate(size.into())?);
            self.slots.push(copy);
            self.copy(copy, Pointer::unpack(*argument), size)?;
            *argument = copy.pack();
        }
        self.release(slots.clone());
        self.slots.drain(slots);
        registers.copy_within(
            call.first as usize..(call.first + FIRST_ARGUMENT + call.arguments) as usize,
            0,
        );
        Ok(())
    }

    #[cold]
    fn too_deep(&self) -> Fault {
        let message = format!("the evaluation nests more than {} calls", self.machine.limits.depth);
        Fault { cause: Cause::Limit("--constexpr-depth"), message }
    }

    fn pointed(&self, pointer: u128, ty: Type) -> Result<Callee, Fault> {
        let program = self.program;
        let object = self.machine.memory.object(Pointer::unpack(pointer));
        let (callee, actual) = match object.map_err(|denied| self.explain(denied))?.base {
            Some(Base::Function(function)) => (Callee::Known(function), program[function].ty),
            Some(Base::Symbol(symbol)) if program.types.is_function(program[symbol].ty) => {
                match (program[symbol].library, program[program.linked(symbol)].definition) {
                    (Some(function), _) => (Callee::Library(function), function.ty),
                    (None, Some(function)) => (Callee::Known(function), program[function].ty),
                    (None, None) => {
                        return Err(not_callable(
                            program.name_of(symbol),
                            program[symbol].constexpr,
                        ));
                    }
                }
            }
            _ => return Err(Fault::undefined("what is called is no function")),
        };
        if !program.types.may_match(ty, actual) {
            return Err(Fault::undefined("a function is called through a pointer of another type"));
        }
        Ok(callee)
    }

    #[cold]
    fn compile(&mut self, id: FunctionId) -> Result<Code, Fault> {
        let function = &self.program[id];
        if let Some((_, rule)) = &function.broken_rule {
            let what = if function.is_lambda() { "lambda" } else { "function" };
            return Err(Fault::not_constant(format!("this {what} is not constexpr: {rule}")));
        }
        if !function.constexpr || function.body.is_none() {
            return Err(not_callable(self.program.function_name(id), function.constexpr));
        }
        Ok(Compiler::function(self.program, self.machine, id))
    }

    #[cold]
    pub fn failure(&self, fault: Fault, top: Frame, stack: &mut Stack) -> Failure {
        stack.callers.push(top);
        let count = stack.callers.len() - 1;
        let mut calls = Vec::new();
        for (index, pair) in stack.callers.windows(2).enumerate() {
            let (caller, frame) = (pair[0], pair[1]);
            let call =
                if frame.tail_call.is_empty() { stack.code.span(caller) } else { frame.tail_call };
            if index < CALLS_SHOWN || index + CALLS_SHOWN >= count {
                calls.push((call, format!("in {}", self.show_call(frame, stack))));
            } else if index == CALLS_SHOWN {
                calls.push((call, format!("in {} more calls", count - 2 * CALLS_SHOWN)));
            }
        }
        Failure { fault, span: stack.code.span(top), calls }
    }

    fn show_call(&self, frame: Frame, stack: &Stack) -> String {
        let Some(function) = stack.code.of(frame).function else { return String::new() };
        let arguments = &stack.registers[frame.first_register + FIRST_ARGUMENT as usize..];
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
