//! The commands as a user meets them: options, messages, mishaps and installation.

mod diagnostics;
mod explain;
mod installation;
mod mishaps;
mod mistakes;
mod probe;
mod usage;
