//! Defines what a marker stands for, where that is plainc's own and not the user's.
//!
//! This happens only when the marker turns up in the output, so that what nothing needs, such as a
//! lambda inside a folded constant, is left out.

use plainc_sema::Entity;
use plainc_syntax::Span;

use crate::feature::c23::C23;
use crate::feature::closure::Closures;
use crate::feature::constant::Constants;
use crate::feature::constexpr::Constexpr;
use crate::feature::lambda::Lambdas;
use crate::service::{
    Chunk, Diagnostics, Hoisting, Key, Names, Services, Speller, Stores, c_string, fragment,
};
use crate::unit::{At, Unit};

pub(crate) struct OnDemand<'a> {
    unit: &'a Unit<'a>,
    diagnostics: &'a Diagnostics,
    names: &'a Names<'a>,
    speller: &'a Speller<'a>,
    stores: &'a Stores<'a>,
    hoisting: &'a Hoisting<'a>,
    closures: &'a Closures<'a>,
    lambdas: &'a Lambdas<'a>,
    c23: &'a C23<'a>,
    constexpr: &'a Constexpr<'a>,
    constants: &'a Constants<'a>,
}

impl<'a> OnDemand<'a> {
    pub fn new(
        services: Services<'a>,
        closures: &'a Closures<'a>,
        lambdas: &'a Lambdas<'a>,
        c23: &'a C23<'a>,
        constexpr: &'a Constexpr<'a>,
        constants: &'a Constants<'a>,
    ) -> Self {
        let Services { unit, diagnostics, names, speller, stores, hoisting, .. } = services;
        Self {
            unit,
            diagnostics,
            names,
            speller,
            stores,
            hoisting,
            closures,
            lambdas,
            c23,
            constexpr,
            constants,
        }
    }

    /// Hoists the definition, unless that is done already.
    pub fn provide(&self, key: Key) {
        if self.hoisting.claim(key) {
            self.define(key);
        }
    }

    fn define(&self, key: Key) {
        let program = self.unit.program;
        let (item, word) = match key {
            Key::Function(id) => return self.lambdas.hoist_lambda(id),
            Key::Nullptr(item) => return self.c23.declare_nullptr_tag(item),
            Key::Literal(expr, item) => return self.constexpr.hoist_literal(expr, item),
            Key::Alias(tag, item) => (item, self.names.name_of(Key::Visible(Entity::Tag(tag)))),
            Key::Constant(id) => (program[id].home.item, program.name_of(id).to_owned()),
            Key::FunctionName(id) => {
                (program[id].context.item, self.names.function_word(id, "name"))
            }
            Key::Helper(helper, item) => (item, helper.word().to_owned()),
            Key::Hoisted(Entity::Tag(tag)) => {
                if let Some(id) = self.unit.types[tag].closure {
                    self.closures.hoist_structure(id, tag);
                    self.provide(Key::Function(id));
                }
                return;
            }
            Key::Visible(_)
            | Key::Hoisted(_)
            | Key::Quoted(_)
            | Key::Quotation(_)
            | Key::Words(_) => return,
        };
        let name = self.names.fresh_global(item, &word);
        let (start, unused) =
            (program.ast.items[item].span.start, self.unit.precautionary_attribute());
        let chunk = match key {
            Key::Alias(tag, _) => Chunk::generated(
                item,
                0,
                start,
                format!("typedef {} {word} {name};", self.unit.types[tag].kind.keyword()),
            ),
            Key::Constant(id) => {
                let (symbol, at) =
                    (&program[id], At::file_scope(item, Span::token(program[id].pos)));
                let Some(value) = &symbol.value else {
                    return self.diagnostics.refuse(
                        at.span,
                        format!(
                            "plainc cannot compute `{word}` for the code that moves away from it"
                        ),
                        "make it `static constexpr`",
                    );
                };
                let code = fragment![
                    unused,
                    "static ",
                    self.speller.spell(symbol.ty, at).declare(&name),
                    " = ",
                    self.constants.initializer(value, symbol.ty, at),
                    ";"
                ];
                Chunk::generated(item, symbol.completed, symbol.pos, code)
            }
            Key::FunctionName(id) => {
                let text = c_string(program.function_name(id).bytes().map(u32::from));
                Chunk::generated(
                    item,
                    0,
                    program[id].span.start,
                    format!("{unused}static const char {name}[] = {text};"),
                )
            }
            Key::Helper(helper, _) => {
                Chunk::generated(item, 0, start, self.stores.helper_definition(helper, &name))
            }
            _ => return,
        };
        self.names.give(key, name);
        self.hoisting.hoist(chunk);
    }
}
