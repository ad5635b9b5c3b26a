//! Moves a function's body to a *step*: a new function that may return to a trampoline's loop.

use plainc_sema::{Entity, FunctionId, FunctionKind, Origin, SymbolId, Usage};
use plainc_syntax::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::shape::{Shape, returns_void};
use crate::feature::closure::Closures;
use crate::service::{Fragment, Key, Layer, Services, fragment};
use crate::unit::At;

/// Stands for the parameter list while the result type is written around it.
const HOLE: &str = "\0";

pub(super) struct Steps<'a> {
    services: Services<'a>,
    closures: &'a Closures<'a>,
    names: FxHashMap<FunctionId, String>,
}

impl<'a> Steps<'a> {
    pub fn new(
        services: Services<'a>,
        closures: &'a Closures<'a>,
        functions: impl Iterator<Item = FunctionId>,
    ) -> Self {
        let Services { unit, names, .. } = services;
        let name = |id: FunctionId| {
            names.fresh_global(unit.program[id].context.item, &names.function_word(id, "step"))
        };
        Self { services, closures, names: functions.map(|id| (id, name(id))).collect() }
    }

    pub fn has(&self, id: FunctionId) -> bool {
        self.names.contains_key(&id)
    }

    pub fn name(&self, id: FunctionId) -> &str {
        &self.names[&id]
    }

    /// The function's own parameters, to pass on.
    pub fn arguments(&self, id: FunctionId) -> Vec<String> {
        let hidden = self.closures.hidden_parameters(id).into_iter().map(|(_, name)| name);
        let own = self.services.unit.program[id].parameters.iter();
        hidden.chain(own.map(|&parameter| self.parameter_name(parameter))).collect()
    }

    /// Without an `extra` parameter, the step has the function's own type.
    pub fn definition(
        &self,
        id: FunctionId,
        specifiers: Fragment,
        extra: Option<String>,
    ) -> Fragment {
        let Services { unit, edits, .. } = self.services;
        let function = &unit.program[id];
        // Only `main` itself returns 0 at its closing brace (C23 5.1.2.3.4).
        if function.kind == FunctionKind::File
            && unit.program.function_name(id) == "main"
            && !returns_void(unit, id)
        {
            edits.wrap(Span::token(function.braces.last()), Layer::Prelude, "return 0; ", "");
        }
        let (mut parameters, is_alias) = (self.parameters(id), extra.is_none());
        parameters.extend(extra.map(Fragment::from));
        let list =
            if parameters.is_empty() { "void".into() } else { Fragment::join(parameters, ", ") };
        let shape = Shape::at_file_scope(self.services, id);
        let header = shape.function(self.name(id), &[HOLE.into()]);
        let (before, after) = header.split_once(HOLE).unwrap_or_default();
        // An alias keeps its convention; a step of a group has only the loop for a caller.
        let convention = if is_alias { shape.convention_attribute() } else { String::new() };
        fragment![convention, specifiers, before, list, after, " ", function.braces]
    }

    fn parameter_name(&self, id: SymbolId) -> String {
        self.services.names.marker(Key::Visible(Entity::Symbol(id)))
    }

    fn parameters(&self, id: FunctionId) -> Vec<Fragment> {
        let unit = self.services.unit;
        let (program, function) = (unit.program, &unit.program[id]);
        let references = program.references_in(function.braces).iter();
        let read: FxHashSet<Entity> =
            references.filter(|it| it.usage == Usage::Evaluated).map(|it| it.entity).collect();
        let own = function.parameters.iter().map(|&parameter| {
            let has_attributes = matches!(program[parameter].origins[..], [Origin::Parameter(syntax)]
                if !syntax.attributes.is_empty() || !syntax.specifiers.attributes.is_empty());
            let may_be_unused = has_attributes || !read.contains(&Entity::Symbol(parameter));
            let unused = if may_be_unused { unit.unused_attribute() } else { "" };
            fragment![unused, self.parameter(id, parameter)]
        });
        let hidden = self.closures.hidden_parameters(id).into_iter();
        hidden.map(|(declaration, _)| declaration.into()).chain(own).collect()
    }

    /// Writes a parameter as the pointer that it is (C23 6.7.7.4), with the lengths that its own
    /// declaration gives it. Those stay the user's tokens, so that the names in them follow
    /// whatever is renamed.
    fn parameter(&self, id: FunctionId, parameter: SymbolId) -> Fragment {
        let Services { unit, speller, .. } = self.services;
        let (program, ty) = (unit.program, unit.program[parameter].ty);
        let at = At::file_scope(program[id].context.item, program[id].span);
        let text = speller.spell_parameter(ty, at).declare(&self.parameter_name(parameter));
        let (mut declaration, mut rest) = (Fragment::default(), text.as_str());
        for length in unit.types.variable_lengths(ty) {
            let Some((before, after)) = rest.split_once("[*]") else { break };
            let carried = speller.carried_length(length, Some(id));
            let length = carried.map_or(program[length].tokens.into(), Fragment::from);
            declaration.push(fragment![before, "[", length, "]"]);
            rest = after;
        }
        declaration.and(rest)
    }
}
