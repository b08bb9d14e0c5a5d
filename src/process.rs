//! Settings of the whole process, which only a program's `main` should choose.

/// Has SIGINT, SIGTERM and SIGHUP remove the temporary files of unfinished outputs before they end the process, and
/// makes a write beyond the limit on file size an ordinary error. Call it before any other thread starts.
pub fn clean_up_on_signals() {
    mapchain_io::os::clean_up_on_signals(mapchain_io::scratch::abandon_all);
}

/// Keeps GDAL from following a file's references to other hosts, for the rest of the process. Only the drivers of the
/// self-contained formats that an archive needs are left. Call it before anything that uses GDAL; it does not load it.
pub fn go_offline() {
    mapchain_io::gdal::go_offline();
}
