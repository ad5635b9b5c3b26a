//! The trampoline for functions whose tail calls all name functions of this unit. It is ISO C.
//!
//! ```c
//! struct chain { int next; long argument0; };
//! static bool is_even(long n) { return run(1, n); }
//! static inline bool is_even_step(long n, struct chain *chain) {
//!     if (n == 0) return true;
//!     chain->argument0 = n - 1; chain->next = 2; return 0;
//! }
//! ```
//!
//! `run` calls the step that `next` names until one leaves it 0. Each step has one caller, so an
//! optimiser turns the whole into a loop; the stack is bounded without one too.

use plainc_render::Piece;
use plainc_sema::{Entity, FunctionId, TailCall};
use rustc_hash::FxHashMap;

use super::TailCallLowering;
use super::step::Shape;
use super::{Callee, Method};
use crate::service::{Chunk, Fragment, Key, fragment};
use crate::unit::At;

pub(super) struct Group {
    /// The number of each member, and of each function that ends a chain.
    numbers: FxHashMap<FunctionId, usize>,
    chain: String,
    run: String,
    shape: Shape,
}

impl TailCallLowering<'_> {
    /// `ends` are the callees that make no tail calls of their own.
    pub(super) fn plan_group(&mut self, members: Vec<FunctionId>, ends: Vec<FunctionId>) {
        let (first, last) =
            (&self.unit.program[members[0]], &self.unit.program[members[members.len() - 1]]);
        let (item, at) = (first.context.item, At::file_scope(first.context.item, first.span));
        let [chain, run] = ["chain", "run"]
            .map(|word| self.names.fresh_global(item, &self.names.function_word(members[0], word)));
        let [state, next, result] =
            ["chain", "next", "result"].map(|word| self.names.fixed_local(word));
        let shape = self.shape(members[0], at);
        // Only a group of one has these.
        let (hidden_declarations, hidden): (Vec<_>, Vec<_>) =
            self.closures.hidden_parameters(members[0]).into_iter().unzip();
        let parameters =
            [vec![format!("int {next}")], hidden_declarations, shape.declarations()].concat();
        let header =
            format!("static {} {}", self.unit.inline_keyword(), shape.function(&run, &parameters));
        let fields = [format!("int {next}")]
            .into_iter()
            .chain(shape.declarations())
            .map(|field| field + ";");
        let comment =
            Piece::Comment("Tail calls return to a loop, which makes the next call.".into());
        let declarations = fragment![
            comment,
            "struct ",
            &chain,
            " ",
            Fragment::block(fields),
            ";",
            Piece::Newline,
            &header,
            ";"
        ];
        self.hoisting.hoist(Chunk::generated(
            item,
            first.completed,
            first.span.start,
            declarations,
        ));

        let (keep, give) = shape.keeping(&result);
        let arguments = [hidden, shape.names(&format!("{state}."))].concat();
        let mut cases = String::new();
        for (number, &id) in (1..).zip(members.iter().chain(&ends)) {
            let label = if number == members.len() + ends.len() {
                "default".into()
            } else {
                format!("case {number}")
            };
            cases += &match self.steps.get(&id) {
                Some(step) => {
                    let arguments =
                        [arguments.clone(), vec![format!("&{state}")]].concat().join(", ");
                    format!(
                        "
        {label}: {{
            {state}.{next} = 0;
            {keep}{step}({arguments});
            if ({state}.{next} == 0) {give}
            break;
        }}"
                    )
                }
                None => {
                    let name = self.names.marker(
                        self.unit.program[id].symbol.map_or(Key::Function(id), |symbol| {
                            Key::Hoisted(Entity::Symbol(symbol))
                        }),
                    );
                    format!(
                        "\n        {label}:\n            {}",
                        shape.returning(&format!("{name}({})", arguments.join(", ")))
                    )
                }
            };
        }
        let initial = [vec![next.clone()], shape.names("")].concat().join(", ");
        let definition = format!(
            "
{header} {{
    struct {chain} {state} = {{ {initial} }};
    for (;;) {{
        switch ({state}.{next}) {{{cases}
        }}
    }}
}}"
        );
        let chunk = Chunk::generated(
            last.context.item,
            last.completed,
            last.span.start,
            Fragment::lines(&definition),
        );
        self.hoisting.hoist(Chunk { after_item: true, ..chunk });

        self.methods.extend(members.iter().map(|&id| (id, Method::Group(self.groups.len()))));
        let numbers = members.into_iter().chain(ends).zip(1..).collect();
        self.groups.push(Group { numbers, chain, run, shape });
    }

    pub(super) fn group_step_parameters(&self, group: usize) -> Vec<String> {
        let state = self.names.fixed_local("chain");
        vec![format!("struct {} *{state}", self.groups[group].chain)]
    }

    pub(super) fn group_entry(
        &self,
        group: usize,
        id: FunctionId,
        shape: &Shape,
        arguments: Vec<String>,
    ) -> Vec<String> {
        let group = &self.groups[group];
        let arguments = [vec![group.numbers[&id].to_string()], arguments].concat().join(", ");
        vec![shape.ending(&format!("{}({arguments})", group.run))]
    }

    pub(super) fn call_in_group(
        &self,
        group: usize,
        id: FunctionId,
        callee: Callee,
        call: &TailCall,
        at: At,
    ) -> Vec<Fragment> {
        let Callee::Defined(callee) = callee else {
            unreachable!("a group calls only what is defined")
        };
        let [state, next] = ["chain", "next"].map(|word| self.names.fixed_local(word));
        let (number, shape) =
            (self.groups[group].numbers[&callee], self.groups[group].shape.clone());
        let mut lines = self.store_arguments(&shape, &state, call, at);
        lines.push(fragment![
            format!("{state}->{next} = "),
            Piece::Folded(call.callee),
            format!("{number};")
        ]);
        lines.push(format!("return{};", self.nothing(id, at)).into());
        lines
    }
}
