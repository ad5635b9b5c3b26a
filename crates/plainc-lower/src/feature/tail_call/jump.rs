//! A tail call as a plain call that gcc can make a jump, with a mark by which the driver proves
//! that it did. The mark is an assembler comment, so it leaves nothing in the object.
//!
//! ```c
//! { __asm__ __volatile__("/* plainc jump even-0 */" :); return odd(n - 1); }
//! ```
//!
//! gcc makes no jump while an object whose address escaped is in scope, and the proof allows no
//! other call after the mark. In both cases the operands are computed first, and the call is made
//! outside the body's block:
//!
//! ```c
//! int even(int n) {
//!     int (*plainc_target)(int); int plainc_argument0;
//!     if (0) { plainc_leave: /* the mark */; return plainc_target(plainc_argument0); }
//!     { char line[80]; plainc_target = odd; plainc_argument0 = fill(line); goto plainc_leave; }
//! }
//! ```

use plainc_sema::{FunctionId, TailCall};

use super::calls::Calls;
use super::shape::{Shape, returns_void};
use super::traits::Traits;
use crate::service::{Fragment, Services, fragment};
use crate::tail_call_facts::JUMP_MARK;
use crate::unit::{At, Unit};

/// Whether gcc may make jumps in this function. It is only a guess, which saves a second compile.
pub(super) fn is_likely(unit: &Unit, calls: &Calls, traits: &Traits, id: FunctionId) -> bool {
    let function = &unit.program[id];
    let is_never_a_jump =
        |&(callee, call): &(_, &TailCall)| traits.calls_noreturn(call) && !calls.ends_chain(callee);
    !(function.calls_alloca
        || function.tail_statements.iter().any(|statement| statement.in_vla_scope)
        || traits.returns_twice(id)
        || traits.is_noreturn(id)
        || calls.of(id).iter().any(is_never_a_jump))
}

/// The word by which the marks name a function. It is the same each time that a unit is lowered.
pub(super) fn mark_word(unit: &Unit, id: FunctionId) -> String {
    let name = unit.program.function_name(id);
    format!("{}-{}", name.replace(|it: char| !it.is_ascii_alphanumeric(), "_"), id.0)
}

/// The jumps of one function.
pub(super) struct Jumps<'a> {
    services: Services<'a>,
    id: FunctionId,
    exposes_objects: bool,
    /// The label of each call that is made outside the body's block. Each has a call of its own,
    /// so that the processor predicts them apart.
    exits: Vec<String>,
}

impl<'a> Jumps<'a> {
    pub fn new(services: Services<'a>, id: FunctionId, exposes_objects: bool) -> Self {
        Self { services, id, exposes_objects, exits: Vec::new() }
    }

    /// A call that `ends_chain` holds one frame at most, so it needs no proof and may be inlined.
    pub fn call(&mut self, call: &TailCall, ends_chain: bool) -> Vec<Fragment> {
        if ends_chain {
            return self.returning(call.span.into());
        }
        if !self.exposes_objects && !call.operands_have_effects {
            return [vec![self.mark()], self.returning(call.span.into())].concat();
        }
        let Services { unit, names, .. } = self.services;
        let context = unit.program[self.id].context;
        let at = At { function: Some(self.id), ..At::new(context, call.span) };
        let (shape, label) = (self.shape(), names.fresh_local(at.item, "leave"));
        let mut lines =
            vec![fragment![names.fixed_local("target"), " = ", shape.callee(call), ";"]];
        lines.extend(shape.store_arguments("", call, at));
        lines.push(format!("goto {label};").into());
        self.exits.push(label);
        lines
    }

    /// The lines that go before the body's block.
    pub fn finish(self, may_inline: bool) -> Vec<Fragment> {
        let mut lines = Vec::new();
        if !self.exits.is_empty() {
            let (shape, target) = (self.shape(), self.services.names.fixed_local("target"));
            let objects = [shape.pointer(&target)].into_iter().chain(shape.declarations());
            lines.extend(objects.map(|declaration| fragment![declaration, ";"]));
            let call = format!("{target}({})", shape.names("").join(", "));
            let exits = self.exits.iter().flat_map(|label| {
                [vec![fragment![label, ": ", self.mark()]], self.returning((&call).into())].concat()
            });
            lines.push(fragment!["if (0) ", Fragment::block(exits)]);
        }
        // gcc may split such a function in two, and the call of the second half must be a jump too.
        lines.extend(may_inline.then(|| self.mark()));
        lines
    }

    fn shape(&self) -> Shape<'a> {
        let function = &self.services.unit.program[self.id];
        let at =
            At { pos: Some(function.braces.start), ..At::new(function.context, function.span) };
        Shape::new(self.services, self.id, At { function: Some(self.id), ..at })
    }

    /// Without the colon, the statement would clobber memory.
    fn mark(&self) -> Fragment {
        let word = mark_word(self.services.unit, self.id);
        format!("__asm__ __volatile__(\"{JUMP_MARK}{word} */\" :);").into()
    }

    fn returning(&self, call: Fragment) -> Vec<Fragment> {
        if returns_void(self.services.unit, self.id) {
            vec![call.and(";"), "return;".into()]
        } else {
            vec![fragment!["return ", call, ";"]]
        }
    }
}
