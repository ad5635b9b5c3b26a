//! Reads a crate, and finds which module uses an item that is defined in which other.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use syn::visit::{self, Visit};
use syn::{Item, UseTree};

/// From the root of the crate, which is the empty path.
pub type ItemPath = Vec<String>;

#[derive(Default)]
struct Module {
    /// By the name that each has here. Paths are as written.
    imports: BTreeMap<String, ItemPath>,
    globs: Vec<ItemPath>,
    definitions: BTreeSet<String>,
    /// The paths in its code, and those of its private imports.
    mentions: BTreeSet<ItemPath>,
    implemented: BTreeSet<ItemPath>,
}

pub struct Crate(BTreeMap<ItemPath, Module>);

impl Crate {
    pub fn read(root_file: &Path) -> Self {
        let mut modules = Self(BTreeMap::new());
        modules.read_module(Vec::new(), root_file, root_file.with_file_name(""));
        modules
    }

    fn read_module(&mut self, path: ItemPath, file: &Path, folder: PathBuf) {
        let syntax = syn::parse_file(&fs::read_to_string(file).unwrap()).unwrap();
        let mut module = Module::default();
        for item in &syntax.items {
            let Item::Mod(child) = item else {
                module.visit_item(item);
                continue;
            };
            // Modules that are written inline are tests.
            if child.content.is_none() {
                let folder = folder.join(child.ident.to_string());
                let file = Some(folder.with_extension("rs")).filter(|file| file.is_file());
                let file = file.unwrap_or(folder.join("mod.rs"));
                self.read_module([&path[..], &[child.ident.to_string()]].concat(), &file, folder);
            }
        }
        self.0.insert(path, module);
    }

    /// The modules that each one uses, except those that define a type which it implements.
    pub fn uses(&self) -> BTreeMap<ItemPath, BTreeSet<ItemPath>> {
        let uses_of = |(own, module): (&ItemPath, &Module)| {
            let homes = |paths: &BTreeSet<ItemPath>| -> BTreeSet<_> {
                paths.iter().filter_map(|path| self.home(own, path, 0)).collect()
            };
            let mut used = &homes(&module.mentions) - &homes(&module.implemented);
            used.remove(own);
            (own.clone(), used)
        };
        self.0.iter().map(uses_of).collect()
    }

    /// The module that defines the item which `path` names in `from`, through any re-exports.
    fn home(&self, from: &[String], path: &[String], depth: usize) -> Option<ItemPath> {
        let (module, (first, rest)) =
            (self.0.get(from).filter(|_| depth < 32)?, path.split_first()?);
        let child = [from, std::slice::from_ref(first)].concat();
        let through = |start: &[String], rest| self.home(from, &[start, rest].concat(), depth + 1);
        match first.as_str() {
            "crate" => self.home(&[], rest, depth),
            "super" => self.home(from.split_last()?.1, rest, depth),
            "self" => self.home(from, rest, depth),
            _ if self.0.contains_key(&child) && !rest.is_empty() => self.home(&child, rest, depth),
            _ if module.definitions.contains(first) => Some(from.to_vec()),
            _ => match module.imports.get(first) {
                Some(import) => through(import, rest),
                // A glob of another crate would lead back to itself.
                None => (module.globs.iter())
                    .filter(|glob| depth < 2 && glob[0] != *first)
                    .find_map(|glob| through(glob, path)),
            },
        }
    }
}

impl Module {
    fn import(&mut self, prefix: &[String], tree: &UseTree, is_private: bool) {
        let extended = |name: &syn::Ident| match name == "self" && !prefix.is_empty() {
            true => prefix.to_vec(),
            false => [prefix, &[name.to_string()]].concat(),
        };
        let (path, alias) = match tree {
            UseTree::Path(it) => return self.import(&extended(&it.ident), &it.tree, is_private),
            UseTree::Group(group) => {
                return group.items.iter().for_each(|tree| self.import(prefix, tree, is_private));
            }
            UseTree::Glob(_) => return self.globs.push(prefix.to_vec()),
            UseTree::Name(it) => (extended(&it.ident), None),
            UseTree::Rename(it) => (extended(&it.ident), Some(it.rename.to_string())),
        };
        self.mentions.extend(is_private.then(|| path.clone()));
        self.imports.insert(alias.unwrap_or_else(|| path[path.len() - 1].clone()), path);
    }
}

impl<'ast> Visit<'ast> for Module {
    fn visit_item(&mut self, item: &'ast Item) {
        let name = match item {
            Item::Const(it) => Some(&it.ident),
            Item::Enum(it) => Some(&it.ident),
            Item::Fn(it) => Some(&it.sig.ident),
            Item::Static(it) => Some(&it.ident),
            Item::Struct(it) => Some(&it.ident),
            Item::Trait(it) => Some(&it.ident),
            Item::Type(it) => Some(&it.ident),
            _ => None,
        };
        self.definitions.extend(name.map(ToString::to_string));
        match item {
            Item::Use(it) => {
                self.import(&[], &it.tree, matches!(it.vis, syn::Visibility::Inherited))
            }
            Item::Impl(it) => {
                if let syn::Type::Path(implemented) = &*it.self_ty {
                    self.implemented.insert(segments(&implemented.path));
                }
            }
            _ => {}
        }
        visit::visit_item(self, item);
    }

    fn visit_path(&mut self, path: &'ast syn::Path) {
        self.mentions.insert(segments(path));
        visit::visit_path(self, path);
    }
}

fn segments(path: &syn::Path) -> ItemPath {
    path.segments.iter().map(|segment| segment.ident.to_string()).collect()
}
