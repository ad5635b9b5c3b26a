use plainc_syntax::ast::{Ast, ItemKind, StmtKind};
use plainc_syntax::{Diagnostic, Extent, Outline, Source, Span, parse, scan};
use plainc_target::Dialect;

/// What `-std=c11` has.
pub fn c11() -> Dialect {
    Dialect { c99_keywords: true, ..Dialect::default() }
}

/// What `-std=gnu23` has.
pub fn gnu23() -> Dialect {
    Dialect {
        c23_keywords: true,
        nullptr: true,
        typeof_keyword: true,
        typeof_unqual: true,
        asm_keyword: true,
        auto_inference: true,
        constexpr_objects: true,
        empty_aggregate_initializer: true,
        empty_initializer: true,
        terse_static_assert: true,
        ..c11()
    }
}

pub fn lex(text: &str) -> Source {
    Source::new(text.into()).unwrap()
}

pub struct Unit {
    pub source: Source,
    pub outline: Outline,
    pub ast: Ast,
    pub diagnostics: Vec<Diagnostic>,
}

impl Unit {
    /// Scans and parses `text`, and checks the spans of whatever comes out.
    pub fn new(text: &str, dialect: Dialect, extent: Extent) -> Self {
        let mut source = lex(text);
        let outline = scan(&mut source, &dialect);
        let (ast, diagnostics) = parse(&source, &outline, extent);
        crate::spans::check(&source, &ast, extent);
        Self { source, outline, ast, diagnostics }
    }

    #[track_caller]
    pub fn correct(text: &str, dialect: Dialect, extent: Extent) -> Self {
        let unit = Self::new(text, dialect, extent);
        assert_eq!(unit.diagnostics, [], "in {text}");
        unit
    }

    pub fn text(&self, span: Span) -> String {
        self.source.excerpt(span)
    }

    /// The statements of the last function's body.
    pub fn last_body(&self) -> Vec<&plainc_syntax::ast::Stmt> {
        if let ItemKind::Parsed(item) = self.ast.items.last().unwrap().kind
            && let StmtKind::Function(function) = &self.ast[item].kind
            && let StmtKind::Block { items, .. } = &self.ast[function.body.unwrap()].kind
        {
            return items.iter().map(|&item| &self.ast[item]).collect();
        }
        panic!("the last item is no function");
    }

    /// The tokens of `span`, with `‹›` around each of the `groups` inside it.
    pub fn grouped(&self, span: Span, groups: impl Iterator<Item = Span>) -> String {
        let groups: Vec<Span> = groups.filter(|&group| span.encloses(group)).collect();
        let mut text = String::new();
        for pos in span.positions() {
            if pos > span.start && self.source.token(pos - 1).end < self.source.token(pos).start {
                text.push(' ');
            }
            text += &"‹".repeat(groups.iter().filter(|group| group.start == pos).count());
            text += &self.text(Span::token(pos));
            text += &"›".repeat(groups.iter().filter(|group| group.last() == pos).count());
        }
        text
    }
}

/// Text that marks things with `‹›`, without the marks.
pub fn unmarked(text: &str) -> String {
    text.replace(['‹', '›'], "")
}
