//! Made-up images for the demo classes, with no more in them than oattool looks at.
//!
//! `Demo` is initialized and the other classes are only verified. `Extra` has a copy of `Shape.name`.

use oattool_reader::app::{AppClass, AppMethod};
use oattool_reader::{App, ClassId};
use object::{Object, ObjectSegment};
use test_support::scratch::Scratch;

use crate::forms::{FRAME_SIZE_4_4, Form, GC_MAP_5_0, Methods, Packing, Strings};

pub(crate) const BEGIN: usize = 0x7100_0000;
const OAT_BEGIN: usize = BEGIN + 0x10000;
/// The .text of the boot file that a made-up app was compiled against.
const BOOT_TEXT: usize = 0x7080_0000;
/// Where `java.lang.Class` and `java.lang.DexCache` are, if not in the image.
const BOOT_CLASS: usize = 0x7000_1000;
const BOOT_DEX_CACHE: usize = 0x7000_2000;
const CLASS_SIZE: usize = 144;
const DEMO: ClassId = ClassId::new(0, 0);
const EXTRA: ClassId = ClassId::new(1, 0);

/// The fixtures, and `a.odex`, `a.art` and any `a.vdex` of this form.
pub(crate) fn scratch(form: &Form) -> Scratch {
    let scratch = Scratch::with_fixtures();
    // After the stubs, the header and code of a method of 4 bytes, as Android 5.0 has them.
    scratch.write("stubs.bin", [&[0xff; 80][..], &[0; 20], &[4, 0, 0, 0], &[0xff; 8]].concat());
    scratch.write("maps.bin", [1; 8]);
    scratch.write("a.toml", spec(form));
    scratch.ok("build a.toml -o a.odex");
    let (odex, vdex) = (scratch.read("a.odex"), std::fs::read(scratch.path("a.vdex")).ok());
    let mut app = App::parse(&odex).unwrap();
    if let Some(vdex) = &vdex {
        app = app.with_vdex(vdex).unwrap();
    }
    scratch.write("a.art", image(form, &app));
    scratch
}

fn spec(form: &Form) -> String {
    let mut spec = format!("version = {}\nisa = '{}'\n", form.oat_version, form.isa);
    if form.is_5_0() {
        spec += "maps = 'maps.bin'\n";
    }
    if form.is_boot {
        spec += "text = 'stubs.bin'\n[boot]\npinned_text = 0x4000\n[header.trampolines]\n";
        let mut names = vec!["resolution", "to-interpreter"];
        if !form.is_4_4() {
            names.push("generic-jni");
        }
        if form.method.interpreter_entry.is_some() {
            names.extend(["interpreter-to-interpreter", "interpreter-to-compiled"]);
        }
        for (index, name) in names.iter().enumerate() {
            spec += &format!("{name} = {}\n", 16 * index + usize::from(form.isa == "arm"));
        }
    }
    let dex_files = [
        ("classes.dex", &["Demo.answer", "Demo.seven", "com.example.Shape.name"][..]),
        ("classes2.dex", &["com.example.Extra.one"]),
    ];
    for (file, methods) in dex_files {
        spec += &format!("[[dex]]\nfile = '{file}'\nlocation = '/a.jar'\n");
        if form.is_5_0() && file == "classes2.dex" {
            // Only code that exists already can have a GC map.
            spec += "classes = ['verified 105/0', 'verified']\n";
            continue;
        }
        for method in methods {
            // Each gets its own code, and in 4.4 its own frame.
            let number = method.len();
            spec += &format!("[[dex.method]]\nname = '{method}'\ncode = '{number:02x} 00 00 00'\n");
            if form.is_4_4() {
                spec += &format!("frame_size = {}\n", 16 * number);
            }
        }
    }
    spec
}

/// The image of `app`, whose DEX files are those of the demo.
pub(crate) fn image(form: &Form, app: &App<'_>) -> Vec<u8> {
    let mut heap = Heap { form, app, bytes: vec![0; form.header.size], objects: Vec::new() };
    let mut caches = Vec::new();
    for record in app.oat().records() {
        let (location, cache) = (heap.string(record.location()), heap.object(24));
        heap.put(cache + form.dex_location, BEGIN + location);
        heap.put(cache, BOOT_DEX_CACHE);
        caches.push(cache);
    }
    let roots = heap.array(&caches);
    let mut class_of_classes = BOOT_CLASS;
    if form.is_boot {
        let (class, array_class) = (heap.object(CLASS_SIZE), heap.object(CLASS_SIZE));
        class_of_classes = BEGIN + class;
        heap.put(class, class_of_classes);
        heap.put(array_class, class_of_classes);
        heap.put(roots, BEGIN + array_class);
    }

    let mut classes = Vec::new();
    for (dex, &cache) in caches.iter().enumerate() {
        for class in app.classes(dex).unwrap().map(Result::unwrap) {
            let at = heap.class(&class, cache);
            heap.put(at, class_of_classes);
            classes.push((at, class));
        }
    }
    let objects_end = heap.bytes.len();
    let (shape_at, shape) = &classes[1];
    for (at, class) in &classes {
        let mut methods: Vec<_> = class.methods().map(|method| (*at, method.unwrap())).collect();
        if class.id() == EXTRA {
            methods.push((*shape_at, shape.methods().last().unwrap().unwrap()));
        }
        heap.methods(*at, methods);
    }
    heap.header(roots, objects_end);
    heap.into_file()
}

/// An image in the making. Places are offsets in `bytes`.
struct Heap<'h> {
    form: &'h Form,
    app: &'h App<'h>,
    bytes: Vec<u8>,
    objects: Vec<usize>,
}

/// A method, and the place of the class that declares it.
type Member<'m> = (usize, AppMethod<'m>);

impl Heap<'_> {
    fn put(&mut self, at: usize, word: usize) {
        self.bytes[at..at + 4].copy_from_slice(&(word as u32).to_le_bytes());
    }

    fn put_all(&mut self, at: usize, words: &[usize]) {
        for (index, &word) in words.iter().enumerate() {
            self.put(at + 4 * index, word);
        }
    }

    fn room(&mut self, size: usize) -> usize {
        self.bytes.resize(self.bytes.len() + size, 0);
        self.bytes.len() - size
    }

    fn object(&mut self, size: usize) -> usize {
        self.bytes.resize(self.bytes.len().next_multiple_of(8), 0);
        self.objects.push(self.bytes.len());
        self.room(size.next_multiple_of(8))
    }

    fn array(&mut self, elements: &[usize]) -> usize {
        let array = self.object(12 + 4 * elements.len());
        self.put(array + 8, elements.len());
        let addresses: Vec<usize> = elements.iter().map(|element| BEGIN + element).collect();
        self.put_all(array + 12, &addresses);
        array
    }

    fn string(&mut self, text: &[u8]) -> usize {
        let utf16: Vec<u8> = text.iter().flat_map(|&byte| [byte, 0]).collect();
        let (start, count, characters) = match self.form.strings {
            Strings::InArray => (12, text.len(), &utf16[..]),
            Strings::Utf16 => (16, text.len(), &utf16[..]),
            Strings::Ascii => (16, 2 * text.len(), text),
        };
        let holder = self.object(start + characters.len());
        self.put(holder + 8, count);
        self.bytes[holder + start..][..characters.len()].copy_from_slice(characters);
        let Strings::InArray = self.form.strings else { return holder };
        let string = self.object(24);
        self.put_all(string + 8, &[BEGIN + holder, count]);
        string
    }

    fn class(&mut self, class: &AppClass<'_>, dex_cache: usize) -> usize {
        let (form, at) = (self.form.class, self.object(CLASS_SIZE));
        self.put(at + form.dex_cache, BEGIN + dex_cache);
        self.put(at + form.definition, class.id().class() as usize);
        if let Some(field) = form.reference_type {
            self.put(at + field, 2 << 16);
        }
        let initialized = match self.form.version {
            5 => 9,
            9..46 => 10,
            46 => 11,
            _ => 15,
        };
        let status =
            if class.id() == DEMO { initialized } else { class.compiled().status().value() };
        let subtype_bits = if form.status_shift > 0 { 0x123 } else { 0 };
        self.put(at + form.status, (status as usize) << form.status_shift | subtype_bits);
        at
    }

    fn methods(&mut self, class: usize, mut methods: Vec<Member<'_>>) {
        let is_direct =
            |member: &Member<'_>| member.1.definition().unwrap().access_flags() & 0x1000a != 0;
        let lists = methods.split_at(methods.partition_point(is_direct));
        match self.form.class.methods {
            Methods::Objects(arrays) => {
                for (list, field) in [lists.0, lists.1].into_iter().zip(arrays) {
                    let places: Vec<usize> =
                        list.iter().map(|member| self.method(member)).collect();
                    let array = self.array(&places);
                    self.put(class + field, BEGIN + array);
                }
            }
            Methods::Counted(arrays, counts) => {
                for (index, list) in [lists.0, lists.1].into_iter().enumerate() {
                    self.put(class + arrays[index], BEGIN + self.bytes.len());
                    self.put(class + counts[index], list.len());
                    list.iter().for_each(|member| _ = self.method(member));
                }
            }
            Methods::Prefixed(_) | Methods::Sorted(_) if methods.is_empty() => {}
            Methods::Prefixed(field) | Methods::Sorted(field) => {
                if matches!(self.form.class.methods, Methods::Sorted(_)) {
                    // As if the ids of the virtual methods came first.
                    methods.sort_by_key(is_direct);
                }
                let array = self.room(self.pointer_size());
                self.put(class + field, BEGIN + array);
                self.put(array, methods.len());
                methods.iter().for_each(|member| _ = self.method(member));
            }
        }
    }

    fn method(&mut self, (class, method): &Member<'_>) -> usize {
        let (form, definition) = (self.form.method, method.definition().unwrap());
        let is_object = matches!(self.form.class.methods, Methods::Objects(_));
        let at = if is_object { self.object(form.size) } else { self.room(form.size) };
        self.put(at + form.class, BEGIN + class);
        self.put(at + form.flags, definition.access_flags() as usize);
        self.put(at + form.index, method.id().position() as usize);

        let code = method.entry().map(|entry| self.oat_address(entry.code_offset()));
        let entry_point = match code {
            Some(_) if method.id().class() == EXTRA => self.stub("resolution"),
            Some(code) => code,
            None if definition.is_native() && self.form.is_4_4() => self.stub("resolution"),
            None if definition.is_native() => self.stub("generic-jni"),
            None => self.stub("to-interpreter"),
        };
        self.put(at + form.entry_point, entry_point);
        if let Some(code) = method.code().unwrap().filter(|_| self.form.is_4_4()) {
            self.put(at + FRAME_SIZE_4_4, code.frame().unwrap().unwrap().size() as usize);
        }
        if let Some(map) = method.entry().and_then(|entry| entry.gc_map_offset()) {
            self.put(at + GC_MAP_5_0, self.oat_address(map));
        }
        if let Some(field) = form.interpreter_entry {
            let is_compiled = code.is_some() || definition.is_native();
            let bridge =
                if is_compiled { "interpreter-to-compiled" } else { "interpreter-to-interpreter" };
            self.put(at + field, self.stub(bridge));
        }
        at
    }

    fn pointer_size(&self) -> usize {
        if self.form.isa.ends_with("64") { 8 } else { 4 }
    }

    fn oat_address(&self, offset: u32) -> usize {
        OAT_BEGIN + self.app.oat().data_offset() + offset as usize
    }

    fn stub(&self, name: &str) -> usize {
        if self.form.is_boot {
            return self
                .oat_address(self.app.oat().trampolines().find(|stub| stub.0 == name).unwrap().1);
        }
        let order = ["jni-lookup", "generic-jni", "imt-conflict", "resolution", "to-interpreter"];
        let index = order.iter().position(|&stub| stub == name).unwrap();
        BOOT_TEXT + if self.form.isa == "arm" { 8 * index + 1 } else { 16 * index }
    }

    fn page_size(&self) -> usize {
        if self.form.oat_version == 265 { 0x4000 } else { 0x1000 }
    }

    fn header(&mut self, roots: usize, objects_end: usize) {
        let (form, oat, size) = (self.form.header, self.app.oat(), self.bytes.len());
        self.bytes[..8].copy_from_slice(format!("art\n{:03}\0", self.form.version).as_bytes());
        self.put_all(form.begin, &[BEGIN, size]);
        let elf = object::File::parse(oat.bytes()).unwrap();
        let loaded =
            elf.segments().map(|segment| segment.address() + segment.size()).max().unwrap();
        let data_end = self.oat_address(oat.text_range().end.get() as u32);
        let file_end = OAT_BEGIN + (loaded as usize).next_multiple_of(self.page_size());
        self.put_all(
            form.oat,
            &[oat.checksum() as usize, OAT_BEGIN, self.oat_address(0), data_end, file_end],
        );
        self.put(form.roots, BEGIN + roots);
        if let Some(sections) = form.sections {
            self.put(form.roots + 4, self.pointer_size());
            self.put_all(
                sections,
                &[0, objects_end, objects_end, 0, objects_end, size - objects_end],
            );
        }
    }

    fn into_file(mut self) -> Vec<u8> {
        let (header, page, size) = (self.form.header, self.page_size(), self.bytes.len());
        let mut bitmap = vec![0; size.div_ceil(256) * 4];
        for object in &self.objects {
            let bit = if self.form.is_4_4() { (object / 8) ^ 31 } else { object / 8 };
            bitmap[bit / 8] |= 1 << (bit % 8);
        }
        self.put_all(header.bitmap, &[size.next_multiple_of(page), bitmap.len()]);
        match header.packing {
            Packing::None => {}
            Packing::Whole => {
                let data = self.bytes.split_off(header.size);
                self.bytes.extend(lz4_literals(&data));
                self.put_all(header.size - 8, &[1, self.bytes.len() - header.size]);
            }
            Packing::Blocks => self.pack_blocks(&bitmap),
        }
        self.bytes.resize(self.bytes.len().next_multiple_of(page), 0);
        [self.bytes, bitmap].concat()
    }

    /// The first block has only strings and DEX caches, so no edit changes it.
    fn pack_blocks(&mut self, bitmap: &[u8]) {
        let header = self.form.header;
        let data = self.bytes.split_off(header.size);
        let (mut table, mut unpacked) = (Vec::new(), header.size);
        for block in [&data[..64], &data[64..]] {
            let packed = lz4_literals(block);
            table.extend([2, self.bytes.len(), packed.len(), unpacked, block.len()]);
            self.bytes.extend(packed);
            unpacked += block.len();
        }
        let checksum = adler2::adler32_slice(&[&self.bytes, bitmap].concat());
        self.put(header.oat - 4, checksum as usize);
        self.bytes.resize(self.bytes.len().next_multiple_of(4), 0);
        let table_at = self.room(4 * table.len());
        self.put_all(table_at, &table);
        self.put_all(header.size - 16, &[self.bytes.len() - header.size, table_at, 2]);
        self.put(header.bitmap, self.bytes.len().next_multiple_of(self.page_size()));
    }
}

/// An LZ4 block without matches, of at least 15 bytes.
fn lz4_literals(data: &[u8]) -> Vec<u8> {
    let more = data.len() - 15;
    [&[0xf0][..], &vec![255; more / 255], &[(more % 255) as u8], data].concat()
}
