//! Rules for plainc's own code: the shape of its modules, its weight, and the Rust API that is released.

mod build_helper;
mod import_graph;
mod module_cycles;
mod released_api;
