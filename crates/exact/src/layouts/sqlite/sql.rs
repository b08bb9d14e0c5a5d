//! As much of SQL as tells the columns of a table and of an index. A wrong reading only makes predictions worse.

/// In lower case, since SQLite's names do not heed that of ASCII letters.
pub type Name = Vec<u8>;

const TABLE_CONSTRAINTS: [&str; 5] = ["constraint", "primary", "unique", "check", "foreign"];

#[derive(Clone, Debug, PartialEq)]
enum Token {
    Word(Name),
    Quoted(Name),
    Symbol(u8),
}

impl Token {
    fn is(&self, keyword: &str) -> bool {
        matches!(self, Self::Word(word) if word == keyword.as_bytes())
    }

    fn name(&self) -> Option<Name> {
        match self {
            Self::Word(name) | Self::Quoted(name) => Some(name.clone()),
            Self::Symbol(_) => None,
        }
    }
}

#[derive(Debug, Default, PartialEq)]
pub struct TableDefinition {
    /// Those that are stored, in order.
    pub columns: Vec<Name>,
    /// The column that is the rowid by another name.
    pub rowid_alias: Option<Name>,
    /// The columns of each index that a constraint implies, in the order in which SQLite numbers them.
    pub keys: Vec<Vec<Name>>,
}

pub fn table_definition(sql: &[u8]) -> TableDefinition {
    let tokens = tokens_of(sql);
    let mut table = TableDefinition::default();
    let mut integer_columns = Vec::new();
    for item in first_list(&tokens) {
        let Some(name) = item.first().and_then(Token::name) else { continue };
        let has = |keyword: &str| item.iter().any(|token| token.is(keyword));
        let key = if TABLE_CONSTRAINTS.iter().any(|keyword| item[0].is(keyword)) {
            first_names(item)
        } else {
            if item.get(1).is_some_and(|token| token.is("integer")) {
                integer_columns.push(name.clone());
            }
            let is_virtual = has("as") && !has("stored");
            if !is_virtual {
                table.columns.push(name.clone());
            }
            vec![name]
        };
        match &key[..] {
            [name] if has("primary") && table.rowid_alias.is_none() && integer_columns.contains(name) => {
                table.rowid_alias = Some(name.clone());
            }
            _ if has("primary") || has("unique") => table.keys.push(key),
            _ => {}
        }
    }
    table
}

pub fn index_columns(sql: &[u8]) -> Vec<Name> {
    first_names(&tokens_of(sql))
}

fn first_names(tokens: &[Token]) -> Vec<Name> {
    first_list(tokens).iter().filter_map(|item| item.first()?.name()).collect()
}

/// The items between the commas of the first pair of brackets.
fn first_list(tokens: &[Token]) -> Vec<&[Token]> {
    let mut items = Vec::new();
    let mut depth = 0;
    let mut start = 0;
    for (at, token) in tokens.iter().enumerate() {
        match (token, depth) {
            (Token::Symbol(b'('), 0) => {
                depth = 1;
                start = at + 1;
            }
            (Token::Symbol(b'('), _) => depth += 1,
            (Token::Symbol(b','), 1) => {
                items.push(&tokens[start..at]);
                start = at + 1;
            }
            (Token::Symbol(b')'), 1) => {
                items.push(&tokens[start..at]);
                break;
            }
            (Token::Symbol(b')'), 2..) => depth -= 1,
            _ => {}
        }
    }
    items
}

fn tokens_of(sql: &[u8]) -> Vec<Token> {
    let is_in_word = |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..);
    let sql = sql.to_ascii_lowercase();
    let mut rest = &sql[..];
    let mut tokens = Vec::new();
    while let Some((&first, tail)) = rest.split_first() {
        rest = match (first, tail.first()) {
            (b'-', Some(b'-')) => after(tail, b"\n"),
            (b'/', Some(b'*')) => after(&tail[1..], b"*/"),
            (b'"' | b'\'' | b'`' | b'[', _) => {
                let (name, tail) = unquote(tail, if first == b'[' { b']' } else { first });
                tokens.push(Token::Quoted(name));
                tail
            }
            _ if is_in_word(&first) => {
                let (word, tail) = rest.split_at(rest.iter().take_while(|byte| is_in_word(byte)).count());
                tokens.push(Token::Word(word.to_vec()));
                tail
            }
            _ if first.is_ascii_whitespace() => tail,
            _ => {
                tokens.push(Token::Symbol(first));
                tail
            }
        };
    }
    tokens
}

fn after<'a>(text: &'a [u8], end: &[u8]) -> &'a [u8] {
    text.windows(end.len()).position(|window| window == end).map_or(&[], |at| &text[at + end.len()..])
}

/// Up to a quote that is not doubled, and what follows that.
fn unquote(mut text: &[u8], quote: u8) -> (Name, &[u8]) {
    let mut name = Vec::new();
    while let Some(&byte) = text.split_off_first() {
        if byte == quote {
            let Some(rest) = text.strip_prefix(&[quote]) else { break };
            text = rest;
        }
        name.push(byte);
    }
    (name, text)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(names: &[&str]) -> Vec<Name> {
        names.iter().map(|name| name.as_bytes().to_vec()).collect()
    }

    #[test]
    fn columns_and_keys_are_found_among_quotes_comments_and_constraints() {
        let sql = br#"CREATE TABLE "a(b" (FID INTEGER PRIMARY KEY, "x""y" TEXT(8) UNIQUE DEFAULT 'a,b', -- c, d
            [z z] DECIMAL(9, 2), twice AS (fid * 2), /* e, */ "unique", CONSTRAINT k UNIQUE ([z z], "unique"))"#;
        let expected = TableDefinition {
            columns: names(&["fid", "x\"y", "z z", "unique"]),
            rowid_alias: Some(b"fid".to_vec()),
            keys: vec![names(&["x\"y"]), names(&["z z", "unique"])],
        };
        assert_eq!(table_definition(sql), expected);
        assert_eq!(index_columns(b"CREATE INDEX i ON t (a COLLATE NOCASE, \"B\" DESC)"), names(&["a", "b"]));
    }
}
