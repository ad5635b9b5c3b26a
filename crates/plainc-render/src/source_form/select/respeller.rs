//! Respells the directives that rely on what plainc gave the preprocessor.

use super::defer_directives::DeferRespeller;
use super::true_in_conditions::TrueRespeller;

pub(crate) struct Respeller {
    pub for_true: Option<TrueRespeller>,
    pub for_defer: Option<DeferRespeller>,
}

impl Respeller {
    /// `None` if there is nothing to respell.
    pub fn if_needed(&self) -> Option<&Self> {
        (self.for_true.is_some() || self.for_defer.is_some()).then_some(self)
    }

    /// `None` if the directive stays as it is. An empty text drops it.
    pub fn respell(&self, text: &[u8]) -> Option<Vec<u8>> {
        let first = self.for_true.as_ref().and_then(|it| it.respell(text));
        let text = first.as_deref().unwrap_or(text);
        self.for_defer.as_ref().and_then(|it| it.respell(text)).or(first)
    }
}
