/**
 * @file tree-sitter-c, extended with C23, GNU C and the papers that plainc implements.
 *
 * The grammar reads two kinds of text. In a user's file a word is an `identifier`, and the parser
 * guesses whether it names a type. plainc instead writes the `RESOLVED` tokens, which leave
 * nothing to guess and shut out the rules that exist only to tolerate macros.
 */

const C = require('tree-sitter-c/grammar');
const {respell, reservedWords} = require('./spellings');

const {PREC, commaSep, commaSep1} = C;

const RESOLVED = {
  _resolved_type: _ => '@t',
  _resolved_name: _ => '@n',
  // The `int` that `main() {}` leaves out.
  _implied_int: _ => '@i',
  // Opens the parameter declarations of `int f(a) int a; {}`.
  _implied_old_style: _ => '@o',

  _name: $ => choice($.identifier, alias($._resolved_name, $.identifier)),
  _type_identifier: $ => nameAs($, $.type_identifier),
  _field_identifier: $ => nameAs($, $.field_identifier),
  _statement_identifier: $ => nameAs($, $.statement_identifier),
};

// N2638 and N3266 4.3
const LAMBDAS = {
  lambda_expression: $ => seq(
    field('captures', $.capture_list),
    optional(field('parameters', $.parameter_list)),
    optional($._annotations),
    optional(seq('->', field('type', alias($._result_type, $.type_descriptor)))),
    field('body', $.compound_statement),
  ),
  // A type name that defines no tag, so that a `{` after it opens the body.
  _result_type: $ => seq(
    repeat($._result_modifier),
    field('type', choice(
      alias($._struct_reference, $.struct_specifier),
      alias($._union_reference, $.union_specifier),
      alias($._enum_reference, $.enum_specifier),
      $.typeof_specifier,
      $.atomic_specifier,
      alias($.identifier, $.type_identifier),
      $._further_type,
    )),
    repeat(choice($._result_modifier, field('type', $._further_type))),
    field('declarator', optional($._abstract_declarator)),
  ),
  _result_modifier: $ => choice($.type_qualifier, $._annotation),
  _struct_reference: $ => seq('struct', field('name', $._type_identifier)),
  _union_reference: $ => seq('union', field('name', $._type_identifier)),
  _enum_reference: $ => seq('enum', field('name', $._type_identifier)),
  capture_list: $ => seq(
    '[',
    optional(seq(choice($.capture_default, $.capture), repeat(seq(',', $.capture)))),
    ']',
  ),
  capture_default: _ => choice('=', '&'),
  capture: $ => choice(
    seq('&', field('name', $._name)),
    seq(field('name', $._name), optional(seq('=', field('value', $.expression)))),
  ),
};

// The rest of N3266. N3884's local functions need no rule: a block may hold a definition.
const GENERALIZED_CALLS = {
  self_expression: _ => '_Self',
  convention_qualifier: $ => seq('_Call_as', '(', $.expression, ')'),
  return_goto_statement: $ => seq('return', 'goto', $._full_expression, ';'),
  initializer_list: $ => seq(
    '{',
    optional(seq(field('base', $.expression), ';')),
    optional(seq(commaSep1(choice($.initializer_pair, $._initializer)), optional(','))),
    '}',
  ),
};

// Specifiers come in any order, and may hold no type: `auto x = 1`, `static f()`.
const SPECIFIERS = {
  _declaration_specifiers: $ => prec.right(seq(
    optional($._annotations),
    choice($._type_and_rest, $._modifiers_and_rest),
  )),
  _modifiers_and_rest: $ => seq(
    $._modifier,
    repeat(choice($._modifier, $._annotation)),
    optional(prec.dynamic(1, $._type_and_rest)),
  ),
  _type_and_rest: $ => prec.right(seq(
    field('type', $.type_specifier),
    repeat(choice($._modifier, $._annotation, field('type', $._further_type))),
  )),
  _further_type: $ => choice(
    $.primitive_type,
    $.bit_int_specifier,
    alias($._resolved_type, $.type_identifier),
  ),
  _modifier: $ =>
    choice($.storage_class_specifier, $.type_qualifier, $.alignas_qualifier, $._implied_int),

  storage_class_specifier: _ => choice(
    'typedef', 'extern', 'static', 'auto', 'register', '_Thread_local', 'constexpr',
    '__inline__', '_Noreturn',
  ),
  type_qualifier: _ => choice('const', 'volatile', '__restrict__', '_Atomic', '_Nonnull'),
  alignas_qualifier: $ => seq('_Alignas', '(', $._type_or_expression, ')'),

  type_specifier: $ => choice(
    $.struct_specifier,
    $.union_specifier,
    $.enum_specifier,
    $.typeof_specifier,
    $.atomic_specifier,
    $.macro_type_specifier,
    alias($.identifier, $.type_identifier),
    $._further_type,
  ),
  primitive_type: _ => token(choice(
    'void', 'char', 'short', 'int', 'long', 'float', 'double', 'signed', 'unsigned', 'bool',
    '_Bool', '_Complex', '__complex', '__complex__', '__signed', '__signed__', '__int128',
    '__auto_type', '__float80', '__float128', '__fp16', '__bf16', '__ibm128',
    /_Float(16|32|64|128)x?/, /_Decimal(32|64|128)/,
  )),
  typeof_specifier: $ => seq(
    choice('__typeof__', '__typeof_unqual__'),
    '(',
    choice($._type_or_expression, $.comma_expression),
    ')',
  ),
  atomic_specifier: $ => prec(1, seq('_Atomic', '(', $.type_descriptor, ')')),
  bit_int_specifier: $ => seq('_BitInt', '(', $.expression, ')'),

  struct_specifier: $ => record($, 'struct'),
  union_specifier: $ => record($, 'union'),
  _field_declaration_list_item: ($, original) => choice(
    original,
    $.static_assert_declaration,
    alias($._extension_member, $.extension_declaration),
    ';',
  ),
  _extension_member: $ => seq('__extension__', choice(
    $.field_declaration,
    $.static_assert_declaration,
    alias($._extension_member, $.extension_declaration),
  )),
  field_declaration: $ =>
    seq($._declaration_specifiers, optional(declaratorList($, $._member_declarator)), ';'),
  _member_declarator: $ => seq(
    choice(seq(field('declarator', $._declarator), optional($.bitfield_clause)), $.bitfield_clause),
    repeat($.attribute_specifier),
  ),

  enum_specifier: $ => seq(
    'enum',
    optional($._annotations),
    choice(
      seq(field('name', $._type_identifier), optional($._enum_base)),
      seq(optional(field('name', $._type_identifier)), optional($._enum_base), $._enum_body),
    ),
  ),
  _enum_base: $ => seq(
    ':',
    field('underlying_type', alias($._declaration_specifiers, $.type_descriptor)),
  ),
  _enum_body: $ => prec.right(seq(field('body', $.enumerator_list), repeat($.attribute_specifier))),
  enumerator: $ => seq(
    field('name', $._name),
    optional($._annotations),
    optional(seq('=', field('value', $.expression))),
  ),
};

const ATTRIBUTES = {
  _annotations: $ => prec.right(repeat1($._annotation)),
  _annotation: $ => choice(
    $.attribute_specifier,
    $.attribute_declaration,
    $.ms_declspec_modifier,
    $.ms_call_modifier,
    $.convention_qualifier,
  ),
  attribute_specifier: $ => seq('__attribute__', '(', '(', optional($._attribute_list), ')', ')'),
  attribute_declaration: $ => seq('[[', optional($._attribute_list), ']', ']'),
  ms_declspec_modifier: $ => seq('__declspec', '(', optional($._attribute_list), ')'),
  _attribute_list: $ => repeat1(choice($.attribute, ',')),
  attribute: $ => seq(
    optional(seq(field('prefix', $._attribute_word), '::')),
    field('name', $._attribute_word),
    optional($.argument_list),
  ),
  _attribute_word: $ =>
    choice(reserved('none', $.identifier), alias($._resolved_name, $.identifier)),
};

// One kind of declarator serves objects, members and typedefs, which keeps the tables small.
const DECLARATIONS = {
  _top_level_item: $ => $._block_item,
  _block_item: $ => choice(
    $._any_declaration,
    $.statement,
    $.linkage_specification,
    $.local_label_declaration,
    $.preproc_if,
    $.preproc_ifdef,
    $.preproc_include,
    $.preproc_def,
    $.preproc_function_def,
    $.preproc_call,
  ),
  _any_declaration: $ => choice(
    $.declaration,
    $.function_definition,
    alias($._old_style_function_definition, $.function_definition),
    alias($._untyped_function_definition, $.function_definition),
    $.static_assert_declaration,
    $.extension_declaration,
  ),
  extension_declaration: $ => seq('__extension__', $._any_declaration),
  local_label_declaration: $ => seq('__label__', commaSep1($._statement_identifier), ';'),
  static_assert_declaration: $ => seq(
    '_Static_assert',
    '(',
    field('condition', $.expression),
    optional(seq(',', field('message', $.expression))),
    ')',
    ';',
  ),

  declaration: $ => choice(
    prec.dynamic(-1, seq($._declaration_specifiers, ';')),
    seq($._declaration_specifiers, declaratorList($, $._init_declarator), ';'),
  ),
  _init_declarator: $ => choice($._suffixed_declarator, field('declarator', $.init_declarator)),
  init_declarator: $ => seq($._suffixed_declarator, '=', field('value', $._initializer)),
  _suffixed_declarator: $ => seq(
    field('declarator', $._declarator),
    repeat(choice($.attribute_specifier, $.gnu_asm_expression)),
  ),
  _initializer: $ => choice($.expression, $.initializer_list),

  function_definition: $ => seq(
    $._declaration_specifiers,
    $._suffixed_declarator,
    optional(seq($._implied_old_style, repeat1($.declaration))),
    field('body', $.compound_statement),
  ),
  _old_style_function_definition: $ => seq(
    $._declaration_specifiers,
    field('declarator', $._old_style_declarator),
    repeat1($.declaration),
    field('body', $.compound_statement),
  ),
  _old_style_declarator: $ => choice(
    alias($._old_style_function_declarator, $.function_declarator),
    alias($._old_style_pointer_declarator, $.pointer_declarator),
  ),
  _old_style_pointer_declarator: $ => seq($._pointer, field('declarator', $._old_style_declarator)),
  _old_style_function_declarator: (_, original) => prec(1, original),
  _old_style_parameter_list: $ => seq('(', commaSep1($.identifier), ')'),
  // `main() {}`, and macros such as `TEST(name) {}`.
  _untyped_function_definition: $ => seq(
    field('declarator', $.identifier),
    field('parameters', $.argument_list),
    field('body', $.compound_statement),
  ),

  _declarator: ($, original) => choice(original, alias($._resolved_name, $.identifier)),
  _abstract_declarator: ($, original) => choice(
    original,
    alias($._abstract_attributed_declarator, $.attributed_declarator),
  ),
  _pointer: $ => prec.right(seq(choice('*', '^'), repeat(choice($.type_qualifier, $._annotation)))),
  pointer_declarator: $ => prec.dynamic(1, seq($._pointer, field('declarator', $._declarator))),
  abstract_pointer_declarator: $ => prec.right(
    seq($._pointer, field('declarator', optional($._abstract_declarator))),
  ),
  parenthesized_declarator: $ => prec.dynamic(
    PREC.PAREN_DECLARATOR,
    seq('(', optional($._annotations), field('declarator', $._declarator), ')'),
  ),
  abstract_parenthesized_declarator: $ =>
    seq('(', optional($._annotations), field('declarator', $._abstract_declarator), ')'),
  attributed_declarator: $ =>
    prec(1, seq(field('declarator', $._declarator), $.attribute_declaration)),
  _abstract_attributed_declarator: $ =>
    prec(1, seq(field('declarator', $._abstract_declarator), $.attribute_declaration)),
  function_declarator: $ => prec.right(1, seq(
    field('declarator', $._declarator),
    field('parameters', choice($.parameter_list, alias($._identifier_list, $.parameter_list))),
    // Macros such as `__THROW`.
    repeat(choice($.identifier, alias($.preproc_call_expression, $.call_expression))),
  )),
  array_declarator: $ => prec(1, seq(field('declarator', $._declarator), $._array_suffix)),
  abstract_array_declarator: $ =>
    prec(1, seq(field('declarator', optional($._abstract_declarator)), $._array_suffix)),
  _array_suffix: $ => prec(1, seq(
    '[',
    repeat(choice(
      $.type_qualifier,
      $.attribute_specifier,
      alias('static', $.storage_class_specifier),
    )),
    field('size', optional(choice($.expression, '*'))),
    ']',
  )),

  parameter_list: $ => seq(
    '(',
    optional(choice(
      $.variadic_parameter,
      seq(commaSep1($.parameter_declaration), optional(seq(',', $.variadic_parameter))),
    )),
    ')',
  ),
  // Never in an abstract declarator: the parameter `int (x)` is no function.
  _identifier_list: $ => seq('(', commaSep1(alias($._resolved_name, $.identifier)), ')'),
  parameter_declaration: $ => seq(
    $._declaration_specifiers,
    optional(seq(
      // Guess that `auto x` has a name, rather than a type.
      field('declarator', choice(prec.dynamic(2, $._declarator), $._abstract_declarator)),
      repeat($.attribute_specifier),
    )),
  ),
  type_descriptor: $ =>
    seq($._declaration_specifiers, field('declarator', optional($._abstract_declarator))),

  // GNU C also has `name: value`, and `[index] value` without the `=`.
  initializer_pair: ($, original) => choice(
    original,
    prec.dynamic(-1, seq(
      field('designator', $.subscript_designator),
      field('value', $._initializer),
    )),
  ),
};

const STATEMENTS = {
  _non_case_statement: ($, original) =>
    choice(original, $.return_goto_statement, $.defer_statement),
  attributed_statement: $ => seq($._annotations, $.statement),
  labeled_statement: $ => labeled($, field('label', choice(
    $._statement_identifier,
    alias('defer', $.statement_identifier),
  ))),
  // A label owns only the next item: in `if (a) case 1: b; c;`, `c` is outside the `if`.
  case_statement: $ => labeled($, choice(
    seq('case', field('value', $.expression), optional(seq('...', field('end', $.expression)))),
    'default',
  )),
  _for_statement_body: $ => seq(
    field('initializer', choice(
      $.declaration,
      $.static_assert_declaration,
      $.extension_declaration,
      $.expression_statement,
    )),
    field('condition', optional($._full_expression)),
    ';',
    field('update', optional($._full_expression)),
  ),
  goto_statement: ($, original) =>
    choice(original, seq('goto', '*', field('value', $._full_expression), ';')),
  // `defer` is a macro of <stddefer.h>, and stays a name wherever that reading fits.
  defer_statement: $ => choice(
    seq('_Defer', field('body', $.statement)),
    prec.dynamic(-1, seq('defer', field('body', $.statement))),
  ),

  gnu_asm_expression: $ => seq(
    '__asm__',
    repeat($.gnu_asm_qualifier),
    '(',
    field('assembly_code', choice($._string, $.parenthesized_expression)),
    optional(seq(
      field('output_operands', $.gnu_asm_output_operand_list),
      optional(seq(
        field('input_operands', $.gnu_asm_input_operand_list),
        optional(seq(
          field('clobbers', $.gnu_asm_clobber_list),
          optional(field('goto_labels', $.gnu_asm_goto_list)),
        )),
      )),
    )),
    ')',
  ),
  gnu_asm_qualifier: _ => choice('volatile', '__inline__', 'goto'),
  gnu_asm_output_operand: $ => $._asm_operand,
  gnu_asm_input_operand: $ => $._asm_operand,
  _asm_operand: $ => seq(
    optional(seq('[', field('symbol', $._name), ']')),
    field('constraint', $._string),
    '(',
    field('value', $._full_expression),
    ')',
  ),
  gnu_asm_goto_list: $ => seq(':', commaSep(field('label', $._statement_identifier))),
};

const EXPRESSIONS = {
  _expression_not_binary: ($, original) => choice(
    // A call takes types as arguments, which covers `offsetof`.
    ...original.members.filter(member => member.name !== 'offsetof_expression'),
    alias($._resolved_name, $.identifier),
    alias('defer', $.identifier),
    $.lambda_expression,
    $.block_expression,
    $.self_expression,
    $.label_address_expression,
  ),
  _full_expression: $ => choice($.expression, $.comma_expression),
  _type_or_expression: $ => choice($.expression, prec.dynamic(-1, $.type_descriptor)),

  // These differ from the inherited rules in how they group.
  comma_expression: $ => seq(field('left', $._full_expression), ',', field('right', $.expression)),
  _assignment_left_expression: $ => $.expression,
  update_expression: $ => {
    const argument = field('argument', $.expression);
    const operator = field('operator', choice('--', '++'));
    const prefix = prec(PREC.UNARY, seq(operator, argument));
    return choice(prefix, prec(PREC.CALL, seq(argument, operator)));
  },
  extension_expression: $ =>
    prec(PREC.UNARY, seq('__extension__', field('argument', $.expression))),

  unary_expression: ($, original) => choice(
    original,
    prec(PREC.UNARY, seq(
      field('operator', choice('__real__', '__imag__')),
      field('argument', $.expression),
    )),
  ),
  sizeof_expression: $ => measure($, choice('sizeof', '_Countof')),
  alignof_expression: $ => measure($, choice('_Alignof', '__alignof__')),
  label_address_expression: $ => seq('&&', field('label', $._statement_identifier)),
  subscript_expression: $ => prec(PREC.SUBSCRIPT, seq(
    field('argument', $.expression),
    '[',
    field('index', $._full_expression),
    ']',
  )),
  argument_list: $ => seq('(', commaSep(choice($._type_or_expression, $.compound_statement)), ')'),
  generic_expression: $ =>
    seq('_Generic', '(', $._type_or_expression, repeat1(seq(',', $.generic_association)), ')'),
  generic_association: $ =>
    seq(choice(field('type', $.type_descriptor), 'default'), ':', field('value', $.expression)),
  // A preprocessing number, which covers every suffix.
  number_literal: _ => /\.?[0-9]([eEpP][-+]|'?[0-9a-zA-Z_]|\.)*/,
};

// What compilers take and plainc leaves as it is: clang's blocks, and C2y's statements.
const CARRIED = {
  block_expression: $ => seq(
    '^',
    optional(choice(field('parameters', $.parameter_list), field('type', $.type_descriptor))),
    field('body', $.compound_statement),
  ),
  break_statement: $ => seq('break', optional(field('label', $._statement_identifier)), ';'),
  continue_statement: $ => seq('continue', optional(field('label', $._statement_identifier)), ';'),
  if_statement: $ => prec.right(seq(
    'if',
    field('condition', $._selection_header),
    field('consequence', $.statement),
    optional(field('alternative', $.else_clause)),
  )),
  switch_statement: $ =>
    seq('switch', field('condition', $._selection_header), field('body', $.statement)),
  _selection_header: $ => choice($.parenthesized_expression, $.condition_clause),
  condition_clause: $ => prec.dynamic(-1, seq(
    '(',
    choice(
      seq(field('initializer', $.declaration), field('value', $._full_expression)),
      field('initializer', alias($._condition_declaration, $.declaration)),
    ),
    ')',
  )),
  _condition_declaration: $ =>
    seq($._declaration_specifiers, field('declarator', $.init_declarator)),
};

// What a preprocessor leaves between any two tokens.
const DIRECTIVES = {
  line_marker: _ => /#[ \t]*(line[ \t]+)?[0-9][^\n]*/,
  pragma: _ => token(choice(
    /#[ \t]*pragma([^\n\\]|\\.|\\\r?\n)*/,
    /_Pragma\s*\(\s*"([^"\n\\]|\\.)*"\s*\)/,
  )),
};

module.exports = respell(grammar(C, {
  name: 'plainc',

  extras: ($, original) => [...original, $.line_marker, $.pragma],
  inline: ($, original) => [
    ...original,
    $._full_expression,
    $._further_type,
    $._initializer,
    $._name,
    $._type_or_expression,
  ],
  supertypes: $ =>
    [$.expression, $.statement, $.type_specifier, $._declarator, $._abstract_declarator],
  reserved: {global: reservedWords, none: _ => []},

  conflicts: $ => [
    // What an unresolved identifier is.
    [$.type_specifier, $._declarator],
    [$.type_specifier, $._declarator, $.macro_type_specifier],
    [$.type_specifier, $.expression],
    [$.type_specifier, $.expression, $.macro_type_specifier],
    [$.type_specifier, $.expression, $.macro_type_specifier, $._untyped_function_definition],
    [$.type_specifier, $.macro_type_specifier],
    [$.type_specifier, $._old_style_parameter_list],
    [$.macro_type_specifier, $.argument_list],
    [$._modifiers_and_rest],
    // `enum E : int`, or a bit-field or an association.
    [$.enum_specifier],
    // `{ [x] = 1 }` or `{ [x] {} }`.
    [$.capture, $.expression],
    [$.initializer_pair],
    [$.defer_statement, $.expression],
  ],

  rules: {
    ...RESOLVED,
    ...LAMBDAS,
    ...GENERALIZED_CALLS,
    ...SPECIFIERS,
    ...ATTRIBUTES,
    ...DECLARATIONS,
    ...STATEMENTS,
    ...EXPRESSIONS,
    ...CARRIED,
    ...DIRECTIVES,
  },
}));

function nameAs($, kind) {
  return alias(choice($.identifier, $._resolved_name), kind);
}

function declaratorList($, declarator) {
  return seq(declarator, repeat(seq(',', repeat($.attribute_specifier), declarator)));
}

function record($, keyword) {
  const name = field('name', $._type_identifier);
  const body = seq(field('body', $.field_declaration_list), repeat($.attribute_specifier));
  const nameOrBody = choice(name, seq(optional(name), body));
  return prec.right(seq(keyword, optional($._annotations), nameOrBody));
}

function labeled($, label) {
  const body = field('body', choice($.statement, $._any_declaration));
  return prec.right(seq(label, ':', optional(body)));
}

function measure($, keyword) {
  return prec(PREC.SIZEOF, seq(
    keyword,
    choice(field('value', $.expression), seq('(', field('type', $.type_descriptor), ')')),
  ));
}
