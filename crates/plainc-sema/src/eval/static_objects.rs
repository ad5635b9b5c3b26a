//! Gives a `static const` object its value, the first time that a constant reads it.
//!
//! Until then it is only an address, so a large table that no constant reads costs nothing. The
//! read fails, the initialiser runs, and the read is tried again.

use plainc_syntax::{Span, with_stack};

use super::compile::Compiler;
use super::machine::Run;
use super::memory::Pointer;
use super::{Base, Cause, Fault, Machine, Request, Traits};
use crate::{Program, SymbolId};

impl Run<'_, '_> {
    /// Succeeds if `fault` came from reading such an object, which now has its value.
    #[cold]
    pub fn load_static_or(&mut self, fault: Fault) -> Result<(), Fault> {
        let Some(id) = self.unloaded.take() else { return Err(fault) };
        if !self.machine.loaded.contains_key(&id) {
            let name = self.program.name_of(id);
            let cycle = Fault::not_constant(format!("`{name}` is read by its own initialiser"));
            self.machine.loaded.insert(id, Err(cycle));
            let outcome = with_stack(|| self.machine.load_static(self.program, id));
            self.machine.loaded.insert(id, outcome);
        }
        self.traits.add(self.machine.loaded[&id].clone()?);
        Ok(())
    }

    /// The compound literals that a static object points to last as long as it does.
    pub fn keep_literals(&mut self) {
        for slot in &mut self.slots {
            let base = self.machine.memory.object(*slot).ok().and_then(|object| object.base);
            if let Some(Base::Literal(id)) = base {
                let literal = std::mem::take(slot);
                if !self.program[id].ty.is_const() {
                    self.machine.memory.conceal(literal);
                }
            }
        }
    }
}

impl Machine {
    fn load_static(&mut self, program: &Program, id: SymbolId) -> Result<Traits, Fault> {
        let (symbol, name) = (&program[id], program.name_of(id));
        let init = symbol.readable.as_ref().expect("only such objects are asked for");
        let object: Pointer = self.statics[&Base::Symbol(id)];
        let size = program.types.size_of(symbol.ty).filter(|&size| size == object.high.into());
        let size =
            size.ok_or_else(|| Fault::unsupported(format!("the size of `{name}` is not known")))?;
        let span = Span::token(symbol.pos);
        let request = Request { ty: symbol.ty, init, span, wrapping: true, defines: None };
        let code = Compiler::root(program, self, &request);
        let value = self.memory.allocate(size, None)?;
        let outcome = self.run(program, code, value, |run| {
            run.keep_literals();
            Ok(())
        });
        if outcome.is_ok() {
            self.memory.define(object, value);
        }
        self.memory.free(value);
        outcome.map(|((), traits)| traits).map_err(|failure| {
            let Fault { cause, message } = failure.fault;
            // The compiler is the judge of a plain initialiser.
            let cause = if matches!(cause, Cause::Limit(_)) { cause } else { Cause::Unsupported };
            Fault { cause, message: format!("in the initialiser of `{name}`, {message}") }
        })
    }
}
