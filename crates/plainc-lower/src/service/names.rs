//! Fresh names, and markers for names that are not settled yet.
//!
//! Whether a block-scope name is hoisted, and so renamed, is known only when all edits exist.
//! Until then, new text holds a marker in its place. The markers in the final code also tell which
//! generated functions and types are needed at all.

use plainc_sema::hir::ExprId;
use plainc_sema::types::TagId;
use plainc_sema::{Entity, FunctionId, Program, SymbolId};
use plainc_syntax::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Helper;
use crate::Options;
use crate::lowering::Lowering;

/// Something that has, or gets, a name. A `usize` is the item that it is generated for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Key {
    /// One of the user's, where its own name would do.
    Visible(Entity),
    /// One of the user's, where only a name at file scope would do.
    Hoisted(Entity),
    /// A lambda's function.
    Function(FunctionId),
    /// A typedef for a file-scope tag that an inner one hides.
    Alias(TagId, usize),
    /// A file-scope copy of an automatic `constexpr` object.
    Constant(SymbolId),
    /// The array that stands for `__func__`.
    FunctionName(FunctionId),
    /// The object that stands for a `static` compound literal.
    Literal(ExprId, usize),
    Helper(Helper, usize),
    /// The tag behind the type of `nullptr`.
    Nullptr(usize),
}

const OPEN: char = '\u{1}';
const CLOSE: char = '\u{2}';

pub(crate) struct Names {
    /// For each item, the word that its generated names share.
    owners: Vec<String>,
    reserved: FxHashSet<String>,
    at_file_scope: FxHashSet<String>,
    /// Local names are counted for each item alone, so that a header lowers alike in every unit.
    in_blocks: FxHashSet<String>,
    counts: FxHashMap<(Option<usize>, String), u32>,
    marked: Vec<Key>,
    pub given: FxHashMap<Key, String>,
}

impl Names {
    pub fn new(program: &Program, options: &Options) -> Self {
        let mut owners = vec![String::new(); program.ast.items.len()];
        for function in
            program.functions.iter().filter(|function| function.context.function.is_none())
        {
            function
                .symbol
                .inspect(|&symbol| owners[function.context.item] = program.name_of(symbol).into());
        }
        // Otherwise the first ordinary name that the item declares, or its first tag.
        for want_tag in [false, true] {
            for (owner, item) in
                owners.iter_mut().zip(&program.ast.items).filter(|(owner, _)| owner.is_empty())
            {
                let declared = program.references_in(item.span).iter().find(|reference| {
                    reference.usage == plainc_sema::Usage::Declaration
                        && program.home(reference.entity).file_scope
                        && matches!(reference.entity, Entity::Tag(_)) == want_tag
                });
                declared.inspect(|reference| *owner = program.source.word_at(reference.pos).into());
            }
        }
        for (owner, item) in owners.iter_mut().zip(&program.ast.items) {
            if owner.is_empty() && item.marked {
                *owner = place_word(program, item.span);
            }
        }
        Self {
            owners,
            reserved: options.reserved_names.iter().cloned().collect(),
            at_file_scope: FxHashSet::default(),
            in_blocks: FxHashSet::default(),
            counts: FxHashMap::default(),
            marked: Vec::new(),
            given: FxHashMap::default(),
        }
    }

    pub fn marker(&mut self, key: Key) -> String {
        self.marked.push(key);
        format!("{OPEN}{}{CLOSE}", self.marked.len() - 1)
    }

    /// Splits text into its plain parts, each with the key of the marker after it.
    pub fn split<'t>(&'t self, text: &'t str) -> impl Iterator<Item = (&'t str, Option<Key>)> {
        text.split(CLOSE).map(|part| match part.split_once(OPEN) {
            Some((plain, index)) => {
                (plain, index.parse().ok().map(|index: usize| self.marked[index]))
            }
            None => (part, None),
        })
    }
}

/// `config_12` for an item on line 12 of `config.h`.
fn place_word(program: &Program, span: Span) -> String {
    let location = program.source.location(span.start);
    let path = String::from_utf8_lossy(&program.source.files[location.file as usize]).into_owned();
    let stem =
        path.rsplit(['/', '\\']).next().and_then(|name| name.split('.').next()).unwrap_or_default();
    format!(
        "{}_{}",
        stem.replace(|letter: char| !letter.is_ascii_alphanumeric(), ""),
        location.line
    )
}

impl Lowering<'_> {
    /// A new file-scope name, `plainc_<item>_<word>`.
    pub fn fresh_global(&mut self, item: usize, word: &str) -> String {
        let name = self.fresh(
            None,
            format!("plainc_{}_{word}", self.names.owners[item].trim_start_matches('_')),
        );
        self.names.at_file_scope.insert(name.clone());
        name
    }

    /// A new name for use within one item, `plainc_<word>`.
    pub fn fresh_local(&mut self, item: usize, word: &str) -> String {
        let name = self.fresh(Some(item), format!("plainc_{word}"));
        self.names.in_blocks.insert(name.clone());
        name
    }

    /// The same name each time: for what each generated function has one of.
    pub fn fixed_local(&mut self, word: &str) -> String {
        self.names.counts.remove(&(Some(usize::MAX), format!("plainc_{word}")));
        self.fresh_local(usize::MAX, word)
    }

    fn fresh(&mut self, scope: Option<usize>, base: String) -> String {
        let names = &mut self.names;
        let count = names.counts.entry((scope, base.clone())).or_default();
        loop {
            *count += 1;
            let name = if *count == 1 { base.clone() } else { format!("{base}_{count}") };
            let taken = self.source.names.find(&name).is_some()
                || names.reserved.contains(&name)
                || names.at_file_scope.contains(&name)
                || (scope.is_none() && names.in_blocks.contains(&name));
            if !taken {
                return name;
            }
        }
    }

    pub fn marker(&mut self, key: Key) -> String {
        self.names.marker(key)
    }

    /// Names lambdas after what they initialise, in source order.
    pub fn name_functions(&mut self) {
        for id in self.functions().filter(|&id| self.program[id].is_lambda()) {
            let function = &self.program[id];
            let item = function.context.item;
            let word = function.initializes.map(|name| self.source.names.spelling(name));
            let name = self.fresh_global(
                item,
                word.filter(|&word| word != self.names.owners[item]).unwrap_or("lambda"),
            );
            self.names.given.insert(Key::Function(id), name);
        }
    }

    /// The word that the generated names for a function share with it.
    pub fn function_word(&self, id: FunctionId, suffix: &str) -> String {
        let function = &self.program[id];
        let prefix =
            format!("plainc_{}_", self.names.owners[function.context.item].trim_start_matches('_'));
        match (self.names.given.get(&Key::Function(id)), function.context.function) {
            (Some(name), _) => format!("{}_{suffix}", name.strip_prefix(&prefix).unwrap_or(name)),
            (None, Some(_)) => format!("{}_{suffix}", self.program.function_name(id)),
            (None, None) => suffix.into(),
        }
    }

    /// The final name behind a marker.
    pub fn name_of(&self, key: Key) -> &str {
        let (Key::Visible(entity) | Key::Hoisted(entity)) = key else {
            return self.names.given.get(&key).map_or("", String::as_str);
        };
        let own = match entity {
            Entity::Symbol(symbol) => Some(self.program[symbol].name),
            Entity::Tag(tag) => self.types[tag].name,
        };
        match self.names.given.get(&Key::Hoisted(entity)) {
            Some(name) => name,
            None => own.map_or("", |name| self.source.names.spelling(name)),
        }
    }
}
