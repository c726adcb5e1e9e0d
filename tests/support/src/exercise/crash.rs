//! What must hold for any log, and for any file that a frame leads into.

use oattool_reader::app::{BytecodeMap, Symbolizer};
use oattool_reader::crash::{Identity, Log, LogFrame, Resolver, Tree};
use oattool_reader::{App, FileOffset, Location, Place};

const ODEX: &[u8] = include_bytes!("../../../../fixtures/lines/demo.odex");
const VDEX: &[u8] = include_bytes!("../../../../fixtures/demo-183.vdex");

/// A log that is plain ASCII passes through unchanged, and each frame can be looked up. Gives the
/// number of frames.
pub fn log(bytes: &[u8]) -> usize {
    let (app, bytecode) = (App::parse(ODEX).unwrap(), BytecodeMap::parse(VDEX).unwrap());
    let symbolizer = Symbolizer::new(&app);
    let mut resolver = Resolver::new(&symbolizer);
    let tree = Tree::new("/dump".as_ref(), vec!["system/framework/x86_64/boot.oat".into()]);
    let (mut log, mut passed, mut frames) = (Log::new(bytes).unwrap(), Vec::new(), 0);
    while let lines @ [_, ..] = &log.next_lines().unwrap()[..] {
        for line in lines {
            passed.extend([line.text(), line.ending()].concat());
            let text = String::from_utf8_lossy(line.text());
            let Some(frame) = LogFrame::parse(&text) else { continue };
            frames += 1;
            assert!(text.contains(frame.path()));
            if tree.find(&frame, |_| Identity::default()).is_ok() {
                assert!(frame.path().ends_with("/boot.oat"));
            }
            let (alone, in_turn) = (frame.in_code(&symbolizer), resolver.resolve(&frame));
            assert_eq!(alone.symbol().methods(), in_turn.symbol().methods());
            frame.in_bytecode(&bytecode).unwrap();
        }
    }
    if bytes.iter().all(|byte| (1..0x80).contains(byte)) {
        assert_eq!(passed, bytes);
    }
    frames
}

/// The maps of an OAT file are read or refused, and agree with what an address is said to be. Gives
/// the number of safepoints.
pub fn maps(bytes: &[u8]) -> usize {
    if let Ok(bytecode) = BytecodeMap::parse(bytes) {
        for offset in (0..bytes.len()).step_by(1 + bytes.len() / 256) {
            let _ = bytecode.find(FileOffset::new(offset));
        }
    }
    let Ok(app) = App::parse(bytes) else { return 0 };
    let (symbolizer, mut count) = (Symbolizer::new(&app).with_most_methods(4), 0);
    for method in app.methods().unwrap_or_default().iter().take(64) {
        let Ok(Some(code)) = method.code() else { continue };
        let start = app.oat().address_of(code.offset());
        let _ =
            (code.promotions(), symbolizer.stored_name(start), symbolizer.bss_slot(start + 0x1000));
        if let Place::Method(sharers, _) = symbolizer.at(start).place() {
            assert!(!sharers.is_empty());
        }
        let Ok(safepoints) = code.safepoints() else { continue };
        assert!(safepoints.is_sorted_by_key(|safepoint| safepoint.native_pc()));
        assert!(code.positions().unwrap().len() <= safepoints.len());
        let bytecode = method.definition().and_then(|method| method.code().ok()?);
        for safepoint in safepoints.iter().take(64) {
            let location = symbolizer.locate(method.id(), safepoint.dex_pc(), safepoint.inlined());
            assert_eq!(location.inlined().len(), safepoint.inlined().len());
            if let ([Location::Virtual(number), ..], Some(bytecode)) =
                (safepoint.references(), &bytecode)
            {
                let _ = code.locate(*number, bytecode);
            }
        }
        count += safepoints.len();
    }
    count
}
