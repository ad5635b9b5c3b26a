//! The trampoline for chains that go through pointers or leave the unit. No function's type changes.
//!
//! **Within the unit**, a small cache maps an entry's address to its step. A tail call that hits
//! calls that step directly, until the chain has used up its *fuel*, an estimate of the stack that
//! it holds. Then, or on a miss, it records the call in the chain and returns to the `run` loop.
//!
//! **Anything else** is called by `run` through `leave`, with its ordinary type. If that call
//! arrives at an entry, directly or by way of jumps such as `musttail`, the entry joins the chain
//! instead of starting its own. It knows by its return address and frame, which it compares with
//! what `leave` has put in a thread-local variable. A signal handler or an ordinary function that
//! calls the same entry has another return address, and what `longjmp` leaves behind belongs to a
//! deeper frame, so neither is mistaken for the chain.

use std::fmt::Write;

use plainc_render::Piece;
use plainc_sema::types::{Type, TypeKind};
use plainc_sema::{Entity, FunctionId, TailCall};
use plainc_syntax::with_stack;
use plainc_target::Arch;

use super::Method;
use super::TailCallLowering;
use super::step::Shape;
use crate::service::{Chunk, Fragment, Key, fragment};
use crate::unit::At;

/// Shared by all units. Its meaning, and the layout of a chain, may change only with this name.
const SHARED: &str = "plainc_tail_call_1";
/// The estimated bytes of stack that a chain may hold before it returns to its loop.
const FUEL: u64 = 2048;
/// How far below `leave` the frame of an entry that it called can lie, apart from arguments.
const REACH: u64 = 4096;
/// What a call costs beyond its objects and arguments.
const CALL_COST: u64 = 64;
const SLOTS_PER_FUNCTION: usize = 32;

/// The open functions of one type.
pub(super) struct OpenFamily {
    chain: String,
    entry: String,
    jump: String,
    enter: String,
}

impl TailCallLowering<'_> {
    pub(super) fn plan_families(&mut self, functions: &[FunctionId]) {
        let mut members: Vec<Vec<FunctionId>> = Vec::new();
        for &id in functions {
            let is_kin = |family: &Vec<FunctionId>| {
                self.unit
                    .types
                    .compatible(self.unit.program[family[0]].ty, self.unit.program[id].ty)
            };
            let index = members.iter().position(is_kin).unwrap_or_else(|| {
                members.push(Vec::new());
                members.len() - 1
            });
            members[index].push(id);
            self.methods.insert(id, Method::Open(index));
        }
        members.iter().for_each(|family| self.plan_family(family[0], family.len()));
    }

    fn plan_family(&mut self, first: FunctionId, count: usize) {
        let function = &self.unit.program[first];
        let (item, at) =
            (function.context.item, At::file_scope(function.context.item, function.span));
        let [word, pointer, chain, entry, cache, find, jump, probe, leave, run, enter] = [
            "word", "pointer", "chain", "entry", "cache", "find", "jump", "probe", "leave", "run",
            "enter",
        ]
        .map(|word| self.names.fresh_global(item, &self.names.function_word(first, word)));
        let [state, target, site, step, known, fuel, frame, result, saved, index] = [
            "chain", "target", "site", "step", "entry", "fuel", "frame", "result", "saved", "index",
        ]
        .map(|word| self.names.fixed_local(word));
        let shape = self.shape(first, at);
        let (inline, unused, nothing) =
            (self.unit.inline_keyword(), self.unit.unused_attribute(), &shape.nothing);
        let (keep, give) = shape.keeping(&result);
        let slots = (count * SLOTS_PER_FUNCTION).next_power_of_two().max(256);
        let signature = self.fingerprint(function.ty);
        let reach = REACH + 4 * self.argument_bytes(first);

        let with = |before: &[String], middle: Vec<String>, after: &[String]| {
            [before, &middle, after].concat()
        };
        let extra = [format!("struct {chain} *{state}"), format!("int {fuel}")];
        let own_types: Vec<String> = function
            .parameters
            .iter()
            .map(|&id| {
                self.speller.spell_parameter(self.unit.program[id].ty.unqualified(), at).type_name()
            })
            .collect();
        let pointer_type = self
            .speller
            .spell_parameter(self.unit.types.pointer_to(function.ty), at)
            .declare(&pointer);
        let step_member = shape.function(&format!("(*{step})"), &with(&[], own_types, &extra));
        let fields: String =
            shape.declarations().iter().map(|field| format!("\n    {field};")).collect();
        let mut stores = String::new();
        for argument in &shape.arguments {
            let store = self.stores.store(
                format!("{state}->{}", argument.name).into(),
                argument.ty,
                argument.name.as_str().into(),
                at,
            );
            store.0.iter().for_each(|piece| {
                _ = if let Piece::Text(text) = piece {
                    write!(stores, "\n    {text};")
                } else {
                    Ok(())
                }
            });
        }
        let call_step = |prefix: &str, chain: &str, fuel: &str| {
            format!(
                "{known}->{step}({})",
                with(&[], shape.names(prefix), &[chain.into(), fuel.into()]).join(", ")
            )
        };
        let entry_parameter = format!("const struct {entry} *{known}");
        let ignored: Vec<String> = function
            .parameters
            .iter()
            .map(|&id| format!("{unused}{}", self.parameter_declaration(first, id)))
            .collect();
        let convention = self
            .unit
            .types
            .signature(function.ty)
            .and_then(|signature| signature.convention.clone())
            .map_or(String::new(), |name| format!(", {name}"));
        let slot = |address: &str| format!("&{cache}[(({word}){address} >> 4) % {slots}]");

        let jump_header = shape
            .function(&jump, &with(&[format!("{pointer} {target}")], shape.declarations(), &extra));
        let jump_on = shape.returning(&call_step("", &state, &fuel));
        let probe_header = shape.function(&probe, &ignored);
        let leave_header = shape.function(&leave, &extra[..1]);
        let leave_arguments = shape.names(&format!("{state}->")).join(", ");
        let run_header = shape.function(
            &run,
            &with(std::slice::from_ref(&entry_parameter), shape.declarations(), &[]),
        );
        let initial = with(&["0".into(), "0".into()], shape.names(""), &[]).join(", ");
        let run_step = call_step(&format!("{state}."), &format!("&{state}"), &FUEL.to_string());
        let enter_header = shape.function(
            &enter,
            &with(
                &[entry_parameter, format!("void *{site}"), format!("void *{frame}")],
                shape.declarations(),
                &[],
            ),
        );
        let join = shape.returning(&call_step(
            "",
            &format!("(struct {chain} *){SHARED}[2]"),
            &FUEL.to_string(),
        ));
        let start = shape.ending(&format!(
            "{run}({})",
            with(std::slice::from_ref(&known), shape.names(""), &[]).join(", ")
        ));
        let (entry_slot, target_slot) = (slot(&format!("{known}->{target}")), slot(&target));

        // WebAssembly has no return addresses, but no signals either: the callee's address will do.
        let has_addresses = self.unit.types.target().arch != Arch::Wasm;
        let (own_site, expected_site, is_under_leave) = match has_addresses {
            true => (
                format!("({word})__builtin_return_address(0)"),
                format!("{state}->{site}"),
                format!("({word}){site} == {SHARED}[0] && {SHARED}[1] - ({word}){frame} < {reach}"),
            ),
            false => (
                "1".into(),
                format!("({word}){target}"),
                format!(
                    "((void){site}, (void){frame}, ({word}){known}->{target} == {SHARED}[0]) && !({SHARED}[0] = 0)"
                ),
            ),
        };
        let text = format!(
            "
typedef __typeof__(sizeof 0) {word};
typedef {pointer_type};
struct {chain} {{
    {pointer} {target};
    {word} {site};{fields}
}};
struct {entry} {{
    {pointer} {target};
    {step_member};
}};
__attribute__((weak, visibility(\"default\"))) __thread volatile {word} {SHARED}[4];
static const struct {entry} *{cache}[{slots}];
static {inline} const struct {entry} *{find}({pointer} {target}) {{
    const struct {entry} *{known} = __atomic_load_n({target_slot}, 0);
    return {known} && {known}->{target} == {target} ? {known} : 0;
}}
static {inline} {jump_header} {{
    const struct {entry} *{known} = {find}({target});
    if ({fuel} >= 0 && {known}) {jump_on}
    {state}->{target} = {target};{stores}
    return{nothing};
}}
__attribute__((noinline{convention})) static {probe_header} {{
    {SHARED}[0] = {own_site};
    return{nothing};
}}
__attribute__((noinline)) static {leave_header} {{
    {pointer} volatile {target} = {state}->{target};
    {word} {saved}[4];
    for (int {index} = 0; {index} < 4; {index}++) {saved}[{index}] = {SHARED}[{index}];
    {SHARED}[0] = {expected_site};
    {SHARED}[1] = ({word})__builtin_frame_address(0);
    {SHARED}[2] = ({word}){state};
    {SHARED}[3] = ({word}){signature:#x}ull;
    {state}->{target} = 0;
    {keep}{target}({leave_arguments});
    if (!{state}->{site}) {state}->{site} = {SHARED}[0];
    for (int {index} = 0; {index} < 4; {index}++) {SHARED}[{index}] = {saved}[{index}];
    {give}
}}
__attribute__((noinline)) static {run_header} {{
    struct {chain} {state} = {{ {initial} }};
    for (;; {known} = {find}({state}.{target})) {{
        if ({known}) {{
            {state}.{target} = 0;
        }} else if (!{state}.{site}) {{
            {pointer} {target} = {state}.{target};
            {state}.{target} = {probe};
            {leave}(&{state});
            {state}.{target} = {target};
        }}
        {keep}{known} ? {run_step} : {leave}(&{state});
        if (!{state}.{target}) {give}
    }}
}}
static {inline} {enter_header} {{
    if (__atomic_load_n({entry_slot}, 0) != {known})
        __atomic_store_n({entry_slot}, {known}, 0);
    if ({SHARED}[3] == ({word}){signature:#x}ull && {is_under_leave})
        {join}
    {start}
}}"
        );
        let comment = Piece::Comment("Tail calls through pointers and across units: a chain returns to a loop before it holds much stack.".into());
        self.hoisting.hoist(Chunk::generated(
            item,
            function.completed,
            function.span.start,
            fragment![comment, Fragment::lines(&text)],
        ));
        self.families.push(OpenFamily { chain, entry, jump, enter });
    }

    fn argument_bytes(&self, id: FunctionId) -> u64 {
        let result =
            self.unit.types.signature(self.unit.program[id].ty).map(|signature| signature.result);
        let types = self.unit.program[id]
            .parameters
            .iter()
            .map(|&parameter| self.unit.program[parameter].ty)
            .chain(result);
        types
            .filter(|&ty| self.unit.types.is_aggregate(ty))
            .map(|ty| self.unit.types.size_of(ty).unwrap_or(FUEL))
            .sum()
    }

    /// Tells apart the chains that an entry may join. An optimiser can make an ordinary function
    /// jump to an entry of another type, whose steps would misread the chain.
    fn fingerprint(&self, ty: Type) -> u64 {
        let mut description = String::new();
        self.describe_passing(ty, &mut description);
        description.bytes().fold(0xcbf2_9ce4_8422_2325, |hash: u64, byte| {
            (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
        })
    }

    fn describe_passing(&self, ty: Type, description: &mut String) {
        let types = self.unit.types;
        let parts = match (types.kind(ty), types.signature(ty)) {
            (_, Some(signature)) => {
                description.push_str(signature.convention.as_deref().unwrap_or_default());
                signature.parameters.iter().copied().chain([signature.result]).collect()
            }
            (TypeKind::Record(tag), _) => types[tag].fields.iter().map(|field| field.ty).collect(),
            (
                TypeKind::Array(element, _)
                | TypeKind::Complex(element)
                | TypeKind::Vector { element, .. },
                _,
            ) => vec![element],
            _ => Vec::new(),
        };
        let class = match types.int_class(ty) {
            Some(class) => {
                if class.signed {
                    "signed"
                } else {
                    "unsigned"
                }
            }
            None if types.is_arithmetic(ty) => "floating",
            None => "other",
        };
        _ = write!(description, "{class}{:?}(", types.size_of(ty));
        parts.into_iter().for_each(|part| with_stack(|| self.describe_passing(part, description)));
        description.push(')');
    }

    pub(super) fn open_step_parameters(&self, family: usize) -> Vec<String> {
        let [state, fuel] = ["chain", "fuel"].map(|word| self.names.fixed_local(word));
        vec![format!("struct {} *{state}", self.families[family].chain), format!("int {fuel}")]
    }

    pub(super) fn open_entry(
        &self,
        family: usize,
        id: FunctionId,
        shape: &Shape,
        arguments: Vec<String>,
    ) -> Vec<String> {
        let function = &self.unit.program[id];
        let at =
            At { pos: Some(function.braces.start), ..At::new(function.context, function.span) };
        let name = match function.symbol.map(Entity::Symbol) {
            Some(entity) if function.is_moved() => self.names.marker(Key::Visible(entity)),
            Some(entity) => self.speller.unhidden(entity, at),
            None => self.names.marker(Key::Function(id)),
        };
        let known = self.names.fixed_local("entry");
        let OpenFamily { entry, enter, .. } = &self.families[family];
        let site = if self.unit.types.target().arch == Arch::Wasm {
            "0"
        } else {
            "__builtin_return_address(0)"
        };
        let arguments = [
            vec![format!("&{known}"), site.into(), "__builtin_frame_address(0)".into()],
            arguments,
        ]
        .concat()
        .join(", ");
        vec![
            format!("static const struct {entry} {known} = {{ {name}, {} }};", self.steps[&id]),
            shape.ending(&format!("{enter}({arguments})")),
        ]
    }

    pub(super) fn call_in_the_open(
        &self,
        family: usize,
        id: FunctionId,
        call: &TailCall,
    ) -> Vec<Fragment> {
        let [state, fuel] = ["chain", "fuel"].map(|word| self.names.fixed_local(word));
        let cost = self.unit.program[id]
            .frame_size
            .map_or(u64::MAX, |size| size.saturating_add(CALL_COST + 2 * self.argument_bytes(id)));
        let left =
            if cost > FUEL { format!("((void){fuel}, -1)") } else { format!("{fuel} - {cost}") };
        let operands = [call.callee].into_iter().chain(call.arguments.iter().copied());
        let jump = fragment![
            &self.families[family].jump,
            "(",
            Fragment::join(operands, ", "),
            format!(", {state}, {left});")
        ];
        if self.returns_void(id) {
            vec![jump, "return;".into()]
        } else {
            vec![fragment!["return ", jump]]
        }
    }
}
