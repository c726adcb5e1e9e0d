//! Finding the definition of a class, and how classes are related.
//!
//! Joins follow `RegType::ClassJoin` in ART's `runtime/verifier/reg_type.cc`.

use super::types::{Type, Types};
use crate::base::access;
use crate::base::header::{NO_INDEX, class_def};
use crate::deodex::class_path::{ClassPath, Fingerprint, Index, LazyIndex, Library};
use crate::deodex::limits::{MAX_CLASS_DEPTH, Work, exceeded};
use crate::{Class, Dex, Error, Result, decode_mutf8};

/// One DEX in which classes are looked up.
#[derive(Clone, Copy)]
pub(crate) struct SearchedDex<'a> {
    pub(crate) dex: Dex<'a>,
    pub(crate) index: &'a LazyIndex,
    /// Boot classes have a class loader of their own, which matters to package-private methods.
    pub(crate) is_boot: bool,
}

/// A class, and the DEX that defines it.
pub(super) struct Definition<'a> {
    pub(super) dex: Dex<'a>,
    pub(super) index: &'a Index,
    pub(super) class: Class<'a>,
}

/// The place of a type in the hierarchy.
#[derive(Clone, Copy)]
pub(crate) struct Lineage {
    pub(crate) superclass: Option<Type>,
    /// The topmost superclass that is known: `Object`, or a class that is missing.
    pub(crate) root: Type,
    pub(crate) is_interface: bool,
    depth: u16,
    /// `None` for an array type, and for a missing class.
    home: Option<Home>,
}

#[derive(Clone, Copy)]
struct Home {
    source: u32,
    class: u32,
}

const ARRAY: Lineage = Lineage {
    superclass: Some(Type::OBJECT),
    root: Type::OBJECT,
    is_interface: false,
    depth: 1,
    home: None,
};

/// The classes that one DEX can see.
pub(crate) struct Hierarchy<'a> {
    pub(crate) types: Types<'a>,
    pub(crate) work: Work,
    class_path: &'a ClassPath,
    /// The app's own DEX files.
    app: &'a [SearchedDex<'a>],
    /// In the order of search. Filled in two steps, as the class path is lazy.
    sources: Vec<SearchedDex<'a>>,
    has_shared: bool,
    lineages: Vec<Option<Lineage>>,
}

impl<'a> Hierarchy<'a> {
    pub(crate) fn new(
        dex: &Dex<'a>,
        app: &'a [SearchedDex<'a>],
        class_path: &'a ClassPath,
    ) -> Result<Self> {
        Ok(Self {
            types: Types::new(dex)?,
            work: Work::for_size(dex.bytes().len()),
            class_path,
            app,
            sources: Vec::new(),
            has_shared: false,
            lineages: Vec::new(),
        })
    }

    /// For a class or an array type.
    #[inline]
    pub(crate) fn lineage(&mut self, of: Type) -> Result<Lineage> {
        self.lineage_within(of, MAX_CLASS_DEPTH)
    }

    fn lineage_within(&mut self, class: Type, depth_left: usize) -> Result<Lineage> {
        if class.dimensions() != 0 {
            return Ok(ARRAY);
        } else if let Some(Some(known)) = self.lineages.get(class.number()) {
            return Ok(*known);
        }
        let home = self.find(class)?;
        let mut lineage =
            Lineage { superclass: None, root: class, is_interface: false, depth: 0, home };
        if let Some(home) = home.filter(|_| class != Type::OBJECT) {
            let Definition { dex, class: definition, .. } = self.definition_at(home)?;
            let superclass = match definition.field(class_def::SUPERCLASS) {
                NO_INDEX => Type::OTHER,
                id => self.types.intern(dex.type_descriptor(id)?)?,
            };
            if !superclass.is_named() || superclass.dimensions() != 0 {
                let problem = format!("{} has no superclass", self.name(class));
                return Err(Error::new("class definitions", 0, problem));
            }
            let depth_left = depth_left.checked_sub(1).ok_or_else(|| self.too_deep(class))?;
            let above = self.lineage_within(superclass, depth_left)?;
            if usize::from(above.depth) >= MAX_CLASS_DEPTH {
                return Err(self.too_deep(class));
            }
            lineage.superclass = Some(superclass);
            lineage.root = above.root;
            lineage.depth = above.depth + 1;
            lineage.is_interface =
                definition.field(class_def::ACCESS_FLAGS) & access::INTERFACE != 0;
        }
        if self.lineages.len() <= class.number() {
            self.lineages.resize(class.number() + 1, None);
        }
        self.lineages[class.number()] = Some(lineage);
        Ok(lineage)
    }

    fn find(&mut self, class: Type) -> Result<Option<Home>> {
        if self.sources.is_empty() {
            self.add_sources(self.class_path.boot(), true)?;
            self.sources.extend(self.app);
        }
        let name = self.types.name(class);
        self.work.spend(self.sources.len() + name.len())?;
        let name = Fingerprint::of(name);
        for (source, SearchedDex { dex, index, .. }) in (0..).zip(&self.sources) {
            if let Some(class) = index.get(dex)?.class(name) {
                return Ok(Some(Home { source, class }));
            }
        }
        if std::mem::replace(&mut self.has_shared, true) {
            return Ok(None);
        }
        self.add_sources(self.class_path.shared(), false)?;
        self.find(class)
    }

    fn add_sources(&mut self, libraries: &'a [Library], is_boot: bool) -> Result<()> {
        for library in libraries {
            self.sources.push(SearchedDex { dex: library.dex()?, index: library.index(), is_boot });
        }
        Ok(())
    }

    /// `None` if the class is missing.
    pub(super) fn definition(&mut self, class: Type) -> Result<Option<Definition<'a>>> {
        self.lineage(class)?.home.map(|home| self.definition_at(home)).transpose()
    }

    fn definition_at(&self, home: Home) -> Result<Definition<'a>> {
        let SearchedDex { dex, index, .. } = self.sources[home.source as usize];
        Ok(Definition { dex, index: index.get(&dex)?, class: dex.class(home.class)? })
    }

    /// Whether two classes have one package and one class loader.
    pub(super) fn share_package(&mut self, one: Type, other: Type) -> Result<bool> {
        let mut package_of = |class| -> Result<_> {
            let home = self.lineage(class)?.home;
            let is_boot = home.is_some_and(|home| self.sources[home.source as usize].is_boot);
            let name = self.types.name(class);
            self.work.spend(name.len())?;
            let end = name.iter().rposition(|&letter| letter == b'/').unwrap_or(0);
            Ok((is_boot, &name[..end]))
        };
        Ok(package_of(one)? == package_of(other)?)
    }

    /// Whether `narrow` is known to be `wide` or to extend it. Interfaces do not count.
    pub(crate) fn extends(&mut self, narrow: Type, wide: Type) -> Result<bool> {
        Ok(self.join(narrow, wide)? == wide)
    }

    /// The type of a register that has `one` on one path and `other` on another: their nearest
    /// common superclass.
    pub(crate) fn join(&mut self, one: Type, other: Type) -> Result<Type> {
        let (low, high) = (one.min(other), one.max(other));
        if low == high || low == Type::NULL {
            return Ok(high);
        } else if low == Type::OTHER || low == Type::OBJECT {
            return Ok(low);
        } else if low.is_vague() || high.is_vague() {
            return Ok(if low.is_vague() { low } else { high });
        }
        // An array of numbers is an `Object`, but no `Object[]`.
        let depth = |array: Type| array.dimensions() - u32::from(!array.base().is_named());
        let dimensions = depth(low).min(depth(high));
        if low.dimensions() != dimensions || high.dimensions() != dimensions {
            return Ok(Type::OBJECT.with_dimensions(dimensions));
        }
        let joined = self.join_classes(low.base(), high.base())?;
        Ok(if joined.is_vague() { joined } else { joined.with_dimensions(dimensions) })
    }

    fn join_classes(&mut self, mut one: Type, mut other: Type) -> Result<Type> {
        if one == Type::OBJECT || other == Type::OBJECT {
            return Ok(Type::OBJECT);
        }
        while one != other {
            self.work.spend(1)?;
            let (left, right) = (self.lineage(one)?, self.lineage(other)?);
            match (left.superclass, right.superclass) {
                // The two may meet anywhere above a missing class. `Object` has the lowest number.
                _ if left.root != right.root => return Ok(Type::vague(left.root.max(right.root))),
                (Some(above), _) if left.depth >= right.depth => one = above,
                (_, above) => other = above.unwrap_or(one),
            }
        }
        Ok(one)
    }

    /// The descriptor of a class, for a message.
    pub(crate) fn name(&self, class: Type) -> String {
        decode_mutf8(self.types.name(class)).into_owned()
    }

    pub(super) fn too_deep(&self, class: Type) -> Error {
        let name = self.name(class);
        let problem =
            format_args!("{name} inherits from itself, or through over {MAX_CLASS_DEPTH} levels");
        exceeded("class definitions", 0, problem)
    }
}
