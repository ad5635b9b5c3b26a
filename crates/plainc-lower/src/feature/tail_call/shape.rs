//! Writes the function type that all the functions of a chain share (N3266 5.3).

use plainc_sema::types::{Quals, Spelling, Type};
use plainc_sema::{FunctionId, TailCall};
use plainc_syntax::Name;

use crate::service::{Fragment, Services, fragment};
use crate::unit::{At, Unit};

pub(super) struct Shape<'a> {
    services: Services<'a>,
    id: FunctionId,
    at: At,
    result: Spelling,
    /// Each parameter's name and the type that it is kept in.
    arguments: Vec<(String, Type)>,
}

impl<'a> Shape<'a> {
    /// The type of function `id`, for code at `at`.
    pub fn new(services: Services<'a>, id: FunctionId, at: At) -> Self {
        let Services { unit, names, speller, .. } = services;
        let parameters = unit.program[id].parameters.iter().enumerate();
        let arguments = parameters.map(|(index, &parameter)| {
            let name = names.fixed_local(&format!("argument{index}"));
            (name, unit.storage_type(unit.program[parameter].ty))
        });
        let result = speller.spell(result_type(unit, id), at);
        Self { services, id, at, result, arguments: arguments.collect() }
    }

    pub fn at_file_scope(services: Services<'a>, id: FunctionId) -> Self {
        let function = &services.unit.program[id];
        Self::new(services, id, At::file_scope(function.context.item, function.span))
    }

    /// Gives an argument the name that it has in all these functions, where that hides nothing. Only
    /// code beside them can do so, since elsewhere a macro may have such a name.
    pub fn with_names_of(mut self, functions: &[FunctionId]) -> Self {
        let program = self.services.unit.program;
        for (index, &parameter) in program[self.id].parameters.iter().enumerate() {
            let own = program[parameter].name;
            let shares_it = |&id: &FunctionId| {
                program[id].parameters.get(index).is_some_and(|&it| program[it].name == own)
            };
            if own != Name::NONE
                && !program.globals.contains_key(&own)
                && functions.iter().all(shares_it)
            {
                self.arguments[index].0 = program.name_of(parameter).into();
            }
        }
        self
    }

    pub fn is_void(&self) -> bool {
        returns_void(self.services.unit, self.id)
    }

    /// Declares a function with this result.
    pub fn function(&self, name: &str, parameters: &[String]) -> String {
        let list = if parameters.is_empty() { "void".into() } else { parameters.join(", ") };
        self.result.declare(&format!("{name}({list})"))
    }

    pub fn result(&self) -> &Spelling {
        &self.result
    }

    pub fn declarations(&self) -> Vec<String> {
        let declare =
            |(name, ty): &(String, Type)| self.services.speller.spell(*ty, self.at).declare(name);
        self.arguments.iter().map(declare).collect()
    }

    /// Each argument's name after a prefix such as `chain->`.
    pub fn names(&self, prefix: &str) -> Vec<String> {
        self.arguments.iter().map(|(name, _)| format!("{prefix}{name}")).collect()
    }

    /// The name of the attribute for the calling convention, or nothing.
    pub fn convention(&self) -> String {
        let Unit { program, types, .. } = *self.services.unit;
        let signature = types.signature(program[self.id].ty);
        signature.and_then(|it| it.convention.as_deref().map(String::from)).unwrap_or_default()
    }

    /// The whole attribute with a space after it, or nothing.
    pub fn convention_attribute(&self) -> String {
        let name = self.convention();
        if name.is_empty() { name } else { format!("__attribute__(({name})) ") }
    }

    /// Whether the function's own type has a prototype with just the types that are kept.
    fn is_exact(&self) -> bool {
        let Unit { program, types, .. } = *self.services.unit;
        let is_kept =
            |&ty: &Type| !types.is_variably_modified(ty) && !ty.quals.contains(Quals::ATOMIC);
        let signature = types.signature(program[self.id].ty);
        signature.is_some_and(|it| it.prototyped && it.parameters.iter().all(is_kept))
    }

    /// Declares a pointer through which the kept arguments can be passed.
    pub fn pointer(&self, name: &str) -> String {
        let Services { unit, speller, .. } = self.services;
        if self.is_exact() {
            return speller
                .spell(unit.types.pointer_to(unit.program[self.id].ty), self.at)
                .declare(name);
        }
        let types: Vec<_> =
            self.arguments.iter().map(|it| speller.type_name(it.1, self.at)).collect();
        self.function(&format!("({}*{name})", self.convention_attribute()), &types)
    }

    /// The callee, as such a pointer.
    pub fn callee(&self, call: &TailCall) -> Fragment {
        match self.is_exact() {
            true => call.callee.into(),
            false => fragment!["(", self.pointer(""), ")(void (*)(void))", call.callee],
        }
    }

    /// Stores the arguments of a tail call under their names, after a prefix.
    pub fn store_arguments(&self, prefix: &str, call: &TailCall, at: At) -> Vec<Fragment> {
        self.store(prefix, call.arguments.iter().map(|&value| value.into()), at)
    }

    /// The same for the parameters of a support function, as lines of text.
    pub fn store_parameters(&self, prefix: &str) -> Vec<String> {
        let stores = self.store(prefix, self.names("").into_iter().map(Fragment::from), self.at);
        stores.iter().map(Fragment::text).collect()
    }

    fn store(&self, prefix: &str, values: impl Iterator<Item = Fragment>, at: At) -> Vec<Fragment> {
        let store = |((name, ty), value): (&(String, Type), Fragment)| {
            self.services.stores.store(format!("{prefix}{name}").into(), *ty, value, at).and(";")
        };
        self.arguments.iter().zip(values).map(store).collect()
    }

    /// A `return` whose value nobody will read.
    pub fn return_nothing(&self, at: At) -> String {
        let Services { unit, speller, .. } = self.services;
        let result = result_type(unit, self.id);
        if self.is_void() {
            "return;".into()
        } else if unit.types.is_scalar(result) && !unit.types.is_nullptr(result) {
            "return 0;".into()
        } else {
            format!("return {}({}){{0}};", extension(unit), speller.type_name(result, at))
        }
    }

    /// A statement that returns what a call gives.
    pub fn returning(&self, call: &str) -> String {
        if self.is_void() { format!("{{ {call}; return; }}") } else { format!("return {call};") }
    }

    /// The same, as a function's last statement.
    pub fn ending(&self, call: &str) -> String {
        format!("{}{call};", if self.is_void() { "" } else { "return " })
    }

    /// The start of a declaration that keeps a call's result as `name`, and what returns it later.
    pub fn keeping(&self, name: &str) -> (String, String) {
        if self.is_void() {
            (String::new(), "return;".into())
        } else {
            (format!("{} = ", self.result.declare(name)), format!("return {name};"))
        }
    }
}

pub(super) fn result_type(unit: &Unit, id: FunctionId) -> Type {
    let ty = unit.program[id].ty;
    unit.types.signature(ty).map_or(ty, |signature| signature.result.unqualified())
}

pub(super) fn returns_void(unit: &Unit, id: FunctionId) -> bool {
    unit.types.is_void(result_type(unit, id))
}

/// What lets C99's initialisers and compound literals pass in C89, with a space after it.
pub(super) fn extension(unit: &Unit) -> &'static str {
    if unit.dialect.c99_keywords { "" } else { "__extension__ " }
}
