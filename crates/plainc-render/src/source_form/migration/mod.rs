//! What only a migration needs: knowledge of the whole project before it, and tidying after it.

mod dependence;
mod leftovers;
mod spent_macros;
mod surroundings;
mod survey;
mod wrapping;

pub use dependence::{Dependence, Search};
pub use leftovers::{HiddenBy, Leftover, leftovers};
pub use spent_macros::{Revision, definition_key, remove_spent_macros};
pub use surroundings::{Style, Surroundings, SurveyedFile};
pub use survey::{FileSurvey, ProjectSurvey};
pub use wrapping::wrap_lines;
