//! Lets the compiler read texts that are not saved, as if they were in their files.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use plainc_target::Toolchain;

use crate::source_form::Mirror;
use crate::system::canonical;
use crate::{Driver, Error, Input, Report, Result};

/// One unit, some of whose files have other texts than those on disk.
pub struct Overlay {
    driver: Driver,
    /// As the compiler is given it.
    main: PathBuf,
    /// By canonical path.
    texts: BTreeMap<PathBuf, Vec<u8>>,
    /// It is kept from one text to the next, since it takes a while to make.
    mirror: Option<Mirror>,
}

impl Overlay {
    /// The main file need not exist, but its folder must.
    pub(crate) fn new(driver: Driver, main: &Path) -> Self {
        Self { driver, main: main.into(), texts: BTreeMap::new(), mirror: None }
    }

    /// What the compiler has told.
    pub fn toolchain(&self) -> &Toolchain {
        self.driver.toolchain()
    }

    pub(crate) fn main_path(&self) -> PathBuf {
        canonical(&self.driver.compiler.resolve(&self.main))
    }

    pub(crate) fn main_text(&self) -> Result<Vec<u8>> {
        self.text(&self.main_path())
    }

    pub(crate) fn text(&self, path: &Path) -> Result<Vec<u8>> {
        self.texts
            .get(path)
            .cloned()
            .map_or_else(|| fs::read(path).map_err(Error::reading(path)), Ok)
    }

    pub(crate) fn texts(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        self.texts.clone()
    }

    /// From now on, exactly these files have other texts.
    pub(crate) fn show(&mut self, mut texts: BTreeMap<PathBuf, Vec<u8>>) -> Result<()> {
        let main = self.main_path();
        texts.retain(|path, _| *path == main || path.parent().is_some_and(Path::is_dir));
        match &self.mirror {
            Some(mirror) if texts.keys().eq(self.texts.keys()) => {
                for (path, text) in texts.iter().filter(|&(path, text)| self.texts[path] != *text) {
                    fs::write(mirror.path(path), text)
                        .map_err(Error::writing(mirror.path(path)))?;
                }
            }
            _ => self.mirror = None,
        }
        self.texts = texts;
        Ok(())
    }

    /// Runs steps of the driver's on the texts. Their reports are for [`Self::unmask`].
    pub(crate) fn run<R>(&mut self, steps: impl FnOnce(&Self, &Driver, &Input) -> R) -> Result<R> {
        let compiler = &self.driver.compiler;
        let mirror = match self.mirror.take() {
            Some(mirror) => mirror,
            None => {
                let folder = self.main_path().with_file_name("");
                fs::metadata(&folder).map_err(Error::reading(folder))?;
                let replaced =
                    self.texts.iter().map(|(path, text)| (path.as_path(), text.as_slice()));
                Mirror::new(replaced, [compiler.resolve("."), compiler.resolve(&self.main)])?
            }
        };
        let (driver, input) = (mirror.driver(&self.driver)?, mirror.input(&self.main));
        self.mirror = Some(mirror);
        Ok(steps(self, &driver, &input))
    }

    /// The mirror lacks the files that have been made since it was.
    pub(crate) fn refresh(&mut self) {
        self.mirror = None;
    }

    /// The canonical path of a file that a step has named.
    pub(crate) fn real_path(&self, driver: &Driver, name: &Path) -> PathBuf {
        self.unmasked_path(&canonical(&driver.compiler.resolve(name)))
    }

    pub(crate) fn unmasked_path(&self, path: &Path) -> PathBuf {
        let root = self.mirror.as_ref().map(|mirror| mirror.path(Path::new("/")));
        let inner = root.and_then(|root| {
            path.strip_prefix(&root).or_else(|_| path.strip_prefix(canonical(&root))).ok()
        });
        inner.map_or(path.into(), |inner| Path::new("/").join(inner))
    }

    /// Puts the real paths into the reports of a step.
    pub(crate) fn unmask(&self, reports: &mut [Report]) {
        let Some(mirror) = &self.mirror else { return };
        for report in reports {
            report.message = mirror.unmask(report.message.as_bytes());
            report.for_each_place(&mut |place| {
                place.rename(mirror.unmask(place.file.as_bytes()), |path| self.unmasked_path(path));
            });
        }
    }

    /// The same for a lowered text, whose `#line` directives name files.
    fn unmask_text(&self, text: Vec<u8>) -> Vec<u8> {
        let Some(mirror) = &self.mirror else { return text };
        let root = mirror.path(Path::new("/"));
        let root = root.as_os_str().as_encoded_bytes();
        let root = root.strip_suffix(b"/").unwrap_or(root);
        let (mut unmasked, mut end) = (Vec::with_capacity(text.len()), 0);
        for start in memchr::memmem::find_iter(&text, root) {
            unmasked.extend(&text[end..start]);
            end = start + root.len();
        }
        unmasked.extend(&text[end..]);
        unmasked
    }
}

/// What a step gives: a lowered text, if it makes one, and its findings.
pub type Output = (Option<Vec<u8>>, Vec<Report>);

impl Driver {
    /// Runs `steps` on a text as if it were in the file `name`, which need not exist. Messages have
    /// that name, and `#include "..."` looks beside it.
    pub fn with_unsaved(
        &self,
        name: &Path,
        text: Vec<u8>,
        steps: impl FnOnce(&Driver, Input) -> Result<Output>,
    ) -> Result<Output> {
        let mut overlay = Overlay::new(self.clone(), name);
        overlay.show([(overlay.main_path(), text)].into())?;
        let (text, mut reports) =
            overlay.run(|_, driver, input| steps(driver, input.clone()))??;
        overlay.unmask(&mut reports);
        Ok((text.map(|text| overlay.unmask_text(text)), reports))
    }
}
