//! Giving a sound file one defect. No model can hold a false count, so here alone bytes are changed
//! after they were laid out.

use oattool_reader::internal::layout::{HeaderField, Layout, Part, RecordField};
use oattool_reader::internal::{Stored, checksum_of_changed, class_parts, exact_pieces, structure};
use oattool_reader::{App, ChecksumCheck, Class, ClassKind, Oat, OatOffset};

use super::defect::{Defect, Fault};
use super::{classes, dex};
use crate::builder::{Builder, Built};
use crate::error::{Error, ErrorKind, Result};

/// Beyond the end of any file, aligned like code, and still positive as a signed number.
const FAR: u32 = 0x7fff_fff0;

impl Defect {
    /// The sound `oat` file and its `vdex`, with this defect. The header gets the checksum of the changed
    /// contents, so that a parser must notice the defect itself.
    ///
    /// Fails with [`ErrorKind::Unsupported`] if the file lacks the structure that the defect is in.
    pub fn apply(self, oat: &[u8], vdex: Option<&[u8]>) -> Result<Built> {
        let mut app = App::parse(oat)?;
        if let Some(vdex) = vdex {
            app = app.with_vdex(vdex)?;
        }
        let mut files = Damage { app: &app, oat: oat.to_vec(), vdex: vdex.map(<[u8]>::to_vec) };
        let done = match self.fault {
            Fault::OtherVdex if vdex.is_some() => files.take_other_vdex().map(Some)?,
            fault => files.add(fault),
        };
        done.ok_or_else(|| {
            let problem = format_args!(
                "the defect {self} needs a structure that this file lacks: {}",
                need_of(self.fault)
            );
            Error::new(ErrorKind::Unsupported, problem)
        })?;
        if !matches!(self.fault, Fault::WrongChecksum | Fault::CutFile) {
            files.renew_checksum();
        }
        Ok(Built { oat: files.oat, vdex: files.vdex })
    }
}

fn need_of(fault: Fault) -> &'static str {
    match fault {
        Fault::MethodCount => "from Android 12, a class with some compiled methods",
        Fault::BitmapSize => "in Android 5 to 11, a class with some compiled methods",
        Fault::DexOffset => "up to Android 7, a DEX inside",
        Fault::VdexOffset => "from Android 8, a DEX in its VDEX",
        Fault::CodeOffset => "a compiled method",
        Fault::CodeSize => "up to Android 11, a compiled method",
        Fault::CutKeys => "from Android 5, a key",
        Fault::CutBssMapping => "from Android 8.1, a bss mapping",
        Fault::CutVdex | Fault::OtherVdex => "from Android 8, a VDEX",
        Fault::UnknownClassType => "from Android 5, a class",
        Fault::WrongChecksum => "a checksum that can be computed",
        Fault::WrongLookupTable => "from Android 7, a stored DEX with a lookup table",
        Fault::DamagedDex => "a stored DEX with a class",
        _ => "a class",
    }
}

fn before(end: OatOffset, distance: usize) -> Option<OatOffset> {
    end.get().checked_sub(distance).map(OatOffset::new)
}

/// The bytes that are changed, beside the sound files that tell where things are.
struct Damage<'d> {
    app: &'d App<'d>,
    oat: Vec<u8>,
    vdex: Option<Vec<u8>>,
}

impl<'d> Damage<'d> {
    /// `None` if the file has no place for it.
    fn add(&mut self, fault: Fault) -> Option<()> {
        let (layout, sound) = (self.layout(), self.sound());
        let record = structure(sound).raw_records().next()?;
        match fault {
            Fault::DexCount => {
                self.set_field(HeaderField::DexCount, sound.records().len() as u32 + 1)
            }
            Fault::HugeDexCount => self.set_field(HeaderField::DexCount, FAR),
            Fault::MethodCount if layout.classes_count_methods => self.raise_method_count(),
            Fault::BitmapSize if layout.has_class_types() && !layout.classes_count_methods => {
                self.set_word(class_parts(&self.partly_compiled().next()?).start + 4, FAR)
            }
            Fault::LocationSize => self.set_word(self.piece(Part::Records)?.start, FAR),
            Fault::ExecutableOffset => self.set_field(HeaderField::ExecutableOffset, FAR),
            Fault::DexOffset if matches!(record.dex, Stored::InOat(..)) => self.set_dex_offset(),
            Fault::VdexOffset if matches!(record.dex, Stored::InVdex(_)) && self.vdex.is_some() => {
                self.set_dex_offset()
            }
            Fault::ClassOffset if record.class_count() > 0 => {
                self.set_word(before(record.class_offsets.end, 4)?, FAR)
            }
            Fault::CodeOffset => self.set_code_offset(),
            Fault::CodeSize if layout.method.has_size => {
                let code = sound.entries().find_map(|(_, entry)| sound.code(&entry).ok())?;
                // The highest bits of the size are flags.
                self.set_word(before(code.offset(), 4)?, FAR >> 4)
            }
            Fault::CutFile => {
                let classes = self.piece(Part::Classes)?;
                self.oat.truncate(
                    sound.file_offset_of(classes.start).get() + (classes.end - classes.start) / 2,
                );
                Some(())
            }
            Fault::CutKeys if layout.sole_key.is_none() && sound.keys().next().is_some() => {
                self.set(before(self.piece(Part::Store)?.end, 1)?, b"x")
            }
            Fault::CutBssMapping => self.set_word(self.piece(Part::BssMapping)?.start, FAR >> 4),
            Fault::CutVdex => self.vdex.as_mut().map(|vdex| vdex.truncate(vdex.len() / 2)),
            Fault::UnknownVersion => self.set(OatOffset::new(4), b"000"),
            Fault::UnknownIsa => self.set_field(HeaderField::Isa, 99),
            Fault::UnknownClassType if layout.has_class_types() => {
                self.set(class_parts(&sound.classes().next()?.1).start + 2, &[9, 0])
            }
            Fault::UnknownStatus => {
                self.set(class_parts(&sound.classes().next()?.1).start, &[99, 0])
            }
            Fault::WrongChecksum if sound.check_checksum() == ChecksumCheck::Matches => {
                self.set_field(HeaderField::Checksum, !sound.checksum())
            }
            Fault::WrongLookupTable if self.app.stores_dex(0) => self.blank_lookup_table(),
            Fault::DamagedDex => self.change_a_letter(),
            _ => None,
        }
    }

    fn sound(&self) -> &'d Oat<'d> {
        self.app.oat()
    }

    fn layout(&self) -> &'static Layout {
        structure(self.sound()).layout()
    }

    /// Where the first piece of this kind lies.
    fn piece(&self, part: Part) -> Option<std::ops::Range<OatOffset>> {
        exact_pieces(structure(self.sound()))
            .into_iter()
            .find(|it| it.part == part)
            .map(|it| it.range)
    }

    fn partly_compiled(&self) -> impl Iterator<Item = Class<'d>> + use<'d> {
        self.sound()
            .classes()
            .map(|(_, class)| class)
            .filter(|it| it.kind() == ClassKind::SomeCompiled)
    }

    fn set(&mut self, at: OatOffset, bytes: &[u8]) -> Option<()> {
        let start = self.sound().file_offset_of(at).get();
        self.oat.get_mut(start..start + bytes.len()).map(|place| place.copy_from_slice(bytes))
    }

    fn set_word(&mut self, at: OatOffset, value: u32) -> Option<()> {
        self.set(at, &value.to_le_bytes())
    }

    fn set_field(&mut self, field: HeaderField, value: u32) -> Option<()> {
        self.set_word(self.layout().field_offset(field)?, value)
    }

    /// Of a class whose bitmap has room for one more, so that nothing else follows from it.
    fn raise_method_count(&mut self) -> Option<()> {
        let has_room =
            |class: &Class<'_>| class.method_count().is_some_and(|count| count % 32 != 0);
        let class = self.partly_compiled().find(has_room)?;
        self.set_word(class_parts(&class).start + 4, class.method_count()? + 1)
    }

    fn set_dex_offset(&mut self) -> Option<()> {
        let location_size = 4 + self.sound().records().first()?.location().len();
        let before = self.layout().record.iter().take_while(|it| **it != RecordField::DexOffset);
        let sizes = before.map(|field| match field {
            RecordField::Magic => 8,
            RecordField::Signature => 20,
            _ => 4,
        });
        self.set_word(self.piece(Part::Records)?.start + location_size + sizes.sum::<usize>(), FAR)
    }

    fn set_code_offset(&mut self) -> Option<()> {
        let (id, entry) = self.sound().entries().next()?;
        let class = self.sound().class(id.class())?;
        let index = match self.layout().has_class_types() {
            true => class.entries().position(|other| other == entry)?,
            false => entry.position() as usize,
        };
        self.set_word(class_parts(&class).entries.start + index * self.layout().entry_size(), FAR)
    }

    fn blank_lookup_table(&mut self) -> Option<()> {
        let record = structure(self.sound()).raw_records().next()?;
        let size = oattool_reader::internal::lookup::table_size(record.class_count());
        match record.lookup_table {
            Stored::InOat(start, _) => self.set(start, &vec![0; size]),
            Stored::InVdex(start) => {
                self.vdex.as_mut()?.get_mut(start.get()..)?.get_mut(..size).map(|it| it.fill(0))
            }
            Stored::Nowhere => None,
        }
    }

    /// The last letter in the name of the first class.
    fn change_a_letter(&mut self) -> Option<()> {
        let dex = self.app.dex(0).ok()?.filter(|_| self.app.stores_dex(0))?;
        let letter =
            dex.class(0).ok()?.descriptor().ok()?.iter().rfind(|it| it.is_ascii_alphabetic())?;
        let (sound, changed) = match self.app.vdex() {
            Some(vdex) => (vdex.bytes(), self.vdex.as_mut()?),
            None => (self.sound().bytes(), &mut self.oat),
        };
        changed[sound.element_offset(letter)?] ^= b'a' ^ b'A';
        Some(())
    }

    /// It has as many DEX files, so that only their checksums tell.
    fn take_other_vdex(&mut self) -> Result<()> {
        let other = dex::write(&classes::of_another_app())?;
        let mut builder = Builder::new(self.layout().version, self.sound().isa())?;
        for _ in self.sound().records() {
            builder = builder.dex(&other, "/data/app/other/Other.apk")?;
        }
        self.vdex = builder.build()?.vdex;
        Ok(())
    }

    fn renew_checksum(&mut self) {
        if self.sound().check_checksum() == ChecksumCheck::Matches {
            let checksum = checksum_of_changed(structure(self.sound()), &self.oat);
            self.set_field(HeaderField::Checksum, checksum);
        }
    }
}
