//! The structure of JSON text. Any word counts as a value, since writers also put out `NaN` and the like.

/// Text that is nested more deeply counts as invalid.
pub const MAX_DEPTH: usize = 64;

fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r')
}

pub fn after_blanks(text: &[u8]) -> &[u8] {
    &text[text.iter().take_while(|&&byte| is_blank(byte)).count()..]
}

/// The value that `text` starts with, and what follows it.
pub fn split_value(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let rest = after_value(text, 0)?;
    Some(text.split_at(text.len() - rest.len()))
}

fn after_value(text: &[u8], depth: usize) -> Option<&[u8]> {
    match text.first()? {
        b'"' => after_string(text),
        b'[' | b'{' if depth < MAX_DEPTH => read_container(text, |_, value| after_value(value, depth + 1)),
        _ => {
            let is_in_word =
                |byte: u8| !is_blank(byte) && !matches!(byte, b',' | b':' | b'"' | b'[' | b']' | b'{' | b'}');
            let length = text.iter().take_while(|&&byte| is_in_word(byte)).count();
            (length > 0).then(|| &text[length..])
        }
    }
}

fn after_string(text: &[u8]) -> Option<&[u8]> {
    let mut rest = text.strip_prefix(b"\"")?;
    loop {
        let special = rest.iter().position(|byte| matches!(byte, b'"' | b'\\'))?;
        if rest[special] == b'"' {
            return Some(&rest[special + 1..]);
        }
        rest = rest.get(special + 2..)?;
    }
}

/// Goes through the array or the object that `text` starts with, and returns what follows it. `item` gets the key in
/// its quotes, if there is one, and the text from the value on, and returns what follows the value.
pub fn read_container<'a>(
    text: &'a [u8],
    mut item: impl FnMut(&'a [u8], &'a [u8]) -> Option<&'a [u8]>,
) -> Option<&'a [u8]> {
    let (&opening, rest) = text.split_first()?;
    let closing = if opening == b'{' { b"}" } else { b"]" };
    let mut rest = after_blanks(rest);
    if let Some(after) = rest.strip_prefix(closing) {
        return Some(after);
    }
    loop {
        let mut key = &rest[..0];
        if opening == b'{' {
            let after_key = after_string(rest)?;
            key = &rest[..rest.len() - after_key.len()];
            rest = after_blanks(after_blanks(after_key).strip_prefix(b":")?);
        }
        rest = after_blanks(item(key, rest)?);
        if let Some(after) = rest.strip_prefix(closing) {
            return Some(after);
        }
        rest = after_blanks(rest.strip_prefix(b",")?);
    }
}

/// The text of the member with this key, in its quotes, if `object` is one valid object that has it.
pub fn member<'a>(object: &'a [u8], wanted: &[u8]) -> Option<&'a [u8]> {
    let mut found = None;
    let rest = read_container(object, |key, value| {
        let rest = after_value(value, 1)?;
        if key == wanted {
            found = Some(&value[..value.len() - rest.len()]);
        }
        Some(rest)
    })?;
    found.filter(|_| rest.is_empty())
}

pub fn type_of(object: &[u8]) -> Option<&[u8]> {
    member(object, b"\"type\"")
}

/// Whether `text` is one value, with nothing around it.
pub fn is_valid(text: &[u8]) -> bool {
    after_value(text, 0).is_some_and(<[u8]>::is_empty)
}

/// The key, in its quotes, of the next member of a valid object; `None` at the object's end.
pub fn next_key(text: &[u8]) -> Option<&[u8]> {
    let text = after_blanks(text);
    let text = after_blanks(text.strip_prefix(b",").unwrap_or(text));
    Some(&text[..text.len() - after_string(text)?.len()])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_valid_object_has_a_type() {
        assert_eq!(type_of(br#"{ "a\"": [{"type": 1}, NaN, []], "type" : "}" }"#), Some(&b"\"}\""[..]));
        for invalid in [r#"{"type":1,}"#, r#"{"type":[1}]"#, r#"{"type" 1}"#, r#"{"type":1 2}"#, r#"{"type":"\"}"#] {
            assert_eq!(type_of(invalid.as_bytes()), None, "{invalid}");
        }
        let deep = format!("{{\"type\":{}{}}}", "[".repeat(100_000), "]".repeat(100_000));
        assert_eq!(type_of(deep.as_bytes()), None);
    }
}
