//! The parser and the checker on plain C, with the compilers as judges.

mod bit_fields;
mod claims;
mod corpus;
mod records;
mod subject;
mod tricky;
