//! How long jobs tell of their progress, and of what the user should know.

pub trait Observer: Sync {
    fn warn(&self, message: String);

    /// Starts a stage of `total` steps, or of an unknown number if that is 0.
    fn begin(&self, _stage: &'static str, _total: u64) {}

    fn advance(&self, _steps: u64) {}
}

/// Keeps the warnings, and shows nothing.
#[derive(Default)]
pub struct Warnings(std::sync::Mutex<Vec<String>>);

impl Warnings {
    pub fn take(&self) -> Vec<String> {
        self.0.lock().map(|mut warnings| std::mem::take(&mut *warnings)).unwrap_or_default()
    }
}

impl Observer for Warnings {
    fn warn(&self, message: String) {
        self.0.lock().into_iter().for_each(|mut warnings| warnings.push(message.clone()));
    }
}

/// "a, b and c", cut short after eight.
pub fn listed(items: &[String]) -> String {
    match items {
        [] => String::new(),
        [only] => only.clone(),
        [some @ .., last] if items.len() <= 8 => format!("{} and {last}", some.join(", ")),
        _ => format!("{} and {} more", items[..7].join(", "), items.len() - 7),
    }
}

/// "1 ring", "2 rings".
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
