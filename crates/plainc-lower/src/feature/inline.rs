//! An inline definition with external linkage may not name anything `static` (C23 6.7.5), and what
//! plainc generates is `static`.
//!
//! A compiler may always use an inline definition in place of the external one, so such a
//! definition becomes `static inline`. Where the unit takes the function's address, which has to be
//! the same in every unit, it becomes a declaration of the external one instead. An external
//! definition just drops `inline`.

use plainc_sema::{Origin, Site, SymbolKind, find_keyword};
use plainc_syntax::ast::InlineDefinition;
use plainc_syntax::{Code, Diagnostic, Name, Span, TokenKind};
use rustc_hash::FxHashSet;

use super::tail_call::TailCallLowering;
use crate::options::Purpose;
use crate::service::{Diagnostics, Edits, Layer, Services};
use crate::unit::Unit;

pub(crate) struct InlineDefinitions<'a> {
    unit: &'a Unit<'a>,
    diagnostics: &'a Diagnostics,
    edits: &'a Edits,
    tail_calls: &'a TailCallLowering<'a>,
}

impl<'a> InlineDefinitions<'a> {
    pub fn new(services: Services<'a>, tail_calls: &'a TailCallLowering<'a>) -> Self {
        let Services { unit, diagnostics, edits, .. } = services;
        Self { unit, diagnostics, edits, tail_calls }
    }

    pub fn lower(&self) {
        let (program, source) = (self.unit.program, self.unit.source);
        let external = self.external_inline_definitions();
        let mut waiting: Vec<&InlineDefinition> =
            program.ast.inline_definitions.iter().chain(&external).collect();
        if self.unit.dialect.gnu89_inline {
            waiting.clear();
        }
        let inline_only = self.inline_only_definitions();
        waiting.extend(&inline_only);
        if waiting.is_empty() {
            return;
        }
        // The starts of what may need something generated, in order.
        let functions = self
            .unit
            .functions()
            .filter(|&id| program[id].is_moved() || self.tail_calls.has_trampoline(id))
            .map(|id| program[id].braces.start);
        let sites = program.sites.iter().filter_map(|(_, site)| match site {
            Site::Update { list, .. } => Some(list.braces.start),
            Site::EmptyInitializer { braces, ty, .. }
                if self.unit.types.is_variably_modified(*ty)
                    && !self.unit.dialect.empty_initializer =>
            {
                Some(braces.start)
            }
            Site::StoredLiteral { ty, .. } => Some(ty.span.start),
            _ => None,
        });
        let mut generating: Vec<u32> = functions.chain(sites).collect();
        generating.sort_unstable();
        let is_made_static = |symbol: &&plainc_sema::Symbol| {
            symbol.constexpr
                && symbol.home.file_scope
                && (symbol.kind == SymbolKind::Function || !self.unit.dialect.constexpr_objects)
        };
        let mut internal: FxHashSet<Name> =
            program.symbols.iter().filter(is_made_static).map(|symbol| symbol.name).collect();
        waiting.retain(|definition| !internal.contains(&definition.name));
        let pairs = source.tokens.windows(2).filter(|pair| {
            pair[0].kind == TokenKind::Identifier && pair[1].kind != TokenKind::LParen
        });
        let not_called: FxHashSet<Name> = pairs.map(|pair| pair[0].name).collect();

        loop {
            let count = waiting.len();
            waiting.retain(|definition| {
                let body = definition.body;
                let generates = generating
                    .get(generating.partition_point(|&pos| pos < body.start))
                    .is_some_and(|&pos| pos < body.end);
                if !generates && !body.positions().any(|pos| internal.contains(&source.name(pos))) {
                    return true;
                }
                if inline_only.iter().any(|other| other.body == body) {
                    // Dropping its body could leave a call with nothing to link to.
                    if !not_called.contains(&definition.name) {
                        internal.insert(definition.name);
                        definition
                            .declarations
                            .iter()
                            .for_each(|&pos| self.edits.replace_token(pos, "static"));
                    }
                    return false;
                }
                let is_external = external.iter().any(|other| other.body == body);
                // A migrated header has to serve every unit, the one with the external definition too.
                let is_shared = self.unit.options.purpose == Purpose::Migrate
                    && source.location(body.start).file != 0
                    && !self.is_external_everywhere(definition);
                if !is_shared && (is_external || not_called.contains(&definition.name)) {
                    definition
                        .declarations
                        .iter()
                        .for_each(|&pos| self.edits.replace(Span::token(pos), Layer::Removal, ""));
                    if !is_external {
                        self.edits.replace(body, Layer::Removal, ";");
                    }
                } else {
                    internal.insert(definition.name);
                    self.make_static(definition);
                }
                false
            });
            if waiting.len() == count {
                return;
            }
        }
    }

    /// Whether a declaration up to the definition already makes it an external one.
    /// That takes one without `inline`, or with `extern` (C23 6.7.5).
    fn is_external_everywhere(&self, definition: &InlineDefinition) -> bool {
        let origins = self
            .unit
            .program
            .globals
            .get(&definition.name)
            .into_iter()
            .flat_map(|&id| &self.unit.program[id].origins);
        let mut earlier = origins
            .map(Origin::specifiers)
            .filter(|specifiers| specifiers.span.start < definition.body.start);
        let has = |specifiers, kind| find_keyword(self.unit.source, specifiers, kind).is_some();
        earlier.any(|specifiers| {
            !has(specifiers, TokenKind::Inline) || has(specifiers, TokenKind::Extern)
        })
    }

    fn make_static(&self, definition: &InlineDefinition) {
        for &pos in &definition.declarations {
            let unused = if self.unit.source.location(pos).file == 0 {
                "__attribute__((unused)) "
            } else {
                ""
            };
            self.edits.wrap(Span::token(pos), Layer::Conversion, format!("{unused}static "), "");
        }
        if let (Purpose::Migrate, Some(&pos)) =
            (self.unit.options.purpose, definition.declarations.last())
        {
            let message = format!(
                "`{}` becomes `static inline`, because it uses what plainc generates",
                self.unit.source.names.spelling(definition.name)
            );
            let help = "each unit then has its own copy, with its own address; a unit that only declares the function no longer links";
            self.diagnostics.push(
                Diagnostic::warning(Code::InlineMadeStatic, Span::token(pos), message).help(help),
            );
        }
    }

    /// GNU's `extern inline` functions, which are never emitted, if no declaration says otherwise.
    /// Their `declarations` are the `extern` keywords.
    fn inline_only_definitions(&self) -> Vec<InlineDefinition> {
        let (program, source) = (self.unit.program, self.unit.source);
        let functions = self.unit.functions().filter_map(|id| {
            let symbol = &program[program[id].symbol?];
            let keyword = |origin: &Origin| {
                find_keyword(source, origin.specifiers(), TokenKind::Inline)?;
                find_keyword(source, origin.specifiers(), TokenKind::Extern)
            };
            let declarations = symbol.origins.iter().map(keyword).collect::<Option<_>>()?;
            let is_gnu = self.unit.dialect.gnu89_inline || self.says_gnu_inline(symbol);
            (is_gnu && !symbol.constexpr).then_some(InlineDefinition {
                name: symbol.name,
                body: program[id].braces,
                declarations,
            })
        });
        functions.collect()
    }

    fn says_gnu_inline(&self, symbol: &plainc_sema::Symbol) -> bool {
        let mut attributes =
            symbol.origins.iter().flat_map(|origin| &origin.specifiers().attributes);
        attributes.any(|attribute| self.unit.source.word_at(attribute.name).contains("gnu_inline"))
    }

    /// The functions that say `inline` up to their definition, which this unit makes external.
    /// clang holds those to the rule too.
    fn external_inline_definitions(&self) -> Vec<InlineDefinition> {
        let program = self.unit.program;
        let listed: FxHashSet<Name> =
            program.ast.inline_definitions.iter().map(|listed| listed.name).collect();
        let functions = self.unit.functions().filter_map(|id| {
            let symbol = &program[program[id].symbol?];
            if listed.contains(&symbol.name) || symbol.internal || !symbol.has_linkage {
                return None;
            }
            let specifiers = symbol.origins.iter().map(Origin::specifiers);
            let earlier =
                specifiers.filter(|specifiers| specifiers.span.start < program[id].braces.start);
            let declarations: Vec<_> = earlier
                .filter_map(|specifiers| {
                    find_keyword(self.unit.source, specifiers, TokenKind::Inline)
                })
                .collect();
            (!declarations.is_empty() && !self.says_gnu_inline(symbol)).then_some(
                InlineDefinition { name: symbol.name, body: program[id].braces, declarations },
            )
        });
        functions.collect()
    }
}
