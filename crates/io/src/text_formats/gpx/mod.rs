//! GPX, as the five layers that GDAL gives. Each value within a point, a route or a track is a field, however deep in
//! its extensions it lies, and goes back to the same place.

mod fields;
mod paths;
mod reader;
mod writer;

pub use reader::read;
pub use writer::GpxWriter;

pub const DRIVER: &str = "GPX";
/// The tag domain for what a file says of itself, each value under its path.
const METADATA_DOMAIN: &[u8] = b"GPX";

#[derive(Clone, Copy, PartialEq)]
enum LayerKind {
    Waypoints,
    Routes,
    Tracks,
    RoutePoints,
    TrackPoints,
}

impl LayerKind {
    const ALL: [Self; 5] = [Self::Waypoints, Self::Routes, Self::Tracks, Self::RoutePoints, Self::TrackPoints];

    fn name(self) -> &'static str {
        ["waypoints", "routes", "tracks", "route_points", "track_points"][self as usize]
    }

    fn element(self) -> &'static str {
        ["wpt", "rte", "trk", "rtept", "trkpt"][self as usize]
    }

    fn is_line(self) -> bool {
        matches!(self, Self::Routes | Self::Tracks)
    }

    /// The first fields, which say where in which line a point is.
    fn place_fields(self) -> &'static [&'static str] {
        match self {
            Self::RoutePoints => &["route_fid", "route_point_id"],
            Self::TrackPoints => &["track_fid", "track_seg_id", "track_seg_point_id"],
            _ => &[],
        }
    }
}
