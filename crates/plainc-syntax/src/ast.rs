//! The syntax tree of the items that were parsed.
//!
//! Typedef names are already told from other identifiers. Names, keywords and operators are
//! token positions; every span covers exactly the tokens of its construct. Expressions and
//! statements live in arenas, so dropping a long chain does not recurse.

use std::ops::Index;

use rustc_hash::FxHashMap;

use crate::{Name, Pos, Pragma, Span, TokenKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ExprId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StmtId(pub u32);

#[derive(Debug, Default)]
pub struct Ast {
    /// In source order.
    pub items: Vec<Item>,
    pub exprs: Vec<Expr>,
    pub stmts: Vec<Stmt>,
    /// Empty if no item is marked. They need not be among `items`.
    pub inline_definitions: Vec<InlineDefinition>,
    /// Those of the marked items, in source order.
    pub pragmas: Vec<Pragma>,
    /// Those of their operands that are expressions, by their first tokens.
    pub pragma_operands: FxHashMap<Pos, ExprId>,
    /// Within `[=]` lambdas, each name of an object in an expression and the token that declares it.
    pub declarations_of_uses: Vec<(Pos, Pos)>,
}

/// A function defined outside the system headers, whose every file-scope declaration has `inline`
/// and neither `static` nor `extern`.
#[derive(Debug)]
pub struct InlineDefinition {
    pub name: Name,
    /// With the braces.
    pub body: Span,
    /// The `inline` keyword of each declaration, the definition included.
    pub declarations: Vec<Pos>,
}

impl Index<ExprId> for Ast {
    type Output = Expr;
    fn index(&self, id: ExprId) -> &Expr {
        &self.exprs[id.0 as usize]
    }
}

impl Index<StmtId> for Ast {
    type Output = Stmt;
    fn index(&self, id: StmtId) -> &Stmt {
        &self.stmts[id.0 as usize]
    }
}

/// A top-level declaration or definition.
#[derive(Debug)]
pub struct Item {
    pub span: Span,
    /// It may need lowering. The other items are here because a marked one names them.
    pub marked: bool,
    pub kind: ItemKind,
}

#[derive(Debug)]
pub enum ItemKind {
    /// A `Declaration`, `Function`, `StaticAssert`, `Asm` or `Empty` statement.
    Parsed(StmtId),
    /// It could not be parsed. These are the ordinary names and the tags that it seems to declare.
    Opaque { names: Vec<Pos>, tags: Vec<Pos> },
}

// Declarations

#[derive(Debug)]
pub struct Declaration {
    /// Without a leading `__extension__`; with the semicolon.
    pub span: Span,
    pub specifiers: Specifiers,
    pub declarators: Vec<InitDeclarator>,
}

#[derive(Debug)]
pub struct InitDeclarator {
    /// From the first token after the specifiers or the comma, up to the next comma or semicolon.
    pub span: Span,
    pub declarator: Declarator,
    /// GNU attributes before the declarator (after a comma), and after it or its width.
    pub attributes: Vec<Attribute>,
    /// `asm("name")`
    pub asm_label: Option<Span>,
    /// The width of a bit-field.
    pub width: Option<ExprId>,
    pub initializer: Option<Initializer>,
}

#[derive(Debug)]
pub struct FunctionDefinition {
    /// Without a leading `__extension__`.
    pub span: Span,
    pub specifiers: Specifiers,
    pub declarator: Declarator,
    /// GNU attributes between the declarator and the body.
    pub attributes: Vec<Attribute>,
    /// The parameter declarations of a definition with an identifier list.
    pub old_style_parameters: Vec<Declaration>,
    /// A `Block`, or `None` where the body of an unmarked item was skipped.
    pub body: Option<StmtId>,
}

/// Declaration specifiers. They are empty in a definition with implicit `int`.
#[derive(Debug, Default)]
pub struct Specifiers {
    /// With the leading `[[attributes]]` of the declaration.
    pub span: Span,
    /// Every specifier that is one keyword: storage classes, qualifiers, function specifiers,
    /// `auto`, `__auto_type`, and basic types such as `unsigned`, `_Complex` and `_Float32`.
    pub keywords: Vec<Pos>,
    pub ty: Option<TypeSpecifier>,
    /// Those that are not part of a structure, union or enumeration specifier.
    pub attributes: Vec<Attribute>,
    pub alignments: Vec<TypeOrExpr>,
    pub conventions: Vec<CallAs>,
}

#[derive(Debug)]
pub enum TypeSpecifier {
    Typedef(Pos),
    Tag(Box<TagSpecifier>),
    /// `typeof` or `typeof_unqual`; the span's first token tells which.
    Typeof {
        span: Span,
        operand: TypeOrExpr,
    },
    Atomic(Box<TypeName>),
    BitInt {
        span: Span,
        width: ExprId,
    },
}

#[derive(Debug)]
pub enum TypeOrExpr {
    Type(Box<TypeName>),
    Expr(ExprId),
}

/// `_Call_as(value)`
#[derive(Debug)]
pub struct CallAs {
    pub span: Span,
    pub value: ExprId,
}

/// A structure, union or enumeration specifier; the span's first token tells which.
#[derive(Debug)]
pub struct TagSpecifier {
    /// With the GNU attributes right after the closing brace.
    pub span: Span,
    pub name: Option<Pos>,
    /// Those after the keyword and those right after the closing brace.
    pub attributes: Vec<Attribute>,
    /// `enum E : type`
    pub underlying: Option<Specifiers>,
    pub body: Option<TagBody>,
}

#[derive(Debug)]
pub struct TagBody {
    pub braces: Span,
    /// Of a structure or union: `Declaration`, `StaticAssert` and `Empty` statements.
    pub members: Vec<StmtId>,
    pub enumerators: Vec<Enumerator>,
}

#[derive(Debug)]
pub struct Enumerator {
    pub name: Pos,
    pub value: Option<ExprId>,
}

/// One attribute of a `[[...]]`, `__attribute__((...))` or `__declspec(...)` list.
#[derive(Debug)]
pub struct Attribute {
    /// From its prefix or name to the end of its arguments.
    pub span: Span,
    /// Written in `[[...]]`.
    pub standard: bool,
    /// `gnu` in `[[gnu::packed]]`
    pub prefix: Option<Pos>,
    pub name: Pos,
    /// Empty unless all are expressions or type names. A bare word such as `printf` in
    /// `format(printf, 1, 2)` is an `Identifier`.
    pub arguments: Vec<TypeOrExpr>,
}

/// A declarator, abstract or not.
#[derive(Debug, Default)]
pub struct Declarator {
    /// Empty, at the place where it would stand, if there are no tokens.
    pub span: Span,
    pub name: Option<Pos>,
    /// The position of the name, or of the token before which a name would go.
    pub name_place: Pos,
    /// From the name outwards: `*a[3]` gives the array, then the pointer.
    pub derivations: Vec<Derivation>,
}

#[derive(Debug)]
pub enum Derivation {
    Pointer {
        /// clang's `^`.
        block: bool,
        /// Qualifier keywords.
        qualifiers: Vec<Pos>,
        attributes: Vec<Attribute>,
        conventions: Vec<CallAs>,
    },
    Array {
        brackets: Span,
        /// Qualifier keywords and `static`.
        qualifiers: Vec<Pos>,
        length: ArrayLength,
    },
    Function(Parameters),
    /// Annotations on what is derived so far, from the name outwards: `[[...]]` after the name or
    /// a suffix, and what opens a parenthesised declarator, as in `(_Call_as(1) *f)`.
    Annotated {
        attributes: Vec<Attribute>,
        conventions: Vec<CallAs>,
    },
}

#[derive(Clone, Copy, Debug)]
pub enum ArrayLength {
    Omitted,
    /// `[*]`
    Star,
    Expr(ExprId),
}

#[derive(Debug, Default)]
pub struct Parameters {
    pub parentheses: Span,
    /// `(void)` is one parameter, and `()` none.
    pub list: Vec<Parameter>,
    pub variadic: bool,
    /// The identifier list of an old-style definition.
    pub identifiers: Vec<Pos>,
}

#[derive(Debug)]
pub struct Parameter {
    pub span: Span,
    pub specifiers: Specifiers,
    pub declarator: Declarator,
    /// GNU attributes after the declarator.
    pub attributes: Vec<Attribute>,
}

#[derive(Debug)]
pub struct TypeName {
    pub span: Span,
    /// In a compound literal they may hold storage classes.
    pub specifiers: Specifiers,
    pub declarator: Declarator,
}

#[derive(Debug)]
pub enum Initializer {
    Expr(ExprId),
    List(Box<InitializerList>),
}

#[derive(Debug)]
pub struct InitializerList {
    pub braces: Span,
    /// The `base` of a functional update, `{ base; ... }`.
    pub base: Option<ExprId>,
    pub entries: Vec<InitializerEntry>,
}

#[derive(Debug)]
pub struct InitializerEntry {
    pub designators: Vec<Designator>,
    pub value: Initializer,
}

#[derive(Clone, Copy, Debug)]
pub enum Designator {
    /// `.name`, or the old GNU `name:`
    Member(Pos),
    Index(ExprId),
    /// `[first ... last]`
    Range(ExprId, ExprId),
}

// Expressions

#[derive(Debug)]
pub struct Expr {
    pub span: Span,
    pub kind: ExprKind,
}

#[derive(Debug)]
pub enum ExprKind {
    Identifier,
    Number,
    Character,
    /// One or more adjacent string literals.
    String,
    True,
    False,
    Nullptr,
    SelfFunction,
    Parenthesized(ExprId),
    /// `& * + - ~ ! ++ --`, `__extension__`, `__real__` or `__imag__`.
    Prefix(TokenKind, ExprId),
    /// `++` or `--`
    Postfix(TokenKind, ExprId),
    /// Every infix operator, the assignments and the comma too.
    Binary(TokenKind, ExprId, ExprId),
    /// `then` is absent in GNU's `a ?: b`.
    Conditional {
        condition: ExprId,
        then: Option<ExprId>,
        otherwise: ExprId,
    },
    Cast(Box<TypeName>, ExprId),
    Call {
        callee: ExprId,
        arguments: Vec<ExprId>,
    },
    Subscript(ExprId, ExprId),
    /// The member's name is the last token.
    Member {
        base: ExprId,
        arrow: bool,
    },
    /// `sizeof`, `alignof`, `__alignof__` or `_Countof`; the first token tells which.
    Measure(TypeOrExpr),
    CompoundLiteral(Box<TypeName>, Box<InitializerList>),
    Generic {
        control: TypeOrExpr,
        associations: Vec<Association>,
    },
    Lambda(Box<Lambda>),
    Block(Box<BlockLiteral>),
    /// `({ ... })`; holds a `Block`.
    Statement(StmtId),
    /// `&&label`
    LabelAddress,
    /// `__builtin_offsetof(type, a.b[1])`
    Offsetof(Box<TypeName>, Vec<Designator>),
    /// A call with at least one type among its arguments, such as `__builtin_va_arg(ap, int)`.
    /// The builtin's name is the first token.
    TypeBuiltin(Vec<TypeOrExpr>),
}

#[derive(Debug)]
pub struct Association {
    /// `None` for `default`.
    pub ty: Option<TypeName>,
    pub value: ExprId,
}

#[derive(Debug)]
pub struct Lambda {
    pub brackets: Span,
    /// The position of a leading `=` or lone `&`.
    pub default: Option<Pos>,
    pub captures: Vec<Capture>,
    pub parameters: Option<Parameters>,
    pub attributes: Vec<Attribute>,
    /// The type after `->`.
    pub result: Option<TypeName>,
    /// A `Block`.
    pub body: StmtId,
}

/// One of clang's blocks. At most one of `parameters` and `ty` is present.
#[derive(Debug)]
pub struct BlockLiteral {
    pub parameters: Option<Parameters>,
    /// Its function type, or just its result.
    pub ty: Option<TypeName>,
    /// A `Block`.
    pub body: StmtId,
}

#[derive(Debug)]
pub struct Capture {
    pub span: Span,
    pub name: Pos,
    pub by_lvalue: bool,
    pub initializer: Option<ExprId>,
}

// Statements

#[derive(Debug)]
pub struct Stmt {
    /// With leading attributes and `__extension__`, and the closing semicolon.
    pub span: Span,
    pub kind: StmtKind,
}

#[derive(Debug)]
pub enum StmtKind {
    /// `;`, alone or after attributes.
    Empty,
    Expr(ExprId),
    Declaration(Box<Declaration>),
    Function(Box<FunctionDefinition>),
    /// The span starts at the keyword, after any `__extension__`.
    StaticAssert {
        span: Span,
        condition: ExprId,
        message: Option<ExprId>,
    },
    Block {
        braces: Span,
        items: Vec<StmtId>,
    },
    /// All the labels in a row, and the statement or declaration after them, if any.
    Labeled {
        labels: Vec<StmtLabel>,
        body: Option<StmtId>,
    },
    If {
        condition: ExprId,
        then: StmtId,
        otherwise: Option<StmtId>,
    },
    Switch {
        value: ExprId,
        body: StmtId,
    },
    /// C2y's `if (declaration; condition)`: `statement` is the `If` or `Switch`. Where it has no
    /// condition of its own, the declared name stands for one.
    Selection {
        declaration: StmtId,
        statement: StmtId,
    },
    While {
        condition: ExprId,
        body: StmtId,
    },
    DoWhile {
        body: StmtId,
        condition: ExprId,
    },
    /// `init` is an `Empty`, `Expr`, `Declaration` or `StaticAssert` statement.
    For {
        init: StmtId,
        condition: Option<ExprId>,
        step: Option<ExprId>,
        body: StmtId,
    },
    Goto(Pos),
    ComputedGoto(ExprId),
    /// With the label of C2y's named loops.
    Break(Option<Pos>),
    Continue(Option<Pos>),
    Return(Option<ExprId>),
    ReturnGoto(ExprId),
    Asm {
        outputs: Vec<ExprId>,
        inputs: Vec<ExprId>,
        labels: Vec<Pos>,
    },
    /// `__label__ a, b;`
    LocalLabels(Vec<Pos>),
    Defer(StmtId),
}

#[derive(Clone, Copy, Debug)]
pub enum StmtLabel {
    Named(Pos),
    /// `last` is present in GNU's `case 1 ... 5`.
    Case {
        keyword: Pos,
        value: ExprId,
        last: Option<ExprId>,
    },
    Default(Pos),
}
