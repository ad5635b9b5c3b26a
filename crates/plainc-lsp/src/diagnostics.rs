//! Puts plainc's diagnostics and clangd's together, each with its quick fixes.

use std::fs;
use std::ops::Range;
use std::path::Path;

use plainc_driver::editor::{item_around, looks_extended};
use plainc_driver::{Code, Place, Report};
use serde_json::{Value, json};

use crate::document::Lowered;
use crate::text::Text;
use crate::translate::{Location, Precision, Views, items};
use crate::view::{BUFFER, Origin};

const ERROR: u8 = 1;
const WARNING: u8 = 2;

type WithFixes = (Value, Vec<Value>);

pub fn combine(path: &Path, lowered: &Lowered, clangds: &[Value], views: &Views) -> Vec<WithFixes> {
    let file = File { path, lowered, views };
    let failure = lowered.failure.iter().map(|message| {
        let range = lowered.view.source.range(&(0..0));
        (
            json!({ "range": range, "severity": WARNING, "source": "plainc", "message": message }),
            Vec::new(),
        )
    });
    let own = lowered.reports.iter().filter_map(|report| file.own(report));
    let clangds = on_readable_items(lowered, clangds);
    let mut all = Vec::new();
    // Lowering may repeat the user's text, and so a mistake in it.
    for found in failure.chain(own).chain(clangds.filter_map(|it| file.clangds(it))) {
        if !all.contains(&found) {
            all.push(found);
        }
    }
    all
}

/// clang can make no sense of a function with a nested one that is left to gcc, or with plainc's
/// syntax in a branch that only clang takes.
fn on_readable_items<'d>(
    lowered: &'d Lowered,
    clangds: &'d [Value],
) -> impl Iterator<Item = &'d Value> {
    let shown = &lowered.view.text;
    let start =
        |diagnostic: &Value| shown.offset(&diagnostic["range"]["start"]).unwrap_or_default();
    let is_beyond_clang = |diagnostic: &&Value| {
        let number = shown.line_and_character(start(diagnostic)).0;
        let rest = &shown[shown.offset_at(number, 0)..];
        // A function is known by its opening brace, which may stand on a later line.
        let mut end = 0;
        for line in rest.split_inclusive('\n') {
            end += line.len();
            if line.contains(['{', ';']) {
                break;
            }
        }
        lowered.is_for_gcc
            && diagnostic["severity"] == ERROR
            && (diagnostic["code"] == "function_definition_not_allowed"
                || looks_extended(&rest.as_bytes()[..end]))
    };
    let unread = clangds.iter().filter(is_beyond_clang);
    let unread: Vec<_> = unread.filter_map(|it| item_around(shown.as_bytes(), start(it))).collect();
    clangds.iter().filter(move |it| !unread.iter().any(|item| item.contains(&start(it))))
}

struct File<'a> {
    path: &'a Path,
    lowered: &'a Lowered,
    views: &'a Views,
}

impl File<'_> {
    fn own(&self, report: &Report) -> Option<WithFixes> {
        let mut message = report.message.clone();
        message.extend(report.help.iter().map(|help| format!("\nhelp: {help}")));
        let related = report.related.iter().filter_map(|mark| {
            let location = self.views.to_json(&self.locate(&mark.place)?);
            Some(json!({ "location": location, "message": mark.text }))
        });
        let mut diagnostic = json!({
            "severity": if report.is_error() { ERROR } else { WARNING },
            "code": report.code.as_str(),
            "source": if report.code == Code::Compiler { "cc" } else { "plainc" },
            "message": message,
            "relatedInformation": related.collect::<Vec<_>>(),
        });
        let unknown =
            || Location { path: self.path.into(), range: self.lowered.view.source.range(&(0..0)) };
        self.put(&mut diagnostic, &self.locate(&report.primary.place).unwrap_or_else(unknown))?;

        let fix = report.fix().and_then(|fix| {
            let mut changes = json!({});
            for edit in &fix.edits {
                self.views.add_edit(&mut changes, &self.locate(&edit.place)?, &edit.text);
            }
            Some(quick_fix(&fix.title, changes))
        });
        Some((diagnostic, Vec::from_iter(fix)))
    }

    fn locate(&self, place: &Place) -> Option<Location> {
        let extent = place.extent()?;
        let view = &self.lowered.view;
        let range = match view.number_of_header(&extent.path) {
            _ if extent.path == self.path => view.source.range(&extent.bytes),
            Some(file) => view.file_text(file).range(&extent.bytes),
            None => Text::of_bytes(&fs::read(&extent.path).ok()?).range(&extent.bytes),
        };
        Some(Location { path: extent.path.clone(), range })
    }

    fn clangds(&self, diagnostic: &Value) -> Option<WithFixes> {
        let view = &self.lowered.view;
        let code = diagnostic["code"].as_str().unwrap_or_default();
        // The flags are for the project's compiler, which may have more of them.
        if code.starts_with("drv_unknown_argument") {
            return None;
        }
        let mut diagnostic = diagnostic.clone();
        let actions = diagnostic.as_object_mut()?.remove("codeActions").unwrap_or_default();
        let fixes = items(&actions).iter().filter_map(|action| {
            let mut action = action.clone();
            action["edit"] = self.views.translate_edit(&action["edit"])?;
            action["title"] = view.reword(action["title"].as_str()?).into();
            Some(action)
        });
        let mut fixes: Vec<_> = fixes.collect();
        if !view.is_lowered() {
            return Some((diagnostic, fixes));
        }

        let shown = view.text.bytes_of(&diagnostic["range"])?;
        let origin = view.rough_origin(&shown).or_else(|| self.origin_before(shown.start))?;
        if !self.is_the_users(&diagnostic, &shown, &origin) {
            return None;
        }
        let mut message = view.reword(diagnostic["message"].as_str()?);
        if fixes.is_empty() {
            message = message.replace(" (fix available)", "").replace(" (fixes available)", "");
        }
        let location = Location::of(self.path, view, &origin);
        if let Some(meant) = view.meant_name(&origin, &message) {
            let end = message.find('\n').unwrap_or(message.len());
            message.insert_str(end, &format!("; did you mean '{meant}'?"));
            let mut changes = json!({});
            self.views.add_edit(&mut changes, &location, meant);
            fixes.insert(0, quick_fix(&format!("write `{meant}`"), changes));
        }
        diagnostic["message"] = message.into();
        let related = items(&diagnostic["relatedInformation"]).iter().filter_map(|note| {
            let location = self.views.locate_json(&note["location"], Precision::Rough)?;
            let message = view.reword(note["message"].as_str()?);
            Some(json!({ "location": self.views.to_json(&location), "message": message }))
        });
        diagnostic["relatedInformation"] = related.collect();
        self.put(&mut diagnostic, &location)?;
        Some((diagnostic, fixes))
    }

    /// clangd may point at a blank that lowering wrote, such as the end of the text.
    fn origin_before(&self, shown: usize) -> Option<Origin> {
        let view = &self.lowered.view;
        let end = view.text[..shown].trim_end().len();
        view.rough_origin(&(end.checked_sub(1)?..end))
    }

    /// Whether a diagnostic would also be given if clang knew the extensions.
    fn is_the_users(&self, diagnostic: &Value, shown: &Range<usize>, origin: &Origin) -> bool {
        let Lowered { view, repairs, .. } = self.lowered;
        let is_error = diagnostic["severity"] == ERROR;
        let path = view.header(origin.file).map_or(self.path, |(path, _)| path);
        if repairs.may_have_caused(
            path,
            view.file_text(origin.file).as_bytes(),
            origin.bytes.start,
            is_error,
        ) {
            return false;
        }
        // A header may be needed only by text that lowering has replaced.
        let is_on_includes =
            diagnostic["code"] == "unused-includes" || diagnostic["code"] == "missing-includes";
        // Of the warnings on generated text, only the compiler's on what it replaces can be mended.
        let starts_in_copy = view.origin(&(shown.start..shown.end.min(shown.start + 1))).is_some();
        let is_on_replacement = !origin.bytes.is_empty()
            && diagnostic["source"] == "clang"
            && items(&diagnostic["tags"]).is_empty();
        is_error
            || (!is_on_includes && origin.file == BUFFER && (starts_in_copy || is_on_replacement))
    }

    /// Sets the range. As in clangd, an error in a header stands at its `#include`, and a warning
    /// there is left to the header's own buffer.
    fn put(&self, diagnostic: &mut Value, location: &Location) -> Option<()> {
        if location.path == self.path {
            diagnostic["range"] = location.range.clone();
            return Some(());
        }
        if diagnostic["severity"] != ERROR {
            return None;
        }
        let source = &self.lowered.view.source;
        let name = location.path.file_name()?.to_string_lossy();
        let includes = || {
            let lines = source.lines().filter(|line| line.trim_start().starts_with('#'));
            lines.filter(|line| line.contains("include"))
        };
        let line = includes().find(|line| line.contains(&*name)).or_else(|| includes().next());
        let bytes = line.and_then(|line| source.find(line).map(|start| start..start + line.len()));
        diagnostic["range"] = source.range(&bytes.unwrap_or_default());
        diagnostic["message"] =
            format!("In included file: {}", diagnostic["message"].as_str()?).into();
        let note =
            json!({ "location": self.views.to_json(location), "message": "Error occurred here" });
        diagnostic["relatedInformation"].as_array_mut()?.insert(0, note);
        Some(())
    }
}

fn quick_fix(title: &str, changes: Value) -> Value {
    let edit = json!({ "changes": changes });
    json!({ "title": title, "kind": "quickfix", "isPreferred": true, "edit": edit })
}
