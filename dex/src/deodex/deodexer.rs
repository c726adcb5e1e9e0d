//! The steps of deodexing in their order.

use super::answer;
use super::choose::{Obstacles, choose};
use super::class_path::{ClassPath, LazyIndex};
use super::flow::Flow;
use super::link::{Hierarchy, Resolver, SearchedDex};
use super::runtime::Runtime;
use super::scan::Scan;
use super::search::Wanted;
use super::verdict::Case;
use crate::items::checksum;
use crate::items::file::Format;
use crate::{Dex, Error, ErrorKind, Quality, Restored, Result};

/// Puts back the optimised instructions of a DEX. See the [module](super) for an example.
#[derive(Clone, Copy, Debug)]
pub struct Deodexer<'a> {
    runtime: Runtime,
    class_path: &'a ClassPath,
    app: &'a [Dex<'a>],
    original: Option<&'a [u8]>,
}

/// A DEX after deodexing, and why any of its instructions are still optimised.
#[derive(Clone, Debug)]
pub struct Deodexed<'a> {
    restored: Restored<'a>,
    obstacles: Obstacles,
    unconfirmed: usize,
}

impl<'a> Deodexed<'a> {
    /// The DEX, and how good it is.
    pub fn restored(&self) -> &Restored<'a> {
        &self.restored
    }

    /// The DEX, and how good it is.
    pub fn into_restored(self) -> Restored<'a> {
        self.restored
    }

    /// The classes that instructions need and the class path lacks, sorted, as descriptors such as
    /// `Landroid/app/Activity;`. More may turn up once these are there.
    pub fn missing_classes(&self) -> &[String] {
        &self.obstacles.missing_classes
    }

    /// The number of instructions for which the receiver's class has no member that fits. That
    /// points to a class path of another build, or to another runtime. If it is more than one in a
    /// hundred, no instruction that depends on the class path is put back.
    pub fn misfits(&self) -> usize {
        self.obstacles.misfits
    }

    /// If the result is the [original](Deodexer::original): the number of stored instructions whose
    /// offset or slot could not be held against it, for want of a class.
    pub fn unconfirmed(&self) -> usize {
        self.unconfirmed
    }

    /// The first thing that kept a whole method from being analysed, such as a class that extends
    /// itself, or a method past the limits.
    pub fn fault(&self) -> Option<&Error> {
        self.obstacles.fault.as_ref()
    }
}

impl<'a> From<Restored<'a>> for Deodexed<'a> {
    /// For a DEX that needed no class path.
    fn from(restored: Restored<'a>) -> Self {
        Self { restored, obstacles: Obstacles::default(), unconfirmed: 0 }
    }
}

impl<'a> Deodexer<'a> {
    /// For a DEX that `runtime` optimised against the boot classes of `class_path`.
    pub fn new(runtime: Runtime, class_path: &'a ClassPath) -> Self {
        Self { runtime, class_path, app: &[], original: None }
    }

    /// Names the DEX files that were compiled together, in their order: `classes.dex`,
    /// `classes2.dex` and so on, or all those of a boot file. The DEX itself may be among them.
    #[must_use]
    pub fn compiled_with(self, app: &'a [Dex<'a>]) -> Self {
        Self { app, ..self }
    }

    /// Offers the DEX that the APK or JAR still has. If that has the location checksum, it is the
    /// result, unless the stored DEX differs from it in more than optimised instructions: then
    /// the stored one is [`Quality::Damaged`].
    #[must_use]
    pub fn original(self, original: &'a [u8]) -> Self {
        Self { original: Some(original), ..self }
    }

    /// Deodexes `dex`, whose header must be as the optimiser left it. `location_checksum` is what
    /// the OAT or ODEX file records of the original: its CRC-32, or the Adler-32 of a bare DEX.
    ///
    /// Fails only if the methods of `dex` cannot be listed. Other damage is a [`Quality`].
    pub fn deodex<'d>(&self, dex: &Dex<'d>, location_checksum: u32) -> Result<Deodexed<'d>> {
        match crc32fast::hash(dex.bytes()) == location_checksum {
            true => Ok(Restored::new(dex.bytes(), Quality::Exact).into()),
            false => self.deodex_copy(dex, location_checksum),
        }
    }

    /// Like [`Deodexer::deodex`], but goes on from `restored`: what the tables of Android 7 have
    /// made of the `stored` DEX.
    pub fn finish(
        &self,
        stored: &Dex<'_>,
        restored: &Restored<'_>,
        location_checksum: u32,
    ) -> Result<Deodexed<'static>> {
        let mut bytes = restored.bytes().to_vec();
        match stored.is_edited() {
            true => checksum::update(&mut bytes),
            false => checksum::store(&mut bytes, stored.checksum()),
        }
        self.deodex_copy(&Dex::parse(&bytes)?, location_checksum)
    }

    fn deodex_copy(&self, dex: &Dex<'_>, location_checksum: u32) -> Result<Deodexed<'static>> {
        if dex.format != Format::Standard {
            let error = Error::new("header", 0, "only a standard DEX can need a class path");
            return Err(error.with_kind(ErrorKind::Unsupported));
        }
        let rules = self.runtime.rules();
        let adler = (!rules.rewrites_header).then(|| dex.checksum());
        let wanted = Wanted { location_checksum, adler };
        let Scan { mut bytes, pending, mut choices, uses } = Scan::of(dex, rules)?;
        let indexes: Vec<_> = (0..=self.app.len()).map(|_| LazyIndex::default()).collect();
        let (sources, own) = self.sources(dex, &indexes);
        // The data flow reads the instructions that the first pass has put back.
        let scanned = Dex::parse(&bytes)?;
        if scanned.format != dex.format || scanned.bytes().len() != bytes.len() {
            return Err(Error::new("header", 0, "code or classes lie within it"));
        }
        let hierarchy = Hierarchy::new(&scanned, &sources, self.class_path)?;
        let mut flow = Flow::new(Resolver::new(scanned, &indexes[own], hierarchy, rules), rules);
        let mut obstacles = choose(&mut flow, rules, &pending, uses, &mut choices);
        let mut known_damage = None;
        if let Some(original) =
            self.original.filter(|it| !dex.is_edited() && crc32fast::hash(it) == location_checksum)
        {
            match answer::check(original, &choices, &mut flow.resolver, rules.opcodes) {
                Ok(unconfirmed) => {
                    let restored = Restored::new(original.to_vec(), Quality::Exact);
                    return Ok(Deodexed { unconfirmed, ..restored.into() });
                }
                Err(damage) => known_damage = Some(damage),
            }
        }
        drop(flow);
        choices.apply(&mut bytes);
        let restored = Case { stored: dex, choices: &choices, wanted }.judge(bytes, known_damage);
        if !matches!(restored.quality(), Quality::Quickened(_)) {
            obstacles = Obstacles::default();
        }
        Ok(Deodexed { obstacles, ..restored.into() })
    }

    /// The app's DEX files with `dex` among them, and its position there.
    fn sources<'s>(&self, dex: &Dex<'s>, indexes: &'s [LazyIndex]) -> (Vec<SearchedDex<'s>>, usize)
    where
        'a: 's,
    {
        let own = self.app.iter().position(|other| std::ptr::eq(other.bytes(), dex.bytes()));
        let files = self.app.iter().chain(own.is_none().then_some(dex));
        let source = |(&dex, index)| SearchedDex { dex, index, is_boot: false };
        (files.zip(indexes).map(source).collect(), own.unwrap_or(self.app.len()))
    }
}
