//! What an editor needs of a checked program, in a form that outlives it: who mentions what, what
//! is in scope where, and words for what lowering changes beyond recognition.

mod describe;

use plainc_syntax::{Pos, Span};
use rustc_hash::FxHashMap;

use crate::hir::ExprKind;
use crate::types::TagId;
use crate::{Entity, FunctionId, Program, Site, SymbolId, SymbolKind, Usage};

/// The checker gives places as tokens, and the driver turns them into bytes of the user's files.
#[derive(Clone, Debug)]
pub struct Index<Place = Span> {
    pub entries: Vec<Entry>,
    /// In token order. None is in a system header, or in a body that was not parsed.
    pub mentions: Vec<(Place, Mention)>,
    /// Where the name of each local entry is in scope.
    pub scopes: Vec<(Place, usize)>,
    pub notes: Vec<(Place, Note)>,
}

/// Something that has a name. A capture without an initialiser is the variable that it captures.
#[derive(Clone, Debug)]
pub struct Entry {
    pub name: String,
    pub kind: EntryKind,
    /// It has block scope and no linkage, so the index holds all its mentions.
    pub is_local: bool,
    pub is_constexpr: bool,
    /// Lowered code would not tell what it is.
    pub is_transformed: bool,
    pub ty: String,
    /// In C.
    pub declaration: String,
    /// A sentence to go with that.
    pub remark: Option<String>,
    /// If it can be called.
    pub signature: Option<CallSignature>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EntryKind {
    Variable,
    Parameter,
    Function,
    Member,
    Enumerator,
    Typedef,
    Tag,
}

#[derive(Clone, Debug)]
pub struct CallSignature {
    pub parameters: Vec<String>,
    pub result: String,
}

#[derive(Clone, Copy, Debug)]
pub struct Mention {
    pub entry: usize,
    pub is_declaration: bool,
    /// "by value" or "by reference", if it is a capture or goes through one.
    pub capture: Option<&'static str>,
}

/// Words for a lambda's header or a constant.
#[derive(Clone, Debug)]
pub struct Note {
    pub code: String,
    pub remark: Option<String>,
    pub is_value: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Named {
    Entity(Entity),
    Member(TagId, u32),
}

impl<Place> Default for Index<Place> {
    fn default() -> Self {
        Self { entries: Vec::new(), mentions: Vec::new(), scopes: Vec::new(), notes: Vec::new() }
    }
}

impl Index {
    pub fn of(program: &Program) -> Self {
        let handed =
            program.functions.iter().flat_map(|it| it.handed()).map(|it| (it.own, it.object));
        let mut builder = Builder {
            program,
            index: Self::default(),
            numbers: FxHashMap::default(),
            handed: handed.collect(),
        };
        builder.add_references();
        builder.add_members();
        builder.add_scopes();
        builder.add_notes();
        let mut index = builder.index;
        index.mentions.sort_by_key(|(span, _)| span.start);
        index.mentions.dedup_by_key(|(span, _)| span.start);
        index
    }

    /// What has no place is left out.
    pub fn placed<Place>(self, mut place: impl FnMut(Span) -> Option<Place>) -> Index<Place> {
        fn placed<P, T>(
            list: Vec<(Span, T)>,
            place: &mut dyn FnMut(Span) -> Option<P>,
        ) -> Vec<(P, T)> {
            list.into_iter().filter_map(|(span, item)| Some((place(span)?, item))).collect()
        }
        Index {
            entries: self.entries,
            mentions: placed(self.mentions, &mut place),
            scopes: placed(self.scopes, &mut place),
            notes: placed(self.notes, &mut place),
        }
    }
}

struct Builder<'p, 'a> {
    program: &'p Program<'a>,
    index: Index,
    numbers: FxHashMap<Named, usize>,
    /// The object behind each symbol that stands for one in a nested function.
    handed: FxHashMap<SymbolId, SymbolId>,
}

impl Builder<'_, '_> {
    fn add_references(&mut self) {
        let program = self.program;
        // First, since of two mentions in one place the first is kept.
        for capture in program.functions.iter().flat_map(|function| &function.captures) {
            if capture.tokens.is_some() {
                let entity = Entity::Symbol(capture.symbol);
                self.mention(
                    program[capture.symbol].pos,
                    Named::Entity(entity),
                    capture.source.is_none(),
                );
            }
        }
        for reference in &program.references {
            let home = program.home(reference.entity);
            if home.file_scope || program.ast.items.get(home.item).is_some_and(|item| item.marked) {
                let is_declaration = reference.usage == Usage::Declaration;
                self.mention(reference.pos, Named::Entity(reference.entity), is_declaration);
            }
        }
    }

    fn add_members(&mut self) {
        let program = self.program;
        let accesses = program.exprs.iter().filter_map(|expr| match expr.kind {
            ExprKind::Member { tag, field, .. } => Some((expr.span.last(), tag, field)),
            _ => None,
        });
        for (pos, tag, field) in accesses.chain(program.designators.iter().copied()) {
            let Some(name) = program.types.field(tag, field).name else { continue };
            let named = Named::Member(tag, field);
            if !self.numbers.contains_key(&named) {
                let body = program.types[tag].definition.unwrap_or_default();
                let declaration = body.positions().rfind(|&pos| program.source.name(pos) == name);
                declaration.inspect(|&pos| self.mention(pos, named, true));
            }
            self.mention(pos, named, false);
        }
    }

    fn add_scopes(&mut self) {
        for &(scope, entity) in self.program.bindings.values().flatten() {
            let known = self.numbers.get(&self.original(Named::Entity(entity)));
            self.index.scopes.extend(
                known.filter(|&&it| self.index.entries[it].is_local).map(|&it| (scope, it)),
            );
        }
    }

    fn add_notes(&mut self) {
        let program = self.program;
        for (id, function) in (0..).map(FunctionId).zip(&program.functions) {
            if function.is_lambda() {
                let (code, remark) = (program.lambda_header(id), program.captures_in_words(id));
                let header = Span::new(function.span.start, function.braces.start + 1);
                self.index.notes.push((header, Note { code, remark, is_value: false }));
            }
        }
        for (_, site) in &program.sites {
            if let Site::Fold { span, ty, ref value, .. } = *site {
                let code = program.constant_in_words(span, ty, value);
                self.index.notes.push((span, Note { code, remark: None, is_value: true }));
            }
        }
    }

    fn mention(&mut self, pos: Pos, named: Named, is_declaration: bool) {
        let program = self.program;
        if program.source.is_from_system(pos) {
            return;
        }
        let is_shared = match named {
            Named::Entity(Entity::Symbol(symbol)) if self.handed.contains_key(&symbol) => {
                Some(true)
            }
            Named::Entity(Entity::Symbol(symbol)) => {
                program.capture_behind(symbol).map(|it| it.by_lvalue)
            }
            _ => None,
        };
        let capture = is_shared.map(|it| if it { "by reference" } else { "by value" });
        let (named, entries) = (self.original(named), &mut self.index.entries);
        let entry = *self.numbers.entry(named).or_insert_with(|| {
            entries.push(match named {
                Named::Entity(Entity::Symbol(symbol)) => program.symbol_entry(symbol),
                Named::Entity(Entity::Tag(tag)) => program.tag_entry(tag),
                Named::Member(tag, field) => program.member_entry(tag, field),
            });
            entries.len() - 1
        });
        self.index.mentions.push((Span::token(pos), Mention { entry, is_declaration, capture }));
    }

    /// Looks through captures, and through `extern` declarations in blocks.
    fn original(&self, named: Named) -> Named {
        let Named::Entity(Entity::Symbol(mut symbol)) = named else { return named };
        loop {
            symbol = self.handed.get(&symbol).copied().unwrap_or(symbol);
            let Some(capture) = self.program.capture_behind(symbol) else { break };
            let Some(source) = capture.source else {
                return Named::Entity(Entity::Symbol(capture.symbol));
            };
            symbol = source;
        }
        Named::Entity(Entity::Symbol(self.program.linked(symbol)))
    }
}

impl Program<'_> {
    fn capture_behind(&self, symbol: SymbolId) -> Option<&crate::Capture> {
        match self[symbol].kind {
            SymbolKind::Capture(index) => self[self[symbol].home.function?].captures.get(index),
            SymbolKind::EarlierCapture(closure, index) => self[closure].captures.get(index),
            _ => None,
        }
    }
}
