//! Lists and counts as they read in a message.

const MAX_LISTED: usize = 8;

/// "a, b and c", cut short after eight.
pub fn listed(items: &[String]) -> String {
    match items {
        [] => String::new(),
        [only] => only.clone(),
        [some @ .., last] if items.len() <= MAX_LISTED => format!("{} and {last}", some.join(", ")),
        _ => {
            let (named, others) = items.split_at(MAX_LISTED - 1);
            format!("{} and {} more", named.join(", "), others.len())
        }
    }
}

/// "1 ring", "2 rings".
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
