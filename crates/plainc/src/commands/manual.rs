//! `plainc completions` and `plainc man`, both made from the definition of the command line.

use std::io;

use clap::{Args, Command};
use clap_complete::Shell;
use clap_mangen::Man;

use crate::failure::{SUCCESS, Status};
use crate::terminal::Terminal;

#[derive(Debug, Args)]
pub struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub fn run(self, mut plainc: Command, terminal: &Terminal) -> Status {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut plainc, "plainc", &mut script);
        terminal.print(&script).map(|()| SUCCESS)
    }
}

pub fn print_page(plainc: Command, terminal: &Terminal) -> Status {
    let page = page(plainc).expect("writing to memory cannot fail");
    terminal.print(&page).map(|()| SUCCESS)
}

/// One page for all the commands, so that there is one file to install.
fn page(plainc: Command) -> io::Result<Vec<u8>> {
    let mut plainc = plainc.disable_help_subcommand(true);
    plainc.build();
    let mut page = Vec::new();
    let overview = Man::new(plainc.clone());
    overview.render_title(&mut page)?;
    overview.render_name_section(&mut page)?;
    overview.render_synopsis_section(&mut page)?;
    overview.render_options_section(&mut page)?;
    for command in plainc.get_subcommands() {
        let manual = Man::new(command.clone());
        let mut sections = Vec::new();
        manual.render_synopsis_section(&mut sections)?;
        manual.render_description_section(&mut sections)?;
        manual.render_options_section(&mut sections)?;
        page.extend(format!(".SH \"PLAINC {}\"\n", command.get_name().to_uppercase()).bytes());
        page.extend(String::from_utf8_lossy(&sections).replace("\n.SH ", "\n.SS ").bytes());
    }
    overview.render_extra_section(&mut page)?;
    Ok(page)
}
