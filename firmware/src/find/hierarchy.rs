//! Which class extends which, as far as it takes to tell where a call may lead.

use foldhash::{HashMap, HashSet};
use oattool_dex::Dex;

use super::query::Wanted;
use crate::dex_files::DexFiles;
use crate::files::Job;
use crate::files::paths::{has_extension, is_boot_file};
use crate::firmware::Firmware;
use crate::report::Result;

/// Classes by their descriptors.
#[derive(Default)]
pub(super) struct Hierarchy {
    classes: HashMap<Box<[u8]>, Class>,
    /// Those that the search names.
    wanted: Vec<Box<[u8]>>,
}

struct Class {
    /// Its superclass, and then its interfaces.
    above: Vec<Box<[u8]>>,
    /// The signatures with which it has the wanted method itself.
    declares: Vec<String>,
}

impl Hierarchy {
    pub(super) fn of(holder: &DexFiles, wanted: &Wanted) -> Result<Self> {
        let mut own = Self::default();
        (0..holder.count())
            .try_for_each(|index| own.add(&holder.stored(index)?, wanted))
            .map(|()| own)
    }

    /// The classes that every app can see. A library that cannot be read is reported when it is searched.
    pub(super) fn of_libraries(firmware: &Firmware, jobs: &[Job], wanted: &Wanted) -> Self {
        let mut shared = Self::default();
        for job in jobs {
            let is_compiled = || {
                has_extension(&job.path, &["odex", "oat"])
                    && (is_boot_file(&job.path) || job.path.iter().any(|part| part == "framework"))
            };
            let Some(Ok(Some(holder))) = (has_extension(&job.path, &["jar"]) || is_compiled())
                .then(|| firmware.open_holder(job))
            else {
                continue;
            };
            // A DEX that is not stored is met in its JAR.
            for index in (0..holder.count())
                .filter(|&it| holder.app().is_none_or(|app| app.view().stores_dex(it)))
            {
                let _ = holder.stored(index).and_then(|dex| shared.add(&dex, wanted));
            }
        }
        shared
    }

    fn add(&mut self, dex: &Dex<'_>, wanted: &Wanted) -> Result<()> {
        let mut namesakes: HashMap<&[u8], Vec<_>> = HashMap::default();
        for (id, name) in wanted.namesakes_in(dex) {
            namesakes.entry(name.class()).or_default().push((id, name));
        }
        dex.method_count()?;
        for index in 0..dex.class_count() {
            let class = dex.class(index)?;
            let descriptor = class.descriptor()?;
            if self.classes.contains_key(descriptor) {
                continue;
            }
            let is_defined = |id: u32| class.methods().flatten().any(|method| method.id() == id);
            let own =
                namesakes.get(descriptor).into_iter().flatten().filter(|(id, _)| is_defined(*id));
            let above = class
                .superclass()?
                .into_iter()
                .chain(class.interface_descriptors()?)
                .map(Box::from)
                .collect();
            self.wanted.extend(wanted.is_class(descriptor).then(|| descriptor.into()));
            self.classes.insert(
                descriptor.into(),
                Class { above, declares: own.map(|(_, name)| name.signature()).collect() },
            );
        }
        Ok(())
    }
}

/// An app's classes, and then those of the libraries.
pub(super) struct Visible<'h>(pub(super) [&'h Hierarchy; 2]);

impl<'h> Visible<'h> {
    fn class(&self, descriptor: &[u8]) -> Option<&'h Class> {
        self.0.iter().find_map(|hierarchy| hierarchy.classes.get(descriptor))
    }

    /// `start` and all that is above it, but not above a class that `stops`.
    fn climb<'d>(&self, start: &'d [u8], stops: impl Fn(&Class) -> bool) -> HashSet<&'d [u8]>
    where
        'h: 'd,
    {
        let (mut seen, mut next) = (HashSet::default(), vec![start]);
        while let Some(descriptor) = next.pop() {
            if seen.insert(descriptor) {
                next.extend(
                    self.class(descriptor)
                        .filter(|class| !stops(class))
                        .into_iter()
                        .flat_map(|class| class.above.iter().map(|it| &**it)),
                );
            }
        }
        seen
    }

    /// Whether the class `named` inherits the method with this `signature` from a wanted one.
    pub(super) fn inherits(&self, named: &[u8], signature: &String, wanted: &Wanted) -> bool {
        self.climb(named, |class| class.declares.contains(signature))
            .into_iter()
            .any(|above| wanted.is_class(above))
    }

    /// Whether a wanted class overrides the method with this `signature` of the class or interface `named`.
    pub(super) fn is_overridden(&self, named: &[u8], signature: &String) -> bool {
        let overriding = self
            .0
            .iter()
            .flat_map(|it| &it.wanted)
            .filter(|own| self.class(own).is_some_and(|it| it.declares.contains(signature)));
        overriding.into_iter().any(|own| self.climb(own, |_| false).contains(named))
    }
}
