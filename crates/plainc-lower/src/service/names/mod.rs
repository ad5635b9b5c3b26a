//! Fresh names, and markers for names that are not settled yet.
//!
//! Whether a block-scope name is hoisted, and so renamed, is known only when all edits exist.
//! Until then, new text holds a marker in its place. The markers in the final code also tell which
//! generated functions and types are needed at all.

mod migrated;

use std::cell::RefCell;

use plainc_sema::types::TagId;
use plainc_sema::{Entity, FunctionId, Program};
use plainc_syntax::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::key::Key;
use crate::generated_names::{GeneratedNames, Meaning};
use crate::unit::Unit;

const OPEN: char = '\u{1}';
const CLOSE: char = '\u{2}';
/// The scope of a name that any item may have.
const EVERY_ITEM: usize = usize::MAX;

pub(crate) struct Names<'a> {
    unit: &'a Unit<'a>,
    /// For each item, the word that its generated names share.
    owners: Vec<String>,
    reserved: FxHashSet<String>,
    taken: RefCell<Taken>,
    /// What each marker stands for.
    marked: RefCell<Vec<Key>>,
    given: RefCell<FxHashMap<Key, String>>,
}

#[derive(Default)]
struct Taken {
    at_file_scope: FxHashSet<String>,
    /// Local names are counted for each item alone, so that a header lowers alike in every unit.
    in_blocks: FxHashSet<String>,
    counts: FxHashMap<(Option<usize>, String), u32>,
    /// For each name, the word of the user's that it is nearest to.
    words: FxHashMap<String, String>,
    fixed: FxHashMap<String, String>,
    /// For each item, the lambdas' names that do not start with its word.
    short: FxHashSet<(usize, String)>,
    /// For an item and the name that a closure's function took from its object, the object's new one.
    displaced: FxHashMap<(usize, String), String>,
}

impl<'a> Names<'a> {
    /// Lambdas are named at once, so that they have the first choice and others can be named after them.
    pub fn new(unit: &'a Unit<'a>) -> Self {
        let names = Self {
            unit,
            owners: owner_words(unit.program),
            reserved: unit.options.reserved_names.iter().cloned().collect(),
            taken: RefCell::default(),
            marked: RefCell::default(),
            given: RefCell::default(),
        };
        names.name_lambdas();
        names
    }

    /// Names lambdas after what they initialise, in source order.
    fn name_lambdas(&self) {
        for id in self.unit.functions().filter(|&id| self.unit.program[id].is_lambda()) {
            let function = &self.unit.program[id];
            let item = function.context.item;
            if self.unit.migration.is_some() {
                self.name_migrated_lambda(id);
                continue;
            }
            let word = function.initializes.map(|name| self.unit.source.names.spelling(name));
            let name = self.fresh_global(
                item,
                word.filter(|&word| word != self.owners[item]).unwrap_or("lambda"),
            );
            self.give(Key::Function(id), name);
        }
    }

    /// What every new name starts with.
    pub fn prefix(&self) -> &'a str {
        self.unit.migration.map_or("plainc_", |surroundings| &surroundings.style.prefix)
    }

    /// `plainc_<item>_`
    fn item_prefix(&self, item: usize) -> String {
        let start = format!("{}{}_", self.prefix(), self.owners[item].trim_start_matches('_'));
        if start.starts_with(|it: char| it.is_ascii_digit()) {
            format!("at_{start}")
        } else {
            start
        }
    }

    /// A new file-scope name, `plainc_<item>_<word>`.
    pub fn fresh_global(&self, item: usize, word: &str) -> String {
        let mut ends = word.match_indices('_').map(|(end, _)| end).chain([word.len()]);
        let base =
            match ends.any(|end| self.taken.borrow().short.contains(&(item, word[..end].into()))) {
                true => word.to_owned(),
                false => self.item_prefix(item) + word,
            };
        let name = self.fresh(None, base, |name| self.is_free_at_file_scope(name, item));
        self.taken.borrow_mut().at_file_scope.insert(name.clone());
        self.taken.borrow_mut().words.insert(name.clone(), self.owners[item].clone());
        name
    }

    /// A new name for use within one item, `plainc_<word>`.
    pub fn fresh_local(&self, item: usize, word: &str) -> String {
        let base = format!("{}{word}", self.prefix());
        let name = self.fresh(Some(item), base, |name| self.is_free_in_blocks(name, item));
        self.taken.borrow_mut().in_blocks.insert(name.clone());
        self.taken.borrow_mut().words.insert(name.clone(), word.into());
        name
    }

    /// Notes a name that all units share, so that no message or editor shows it.
    pub fn note_shared(&self, name: &str, word: &str) {
        self.taken.borrow_mut().words.insert(name.into(), word.into());
    }

    /// The same name each time: for what each generated function has one of.
    pub fn fixed_local(&self, word: &str) -> String {
        let known = self.taken.borrow().fixed.get(word).cloned();
        known.unwrap_or_else(|| {
            let name = self.fresh_local(EVERY_ITEM, word);
            self.taken.borrow_mut().fixed.insert(word.into(), name.clone());
            name
        })
    }

    /// The name of the parameter that points to a closure's captures.
    pub fn environment(&self) -> String {
        self.fixed_local(if self.unit.migration.is_some() { "captures" } else { "env" })
    }

    pub fn closure_tag(&self, id: FunctionId, tag: TagId) -> String {
        let key = Key::Hoisted(Entity::Tag(tag));
        self.given(key).unwrap_or_else(|| {
            let suffix = if self.unit.migration.is_some() { "captures" } else { "closure" };
            let name = self
                .fresh_global(self.unit.program[id].context.item, &self.function_word(id, suffix));
            self.give(key, name.clone());
            name
        })
    }

    fn fresh(&self, scope: Option<usize>, base: String, is_free: impl Fn(&str) -> bool) -> String {
        let Taken { at_file_scope, in_blocks, counts, .. } = &mut *self.taken.borrow_mut();
        let count = counts.entry((scope, base.clone())).or_default();
        loop {
            *count += 1;
            let name = if *count == 1 { base.clone() } else { format!("{base}_{count}") };
            let is_taken = !is_free(&name)
                || self.reserved.contains(&name)
                || at_file_scope.contains(&name)
                || (scope.is_none() && in_blocks.contains(&name));
            if !is_taken {
                return name;
            }
        }
    }

    fn is_free_at_file_scope(&self, name: &str, item: usize) -> bool {
        match self.unit.migration {
            Some(surroundings) => surroundings.is_free_at_file_scope(
                name,
                self.unit.program.ast.items[item].span,
                false,
            ),
            None => self.unit.source.names.find(name).is_none(),
        }
    }

    fn is_free_in_blocks(&self, name: &str, item: usize) -> bool {
        let items = &self.unit.program.ast.items;
        match self.unit.migration {
            Some(surroundings) if item == EVERY_ITEM => {
                let marked: Vec<Span> =
                    items.iter().filter(|it| it.marked).map(|it| it.span).collect();
                surroundings.is_free_in_blocks(name, &marked)
            }
            Some(surroundings) => surroundings.is_free_in_blocks(name, &[items[item].span]),
            None => self.unit.source.names.find(name).is_none(),
        }
    }

    /// The word that the generated names for a function share with it.
    pub fn function_word(&self, id: FunctionId, suffix: &str) -> String {
        let function = &self.unit.program[id];
        let prefix = self.item_prefix(function.context.item);
        match (self.given(Key::Function(id)), function.context.function) {
            (Some(name), _) => format!("{}_{suffix}", name.strip_prefix(&prefix).unwrap_or(&name)),
            (None, Some(_)) => format!("{}_{suffix}", self.unit.program.function_name(id)),
            (None, None) => suffix.into(),
        }
    }

    /// Settles the name of something generated, or the new name of something of the user's.
    pub fn give(&self, key: Key, name: String) {
        self.given.borrow_mut().insert(key, name);
    }

    pub fn given(&self, key: Key) -> Option<String> {
        self.given.borrow().get(&key).cloned()
    }

    /// The name behind a marker, as it stands now.
    pub fn name_of(&self, key: Key) -> String {
        let (Key::Visible(entity) | Key::Hoisted(entity) | Key::Quoted(entity)) = key else {
            return self.given(key).unwrap_or_default();
        };
        let own = match entity {
            Entity::Symbol(symbol) => Some(self.unit.program[symbol].name),
            Entity::Tag(tag) => self.unit.types[tag].name,
        };
        self.given(Key::Hoisted(entity))
            .unwrap_or_else(|| own.map_or("", |name| self.unit.source.names.spelling(name)).into())
    }

    /// Every name that has been made up.
    pub fn generated(&self) -> GeneratedNames {
        let (taken, given) = (self.taken.borrow(), self.given.borrow());
        let others =
            taken.words.iter().map(|(name, word)| (name.clone(), Meaning::Other(word.clone())));
        let known =
            given.iter().filter_map(|(&key, name)| Some((name.clone(), self.meaning(key)?)));
        GeneratedNames(others.chain(known).collect())
    }

    fn meaning(&self, key: Key) -> Option<Meaning> {
        let (program, types) = (self.unit.program, self.unit.types);
        let spelled = |name| self.unit.source.names.spelling(name).to_owned();
        Some(match key {
            Key::Function(id) => Meaning::Lambda {
                name: program[id].initializes.map(spelled),
                hidden_parameters: usize::from(program[id].closure.is_some())
                    + program[id].passed_lengths.len(),
            },
            Key::Hoisted(Entity::Tag(tag)) if types[tag].closure.is_some() => {
                Meaning::Type("closure")
            }
            Key::Hoisted(Entity::Tag(tag)) => match types[tag].name {
                Some(name) => Meaning::Renamed(spelled(name)),
                None => Meaning::Other("(unnamed)".into()),
            },
            Key::Hoisted(Entity::Symbol(id)) | Key::Constant(id)
                if !program.name_of(id).is_empty() =>
            {
                let (name, function) = (program.name_of(id).into(), program[id].definition);
                match function
                    .map(|it| &program[it])
                    .filter(|it| it.lifted.as_ref().is_some_and(|it| !it.is_thread_local))
                {
                    Some(it) => Meaning::Nested(name, it.passed_lengths.len() + it.handed().len()),
                    None => Meaning::Renamed(name),
                }
            }
            Key::Alias(tag, _) => Meaning::Renamed(program.describe(types.tag_type(tag))),
            Key::FunctionName(_) => Meaning::Renamed("__func__".into()),
            Key::Nullptr(_) => Meaning::Type("nullptr_t"),
            _ => return None,
        })
    }

    pub fn marker(&self, key: Key) -> String {
        let mut marked = self.marked.borrow_mut();
        marked.push(key);
        format!("{OPEN}{}{CLOSE}", marked.len() - 1)
    }

    /// What the markers in a text stand for.
    pub fn keys_in(&self, text: &str) -> impl Iterator<Item = Key> {
        self.split(text).filter_map(|(_, key)| key)
    }

    /// Replaces the markers for which `expansion` has text.
    pub fn expand(&self, text: &str, mut expansion: impl FnMut(Key) -> Option<String>) -> String {
        let mut expanded = String::with_capacity(text.len());
        for (plain, key) in self.split(text) {
            expanded.push_str(plain);
            expanded.extend(key.map(|key| expansion(key).unwrap_or_else(|| self.marker(key))));
        }
        expanded
    }

    /// Puts names in place of the markers in a text.
    pub fn settle(&self, text: &str) -> String {
        let mut settled = String::with_capacity(text.len());
        for (plain, key) in self.split(text) {
            settled.push_str(plain);
            settled.extend(key.map(|key| self.name_of(key)));
        }
        settled
    }

    /// Splits text into its plain parts, each with the key of the marker after it.
    fn split<'t>(&self, text: &'t str) -> impl Iterator<Item = (&'t str, Option<Key>)> {
        text.split(CLOSE).map(|part| match part.split_once(OPEN) {
            Some((plain, index)) => {
                (plain, index.parse().ok().map(|index: usize| self.marked.borrow()[index]))
            }
            None => (part, None),
        })
    }
}

/// For each item, the name of the function that it defines, or else the best word that it has.
fn owner_words(program: &Program) -> Vec<String> {
    let mut owners = vec![String::new(); program.ast.items.len()];
    for function in program.functions.iter().filter(|function| function.context.function.is_none())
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
            *owner = line_word(program, item.span);
        }
    }
    owners
}

/// `config_12` for an item on line 12 of `config.h`.
fn line_word(program: &Program, span: Span) -> String {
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
