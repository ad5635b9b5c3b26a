; Where several patterns match a node, the later one wins.
; A keyword or bracket here stands for all its spellings; see spellings.js.

(identifier) @variable

((identifier) @constant
 (#match? @constant "^[A-Z][A-Z\\d_]*$"))

(field_identifier) @property
(field_declaration declarator: (identifier) @property)
(statement_identifier) @label
(parameter_declaration declarator: (identifier) @variable.parameter)
(capture name: (identifier) @variable.parameter)
(enumerator name: (identifier) @constant)
(attribute [prefix: (identifier) name: (identifier)] @attribute)

(type_identifier) @type
(primitive_type) @type.builtin
(declaration (storage_class_specifier "typedef") declarator: (identifier) @type)

(call_expression function: (identifier) @function)
(call_expression function: (field_expression field: (field_identifier) @function))
(function_declarator declarator: (identifier) @function)
(preproc_function_def name: (identifier) @function.special)
(self_expression) @function.builtin

[(string_literal) (system_lib_string)] @string
(escape_sequence) @string.escape
[(number_literal) (char_literal)] @number
[(true) (false) (null)] @constant.builtin
[(comment) (line_marker)] @comment

[
  (storage_class_specifier) (type_qualifier) (gnu_asm_qualifier) (ms_call_modifier)
  "break" "case" "continue" "default" "defer" "do" "else" "enum" "for" "goto" "if" "return"
  "sizeof" "struct" "switch" "union" "while"
  "_Alignas" "_Alignof" "_Atomic" "_BitInt" "_Call_as" "_Countof" "_Defer" "_Generic"
  "_Static_assert" "__alignof__" "__asm__" "__attribute__" "__declspec" "__extension__"
  "__imag__" "__label__" "__real__" "__typeof__" "__typeof_unqual__"
] @keyword

[
  "#define" "#elif" "#elifdef" "#elifndef" "#else" "#endif" "#if" "#ifdef" "#ifndef" "#include"
  (preproc_directive) (pragma)
] @keyword.directive

[
  "+" "-" "*" "/" "%" "++" "--" "&" "|" "^" "~" "<<" ">>" "!" "&&" "||" "?" "->"
  "==" "!=" "<" "<=" ">" ">=" "=" "+=" "-=" "*=" "/=" "%=" "&=" "|=" "^=" "<<=" ">>="
] @operator

["." "," ";" ":" "::"] @punctuation.delimiter
["(" ")" "[" "]" "[[" "{" "}"] @punctuation.bracket
