//! Any model, written and read again, is the same model.

use std::collections::BTreeMap;

use oattool_reader::{ChecksumCheck, ClassId, Frame, Isa, MethodId, Oat, Vdex, versions};
use oattool_writer::{Builder, Checks, Model, Spec};
use proptest::prelude::*;
use test_support::synthetic;

use crate::seeded;

type Code = (Vec<u8>, Frame);
/// A status, and each method's code.
type Class = (&'static str, Vec<Option<Code>>);

/// What a file means, written down without the model.
#[derive(Clone, Debug)]
struct Meaning {
    version: u16,
    isa: Isa,
    keys: BTreeMap<Vec<u8>, Vec<u8>>,
    /// For each DEX.
    classes: Vec<Vec<Class>>,
}

fn meanings() -> impl Strategy<Value = Meaning> {
    let targets: Vec<(u16, Isa)> = versions()
        .flat_map(|version| version.isas().map(move |isa| (version.number(), isa)))
        .collect();
    let text = |least: usize, most: usize| prop::collection::vec(1..=255u8, least..most);
    let frame = (0..70_000u32, any::<u32>(), 0..20u32)
        .prop_map(|(size, core, fp)| Frame::new(16 * size, core, fp));
    let code = prop_oneof![
        (prop::collection::vec(any::<u8>(), 1..300), frame),
        Just((vec![0; 4], Frame::default()))
    ]
    .boxed();
    let methods = prop_oneof![
        prop::collection::vec(prop::option::of(code.clone()), 0..70),
        prop::collection::vec(code.prop_map(Some), 0..4),
    ];
    let class =
        (prop::sample::select(&["verified", "not-ready", "initialized", "idx"][..]), methods);
    let classes = prop::collection::vec(prop::collection::vec(class, 0..5), 1..4);
    (
        prop::sample::select(targets),
        prop::collection::btree_map(text(1, 9), text(0, 3000), 0..4),
        classes,
    )
        .prop_map(|((version, isa), mut keys, classes)| {
            if !has_keys(version) {
                keys.clear();
            }
            Meaning { version, isa, keys, classes }
        })
}

/// Android 4.4 stores only `image-location`.
fn has_keys(version: u16) -> bool {
    version >= 39
}

impl Meaning {
    fn each_class(&self) -> impl Iterator<Item = (ClassId, &Class)> {
        let of_dex = self.classes.iter().zip(0..);
        of_dex.flat_map(|(classes, dex)| {
            classes.iter().zip(0..).map(move |(class, index)| (ClassId::new(dex, index), class))
        })
    }

    fn code(&self) -> BTreeMap<MethodId, Code> {
        let methods = self.each_class().flat_map(|(id, class)| {
            class.1.iter().zip(0..).map(move |(code, at)| (id.method(at), code))
        });
        methods.filter_map(|(id, code)| Some((id, code.clone()?))).collect()
    }

    fn write(&self) -> (Vec<u8>, Option<Vec<u8>>) {
        let counts =
            |classes: &Vec<Class>| classes.iter().map(|class| class.1.len()).collect::<Vec<_>>();
        let files: Vec<_> =
            self.classes.iter().map(|classes| synthetic::dex("a", &counts(classes), 1)).collect();
        let builder = Builder::new(self.version, self.isa).unwrap();
        let mut model = files
            .iter()
            .fold(builder, |builder, dex| builder.dex(dex, "/a.apk").unwrap())
            .into_model();
        self.keys.iter().for_each(|(key, value)| drop(model.set_key(key, value).unwrap()));
        self.each_class()
            .for_each(|(id, class)| drop(model.set_class_status(id, class.0).unwrap()));
        self.code()
            .into_iter()
            .for_each(|(id, (code, frame))| drop(model.set_code(id, code, frame).unwrap()));
        let output = model.emit().unwrap();
        (output.oat().to_vec(), output.vdex().map(|vdex| vdex.to_vec()))
    }
}

fn code_of(oat: &Oat) -> BTreeMap<MethodId, Code> {
    let code = |entry| {
        oat.code(&entry)
            .map(|code| (code.bytes().to_vec(), code.frame().unwrap().unwrap()))
            .unwrap()
    };
    oat.entries().map(|(id, entry)| (id, code(entry))).collect()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn what_is_written_is_read(meaning in meanings()) {
        let (bytes, vdex) = meaning.write();
        let (oat, vdex) = (Oat::parse(&bytes)?, vdex.as_deref().map(Vdex::parse).transpose()?);
        prop_assert_eq!((oat.version(), oat.layout_version(), oat.isa()), (meaning.version, meaning.version, meaning.isa));
        prop_assert!(oat.keys().is_sorted() && meaning.keys.iter().all(|(key, value)| oat.keys().any(|pair| pair == (key, value))));
        let statuses = oat.classes().map(|(id, class)| (id, class.status().name().unwrap()));
        prop_assert!(statuses.eq(meaning.each_class().map(|(id, class)| (id, class.0))));
        prop_assert_eq!(code_of(&oat), meaning.code());
        prop_assert_eq!(oat.check_checksum(), ChecksumCheck::Matches);
        for index in 0..meaning.classes.len() {
            oat.check_dex(index, &oat.dex(index, vdex.as_ref())?.unwrap(), vdex.as_ref())?;
        }
        prop_assert_eq!(Model::read(&oat, vdex.as_ref())?.emit()?.oat().first_difference(&bytes), None);
    }

    #[test]
    fn what_is_unpacked_is_built(meaning in meanings(), has_vdex: bool) {
        let (bytes, vdex) = meaning.write();
        let vdex = vdex.filter(|_| has_vdex);
        let model = Model::read(&Oat::parse(&bytes)?, vdex.as_deref().map(Vdex::parse).transpose()?.as_ref())?;
        let unpacked = model.unpack()?;
        let files: BTreeMap<_, _> = unpacked.files().map(|(name, contents)| (name, contents.to_vec())).collect();
        let spec = Spec::parse(unpacked.spec().as_bytes())?;
        prop_assert!(spec.files().iter().eq(files.keys()));
        let again = spec.model(b"other.odex", |name| Ok(&files[name]))?;
        let output = again.emit()?;
        prop_assert_eq!(output.oat().first_difference(&bytes), None);
        prop_assert_eq!(output.vdex().map(|vdex| vdex.to_vec()), vdex.clone());
    }

    #[test]
    fn edits_change_only_what_they_name(meaning in meanings(), growth in 0..40_000usize, picks: [prop::sample::Index; 3]) {
        let (bytes, mut expected) = (meaning.write().0, meaning.code());
        let mut model = Model::read(&Oat::parse(&bytes)?, None)?;
        let key: &[u8] = if has_keys(meaning.version) { b"grow-by-this" } else { b"image-location" };
        model.set_key(key, &vec![b'x'; growth])?;
        let grown = model.emit()?.oat().to_vec();
        let mut back = Model::read(&Oat::parse(&grown)?, None)?;
        match Oat::parse(&bytes)?.keys().find(|&(known, _)| known == key) {
            Some((_, value)) => back.set_key(key, value)?,
            None => back.remove_key(key)?,
        };
        prop_assert_eq!(back.emit()?.oat().first_difference(&bytes), None);

        let ids: Vec<MethodId> = expected.keys().copied().collect();
        if !ids.is_empty() {
            let [method, donor, cleared] = picks.map(|pick| *pick.get(&ids));
            model.redirect(method, donor, Checks::Enforce)?;
            model.clear(cleared)?;
            expected.insert(method, expected[&donor].clone());
            expected.remove(&cleared);
        }
        let edited = model.emit()?.oat().to_vec();
        prop_assert_eq!(code_of(&Oat::parse(&edited)?), expected);
        prop_assert_eq!(Oat::parse(&edited)?.check_checksum(), ChecksumCheck::Matches);
    }
}
