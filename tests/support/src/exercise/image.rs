//! What must hold for any bytes that are given as an image. The fuzzer and a seeded test both run this.

use oattool_reader::image::Image;
use oattool_reader::{App, ClassId, Oat};
use oattool_writer::{Checks, Model};

const ODEX: &[u8] = include_bytes!("../../../../fixtures/demo-183.odex");

/// Separates an image from the OAT file after it. Without one, that is `demo-183.odex`.
pub const BEFORE_OAT: &[u8] = b"--oat--";

/// How far an input got.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reached {
    Nothing,
    Header,
    Methods,
    Edit,
}

pub fn image(bytes: &[u8]) -> Reached {
    let (art, odex) = match bytes.windows(BEFORE_OAT.len()).rposition(|window| window == BEFORE_OAT)
    {
        Some(at) => (&bytes[..at], &bytes[at + BEFORE_OAT.len()..]),
        None => (bytes, ODEX),
    };
    let Ok(image) = Image::parse(art) else { return Reached::Nothing };
    let mut end = 0;
    for region in image.regions() {
        assert_eq!(region.offset(), end);
        end += region.size();
    }
    assert_eq!(end, art.len());
    assert!(
        image.sections().iter().all(|section| section.range().end.get() <= image.unpacked().len())
    );

    let Ok(app) = App::parse(odex) else { return Reached::Header };
    if image.methods(app.oat()).is_err() {
        assert!(image.check(app.oat()).is_err());
        return Reached::Header;
    }
    let edited = app.with_image(art).ok().and_then(|app| edit(&app));
    edited.map_or(Reached::Methods, |()| Reached::Edit)
}

/// An image that is said to follow an edit must fit the edited file.
fn edit(app: &App<'_>) -> Option<()> {
    let mut model = Model::from_app(app, Checks::Force).ok()?;
    if !app.oat().is_boot() {
        model.set_key(b"padding", &[b'x'; 5000]).ok()?;
    }
    model.clear(app.oat().entries().next()?.0).ok()?;
    model.set_class_status(ClassId::new(0, 1), "resolved").ok()?;
    let output = model.emit().ok()?;
    let update = oattool_writer::image::update(app, &output, None);
    let image = Image::parse(update.image()?).unwrap();
    image.check(&Oat::parse(&output.oat().to_vec()).unwrap()).unwrap();
    Some(())
}
