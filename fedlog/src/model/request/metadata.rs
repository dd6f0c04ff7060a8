//! Removes the metadata graph from a page before parsing. That graph is most of a small page, and
//! parsing takes most of the time of analyzing a log.

use memchr::memmem::find;

/// Returns the page without the lines that plainly belong to a graph named `…#metadata`, and
/// whether those link to a next page. Any other layout is left to the parser.
pub(super) fn strip(page: &[u8], is_n_quads: bool) -> Option<(Vec<u8>, bool)> {
    // Only a long string could hold lines that look like these.
    if find(page, b"\"\"\"").or(find(page, b"'''")).is_some() {
        return None;
    }
    let mut data = Vec::with_capacity(page.len());
    let mut has_next = false;
    let mut is_inside = false;
    let mut start = 0;
    for end in memchr::memchr_iter(b'\n', page).map(|end| end + 1).chain([page.len()]) {
        let line = &page[std::mem::replace(&mut start, end)..end];
        let text = line.trim_ascii();
        let opens = text.ends_with(b"#metadata> {") && memchr::memrchr(b'<', text) == Some(0);
        let is_quad = is_n_quads && text.ends_with(b"#metadata> .") && text.split(|byte| *byte == b' ').count() > 4;
        match is_inside {
            true if text == b"}" => is_inside = false,
            true if text.ends_with(b"}") || text.ends_with(b"{") => return None,
            false if opens => is_inside = true,
            false if !is_quad => {
                data.extend_from_slice(line);
                continue;
            }
            _ => has_next |= find(text, b":next").or(find(text, b"#next")).is_some(),
        }
        // An empty line is kept, so that the parser's messages name the right line.
        data.push(b'\n');
    }
    (!is_inside).then_some((data, has_next))
}

#[cfg(test)]
mod tests {
    use super::strip;

    #[test]
    fn only_plain_metadata_is_left_out() {
        let stripped =
            |page: &str| strip(page.as_bytes(), true).map(|(data, next)| (String::from_utf8(data).unwrap(), next));
        assert_eq!(stripped("<a#metadata> {\n<a> h:next <b>\n}\n:s :p :o ."), Some(("\n\n\n:s :p :o .".into(), true)));
        assert_eq!(
            stripped("<a> <b> <c> <a#metadata> .\n<s> <p> <a#metadata> ."),
            Some(("\n<s> <p> <a#metadata> .".into(), false))
        );
        assert_eq!(stripped("<a#metadata> {\n<a> <b> <c> }\n:g {\n:s :p :o\n}"), None);
        assert_eq!(stripped(":s :p '''\n<a#metadata> {\n}\n''' ."), None);
        assert_eq!(stripped("<a#metadata> {\n<a> <b"), None);
    }
}
