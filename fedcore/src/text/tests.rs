use std::io::Read;

use super::*;

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn streamed(bytes: &[u8]) -> Result<String, TextError> {
    let mut text = String::new();
    TextReader::new(bytes).read_to_string(&mut text).map_err(|error| error.downcast::<TextError>().unwrap())?;
    Ok(text)
}

#[test]
fn every_way_to_save_a_text_gives_it_back() {
    // Long enough for characters and line ends to straddle the reader's chunks.
    let text = "ask \"Évry 𝄞\" x\n".repeat(9000);
    for line_end in ["\n", "\r\n", "\r"] {
        for mark in ["", "\u{FEFF}", "\u{FEFF}\u{FEFF}"] {
            let saved = format!("{mark}{}", text.replace('\n', line_end));
            for bytes in [utf16(&saved, u16::to_le_bytes), utf16(&saved, u16::to_be_bytes), saved.into_bytes()] {
                assert!(decode(&bytes).unwrap() == text && streamed(&bytes).unwrap() == text, "{line_end:?} {mark:?}");
            }
        }
    }
}

#[test]
fn a_carriage_return_that_ends_no_line_stays() {
    assert_eq!(decode(b"a\n'''b\r\nc'''\n").unwrap(), "a\n'''b\r\nc'''\n");
    assert_eq!(decode(b"a\r\n'''b\rc'''\r\n").unwrap(), "a\n'''b\rc'''\n");
}

#[test]
fn an_xml_declaration_names_the_encoding() {
    let text = decode(b"<?xml version='1.0' encoding='ISO-8859-1'?><a>\xE9</a>").unwrap();
    assert_eq!(text, format!("<?xml version='1.0' {}?><a>é</a>", " ".repeat(21)));
    assert!(decode(b"<?xml version='1.0' encoding='Klingon'?>").unwrap_err().message.contains("Klingon"));
}

#[test]
fn other_encodings_are_refused_with_cause_and_place() {
    let error = streamed(&["é\r\n".repeat(20_000).as_bytes(), b"\xC3\xA9t\xE9 "].concat()).unwrap_err();
    assert_eq!(error.position, Position { line: 20_001, column: 3 });
    assert!(error.message.contains("0xE9") && error.message.contains("UTF-8"));
    assert!(decode(b"\xFF\xFE\0\0A\0\0\0").unwrap_err().message.contains("UTF-32"));
    assert!(decode(b"\xFF\xFEA\0B").unwrap_err().message.contains("UTF-16LE"));
}

#[test]
fn damaged_files_read_the_same_whole_and_streamed() {
    let mut random = fastrand::Rng::with_seed(1);
    let text = "<?xml version='1.0' encoding='utf-8'?>\r\n<é>𝄞\r</é>\n";
    for _ in 0..5000 {
        let mut bytes = if random.bool() { text.into() } else { utf16(text, u16::to_le_bytes) };
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..bytes.len());
            bytes.splice(at..=at, std::iter::repeat_n(random.u8(..), random.usize(..3)));
        }
        assert_eq!(decode(&bytes), streamed(&bytes), "{bytes:?}");
    }
}
