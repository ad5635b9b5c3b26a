//! An inline definition with external linkage may not name anything `static` (C23 6.7.5), and what
//! plainc generates is `static`.
//!
//! A compiler may always use an inline definition in place of the external one, so such a
//! definition becomes `static inline`. Where the unit takes the function's address, which has to be
//! the same in every unit, it becomes a declaration of the external one instead.

use plainc_sema::{Origin, Site, SymbolKind, find_keyword};
use plainc_syntax::ast::InlineDefinition;
use plainc_syntax::{Code, Diagnostic, Name, Span, TokenKind};
use rustc_hash::FxHashSet;

use crate::Purpose;
use crate::lowering::Lowering;
use crate::service::Layer;

impl Lowering<'_> {
    pub fn lower_inline_definitions(&mut self) {
        let (program, source) = (self.program, self.source);
        let for_migration = self.inline_definitions_in_headers();
        let mut waiting: Vec<&InlineDefinition> =
            program.ast.inline_definitions.iter().chain(&for_migration).collect();
        if waiting.is_empty() || self.dialect.gnu89_inline {
            return;
        }
        // The starts of what may need something generated, in order.
        let functions = self
            .functions()
            .filter(|&id| program[id].is_moved() || self.tail.has_step(id))
            .map(|id| program[id].braces.start);
        let sites = program.sites.iter().filter_map(|(_, site)| match site {
            Site::Update { list, .. } => Some(list.braces.start),
            Site::EmptyInitializer { braces, ty, .. }
                if self.types.is_variably_modified(*ty) && !self.dialect.empty_initializer =>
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
                && (symbol.kind == SymbolKind::Function || !self.dialect.constexpr_objects)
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
                if not_called.contains(&definition.name) && self.options.purpose != Purpose::Migrate
                {
                    definition
                        .declarations
                        .iter()
                        .for_each(|&pos| self.edits.replace(Span::token(pos), Layer::Removal, ""));
                    self.edits.replace(body, Layer::Removal, ";");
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

    fn make_static(&mut self, definition: &InlineDefinition) {
        for &pos in &definition.declarations {
            let unused =
                if self.source.location(pos).file == 0 { "__attribute__((unused)) " } else { "" };
            self.edits.wrap(Span::token(pos), Layer::Conversion, format!("{unused}static "), "");
        }
        if let (Purpose::Migrate, Some(&pos)) =
            (self.options.purpose, definition.declarations.last())
        {
            let message = format!(
                "`{}` becomes `static inline`, because it uses what plainc generates",
                self.source.names.spelling(definition.name)
            );
            let help = "each unit then has its own copy, with its own address; a unit that only declares the function no longer links";
            self.diagnostics.push(
                Diagnostic::warning(Code::InlineMadeStatic, Span::token(pos), message).help(help),
            );
        }
    }

    /// A migrated header serves the unit that makes the definition external too.
    fn inline_definitions_in_headers(&self) -> Vec<InlineDefinition> {
        let program = self.program;
        let functions = self
            .functions()
            .filter(|_| self.options.purpose == Purpose::Migrate)
            .filter_map(|id| {
                let symbol = &program[program[id].symbol?];
                let is_listed =
                    program.ast.inline_definitions.iter().any(|listed| listed.name == symbol.name);
                if is_listed
                    || symbol.internal
                    || !symbol.has_linkage
                    || self.source.location(program[id].span.start).file == 0
                {
                    return None;
                }
                let up_to_definition = symbol.origins.iter().filter_map(|origin| match origin {
                    Origin::Declarator { declaration, .. } => Some(&declaration.specifiers)
                        .filter(|specifiers| specifiers.span.start < program[id].span.start),
                    Origin::Definition(definition) => Some(&definition.specifiers),
                    Origin::Parameter(_) => None,
                });
                let keywords = up_to_definition.map(|specifiers| {
                    find_keyword(self.source, specifiers, TokenKind::Inline).filter(|_| {
                        find_keyword(self.source, specifiers, TokenKind::Extern).is_none()
                    })
                });
                Some(InlineDefinition {
                    name: symbol.name,
                    body: program[id].braces,
                    declarations: keywords.collect::<Option<_>>()?,
                })
            });
        functions.collect()
    }
}
