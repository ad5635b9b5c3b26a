//! `plainc cc` stands in for the compiler, in every command and every build system.

mod artefacts;
mod command_lines;
mod databases;
mod dependencies;
mod differential;
mod examples;
mod identical_objects;
mod launchers;
mod misread;
mod own_text;
mod runs;
mod warnings;
