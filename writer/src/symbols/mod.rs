//! A symbol table with the names of the methods, for debuggers, profilers and disassemblers.

mod functions;
mod table;

use oattool_reader::internal::parallel;
use oattool_reader::{App, Oat};

use self::table::SymbolTable;
use crate::blueprint::Blueprint;
use crate::blueprint::wrapper::Section;
use crate::edit::Model;
use crate::error::{Result, bail};
use crate::read::blueprint_of;
use crate::roundtrip::{Rebuilt, rebuild_oat};
use crate::warning::WarningKind;

/// # Names for other tools
impl<'a> Model<'a> {
    /// The model of `app`'s OAT file, with a `.symtab` that has a sized function for each compiled
    /// method and each trampoline. One that the file had is replaced.
    ///
    /// Nothing that is loaded changes, so the addresses, the checksum and the build ID stay, and the
    /// file goes with the same VDEX and image. A file that cannot be written again as it is gives
    /// [`ErrorKind::NotReproducible`](crate::ErrorKind::NotReproducible).
    ///
    /// ```
    /// use oattool_reader::app::Symbolizer;
    /// use oattool_reader::{Address, App};
    /// use oattool_writer::Model;
    ///
    /// let (original, mut named) = (std::fs::read("../fixtures/demo-045.odex")?, Vec::new());
    /// Model::with_symbols(&App::parse(&original)?)?.emit()?.oat().write_to(&mut named)?;
    ///
    /// let app = App::parse(&named)?;
    /// assert_eq!(Symbolizer::new(&app).stored_name(Address::new(0x203c)), Some("int Demo.seven()"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn with_symbols(app: &'a App<'a>) -> Result<Self> {
        // Naming the methods and checking the layout each take about as long as writing the file.
        let (table, blueprint) = parallel::both(
            app.oat().bytes().len(),
            || table_of(app),
            || reproducible_blueprint(app.oat()),
        );
        let (mut blueprint, table) = (blueprint?, table?);

        let sections = &mut blueprint.wrapper.sections;
        let count = sections.len();
        sections.retain(|section| !matches!(&*section.name, b".symtab" | b".strtab"));
        let had_table = sections.len() < count;
        sections.extend(table);
        let mut model = Self::new(blueprint);
        if had_table {
            model.warn(
                WarningKind::Loss,
                "the copy has the new symbol table in place of the file's own",
            );
        }
        Ok(model)
    }
}

fn reproducible_blueprint<'a>(oat: &Oat<'a>) -> Result<Blueprint<'a>> {
    let blueprint = blueprint_of(oat, None)?;
    if let Rebuilt::Differs { offset, region } = rebuild_oat(&blueprint, oat)? {
        bail!(
            NotReproducible,
            "the file is damaged or has a layout of its own, so its addresses might not stay: \
             rebuilt, it differs at file offset {offset}, in {region}"
        );
    }
    Ok(blueprint)
}

fn table_of(app: &App<'_>) -> Result<[Section<'static>; 2]> {
    let mut table = SymbolTable::new(app.oat());
    functions::for_each(app, |function| table.add(&function))?;
    Ok(table.into_sections())
}
