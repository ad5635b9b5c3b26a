//! Rules for plainc's own code: the shape of its modules, and the Rust API that is released.

mod import_graph;
mod module_cycles;
mod released_api;
