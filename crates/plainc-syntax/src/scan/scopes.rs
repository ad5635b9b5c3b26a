//! What each ordinary name means at the scanner's position.

use crate::{Name, Names, Pos};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Binding {
    #[default]
    Undeclared,
    /// An object or a function.
    Value,
    Enumerator,
    Typedef {
        may_be_function: bool,
    },
}

const BUILTIN_TYPEDEFS: [&str; 5] = [
    "__builtin_va_list",
    "__builtin_ms_va_list",
    "__builtin_sysv_va_list",
    "__int128_t",
    "__uint128_t",
];

pub(super) struct Scopes {
    by_name: Vec<Binding>,
    declared_at: Vec<Pos>,
    /// What the open scopes hide, to be restored when they close.
    hidden: Vec<(Name, Binding, Pos)>,
    depth: usize,
}

#[must_use]
pub(super) struct OpenScope(usize);

/// What a closed scope declared. A function's body reopens the scope of its parameters.
#[derive(Default)]
pub(super) struct ClosedScope(Vec<(Name, Binding, Pos)>);

impl Scopes {
    pub fn new(names: &Names) -> Self {
        let by_name = vec![Binding::Undeclared; names.count()];
        let mut scopes =
            Self { by_name, declared_at: vec![0; names.count()], hidden: Vec::new(), depth: 0 };
        for name in BUILTIN_TYPEDEFS.iter().filter_map(|spelling| names.find(spelling)) {
            scopes.add_builtin_typedef(name);
        }
        scopes
    }

    #[inline]
    pub fn get(&self, name: Name) -> Binding {
        self.by_name[name.index()]
    }

    pub fn declared_at(&self, name: Name) -> Pos {
        self.declared_at[name.index()]
    }

    pub fn at_file_scope(&self) -> bool {
        self.depth == 0
    }

    pub fn bind(&mut self, name: Name, binding: Binding, pos: Pos) {
        let old = std::mem::replace(&mut self.by_name[name.index()], binding);
        let old_pos = std::mem::replace(&mut self.declared_at[name.index()], pos);
        if !self.at_file_scope() {
            self.hidden.push((name, old, old_pos));
        }
    }

    /// Makes an undeclared name a typedef name that outlives the open scopes.
    pub fn add_builtin_typedef(&mut self, name: Name) {
        self.by_name[name.index()] = Binding::Typedef { may_be_function: false };
    }

    pub fn open(&mut self) -> OpenScope {
        self.depth += 1;
        OpenScope(self.hidden.len())
    }

    pub fn close(&mut self, scope: OpenScope) {
        self.depth -= 1;
        for (name, old, pos) in self.hidden.drain(scope.0..).rev() {
            (self.by_name[name.index()], self.declared_at[name.index()]) = (old, pos);
        }
    }

    pub fn close_and_keep(&mut self, scope: OpenScope) -> ClosedScope {
        let declared = self.hidden[scope.0..]
            .iter()
            .map(|&(name, ..)| (name, self.get(name), self.declared_at(name)));
        let closed = ClosedScope(declared.collect());
        self.close(scope);
        closed
    }

    pub fn reopen(&mut self, closed: ClosedScope) -> OpenScope {
        let scope = self.open();
        for (name, binding, pos) in closed.0 {
            self.bind(name, binding, pos);
        }
        scope
    }
}
