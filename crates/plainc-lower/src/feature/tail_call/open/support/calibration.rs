//! Writes the code by which the first loop learns, at run time, how its calls were compiled.

use super::{Globals, Support};
use crate::service::Fragment;

impl Support<'_> {
    pub(super) fn probe(&self) -> Fragment {
        let own_site = self.own_site();
        let ignored: String =
            self.shape.names("").iter().map(|it| format!(" (void){it};")).collect();
        let notes = if self.protocol.uses_stack() {
            let note =
                |index, value: &str| self.idioms.store(&format!("{}[{index}]", self.shared), value);
            let frame = self.as_word(&self.frame_top());
            format!(
                "if (!{})\n        {}\n    {}",
                self.load_shared(1),
                note(1, &own_site),
                note(3, &frame)
            )
        } else {
            format!("{}[0] = {own_site};", self.notice)
        };
        let body = format!("\n   {ignored}\n    {notes}{}", self.return_nothing());
        self.callee(
            "Two callees by which the loop learns how its calls are compiled.",
            &self.globals.probe,
            &body,
        )
    }

    pub(super) fn trial(&self) -> Fragment {
        let Globals { jump, probe, trial, .. } = &self.globals;
        let arguments = [self.shape.names(""), vec![probe.clone(), self.joining(|| trial.clone())]];
        let call = self.shape.ending(&format!("{jump}({})", arguments.concat().join(", ")));
        self.callee("", trial, &format!("\n    {call}"))
    }

    fn callee(&self, comment: &str, name: &str, body: &str) -> Fragment {
        let header = self.shape.function(name, &self.shape.declarations());
        self.idioms.function(comment, &["noinline", &self.shape.convention()], &header, body)
    }

    /// The statements of `run` that learn the return address and the mark's distance, and make the
    /// trial. During that, another thread may take the shortcut too, and nest one loop too many.
    pub(super) fn calibration(&self) -> String {
        let Globals { word, probe, site, .. } = &self.globals;
        let [state, mark, distance] = self.locals(["chain", "mark", "distance"]);
        let (probing, notice) = (self.calling(&format!("&{state}"), probe), self.notice);
        if !self.protocol.uses_stack() {
            let trial = self.trying(site, &format!("{notice}[0] != {site}"));
            return format!("\n        {probing};\n        {site} = {notice}[0];{trial}");
        }
        // Another thread's probe may get in between, but its frame is not this close, and the next
        // loop tries again. One that interrupts this thread has set the distance when it returns.
        let measure = format!("{state}.{mark} - {}", self.load_shared(3));
        let (known, reach) = (self.load_shared(2), self.reach());
        let set = self.idioms.store(&format!("{}[2]", self.shared), &distance);
        let done = self.idioms.store(site, "1");
        let trial = self
            .trying(&self.load_shared(1), &format!("{measure} != {known}"))
            .replace('\n', "\n    ");
        format!(
            "
        {word} {distance};
        {probing};
        {distance} = {measure};
        if ({distance} < {reach}) {{
            if (!{known})
                {set}
            {done}{trial}
        }}"
        )
    }

    /// Opens the shortcut, and closes it again unless `probe` is reached by it in the same frame.
    fn trying(&self, known_site: &str, has_moved: &str) -> String {
        if !self.has_shortcut() {
            return String::new();
        }
        let Globals { trial, shortcut, .. } = &self.globals;
        let [state, target] = self.locals(["chain", "target"]);
        let [open, close] = [known_site, "0"].map(|value| self.idioms.store(shortcut, value));
        let trying = self.calling(&format!("&{state}"), trial);
        format!(
            "
        {open}
        {trying};
        if ({state}.{target} || {has_moved})
            {close}
        {state}.{target} = 0;"
        )
    }
}
