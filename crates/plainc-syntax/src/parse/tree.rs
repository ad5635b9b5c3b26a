//! The only module that sees tree-sitter. It copies a parse into a flat tree of token spans.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::{Duration, Instant};

use tree_sitter::{Language, LogType, ParseOptions, ParseState};

use super::text::Text;
use crate::{Span, with_stack};

macro_rules! grammar_names {
    ($(#[$doc:meta])* $name:ident { $($variant:ident $($spelling:literal)+,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(super) enum $name {
            $($variant,)*
            Other,
        }

        impl $name {
            const ALL: &[(&str, Self)] = &[$($(($spelling, Self::$variant),)+)*];

            fn named(name: Option<&str>) -> Self {
                let found = Self::ALL.iter().find(|&&(spelling, _)| Some(spelling) == name);
                found.map_or(Self::Other, |&(_, value)| value)
            }
        }
    };
}

grammar_names! {
    /// The grammar's named nodes. Those that the tokens can tell apart share a kind.
    Kind {
        Name "identifier" "field_identifier" "statement_identifier",
        TypeIdentifier "type_identifier",

        Declaration "declaration" "field_declaration",
        FunctionDefinition "function_definition",
        StaticAssertion "static_assert_declaration",
        ExtensionDeclaration "extension_declaration",
        LocalLabels "local_label_declaration",
        InitDeclarator "init_declarator",
        BitField "bitfield_clause",
        TypeName "type_descriptor",

        KeywordSpecifier "storage_class_specifier" "type_qualifier" "primitive_type",
        Alignas "alignas_qualifier",
        Tag "struct_specifier" "union_specifier" "enum_specifier",
        Members "field_declaration_list",
        Enumerators "enumerator_list",
        Typeof "typeof_specifier",
        Atomic "atomic_specifier",
        BitInt "bit_int_specifier",
        Attributes "attribute_specifier" "attribute_declaration" "ms_declspec_modifier",
        CallAs "convention_qualifier",
        ConventionKeyword "ms_call_modifier",

        PointerDeclarator "pointer_declarator" "abstract_pointer_declarator",
        ArrayDeclarator "array_declarator" "abstract_array_declarator",
        FunctionDeclarator "function_declarator" "abstract_function_declarator",
        AnnotatedDeclarator "attributed_declarator" "parenthesized_declarator"
            "abstract_parenthesized_declarator",
        Parameters "parameter_list",
        Ellipsis "variadic_parameter",

        InitializerList "initializer_list",
        DesignatedInitializer "initializer_pair",
        FieldDesignator "field_designator",

        Constant "number_literal" "self_expression",
        String "string_literal" "concatenated_string",
        Parenthesized "parenthesized_expression",
        Prefix "unary_expression" "pointer_expression" "extension_expression",
        Increment "update_expression",
        Binary "binary_expression" "assignment_expression" "comma_expression",
        Conditional "conditional_expression",
        Cast "cast_expression",
        Call "call_expression",
        Arguments "argument_list",
        Subscript "subscript_expression",
        Member "field_expression",
        Measure "sizeof_expression" "alignof_expression",
        CompoundLiteral "compound_literal_expression",
        Generic "generic_expression",
        Lambda "lambda_expression",
        BlockLiteral "block_expression",
        CaptureDefault "capture_default",
        LabelAddress "label_address_expression",
        Asm "gnu_asm_expression",
        AsmOutputs "gnu_asm_output_operand_list",
        AsmInputs "gnu_asm_input_operand_list",
        AsmLabels "gnu_asm_goto_list",

        Block "compound_statement",
        ExpressionStatement "expression_statement",
        AttributedStatement "attributed_statement",
        Labeled "labeled_statement" "case_statement",
        If "if_statement",
        ConditionClause "condition_clause",
        Switch "switch_statement",
        While "while_statement",
        Do "do_statement",
        For "for_statement",
        Goto "goto_statement",
        Break "break_statement",
        Continue "continue_statement",
        Return "return_statement",
        ReturnGoto "return_goto_statement",
        Defer "defer_statement",
    }
}

grammar_names! {
    /// What a node is to its parent.
    Field {
        Alternative "alternative",
        Base "base",
        Body "body",
        Condition "condition",
        Consequence "consequence",
        Declarator "declarator",
        Designator "designator",
        End "end",
        Initializer "initializer",
        Label "label",
        Name "name",
        Parameters "parameters",
        Prefix "prefix",
        Size "size",
        Type "type",
        Update "update",
        Value "value",
    }
}

/// The named nodes of a parse without errors, in preorder.
pub(super) struct Tree(Vec<Entry>);

struct Entry {
    kind: Kind,
    field: Field,
    span: Span,
    descendants: u32,
}

impl Tree {
    pub fn root(&self) -> Node<'_> {
        Node(&self.0)
    }
}

/// A node, followed by its descendants.
#[derive(Clone, Copy)]
pub(super) struct Node<'t>(&'t [Entry]);

impl<'t> Node<'t> {
    pub fn kind(self) -> Kind {
        self.0[0].kind
    }

    pub fn role(self) -> Field {
        self.0[0].field
    }

    pub fn span(self) -> Span {
        self.0[0].span
    }

    pub fn children(self) -> Children<'t> {
        Children(&self.0[1..])
    }

    pub fn field(self, field: Field) -> Option<Self> {
        self.children().find(|child| child.role() == field)
    }

    pub fn child_of_kind(self, kind: Kind) -> Option<Self> {
        self.children().find(|child| child.kind() == kind)
    }

    /// The first `N` children, which the grammar guarantees.
    pub fn parts<const N: usize>(self) -> [Self; N] {
        let mut children = self.children();
        std::array::from_fn(|_| children.next().expect("the grammar requires this child"))
    }

    /// A field that the grammar guarantees.
    pub fn required(self, field: Field) -> Self {
        self.field(field).expect("the grammar requires this field")
    }
}

#[derive(Clone)]
pub(super) struct Children<'t>(&'t [Entry]);

impl<'t> Children<'t> {
    pub fn next_if(&mut self, accept: impl FnOnce(Node<'t>) -> bool) -> Option<Node<'t>> {
        self.clone().next().filter(|&node| accept(node)).and_then(|_| self.next())
    }
}

impl<'t> Iterator for Children<'t> {
    type Item = Node<'t>;

    fn next(&mut self) -> Option<Node<'t>> {
        let (subtree, rest) = self.0.split_at(self.0.first()?.descendants as usize + 1);
        self.0 = rest;
        Some(Node(subtree))
    }
}

/// Several times what a correct text takes on a slow machine.
const PATIENCE_PER_TOKEN: Duration = Duration::from_micros(16);
/// In a parallel build, a process may wait this long for a core.
const PATIENCE: Duration = Duration::from_millis(50);

/// What the log has told so far.
#[derive(Default)]
struct Progress {
    row: AtomicUsize,
    has_failed: AtomicBool,
}

pub(super) struct Parser {
    parser: tree_sitter::Parser,
    /// By tree-sitter's ids; `None` for an anonymous node.
    kinds: Vec<Option<Kind>>,
    fields: Vec<Field>,
}

impl Parser {
    pub fn new() -> Self {
        let language = Language::new(tree_sitter_plainc::LANGUAGE);
        let mut parser = tree_sitter::Parser::new();
        parser.set_language(&language).expect("the grammar was generated for this tree-sitter");
        let kind = |id| {
            language.node_kind_is_named(id).then(|| Kind::named(language.node_kind_for_id(id)))
        };
        let field = |id| Field::named(language.field_name_for_id(id));
        Self {
            parser,
            kinds: (0..language.node_kind_count() as u16).map(kind).collect(),
            fields: (0..=language.field_count() as u16).map(field).collect(),
        }
    }

    /// Gives `None` if the text has a syntax error.
    ///
    /// tree-sitter cannot be told to stop at the first error, and recovering from many takes it
    /// quadratic time. So a parse that runs late is done again, watched. The result is the same.
    pub fn parse(&mut self, text: &Text) -> Option<Tree> {
        let deadline = Instant::now() + PATIENCE + PATIENCE_PER_TOKEN * text.origins.len() as u32;
        let tree = self.run(&text.bytes, || Instant::now() > deadline);
        let tree = tree.or_else(|| self.run_watched(&text.bytes).0)?;
        (!tree.root_node().has_error()).then(|| self.flatten(&tree, text))
    }

    /// How many tokens at the start of `text` can begin a correct one.
    pub fn viable_tokens(&mut self, text: &[u8]) -> usize {
        self.run_watched(text).1
    }

    /// Stops soon after the first error, and also returns the number of tokens before it.
    ///
    /// A tree shows how tree-sitter recovered, not where it failed. Only its log tells that, and
    /// logging makes it several times slower.
    fn run_watched(&mut self, text: &[u8]) -> (Option<tree_sitter::Tree>, usize) {
        let progress = Arc::new(Progress::default());
        let shared = Arc::clone(&progress);
        self.parser.set_logger(Some(Box::new(move |kind, message| {
            if kind == LogType::Parse && !shared.has_failed.load(Relaxed) {
                shared.row.fetch_max(row_being_processed(message).unwrap_or(0), Relaxed);
                shared.has_failed.store(message.starts_with("resume version"), Relaxed);
            }
        })));
        let tree = self.run(text, || progress.has_failed.load(Relaxed));
        self.parser.set_logger(None);
        (tree, progress.row.load(Relaxed))
    }

    fn run(&mut self, text: &[u8], give_up: impl Fn() -> bool) -> Option<tree_sitter::Tree> {
        let mut check = |_: &ParseState| {
            if give_up() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let options = ParseOptions::new().progress_callback(&mut check);
        let mut read = |offset: usize, _| text.get(offset..).unwrap_or_default();
        // Otherwise a parse that was given up would go on.
        self.parser.reset();
        with_stack(|| self.parser.parse_with_options(&mut read, None, Some(options)))
    }

    fn flatten(&self, tree: &tree_sitter::Tree, text: &Text) -> Tree {
        let origin = |point: tree_sitter::Point| text.origins[point.row - 1];
        let mut entries: Vec<Entry> = Vec::with_capacity(text.origins.len());
        let mut ancestors = Vec::new();
        let mut cursor = tree.walk();
        loop {
            let node = cursor.node();
            if let Some(kind) = self.kinds[usize::from(node.kind_id())] {
                let field = self.fields[cursor.field_id().map_or(0, |id| usize::from(id.get()))];
                let span =
                    Span::new(origin(node.start_position()), origin(node.end_position()) + 1);
                entries.push(Entry { kind, field, span, descendants: 0 });
                if cursor.goto_first_child() {
                    ancestors.push(entries.len() - 1);
                    continue;
                }
            }
            while !cursor.goto_next_sibling() {
                let Some(parent) = ancestors.pop() else { return Tree(entries) };
                entries[parent].descendants = (entries.len() - parent - 1) as u32;
                cursor.goto_parent();
            }
        }
    }
}

/// The row in `process version:0, version_count:1, state:7, row:3, col:2`.
fn row_being_processed(message: &str) -> Option<usize> {
    let (_, rest) = message.strip_prefix("process version")?.split_once("row:")?;
    rest.split_once(',')?.0.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_is_in_the_grammar() {
        let language = Language::new(tree_sitter_plainc::LANGUAGE);
        for (name, _) in Kind::ALL {
            assert_ne!(language.id_for_node_kind(name, true), 0, "{name}");
        }
        for (name, _) in Field::ALL {
            assert!(language.field_id_for_name(name).is_some(), "{name}");
        }
    }
}
