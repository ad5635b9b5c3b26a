//! The machine's call stack, and the call chain of an error.

use std::rc::Rc;

use plainc_syntax::Span;

use super::code::{Call, Callee, Code, FIRST_ARGUMENT, Register};
use super::compile::Compiler;
use super::machine::Run;
use super::memory::Pointer;
use super::{Base, Cause, Failure, Fault};
use crate::FunctionId;
use crate::types::Type;

pub(super) struct Frame {
    pub code: Rc<Code>,
    /// The instruction after the one in progress.
    pub next: usize,
    pub first_register: usize,
    pub first_slot: usize,
    /// The tail call that made it. Any other call is the caller's instruction in progress.
    pub tail_call: Option<Span>,
}

/// A callee's registers begin where its caller has put the arguments, so a call copies nothing.
pub(super) struct Stack {
    pub callers: Vec<Frame>,
    pub registers: Vec<u128>,
}

/// A long call chain is shown by this many calls at each end.
const CALLS_SHOWN: usize = 4;
/// Making and ending a frame with this many objects counts as a step.
const SLOTS_PER_STEP: u32 = 16;

impl Frame {
    fn span(&self) -> Span {
        self.code.spans[self.next - 1]
    }
}

impl Run<'_, '_> {
    /// Makes `frame` the callee's. On a fault it is unchanged.
    #[inline(always)]
    pub fn call(&mut self, frame: &mut Frame, stack: &mut Stack, index: u32) -> Result<(), Fault> {
        let (call, base) = (&frame.code.calls[index as usize], frame.first_register);
        let function = match call.callee {
            Callee::Known(function) => function,
            Callee::Pointer(register, ty) => {
                self.pointed_function(stack.registers[base + register as usize], ty)?
            }
        };
        let code = match self.machine.code.get(function.index()) {
            Some(Some(code)) => code.clone(),
            _ => self.compile(function)?,
        };
        if call.arguments < code.parameters {
            return Err(Fault::undefined("the call has too few arguments"));
        }
        self.traits.add(code.traits);
        let first_register = base + call.first as usize;
        let end = first_register + code.registers as usize;
        if stack.registers.len() < end {
            self.machine.memory.reserve((end * size_of::<u128>()) as u64)?;
            stack.registers.resize(end, 0);
        }
        let constants = first_register + (FIRST_ARGUMENT + code.parameters) as usize;
        let mut callee =
            Frame { code, next: 0, first_register, first_slot: self.slots.len(), tail_call: None };
        let constants = if let Some(large) = &call.tail {
            self.take_over(frame, &mut callee, call, large, &mut stack.registers)?;
            *frame = callee;
            constants - (first_register - base)
        } else {
            if stack.callers.len() >= self.machine.limits.depth as usize {
                return Err(self.too_deep());
            }
            if callee.code.slots > 0 {
                self.add_slots(callee.code.slots)?;
            }
            stack.callers.push(std::mem::replace(frame, callee));
            constants
        };
        for (index, &bits) in frame.code.preloaded.iter().enumerate() {
            stack.registers[constants + index] = bits;
        }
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

    /// Gives the place of the `ended` frame to the callee of its tail call.
    #[inline(never)]
    fn take_over(
        &mut self,
        ended: &Frame,
        callee: &mut Frame,
        call: &Call,
        large: &[(Register, u32)],
        registers: &mut [u128],
    ) -> Result<(), Fault> {
        // Large arguments outlive the frame that they were made in, as slots after the callee's.
        self.add_slots(callee.code.slots)?;
        for &(register, size) in large {
            let (argument, copy) =
                (ended.first_register + register as usize, self.allocate(size.into())?);
            self.slots.push(copy);
            self.copy(copy, Pointer::unpack(registers[argument]), size)?;
            registers[argument] = copy.pack();
        }
        self.release(ended.first_slot..callee.first_slot);
        self.slots.drain(ended.first_slot..callee.first_slot);
        let passed = (FIRST_ARGUMENT + call.arguments) as usize;
        let from = callee.first_register;
        registers.copy_within(from..from + passed, ended.first_register);
        (callee.first_register, callee.first_slot) = (ended.first_register, ended.first_slot);
        callee.tail_call = Some(ended.span());
        Ok(())
    }

    #[cold]
    fn too_deep(&self) -> Fault {
        let message = format!("the evaluation nests more than {} calls", self.machine.limits.depth);
        Fault { cause: Cause::Limit("--constexpr-depth"), message }
    }

    fn pointed_function(&self, pointer: u128, ty: Type) -> Result<FunctionId, Fault> {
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

    #[cold]
    fn compile(&mut self, id: FunctionId) -> Result<Rc<Code>, Fault> {
        let function = &self.program[id];
        if let Some((_, rule)) = &function.broken_rule {
            return Err(Fault::not_constant(format!("this lambda is not constexpr: {rule}")));
        }
        if !function.constexpr || function.body.is_none() {
            return Err(not_callable(self.program.function_name(id), function.constexpr));
        }
        let code = Rc::new(Compiler::function(self.program, self.machine, id));
        self.machine.code.resize(self.program.functions.len(), None);
        self.machine.code[id.index()] = Some(code.clone());
        Ok(code)
    }

    #[cold]
    pub fn failure(&self, fault: Fault, top: Frame, stack: &mut Stack) -> Failure {
        let span = top.span();
        stack.callers.push(top);
        let count = stack.callers.len() - 1;
        let mut calls = Vec::new();
        for (index, pair) in stack.callers.windows(2).enumerate() {
            let (frame, call) = (&pair[1], pair[1].tail_call.unwrap_or(pair[0].span()));
            if index < CALLS_SHOWN || index + CALLS_SHOWN >= count {
                calls.push((call, format!("in {}", self.show_call(frame, &stack.registers))));
            } else if index == CALLS_SHOWN {
                calls.push((call, format!("in {} more calls", count - 2 * CALLS_SHOWN)));
            }
        }
        Failure { fault, span, calls }
    }

    fn show_call(&self, frame: &Frame, registers: &[u128]) -> String {
        let Some(function) = frame.code.function else { return String::new() };
        let arguments = &registers[frame.first_register + FIRST_ARGUMENT as usize..];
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
