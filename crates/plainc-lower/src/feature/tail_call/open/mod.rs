//! The trampoline for chains that go through pointers or leave the unit. Each function keeps its
//! name, its type and its body.
//!
//! ```c
//! // before
//! long add(Code *pc, long n) { return goto pc[1].run(pc + 1, n + 1); }
//! // after
//! __attribute__((noinline)) long add(Code *pc, long n) {
//!     void *const plainc_frame = __builtin_return_address(0) == loops_site ? __builtin_dwarf_cfa() : 0;
//!     return jump(pc + 1, n + 1, pc[1].run, plainc_frame);
//! }
//! ```
//!
//! If a loop called the function, directly or by way of jumps, its frame leads to that loop's chain,
//! and `jump` records the call there and returns. Otherwise `jump` starts a loop. `protocol` says
//! how a function can tell, and `support` writes the code, once for each function type.

mod fingerprint;
mod idioms;
pub(super) mod protocol;
mod support;

use plainc_sema::{Entity, FunctionId, TailCall};
use rustc_hash::FxHashSet;

use self::idioms::Idioms;
use self::protocol::Protocol;
use self::support::Support;
use super::traits::{Traits, rewritten};
use crate::service::{Chunk, Fragment, Key, Services, fragment};
use crate::tail_call_facts::TailCallFacts;
use crate::unit::At;

/// The open functions that share one copy of the support code.
pub(super) struct Family<'a> {
    services: Services<'a>,
    support: Support<'a>,
}

impl<'a> Family<'a> {
    /// Hoists the support code of each family, before its first function.
    pub fn support_all(
        services: Services<'a>,
        facts: &TailCallFacts,
        traits: &Traits,
        firsts: &[FunctionId],
    ) -> Vec<Self> {
        let Services { unit, hoisting, .. } = services;
        let mut defined = FxHashSet::default();
        let family = |&id: &FunctionId| {
            let protocol = Protocol::choose(unit, facts.platform, traits.widest_vector(id))
                .expect("the plan has no family without a protocol");
            let passing = traits.passing_attribute(id).map(rewritten).unwrap_or_default();
            let idioms = Idioms::new(unit, protocol, passing, facts.is_unoptimized);
            let (support, function) =
                (Support::new(services, id, protocol, idioms), &unit.program[id]);
            let code = support.code(&mut defined);
            hoisting.hoist(Chunk::generated(
                function.context.item,
                function.completed,
                function.span.start,
                code,
            ));
            Self { services, support }
        };
        firsts.iter().map(family).collect()
    }

    /// The declaration that opens a function's body. The question is put at once, because a notice
    /// does not last if the body switches coroutines.
    pub fn prologue(&self, id: FunctionId, returns_twice: bool) -> String {
        let Services { unit, names, speller, .. } = self.services;
        let function = &unit.program[id];
        let at =
            At { pos: Some(function.braces.start), ..At::new(function.context, function.span) };
        let joining = self.support.joining(|| match function.symbol.map(Entity::Symbol) {
            Some(entity) if function.is_moved() => names.marker(Key::Visible(entity)),
            Some(entity) => speller.unhidden(entity, at),
            None => names.marker(Key::Function(id)),
        });
        // gcc warns of what lives in a register across `setjmp`, changed or not.
        let qualifier = if returns_twice { "volatile" } else { "const" };
        let (link, link_type) = self.support.link();
        format!("{link_type}{qualifier} {link} = {joining};")
    }

    pub fn call(&self, call: &TailCall) -> Vec<Fragment> {
        let shape = self.support.shape();
        let arguments = call.arguments.iter().map(|&argument| Fragment::from(argument));
        let operands = arguments.chain([shape.callee(call), self.support.link().0.into()]);
        let jump = fragment![self.support.jump_name(), "(", Fragment::join(operands, ", "), ");"];
        if shape.is_void() {
            vec![jump, "return;".into()]
        } else {
            vec![fragment!["return ", jump]]
        }
    }
}
