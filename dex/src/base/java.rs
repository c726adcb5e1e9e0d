//! Types as Java spells them.

/// Appends the type with this `descriptor`: `[Ljava/lang/String;` gives `java.lang.String[]`.
pub fn append_java_name(descriptor: &[u8], text: &mut Vec<u8>) {
    let dimensions = descriptor.iter().take_while(|&&byte| byte == b'[').count();
    let name: &[u8] = match &descriptor[dimensions..] {
        [b'L', path @ .., b';'] => path,
        b"V" => b"void",
        b"Z" => b"boolean",
        b"B" => b"byte",
        b"S" => b"short",
        b"C" => b"char",
        b"I" => b"int",
        b"J" => b"long",
        b"F" => b"float",
        b"D" => b"double",
        invalid => invalid,
    };
    text.extend(name.iter().map(|&byte| if byte == b'/' { b'.' } else { byte }));
    for _ in 0..dimensions {
        text.extend_from_slice(b"[]");
    }
}
