//! Checks that a tree accounts for every token: each node's span is exactly its parts and its
//! own punctuation, in order.

use plainc_syntax::TokenKind::{self, *};
use plainc_syntax::ast::*;
use plainc_syntax::{Extent, Pos, Source, Span};

pub fn check(source: &Source, ast: &Ast, extent: Extent) {
    let mut end = 0;
    for item in &ast.items {
        assert!(item.span.start == end || (item.span.start > end && extent == Extent::Demanded));
        end = item.span.end;
        if let ItemKind::Parsed(statement) = item.kind {
            assert_eq!(ast[statement].span, item.span);
        }
    }
    assert!(end == source.end() || extent == Extent::Demanded);
    for expression in &ast.exprs {
        Reader::whole(source, ast, expression.span, |reader| reader.expression(&expression.kind));
    }
    for statement in &ast.stmts {
        Reader::whole(source, ast, statement.span, |reader| reader.statement(&statement.kind));
    }
}

/// Steps through the tokens of one node.
struct Reader<'a> {
    source: &'a Source,
    ast: &'a Ast,
    pos: Pos,
    end: Pos,
}

impl<'a> Reader<'a> {
    fn whole(source: &'a Source, ast: &'a Ast, span: Span, read: impl FnOnce(&mut Self)) {
        let mut reader = Self { source, ast, pos: span.start, end: span.end };
        plainc_syntax::with_stack(|| read(&mut reader));
        assert_eq!(reader.pos, span.end, "in `{}`", source.excerpt(span));
    }

    fn span(&mut self, span: Span) -> &mut Self {
        assert_eq!(self.pos, span.start, "at `{}`", self.source.excerpt(span));
        self.pos = span.end;
        self
    }

    fn part(&mut self, span: Span, read: impl FnOnce(&mut Self)) -> &mut Self {
        Self::whole(self.source, self.ast, span, read);
        self.span(span)
    }

    fn at(&self, kind: TokenKind) -> bool {
        self.pos < self.end && self.source.kind(self.pos) == kind
    }

    fn eat(&mut self, kind: TokenKind) -> bool {
        let found = self.at(kind);
        self.pos += Pos::from(found);
        found
    }

    fn tokens(&mut self, kinds: &[TokenKind]) -> &mut Self {
        for &kind in kinds {
            assert!(self.eat(kind), "no {kind:?} at token {}", self.pos);
        }
        self
    }

    fn expr(&mut self, id: impl Into<Option<ExprId>>) -> &mut Self {
        match id.into() {
            Some(id) => self.span(self.ast[id].span),
            None => self,
        }
    }

    fn stmt(&mut self, id: StmtId) -> &mut Self {
        self.span(self.ast[id].span)
    }

    fn list<T>(&mut self, items: &[T], read: impl Fn(&mut Self, &T)) -> &mut Self {
        for item in items {
            read(self, item);
            self.eat(Comma);
        }
        self
    }

    fn skip_brackets(&mut self) {
        let mut depth = 0;
        loop {
            depth += i32::from(self.at(LParen) || self.at(LBracket));
            depth -= i32::from(self.at(RParen) || self.at(RBracket));
            self.pos += 1;
            if depth == 0 {
                return;
            }
        }
    }

    fn skip_annotations(&mut self) -> &mut Self {
        while [TokenKind::Attribute, Declspec, TokenKind::CallAs].into_iter().any(|k| self.eat(k))
            || (self.at(LBracket) && self.source.kind(self.pos + 1) == LBracket)
        {
            self.skip_brackets();
        }
        self
    }

    fn operand(&mut self, operand: &TypeOrExpr) -> &mut Self {
        match operand {
            TypeOrExpr::Type(ty) => self.type_name(ty),
            TypeOrExpr::Expr(id) => self.expr(*id),
        }
    }

    fn expression(&mut self, kind: &ExprKind) {
        match kind {
            ExprKind::Identifier => self.tokens(&[Identifier]),
            ExprKind::Number => self.tokens(&[Number]),
            ExprKind::Character => self.tokens(&[Character]),
            ExprKind::True => self.tokens(&[True]),
            ExprKind::False => self.tokens(&[False]),
            ExprKind::Nullptr => self.tokens(&[Nullptr]),
            ExprKind::SelfFunction => self.tokens(&[SelfFunction]),
            ExprKind::LabelAddress => self.tokens(&[AmpAmp, Identifier]),
            ExprKind::String => self.tokens(&vec![String; (self.end - self.pos) as usize]),
            ExprKind::Parenthesized(inner) => self.tokens(&[LParen]).expr(*inner).tokens(&[RParen]),
            ExprKind::Statement(block) => self.tokens(&[LParen]).stmt(*block).tokens(&[RParen]),
            ExprKind::Prefix(operator, operand) => self.tokens(&[*operator]).expr(*operand),
            ExprKind::Postfix(operator, operand) => self.expr(*operand).tokens(&[*operator]),
            ExprKind::Binary(operator, a, b) => self.expr(*a).tokens(&[*operator]).expr(*b),
            ExprKind::Conditional { condition, then, otherwise } => {
                self.expr(*condition).tokens(&[Question]);
                self.expr(*then).tokens(&[Colon]).expr(*otherwise)
            }
            ExprKind::Cast(ty, operand) => {
                self.tokens(&[LParen]).type_name(ty).tokens(&[RParen]).expr(*operand)
            }
            ExprKind::CompoundLiteral(ty, list) => {
                self.tokens(&[LParen]).type_name(ty).tokens(&[RParen]).initializer_list(list)
            }
            ExprKind::Call { callee, arguments } => {
                self.expr(*callee).tokens(&[LParen]);
                self.list(arguments, |this, id| _ = this.expr(*id)).tokens(&[RParen])
            }
            ExprKind::TypeBuiltin(arguments) => {
                self.tokens(&[Identifier, LParen]);
                self.list(arguments, |this, operand| _ = this.operand(operand)).tokens(&[RParen])
            }
            ExprKind::Subscript(base, index) => {
                self.expr(*base).tokens(&[LBracket]).expr(*index).tokens(&[RBracket])
            }
            ExprKind::Member { base, arrow } => {
                self.expr(*base).tokens(&[if *arrow { Arrow } else { Dot }, Identifier])
            }
            ExprKind::Measure(operand) => {
                self.pos += 1;
                match operand {
                    TypeOrExpr::Type(ty) => self.tokens(&[LParen]).type_name(ty).tokens(&[RParen]),
                    TypeOrExpr::Expr(id) => self.expr(*id),
                }
            }
            ExprKind::Generic { control, associations } => {
                self.tokens(&[Generic, LParen]).operand(control).tokens(&[Comma]);
                self.list(associations, |this, association| {
                    match &association.ty {
                        Some(ty) => this.type_name(ty),
                        None => this.tokens(&[Default]),
                    };
                    this.tokens(&[Colon]).expr(association.value);
                });
                self.tokens(&[RParen])
            }
            ExprKind::Offsetof(ty, path) => {
                self.tokens(&[Identifier, LParen]).type_name(ty).tokens(&[Comma]);
                self.designators(path).tokens(&[RParen])
            }
            ExprKind::Lambda(lambda) => self.lambda(lambda),
            ExprKind::Block(block) => {
                self.tokens(&[Caret]);
                self.list(block.parameters.as_slice(), |this, list| this.parameters(list));
                self.list(block.ty.as_slice(), |this, ty| _ = this.type_name(ty)).stmt(block.body)
            }
        };
    }

    fn lambda(&mut self, lambda: &Lambda) -> &mut Self {
        self.part(lambda.brackets, |this| {
            this.tokens(&[LBracket]);
            this.list(lambda.default.as_slice(), |this, &pos| _ = this.span(Span::token(pos)));
            this.list(&lambda.captures, |this, capture| {
                this.part(capture.span, |this| {
                    assert_eq!(this.eat(Amp), capture.by_lvalue);
                    this.span(Span::token(capture.name)).eat(Eq);
                    this.expr(capture.initializer);
                });
            });
            this.tokens(&[RBracket]);
        });
        if let Some(parameters) = &lambda.parameters {
            self.parameters(parameters);
        }
        self.skip_annotations();
        if let Some(result) = &lambda.result {
            self.tokens(&[Arrow]).type_name(result);
        }
        self.stmt(lambda.body)
    }

    fn designators(&mut self, designators: &[Designator]) -> &mut Self {
        for &designator in designators {
            self.eat(Dot);
            match designator {
                Designator::Member(name) => self.span(Span::token(name)),
                Designator::Index(at) => self.tokens(&[LBracket]).expr(at).tokens(&[RBracket]),
                Designator::Range(first, last) => {
                    self.tokens(&[LBracket]).expr(first).tokens(&[Ellipsis]);
                    self.expr(last).tokens(&[RBracket])
                }
            };
        }
        self
    }

    fn initializer(&mut self, initializer: &Initializer) -> &mut Self {
        match initializer {
            Initializer::Expr(id) => self.expr(*id),
            Initializer::List(list) => self.initializer_list(list),
        }
    }

    fn initializer_list(&mut self, list: &InitializerList) -> &mut Self {
        self.part(list.braces, |this| {
            assert_eq!(this.tokens(&[LBrace]).expr(list.base).eat(Semicolon), list.base.is_some());
            this.list(&list.entries, |this, entry| {
                _ = this.designators(&entry.designators).eat(Eq) || this.eat(Colon);
                this.initializer(&entry.value);
            });
            this.tokens(&[RBrace]);
        })
    }

    fn specifiers(&mut self, specifiers: &Specifiers) -> &mut Self {
        self.part(specifiers.span, |this| {
            let mut keywords = specifiers.keywords.iter().peekable();
            let mut alignments = specifiers.alignments.iter();
            while this.skip_annotations().pos < this.end {
                if keywords.next_if_eq(&&this.pos).is_some() {
                    this.pos += 1;
                } else if this.eat(Alignas) {
                    this.tokens(&[LParen]).operand(alignments.next().unwrap()).tokens(&[RParen]);
                } else {
                    this.type_specifier(specifiers.ty.as_ref().unwrap());
                }
            }
        })
    }

    fn type_specifier(&mut self, ty: &TypeSpecifier) {
        match ty {
            TypeSpecifier::Typedef(name) => self.span(Span::token(*name)),
            TypeSpecifier::Atomic(ty) => {
                self.tokens(&[Atomic, LParen]).type_name(ty).tokens(&[RParen])
            }
            TypeSpecifier::BitInt { span, width } => self.part(*span, |this| {
                this.tokens(&[BitInt, LParen]).expr(*width).tokens(&[RParen]);
            }),
            TypeSpecifier::Typeof { span, operand } => self.part(*span, |this| {
                this.pos += 1;
                this.tokens(&[LParen]).operand(operand).tokens(&[RParen]);
            }),
            TypeSpecifier::Tag(tag) => self.part(tag.span, |this| this.tag(tag)),
        };
    }

    fn tag(&mut self, tag: &TagSpecifier) {
        self.pos += 1;
        self.skip_annotations().list(tag.name.as_slice(), |this, &name| {
            this.span(Span::token(name));
        });
        if let Some(underlying) = &tag.underlying {
            self.tokens(&[Colon]).specifiers(underlying);
        }
        let Some(body) = &tag.body else { return };
        self.part(body.braces, |this| {
            this.tokens(&[LBrace]).list(&body.members, |this, &member| _ = this.stmt(member));
            this.list(&body.enumerators, |this, enumerator| {
                this.span(Span::token(enumerator.name)).skip_annotations().eat(Eq);
                this.expr(enumerator.value);
            });
            this.tokens(&[RBrace]);
        });
        self.skip_annotations();
    }

    /// The pointers stand left of the name's place and the other derivations right of it.
    fn declarator(&mut self, declarator: &Declarator) -> &mut Self {
        self.part(declarator.span, |this| {
            let is_pointer = |derivation: &&_| matches!(derivation, Derivation::Pointer { .. });
            let mut stars = 0;
            while this.pos < declarator.name_place {
                let before = this.pos;
                stars += usize::from(this.at(Star));
                this.pos += Pos::from(this.skip_annotations().pos == before);
            }
            assert_eq!(stars, declarator.derivations.iter().filter(is_pointer).count());
            assert_eq!(declarator.name, this.eat(Identifier).then_some(declarator.name_place));
            for derivation in &declarator.derivations {
                while this.skip_annotations().eat(RParen) {}
                match derivation {
                    Derivation::Function(parameters) => this.parameters(parameters),
                    Derivation::Array { brackets, .. } => _ = this.span(*brackets),
                    Derivation::Pointer { .. } | Derivation::Annotated { .. } => {}
                }
            }
            while this.skip_annotations().eat(RParen) {}
        })
    }

    fn parameters(&mut self, parameters: &Parameters) {
        self.part(parameters.parentheses, |this| {
            this.tokens(&[LParen]);
            this.list(&parameters.identifiers, |this, &name| _ = this.span(Span::token(name)));
            this.list(&parameters.list, |this, parameter| {
                this.part(parameter.span, |this| {
                    this.specifiers(&parameter.specifiers);
                    this.declarator(&parameter.declarator).skip_annotations();
                });
            });
            assert_eq!(this.eat(Ellipsis), parameters.variadic);
            this.tokens(&[RParen]);
        });
    }

    fn type_name(&mut self, ty: &TypeName) -> &mut Self {
        self.part(ty.span, |this| _ = this.specifiers(&ty.specifiers).declarator(&ty.declarator))
    }

    fn declaration(&mut self, declaration: &Declaration) -> &mut Self {
        self.part(declaration.span, |this| {
            this.specifiers(&declaration.specifiers);
            this.list(&declaration.declarators, |this, declarator| {
                this.part(declarator.span, |this| this.init_declarator(declarator));
            });
            // The last member of a structure may lack it.
            assert!(this.eat(Semicolon) || this.source.kind(this.pos) == RBrace);
        })
    }

    fn init_declarator(&mut self, declarator: &InitDeclarator) {
        self.skip_annotations().declarator(&declarator.declarator);
        if let Some(label) = declarator.asm_label {
            self.skip_annotations().span(label);
        }
        assert_eq!(self.eat(Colon), declarator.width.is_some());
        self.expr(declarator.width).skip_annotations();
        if let Some(initializer) = &declarator.initializer {
            self.tokens(&[Eq]).initializer(initializer);
        }
    }

    fn condition(&mut self, keyword: TokenKind, condition: ExprId) -> &mut Self {
        self.tokens(&[keyword, LParen]).expr(condition).tokens(&[RParen])
    }

    fn statement(&mut self, kind: &StmtKind) {
        // The attributes of a declaration are among its specifiers.
        let own_start = match kind {
            StmtKind::Declaration(declaration) => declaration.span.start,
            StmtKind::Function(function) => function.span.start,
            StmtKind::Expr(id) => self.ast[*id].span.start,
            _ => self.end,
        };
        while self.pos < own_start && self.skip_annotations().pos < own_start && self.eat(Extension)
        {
        }
        match kind {
            StmtKind::Empty => self.tokens(&[Semicolon]),
            StmtKind::Expr(id) => self.expr(*id).tokens(&[Semicolon]),
            StmtKind::Declaration(declaration) => self.declaration(declaration),
            StmtKind::Function(function) => self.part(function.span, |this| {
                this.specifiers(&function.specifiers).declarator(&function.declarator);
                this.skip_annotations();
                this.list(&function.old_style_parameters, |this, each| _ = this.declaration(each));
                match function.body {
                    Some(body) => _ = this.stmt(body),
                    None => this.tokens(&[LBrace]).pos = function.span.end,
                }
            }),
            StmtKind::StaticAssert { span, condition, message } => self.part(*span, |this| {
                this.tokens(&[StaticAssert, LParen]).expr(*condition).eat(Comma);
                this.expr(*message).tokens(&[RParen, Semicolon]);
            }),
            StmtKind::Block { braces, items } => self.part(*braces, |this| {
                this.tokens(&[LBrace]).list(items, |this, &id| _ = this.stmt(id)).tokens(&[RBrace]);
            }),
            StmtKind::Labeled { labels, body } => {
                self.list(labels, Self::label).list(body.as_slice(), |this, &id| _ = this.stmt(id))
            }
            StmtKind::If { condition, then, otherwise } => {
                self.condition(If, *condition).stmt(*then);
                self.list(otherwise.as_slice(), |this, &id| _ = this.tokens(&[Else]).stmt(id))
            }
            StmtKind::Switch { value, body } => self.condition(Switch, *value).stmt(*body),
            StmtKind::While { condition, body } => self.condition(While, *condition).stmt(*body),
            StmtKind::DoWhile { body, condition } => {
                self.tokens(&[Do]).stmt(*body).condition(While, *condition).tokens(&[Semicolon])
            }
            StmtKind::For { init, condition, step, body } => {
                self.tokens(&[For, LParen]).stmt(*init).expr(*condition).tokens(&[Semicolon]);
                self.expr(*step).tokens(&[RParen]).stmt(*body)
            }
            StmtKind::Goto(label) => {
                self.tokens(&[Goto]).span(Span::token(*label)).tokens(&[Semicolon])
            }
            StmtKind::ComputedGoto(to) => self.tokens(&[Goto, Star]).expr(*to).tokens(&[Semicolon]),
            StmtKind::Break(label) => self.jump(Break, *label),
            StmtKind::Continue(label) => self.jump(Continue, *label),
            // The declaration stands inside the statement's own parentheses.
            StmtKind::Selection { declaration, statement } => {
                assert!(self.ast[*statement].span.encloses(self.ast[*declaration].span));
                self.span(self.ast[*statement].span)
            }
            StmtKind::Return(value) => self.tokens(&[Return]).expr(*value).tokens(&[Semicolon]),
            StmtKind::ReturnGoto(to) => self.tokens(&[Return, Goto]).expr(*to).tokens(&[Semicolon]),
            StmtKind::Defer(body) => self.tokens(&[Defer]).stmt(*body),
            StmtKind::LocalLabels(names) => {
                self.tokens(&[LocalLabel]);
                self.list(names, |this, &name| _ = this.span(Span::token(name)));
                self.tokens(&[Semicolon])
            }
            StmtKind::Asm { .. } => {
                self.tokens(&[Asm]).pos = self.end - 2;
                self.tokens(&[RParen, Semicolon])
            }
        };
    }

    fn jump(&mut self, keyword: TokenKind, label: Option<Pos>) -> &mut Self {
        self.tokens(&[keyword]);
        self.list(label.as_slice(), |this, &pos| _ = this.span(Span::token(pos)));
        self.tokens(&[Semicolon])
    }

    fn label(&mut self, label: &StmtLabel) {
        match *label {
            StmtLabel::Named(pos) | StmtLabel::Default(pos) => {
                self.skip_annotations().span(Span::token(pos))
            }
            StmtLabel::Case { keyword, value, last } => {
                self.skip_annotations().span(Span::token(keyword)).expr(value).eat(Ellipsis);
                self.expr(last)
            }
        };
        self.tokens(&[Colon]);
    }
}
