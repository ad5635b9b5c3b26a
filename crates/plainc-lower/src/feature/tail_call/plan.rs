//! Chooses how each function makes its tail calls.

use plainc_sema::types::{FloatKind, Type, TypeKind};
use plainc_sema::{FunctionId, FunctionKind, Origin, TailCall, TailStatement, find_keyword};
use plainc_syntax::{Code, Diagnostic, Span, TokenKind};
use plainc_target::{Arch, Family};
use rustc_hash::{FxHashMap, FxHashSet};

use super::TailCallLowering;
use super::{Callee, Method};
use crate::feature::closure::Closures;
use crate::options::{Purpose, TailCalls};
use crate::service::Services;

impl<'a> TailCallLowering<'a> {
    pub fn plan(services: Services<'a>, closures: &'a Closures<'a>) -> Self {
        let mut lowering = Self::new(services, closures);
        lowering.choose_methods();
        lowering
    }

    fn choose_methods(&mut self) {
        let program = self.unit.program;
        // Each function that needs a trampoline, with those that it calls.
        let mut callees: FxHashMap<FunctionId, Vec<Callee>> = FxHashMap::default();
        for id in self.unit.functions() {
            let calls = self
                .tail_calls_of(id)
                .map(|(statement, call)| (self.callee(id, statement, call), call.span));
            let calls: Vec<(Callee, Span)> =
                calls.filter(|&(callee, _)| callee != Callee::Loop).collect();
            let Some(&(_, first)) = calls.first() else { continue };
            match (self.tail_call_mode(), self.musttail_obstacle(id)) {
                (TailCalls::Auto | TailCalls::Musttail, None) => {
                    _ = self.methods.insert(id, Method::Musttail)
                }
                (TailCalls::Musttail, Some(obstacle)) => self.refuse_tail_call(
                    first,
                    obstacle,
                    "use `--tail-calls=auto`, which falls back on a trampoline",
                ),
                _ => match self.trampoline_obstacle(id, &calls) {
                    Some((obstacle, help)) => self.refuse_tail_call(first, obstacle.into(), help),
                    None => {
                        _ = callees
                            .insert(id, calls.into_iter().map(|(callee, _)| callee).collect())
                    }
                },
            }
        }
        let mut bouncing: Vec<FunctionId> = callees.keys().copied().collect();
        bouncing.sort_by_key(|&id| program[id].completed);

        let mut callers: FxHashMap<FunctionId, Vec<FunctionId>> = FxHashMap::default();
        let mut pending = Vec::new();
        for &id in &bouncing {
            for &callee in &callees[&id] {
                match callee {
                    Callee::Defined(callee) if self.method(callee) != Method::Musttail => {
                        callers.entry(callee).or_default().push(id)
                    }
                    _ => pending.push(id),
                }
            }
            let name = self
                .names
                .fresh_global(program[id].context.item, &self.names.function_word(id, "step"));
            self.steps.insert(id, name);
        }
        // Whatever can reach the open is open itself.
        let mut open = FxHashSet::default();
        while let Some(id) = pending.pop() {
            if open.insert(id) {
                pending.extend(callers.get(&id).into_iter().flatten());
            }
        }
        let (open_functions, closed): (Vec<_>, Vec<_>) =
            bouncing.into_iter().partition(|id| open.contains(id));
        open_functions.iter().for_each(|&id| self.keep_out_of_line(id));
        self.plan_families(&open_functions);

        let mut grouped = open;
        for id in closed {
            let (mut members, mut ends, mut pending) = (Vec::new(), Vec::new(), vec![id]);
            while let Some(id) = pending.pop() {
                if !callees.contains_key(&id) {
                    ends.push(id);
                } else if grouped.insert(id) {
                    members.push(id);
                    pending.extend(callers.get(&id).into_iter().flatten());
                    pending.extend(callees[&id].iter().filter_map(|callee| {
                        if let Callee::Defined(id) = callee { Some(*id) } else { None }
                    }));
                }
            }
            members.sort_by_key(|&id| program[id].completed);
            ends.sort_unstable();
            ends.dedup();
            if !members.is_empty() {
                self.plan_group(members, ends);
            }
        }
    }

    fn tail_call_mode(&self) -> TailCalls {
        if self.unit.options.purpose == Purpose::Migrate {
            TailCalls::Trampoline
        } else {
            self.unit.options.tail_calls
        }
    }

    fn tail_calls_of(
        &self,
        id: FunctionId,
    ) -> impl Iterator<Item = (&'a TailStatement, &'a TailCall)> + use<'a> {
        let statements = self.unit.program[id].tail_statements.iter();
        statements.flat_map(|statement| {
            statement.operand.calls().into_iter().map(move |call| (statement, call))
        })
    }

    fn refuse_tail_call(&self, span: Span, obstacle: String, help: &str) {
        self.diagnostics.push(
            Diagnostic::error(
                Code::TailUnsupported,
                span,
                format!("this tail call cannot be guaranteed: {obstacle}"),
            )
            .help(help),
        );
    }

    pub(super) fn callee(
        &self,
        id: FunctionId,
        statement: &TailStatement,
        call: &TailCall,
    ) -> Callee {
        let (program, function) = (self.unit.program, &self.unit.program[id]);
        let is_assignable = |&parameter: &plainc_sema::SymbolId| {
            self.unit.types.is_assignable(program[parameter].ty)
                && !self.unit.types.is_variably_modified(program[parameter].ty)
        };
        // A `goto` frees variable length arrays, but not what `alloca` took.
        let can_loop = || {
            self.tail_call_mode() != TailCalls::Musttail
                && statement.parameters_visible
                && !function.calls_alloca
                && function.parameters.iter().all(is_assignable)
        };
        match self.named_callee(id, call) {
            Some(callee) if callee == id && can_loop() => Callee::Loop,
            Some(callee) => Callee::Defined(callee),
            None => Callee::Unknown,
        }
    }

    /// Why the attribute cannot be used for this function, if it cannot.
    fn musttail_obstacle(&self, id: FunctionId) -> Option<String> {
        let (types, function) = (self.unit.types, &self.unit.program[id]);
        let (compiler, target) = (types.toolchain.compiler, types.target());
        let is_asked_for = self.tail_call_mode() == TailCalls::Musttail;
        let signature = types.signature(function.ty).filter(|signature| signature.prototyped);
        let (true, Some(signature)) = (self.unit.dialect.musttail, signature) else {
            return Some(
                if self.unit.dialect.musttail {
                    "the function has no prototype"
                } else {
                    "this compiler has no `musttail` for this target"
                }
                .into(),
            );
        };
        if !is_asked_for && !matches!(target.arch, Arch::X86_64 | Arch::AArch64) {
            return Some("`musttail` is not known to be reliable on this target".into());
        }
        if function.calls_alloca
            || function.tail_statements.iter().any(|statement| statement.in_vla_scope)
        {
            return Some("`musttail` cannot leave a variable length array or `alloca`".into());
        }
        let is_same = |a: Type, b: Type| {
            types.kind(a) == types.kind(b)
                || (types.is_pointer(a)
                    && !types.is_variably_modified(a)
                    && !types.is_variably_modified(b))
        };
        for (_, call) in self.tail_calls_of(id) {
            let other = types
                .pointee(self.unit.program[call.callee_value].ty)
                .and_then(|ty| types.signature(ty))
                .unwrap_or(signature.clone());
            let mut pairs = signature
                .parameters
                .iter()
                .chain([&signature.result])
                .zip(other.parameters.iter().chain([&other.result]));
            if !other.prototyped
                || !pairs.all(|(&a, &b)| is_same(a, b) && !types.is_variably_modified(a))
            {
                return Some(
                    "`musttail` needs identical prototypes, and these are only compatible".into(),
                );
            }
        }
        // Before version 22, clang can overwrite an argument in memory before it has read it.
        let is_microsoft = target.windows || signature.convention.is_some();
        let moves_memory_safely = match compiler.family {
            Family::Clang => compiler.major >= 22 && target.arch == Arch::X86_64 && !is_microsoft,
            Family::Gcc => is_asked_for,
        };
        let fits_register = |&ty: &Type| match types.kind(ty) {
            TypeKind::Void
            | TypeKind::Pointer(_)
            | TypeKind::Nullptr
            | TypeKind::Float(FloatKind::Float | FloatKind::Double) => true,
            _ => types.int_class(ty).is_some_and(|class| class.width <= 64),
        };
        let risky = signature
            .parameters
            .iter()
            .chain([&signature.result])
            .find(|ty| !fits_register(ty))
            .filter(|_| !moves_memory_safely)?;
        Some(format!(
            "this compiler's `musttail` is not reliable with a `{}`",
            self.unit.program.describe(*risky)
        ))
    }

    fn trampoline_obstacle(
        &self,
        id: FunctionId,
        calls: &[(Callee, Span)],
    ) -> Option<(&'static str, &'static str)> {
        let (program, function) = (self.unit.program, &self.unit.program[id]);
        let callees = || {
            calls.iter().filter_map(|&(callee, _)| {
                if let Callee::Defined(callee) = callee { Some(callee) } else { None }
            })
        };
        let only_itself = calls.iter().all(|&(callee, _)| callee == Callee::Defined(id));
        let mut lengths = function
            .parameters
            .iter()
            .flat_map(|&parameter| self.unit.types.variable_lengths(program[parameter].ty));
        Some(if callees().chain([id]).any(|id| program[id].kind == FunctionKind::Nested) {
            ("a GNU nested function lives in its enclosing function's frame", "make it `static`")
        } else if function.parameter_syntax().is_some_and(|list| !list.identifiers.is_empty()) {
            ("the function has an old-style parameter list", "write a prototype")
        } else if !only_itself
            && callees().chain([id]).any(|id| !program[id].passed_lengths.is_empty())
        {
            ("an `auto` parameter has a variably modified type", "write the parameter's type")
        } else if lengths.any(|length| program[program[length].length].has_effects) {
            ("a parameter's array length has side effects", "pass the length as a parameter")
        } else {
            return None;
        })
    }

    /// An open entry looks at its own return address, so it must never be inlined.
    fn keep_out_of_line(&mut self, id: FunctionId) {
        let Some(symbol) = self.unit.program[id].symbol else { return };
        for specifiers in self.unit.program[symbol].origins.iter().map(Origin::specifiers) {
            if let Some(forced) = specifiers.attributes.iter().find(|attribute| {
                self.unit.source.word_at(attribute.name).contains("always_inline")
            }) {
                self.refuse_tail_call(
                    forced.span,
                    "a function that is always inlined has no frame of its own to give up".into(),
                    "drop `always_inline`",
                );
            }
            if self.not_inline.insert(specifiers.span.start) {
                find_keyword(self.unit.source, specifiers, TokenKind::Inline)
                    .inspect(|&pos| self.edits.replace_token(pos, ""));
            }
        }
    }
}
