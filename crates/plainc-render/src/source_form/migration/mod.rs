//! What only a migration needs: knowledge of the whole project before it, and tidying after it.

#[cfg(feature = "migrate")]
mod dependence;
#[cfg(feature = "migrate")]
mod leftovers;
#[cfg(feature = "migrate")]
mod spent_macros;
mod surroundings;
mod survey;
#[cfg(feature = "migrate")]
mod wrapping;

#[cfg(feature = "migrate")]
pub use dependence::{Dependence, Search};
#[cfg(feature = "migrate")]
pub use leftovers::{HiddenBy, Leftover, leftovers};
#[cfg(feature = "migrate")]
pub use spent_macros::{Revision, definition_key, remove_spent_macros};
pub use surroundings::{Style, Surroundings, SurveyedFile};
pub use survey::{FileSurvey, ProjectSurvey};
#[cfg(feature = "migrate")]
pub use wrapping::wrap_lines;
