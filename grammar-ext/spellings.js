/**
 * @file The other spellings of a token: digraphs, and the vendors' forms of keywords.
 *
 * The rules name one spelling. `respell` then widens it everywhere, in the inherited rules too.
 * All spellings share one token, so they add nothing to the parse tables.
 */

const SPELLINGS = new Map([
  ['{', '<%'],
  ['}', '%>'],
  ['[', '<:'],
  [']', ':>'],
  ['[[', /(\[|<:)\s*(\[|<:)/],
  ['const', '__const', '__const__'],
  ['volatile', '__volatile', '__volatile__'],
  ['__restrict__', '__restrict', 'restrict'],
  ['__inline__', '__inline', 'inline', '__forceinline'],
  ['_Thread_local', 'thread_local', '__thread'],
  ['_Static_assert', 'static_assert'],
  ['_Alignas', 'alignas'],
  ['_Alignof', 'alignof'],
  ['__alignof__', '__alignof'],
  ['__typeof__', '__typeof', 'typeof'],
  ['__typeof_unqual__', '__typeof_unqual', 'typeof_unqual'],
  ['__asm__', '__asm', 'asm'],
  ['__attribute__', '__attribute'],
  ['__real__', '__real'],
  ['__imag__', '__imag'],
  ['_Nonnull', '_Nullable', '_Null_unspecified', '_Nullable_result', '__seg_fs', '__seg_gs',
    '__unaligned'],
].map(spellings => [spellings[0], spellings]));

const KEYWORDS = [
  'auto', 'break', 'case', 'constexpr', 'continue', 'default', 'do', 'else', 'enum', 'extern',
  'for', 'goto', 'if', 'register', 'return', 'sizeof', 'static', 'struct', 'switch', 'typedef',
  'union', 'while', '_Atomic', '_BitInt', '_Call_as', '_Countof', '_Defer', '_Generic',
  '_Noreturn', '__declspec', '__extension__', '__label__',
];

// In these rules a keyword is a word like any other: `#define inline`.
const MACRO_RULES = /^_?preproc_(def|function_def|params|ifdef|elifdef|expression)/;

/** The words that tree-sitter must not take for an identifier where no keyword fits. */
function reservedWords($) {
  const respelled = [...SPELLINGS.keys()].filter(word => /^\w/.test(word));
  return [...KEYWORDS, ...respelled.map(anySpelling), $.primitive_type, $.self_expression];
}

function anySpelling(word) {
  return choice(...SPELLINGS.get(word));
}

function respell(result) {
  const {rules} = result.grammar;
  for (const name of Object.keys(rules)) {
    rules[name] = respellRule(rules[name], MACRO_RULES.test(name));
  }
  // Of two patterns that match a word, the earlier one wins.
  const {identifier, ...others} = rules;
  result.grammar.rules = {...others, identifier};
  return result;
}

function respellRule(rule, namesMacros) {
  const inner = member => respellRule(member, namesMacros);
  if (rule.type === 'STRING' && SPELLINGS.has(rule.value)) {
    return alias(token(anySpelling(rule.value)), rule.value);
  }
  if (rule.type === 'PATTERN') {
    return {...rule, value: rule.value.replace(/^#/, '(#|%:)')};
  }
  if (rule.type === 'SYMBOL' && rule.name === 'identifier' && namesMacros) {
    return reserved('none', rule);
  }
  if (rule.members) return {...rule, members: rule.members.map(inner)};
  if (rule.content) return {...rule, content: inner(rule.content)};
  return rule;
}

module.exports = {respell, reservedWords};
