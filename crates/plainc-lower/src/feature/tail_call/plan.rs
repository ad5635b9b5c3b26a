//! Chooses how each function makes its tail calls, and reports those that nothing can guarantee.

use plainc_sema::types::FloatKind;
use plainc_sema::{FunctionId, FunctionKind};
use plainc_syntax::{Code, Diagnostic, Span};
use plainc_target::IntKind;
use rustc_hash::{FxHashMap, FxHashSet};

use super::calls::{Callee, Calls};
use super::open::protocol::Protocol;
use super::traits::Traits;
use super::{jump, musttail};
use crate::options::{Purpose, TailCalls};
use crate::service::Diagnostics;
use crate::tail_call_facts::TailCallFacts;
use crate::unit::Unit;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Method {
    /// It has no tail calls, or only restarts.
    Plain,
    Musttail,
    Jump {
        may_inline: bool,
    },
    /// An index into [`Plan::groups`].
    Group(usize),
    /// An index into [`Plan::families`].
    Open(usize),
}

#[derive(Default)]
pub(super) struct Plan {
    methods: FxHashMap<FunctionId, Method>,
    /// The members of each group in the order of their completion, and the callees that end it.
    pub groups: Vec<(Vec<FunctionId>, Vec<FunctionId>)>,
    /// For each copy of the open trampoline, the first function that it serves.
    pub families: Vec<FunctionId>,
}

/// Well under the size at which gcc stops inlining functions that have one caller.
const SMALL_CIRCLE_TOKENS: u32 = 1000;

/// Why a tail call cannot be guaranteed, and the way out.
type Refusal = (&'static str, &'static str);

impl Plan {
    pub fn new(
        unit: &Unit,
        diagnostics: &Diagnostics,
        facts: &TailCallFacts,
        calls: &Calls,
        traits: &Traits,
    ) -> Self {
        let mut planner =
            Planner { unit, diagnostics, facts, calls, traits, plan: Plan::default() };
        let mut bouncing: Vec<_> =
            calls.callers().filter(|&id| planner.needs_trampoline(id)).collect();
        bouncing.sort_by_key(|&id| unit.program[id].completed);
        let grouped = planner.form_groups(&bouncing);
        for id in bouncing.into_iter().filter(|id| !grouped.contains(id)) {
            planner.join_family(id);
        }
        planner.find_relays();
        planner.plan
    }

    pub fn method(&self, id: FunctionId) -> Method {
        self.methods.get(&id).copied().unwrap_or(Method::Plain)
    }

    /// Whether the callee returns in bounded stack, without passing the chain back or on.
    pub fn ends_chain(&self, callee: Callee) -> bool {
        let method = callee.defined().map(|id| self.method(id));
        matches!(method, Some(Method::Plain | Method::Group(_)))
    }
}

struct Planner<'p> {
    unit: &'p Unit<'p>,
    diagnostics: &'p Diagnostics,
    facts: &'p TailCallFacts,
    calls: &'p Calls<'p>,
    traits: &'p Traits<'p>,
    plan: Plan,
}

impl Planner<'_> {
    /// Otherwise the function gets a cheaper method, or an error.
    fn needs_trampoline(&mut self, id: FunctionId) -> bool {
        let Self { unit, calls, traits, facts, .. } = *self;
        let method =
            match (calls.mode(), musttail::obstacle(unit, facts.platform.cpu, calls, traits, id)) {
                (TailCalls::Auto | TailCalls::Musttail, None) => Method::Musttail,
                (TailCalls::Musttail, Some(obstacle)) => {
                    let help = "use `--tail-calls=auto`, which falls back on a trampoline";
                    self.refuse(self.first_call(id), &obstacle, help);
                    return false;
                }
                // Jumps are held to a trampoline's limits, so that `-O0` and `-O2` take the same programs.
                _ if self.trampoline_obstacle(id).is_some() => {
                    let (obstacle, help) = self.trampoline_obstacle(id).unwrap_or_default();
                    self.refuse(self.first_call(id), obstacle, help);
                    return false;
                }
                (TailCalls::Auto, _) if self.tries_jumps(id) => Method::Jump { may_inline: false },
                _ => return true,
            };
        self.plan.methods.insert(id, method);
        false
    }

    fn tries_jumps(&self, id: FunctionId) -> bool {
        let Self { unit, calls, traits, .. } = *self;
        let unproved = self.facts.unproved_jumps.as_ref();
        unproved.is_some_and(|unproved| !unproved.contains(&jump::mark_word(unit, id)))
            && self.open_obstacle(id).is_none()
            && !traits.is_external_inline(id)
            && jump::is_likely(unit, calls, traits, id)
            && !(self.prefers_group(id) && self.is_in_small_circle(id))
    }

    /// Whether all that the function's chains can reach is in this unit, and so small that gcc
    /// makes one loop of its group. That is faster than jumps between functions.
    fn is_in_small_circle(&self, id: FunctionId) -> bool {
        let (mut seen, mut pending, mut tokens) = (FxHashSet::default(), vec![id], 0);
        while let Some(id) = pending.pop() {
            if self.calls.of(id).is_empty() || !seen.insert(id) {
                continue;
            }
            let braces = self.unit.program[id].braces;
            tokens += braces.end - braces.start;
            if tokens > SMALL_CIRCLE_TOKENS || self.cannot_be_grouped(id) {
                return false;
            }
            pending.extend(self.calls.defined_callees(id));
        }
        true
    }

    fn cannot_be_grouped(&self, id: FunctionId) -> bool {
        self.calls.of(id).iter().any(|&(callee, _)| callee == Callee::Unknown)
            || self.traits.is_old_style(id)
            || self.trampoline_obstacle(id).is_some()
    }

    /// Such a function may be inlined only if each of its calls is marked as a jump.
    fn find_relays(&mut self) {
        let Self { calls, traits, .. } = *self;
        for id in calls.callers() {
            if matches!(self.plan.method(id), Method::Jump { .. })
                && calls.of(id).iter().all(|&(callee, _)| !self.plan.ends_chain(callee))
                && traits.is_relay(id, calls)
            {
                self.plan.methods.insert(id, Method::Jump { may_inline: true });
            }
        }
    }

    /// Gives a group to each of these functions that can have one and should, together with all
    /// that it reaches.
    fn form_groups(&mut self, bouncing: &[FunctionId]) -> FxHashSet<FunctionId> {
        let calls = self.calls;
        let mut callers: FxHashMap<FunctionId, Vec<FunctionId>> = FxHashMap::default();
        for id in calls.callers() {
            calls
                .defined_callees(id)
                .for_each(|callee| callers.entry(callee).or_default().push(id));
        }
        let callers_of = |id: FunctionId| callers.get(&id).into_iter().flatten().copied();
        let callees_of =
            |id: FunctionId| calls.defined_callees(id).filter(|&it| !calls.of(it).is_empty());

        let open = reachable(calls.callers().filter(|&id| self.cannot_be_grouped(id)), callers_of);
        let wanting =
            bouncing.iter().copied().filter(|&id| !open.contains(&id) && self.prefers_group(id));
        let grouped = reachable(wanting, callees_of);

        for &id in bouncing.iter().filter(|id| grouped.contains(id)) {
            if matches!(self.plan.method(id), Method::Group(_)) {
                continue;
            }
            let neighbours =
                |id| callers_of(id).chain(callees_of(id)).filter(|it| grouped.contains(it));
            let mut members: Vec<_> = reachable([id].into_iter(), neighbours).into_iter().collect();
            members.sort_by_key(|&id| (self.unit.program[id].completed, id));
            let callees = members.iter().flat_map(|&id| calls.defined_callees(id));
            let mut ends: Vec<_> = callees.filter(|callee| !grouped.contains(callee)).collect();
            ends.sort_unstable();
            ends.dedup();
            let method = Method::Group(self.plan.groups.len());
            self.plan.methods.extend(members.iter().map(|&id| (id, method)));
            self.plan.groups.push((members, ends));
        }
        grouped
    }

    /// A group is faster and needs nothing of the target, but its steps have names of their own.
    fn prefers_group(&self, id: FunctionId) -> bool {
        let protocol =
            Protocol::choose(self.unit, self.facts.platform, self.traits.widest_vector(id));
        !self.facts.is_observed
            || self.unit.options.purpose == Purpose::Migrate
            || self.open_obstacle(id).is_some()
            || self.traits.is_external_inline(id)
            || !protocol.is_some_and(|protocol| protocol.suits_many_stacks())
    }

    fn join_family(&mut self, id: FunctionId) {
        let Unit { program, source, types, options, .. } = *self.unit;
        if let Some((obstacle, help)) = self.open_obstacle(id) {
            return self.refuse(self.first_call(id), obstacle, help);
        }
        let file = |id: FunctionId| source.location(program[id].span.start).file;
        let passing = |id| self.traits.passing_attribute(id).map(|it| source.excerpt(it.span));
        let parameters =
            |id: FunctionId| program[id].parameters.iter().map(|&it| program[it].ty.unqualified());
        let is_kin = |&first: &FunctionId| {
            types.compatible(program[first].ty, program[id].ty)
                // Types without prototypes are compatible with many.
                && parameters(first).len() == parameters(id).len()
                && parameters(first).zip(parameters(id)).all(|(a, b)| types.compatible(a, b))
                && passing(first) == passing(id)
                // A migrated header must read the same whatever comes before it.
                && (options.purpose != Purpose::Migrate || file(id) == 0 || file(id) == file(first))
        };
        let index = self.plan.families.iter().position(is_kin).unwrap_or_else(|| {
            self.warn_of_extensions(id);
            self.plan.families.push(id);
            self.plan.families.len() - 1
        });
        self.plan.methods.insert(id, Method::Open(index));
    }

    fn warn_of_extensions(&self, id: FunctionId) {
        if self.unit.options.purpose == Purpose::Migrate {
            let message = "this tail call needs support code that is not ISO C, but builds with gcc and clang";
            let help = "tail calls that all name functions of their own unit become ISO C";
            self.diagnostics.push(
                Diagnostic::warning(Code::TargetDependent, self.first_call(id), message).help(help),
            );
        }
    }

    /// What rules out both kinds of trampoline.
    fn trampoline_obstacle(&self, id: FunctionId) -> Option<Refusal> {
        let Unit { program, types, .. } = *self.unit;
        let involved = || self.calls.defined_callees(id).chain([id]);
        let only_itself =
            self.calls.of(id).iter().all(|&(callee, _)| callee == Callee::Defined(id));
        let parameters = || program[id].parameters.iter().map(|&parameter| program[parameter].ty);
        // C17 6.5.2.2
        let is_promoted = |ty| {
            let int = types.target().int_width(IntKind::Int);
            types.int_class(ty).is_some_and(|class| class.width < int)
                || types.float_kind(ty) == Some(FloatKind::Float)
        };
        let mut lengths = parameters().flat_map(|ty| types.variable_lengths(ty));
        Some(if involved().any(|id| program[id].kind == FunctionKind::Nested) {
            ("a GNU nested function lives in its enclosing function's frame", "make it `static`")
        } else if self.traits.is_old_style(id)
            && (parameters().any(is_promoted) || self.traits.is_noreturn(id))
        {
            ("the function has an old-style parameter list", "write a prototype")
        } else if !only_itself && involved().any(|id| !program[id].passed_lengths.is_empty()) {
            ("an `auto` parameter has a variably modified type", "write the parameter's type")
        } else if lengths.any(|length| program[program[length].length].has_effects) {
            ("a parameter's array length has side effects", "pass the length as a parameter")
        } else {
            return None;
        })
    }

    /// What leaves a function only a group.
    fn open_obstacle(&self, id: FunctionId) -> Option<Refusal> {
        let Self { unit, traits, facts, .. } = *self;
        let in_unit = "name each callee, and define it in this unit";
        Some(if traits.attribute(id, "always_inline").is_some() && traits.is_external_inline(id) {
            (
                "a function that is always inlined has no frame of its own to give up",
                "make it `static`, or drop `always_inline`",
            )
        } else if traits.has_hidden_parameters(id) {
            ("the lambda takes more than its own parameters", "drop the captures")
        } else if Protocol::choose(unit, facts.platform, traits.widest_vector(id)).is_none() {
            ("on this target a function cannot tell that a trampoline called it", in_unit)
        } else if traits.is_noreturn(id) && facts.platform.is_mach_o {
            (
                "on this target a `noreturn` function cannot return to a trampoline",
                "drop `noreturn`",
            )
        } else {
            return None;
        })
    }

    fn first_call(&self, id: FunctionId) -> Span {
        self.calls.of(id)[0].1.span
    }

    fn refuse(&self, span: Span, obstacle: &str, help: &str) {
        let message = format!("this tail call cannot be guaranteed: {obstacle}");
        self.diagnostics.push(Diagnostic::error(Code::TailUnsupported, span, message).help(help));
    }
}

/// The functions at the start, and all that edges lead to from them.
fn reachable<Edges: Iterator<Item = FunctionId>>(
    start: impl Iterator<Item = FunctionId>,
    edges: impl Fn(FunctionId) -> Edges,
) -> FxHashSet<FunctionId> {
    let (mut found, mut pending) = (FxHashSet::default(), start.collect::<Vec<_>>());
    while let Some(id) = pending.pop() {
        if found.insert(id) {
            pending.extend(edges(id));
        }
    }
    found
}
