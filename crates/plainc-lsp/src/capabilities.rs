//! What the editor and clangd are told of each other.

use serde_json::{Value, json};

/// The editor's `initialize`, as clangd gets it.
pub fn for_clangd(mut params: Value) -> Value {
    if !params.is_object() {
        params = json!({});
    }
    // Both sides count in UTF-16, which every editor can. plainc chooses the flags.
    remove(&mut params, "/capabilities", "offsetEncoding");
    remove(&mut params, "/capabilities/general", "positionEncodings");
    remove(&mut params, "/initializationOptions", "compilationDatabasePath");
    // A fix has to come with its diagnostic, to be mapped by the same view.
    let diagnostics = ["capabilities", "textDocument", "publishDiagnostics"].into_iter();
    let diagnostics = diagnostics.fold(&mut params, |parent, key| {
        if !parent[key].is_object() {
            parent[key] = json!({});
        }
        &mut parent[key]
    });
    diagnostics["codeActionsInline"] = true.into();
    diagnostics["relatedInformation"] = true.into();
    params
}

/// The answer to `initialize`, given clangd's, if it runs.
pub fn for_editor(clangds: Option<&Value>) -> Value {
    let mut capabilities = match clangds.map(|result| &result["capabilities"]) {
        Some(capabilities) if capabilities.is_object() => capabilities.clone(),
        _ => json!({ "codeActionProvider": true }),
    };
    capabilities["textDocumentSync"] = json!({ "openClose": true, "change": 2, "save": true });
    // A delta would be against tokens that the editor has never seen.
    if let Some(full) = capabilities.pointer_mut("/semanticTokensProvider/full") {
        *full = true.into();
    }
    // The tree would be the lowered text's.
    remove(&mut capabilities, "", "astProvider");
    json!({
        "capabilities": capabilities,
        "serverInfo": { "name": "plainc", "version": env!("CARGO_PKG_VERSION") },
    })
}

fn remove(value: &mut Value, parent: &str, key: &str) {
    value.pointer_mut(parent).and_then(Value::as_object_mut).map(|object| object.remove(key));
}
