//! Takes the names of migrated code from the user's own words.
//!
//! ```c
//! auto tally = [&](int n) { ... };   // static void tally(const struct tally_captures *captures, int n)
//! tally(1);                          // tally(&tally_captures, 1);
//! ```

use plainc_sema::{Entity, FunctionId, SymbolKind};
use plainc_syntax::{Span, TokenKind};

use super::Names;
use crate::service::key::Key;

/// The C and POSIX names, and the macros of Windows, that are also likely words for a function.
/// Another configuration may include their headers.
const LIBRARY_WORDS: &str = "abort abs accept access advance alarm basename bind ceil clock close \
    connect dirname div dup error exit exp far floor fork free getline hypot index interface kill \
    link listen log max min near nice open pause pipe poll pow raise rand random read recv remainder \
    remove rename rewind round select send shutdown signal sleep small sqrt stat step swab sync \
    system time times truncate trunc unlink wait warn write";

impl Names<'_> {
    /// The name of something of the user's that moves to file scope.
    pub fn moved_name(&self, entity: Entity, item: usize, word: &str) -> String {
        self.short_name(item, word, Some(entity)).unwrap_or_else(|| self.fresh_global(item, word))
    }

    /// What an object is called whose name has gone to its closure's function.
    pub fn displaced(&self, item: usize, word: &str) -> Option<String> {
        self.taken.borrow().displaced.get(&(item, word.to_owned())).cloned()
    }

    pub(super) fn name_migrated_lambda(&self, id: FunctionId) {
        let (program, function) = (self.unit.program, &self.unit.program[id]);
        let item = function.context.item;
        let word = self.role_of(id).filter(|word| *word != self.owners[item]);
        let object = self
            .unit
            .initialized_by(id)
            .filter(|&it| function.closure.is_some() && program[it].is_automatic());
        let short =
            word.as_ref().and_then(|word| self.short_name(item, word, object.map(Entity::Symbol)));
        self.taken.borrow_mut().short.extend(short.clone().map(|name| (item, name)));
        let name =
            short.unwrap_or_else(|| self.fresh_global(item, word.as_deref().unwrap_or("lambda")));
        self.give(Key::Function(id), name.clone());
        if let Some((object, tag)) =
            object.filter(|&it| program.name_of(it) == name).zip(function.closure)
        {
            let captures = self.closure_tag(id, tag);
            self.give(Key::Hoisted(Entity::Symbol(object)), captures.clone());
            self.taken.borrow_mut().displaced.insert((item, name), captures);
        }
    }

    /// Just the word, if that is safe at file scope. `owner` has the word now, and gives it up.
    /// A name in a header says whose it is, as a person's would.
    fn short_name(&self, item: usize, word: &str, owner: Option<Entity>) -> Option<String> {
        let (surroundings, span) = (self.unit.migration?, self.unit.program.ast.items[item].span);
        let name = format!("{}{word}", self.prefix());
        let is_own =
            name == word && owner.is_some_and(|owner| self.is_only_meaning(owner, word, span));
        let taken = &mut *self.taken.borrow_mut();
        let is_free = !surroundings.is_shared(span)
            && !word.starts_with('_')
            && word != "type"
            && LIBRARY_WORDS.split_whitespace().all(|known| known != name)
            && surroundings.is_free_at_file_scope(&name, span, is_own)
            && !taken.in_blocks.contains(&name);
        (is_free && taken.at_file_scope.insert(name.clone())).then_some(name)
    }

    /// Whether the word means nothing else in its name space, throughout the item.
    fn is_only_meaning(&self, owner: Entity, word: &str, item: Span) -> bool {
        let (program, source) = (self.unit.program, self.unit.source);
        let mut namesakes =
            program.references_in(item).iter().filter(|it| source.word_at(it.pos) == word);
        namesakes.all(|reference| match (reference.entity, owner) {
            (Entity::Symbol(other), Entity::Symbol(own)) => {
                let is_capture = matches!(program[other].kind, SymbolKind::Capture(_))
                    && program.types.closure(program[own].ty).is_some()
                    && program.types.closure(program[other].ty)
                        == program.types.closure(program[own].ty);
                other == own || is_capture
            }
            (Entity::Tag(other), Entity::Tag(own)) => other == own,
            _ => true,
        })
    }

    /// What the code around a lambda calls it.
    fn role_of(&self, id: FunctionId) -> Option<String> {
        let (program, source, function) =
            (self.unit.program, self.unit.source, &self.unit.program[id]);
        let start = function.span.start;
        let is_whole_value = matches!(
            source.kind(function.span.end),
            TokenKind::Semicolon | TokenKind::Comma | TokenKind::RBrace | TokenKind::RBracket
        );
        let assigned = (source.kind(start - 1) == TokenKind::Eq
            && source.kind(start - 2) == TokenKind::Identifier)
            .then(|| source.word_at(start - 2));
        let declared = function.initializes.map(|name| source.names.spelling(name));
        if let Some(word) = declared.or(assigned).filter(|_| is_whole_value) {
            return Some(word.into());
        }
        let header = Span::new(start, function.braces.start + 1);
        if let Some(name) = self.unit.migration?.macro_holding(header) {
            return Some(name.to_lowercase());
        }
        let parameters =
            self.unit.functions_of(function.context.item).iter().flat_map(|it| &it.parameters);
        let mut takers = parameters.filter(|&&it| {
            function.closure.is_some() && program.types.record(program[it].ty) == function.closure
        });
        let taker = takers.next().map(|&it| program.name_of(it)).filter(|word| !word.is_empty());
        taker
            .or(declared)
            .map(Into::into)
            .or_else(|| Some(format!("{}_callback", self.callee_around(function.span)?)))
    }

    /// The function that has exactly these tokens for an argument.
    fn callee_around(&self, argument: Span) -> Option<&str> {
        use TokenKind::*;
        let (source, mut depth) = (self.unit.source, 0);
        let open = (1..argument.start).rev().find(|&pos| {
            depth += i32::from(matches!(source.kind(pos), RParen | RBracket | RBrace))
                - i32::from(matches!(source.kind(pos), LParen | LBracket | LBrace));
            depth < 0
        })?;
        let is_argument = matches!(source.kind(argument.start - 1), Comma | LParen)
            && matches!(source.kind(argument.end), Comma | RParen)
            && (source.kind(open - 1), source.kind(open)) == (Identifier, LParen);
        is_argument.then(|| source.word_at(open - 1).trim_start_matches('_'))
    }
}
