//! The trampoline for functions whose tail calls all name functions of this unit. It is ISO C.
//!
//! ```c
//! struct chain { int next; long n; };
//! static bool is_even(long n) { return run(1, n); }
//! static inline bool is_even_step(long n, struct chain *chain) {
//!     if (n == 0) return true;
//!     chain->n = n - 1; chain->next = 2; return 0;
//! }
//! ```
//!
//! Each function keeps its name, type and address as an *entry* to `run`, which calls the step
//! that `next` names until one leaves it 0. Each step has one caller, so an optimiser turns the
//! whole into a loop; the stack is bounded without one too.

use plainc_render::Piece;
use plainc_sema::{Entity, FunctionId, TailCall};
use rustc_hash::FxHashMap;

use super::shape::{Shape, extension};
use super::step::Steps;
use super::traits::{Traits, rewritten};
use crate::feature::closure::Closures;
use crate::service::{Chunk, Fragment, Key, Services, fragment};
use crate::unit::At;

pub(super) struct Group<'a> {
    services: Services<'a>,
    /// The number of each member, and of each function that ends a chain.
    numbers: FxHashMap<FunctionId, usize>,
    chain: String,
    run: String,
    shape: Shape<'a>,
}

impl<'a> Group<'a> {
    /// Hoists the chain's type and the loop. `ends` are the callees that make no tail calls.
    pub fn new(
        services: Services<'a>,
        closures: &Closures,
        traits: &Traits,
        steps: &Steps,
        members: &[FunctionId],
        ends: &[FunctionId],
    ) -> Self {
        let Services { unit, names, hoisting, .. } = services;
        let (first, last) = (&unit.program[members[0]], &unit.program[members[members.len() - 1]]);
        let [chain, run] = ["chain", "run"].map(|word| {
            names.fresh_global(first.context.item, &names.function_word(members[0], word))
        });
        let numbers = members.iter().chain(ends).copied().zip(1..).collect();
        let mut shape = Shape::at_file_scope(services, members[0]);
        // Hidden parameters, and functions that move, bring names of their own.
        if members.iter().chain(ends).all(|&id| !unit.program[id].is_moved()) {
            shape = shape.with_names_of(members);
        }
        let group = Self { services, numbers, chain, run, shape };

        // Only a group of one has these.
        let (declarations, hidden): (Vec<_>, Vec<_>) =
            closures.hidden_parameters(members[0]).into_iter().unzip();
        let next = format!("int {}", names.fixed_local("next"));
        let parameters = [vec![next.clone()], declarations, group.shape.declarations()].concat();
        let header = fragment![
            extension(unit),
            traits.passing_attribute(members[0]).map(rewritten).unwrap_or_default(),
            format!("static {} ", unit.inline_keyword()),
            group.shape.function(&group.run, &parameters)
        ];
        let fields = [next].into_iter().chain(group.shape.declarations()).map(|field| field + ";");
        let declarations = fragment![
            Piece::Comment("Tail calls return to a loop, which makes the next call.".into()),
            format!("struct {} ", group.chain),
            Fragment::block(fields),
            ";",
            Piece::Newline,
            header.clone(),
            ";"
        ];
        hoisting.hoist(Chunk::generated(
            first.context.item,
            first.completed,
            first.span.start,
            declarations,
        ));
        let definition =
            fragment![header, " ", group.run_body(steps, &[members, ends].concat(), hidden)];
        let chunk =
            Chunk::generated(last.context.item, last.completed, last.span.start, definition);
        hoisting.hoist(Chunk { after_item: true, ..chunk });
        group
    }

    fn run_body(&self, steps: &Steps, functions: &[FunctionId], hidden: Vec<String>) -> Fragment {
        let Services { unit, names, .. } = self.services;
        let [state, next, result] = ["chain", "next", "result"].map(|word| names.fixed_local(word));
        let (keep, give) = self.shape.keeping(&result);
        let arguments = [hidden, self.shape.names(&format!("{state}."))].concat();
        let mut cases = String::new();
        for (number, &id) in (1..).zip(functions) {
            let label =
                if number == functions.len() { "default".into() } else { format!("case {number}") };
            cases += &if steps.has(id) {
                let arguments = [arguments.clone(), vec![format!("&{state}")]].concat().join(", ");
                let step = steps.name(id);
                format!(
                    "
        {label}: {{
            {keep}{step}({arguments});
            if ({state}.{next} == 0) {give}
            break;
        }}"
                )
            } else {
                let symbol = unit.program[id].symbol;
                let key = symbol.map_or(Key::Function(id), |it| Key::Hoisted(Entity::Symbol(it)));
                let call = format!("{}({})", names.marker(key), arguments.join(", "));
                format!("\n        {label}:\n            {}", self.shape.returning(&call))
            };
        }
        let initial = [vec![next.clone()], self.shape.names("")].concat().join(", ");
        let chain = &self.chain;
        Fragment::lines(&format!(
            "
{{
    struct {chain} {state} = {{ {initial} }};
    for (;; {next} = {state}.{next}) {{
        {state}.{next} = 0;
        switch ({next}) {{{cases}
        }}
    }}
}}"
        ))
    }

    pub fn step_parameter(&self) -> String {
        format!("struct {} *{}", self.chain, self.services.names.fixed_local("chain"))
    }

    /// The statements of a member's entry.
    pub fn entry(&self, id: FunctionId, arguments: Vec<String>, is_noreturn: bool) -> Vec<String> {
        let arguments = [vec![self.numbers[&id].to_string()], arguments].concat().join(", ");
        let call = format!("{}({arguments})", self.run);
        if is_noreturn {
            vec![call + ";", "for (;;) {}".into()]
        } else {
            vec![self.shape.ending(&call)]
        }
    }

    pub fn call(&self, id: FunctionId, callee: FunctionId, call: &TailCall) -> Vec<Fragment> {
        let Services { unit, names, .. } = self.services;
        let at = At { function: Some(id), ..At::new(unit.program[id].context, call.span) };
        let [state, next] = ["chain", "next"].map(|word| names.fixed_local(word));
        let mut lines = self.shape.store_arguments(&format!("{state}->"), call, at);
        let number = format!("{};", self.numbers[&callee]);
        lines.push(fragment![format!("{state}->{next} = "), Piece::Folded(call.callee), number]);
        lines.push(self.shape.return_nothing(at).into());
        lines
    }
}
