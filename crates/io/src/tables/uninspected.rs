//! What the files of a vector format can hold besides their layers, for those that we cannot look into.

/// The text formats are checked where they are read, and a VRT only points to other files, which are checked too.
const CHECKED_ELSEWHERE: [&str; 9] =
    ["CSV", "GeoJSONSeq", "KML", "LIBKML", "GML", "GPX", "MapInfo File", "DXF", "OGR_VRT"];

pub fn possible_content(format: &str) -> Option<String> {
    let content = match format {
        _ if CHECKED_ELSEWHERE.contains(&format) => return None,
        "OpenFileGDB" | "FileGDB" | "PGeo" => {
            "feature datasets, relationships, subtypes, topologies, rules, indexes, Bézier curves, rasters or metadata"
        }
        "GPKG" | "SQLite" | "ODBC" => "keys, views, indexes, triggers, unlisted tables or metadata",
        "FlatGeobuf" => "titles, descriptions or metadata",
        "XLSX" | "XLS" | "ODS" => "formulas, formatting, comments or charts",
        "DGN" | "DGNv8" | "CAD" | "DWG" => "cell libraries, blocks, views, styles or attached data",
        "OSM" => "untagged nodes, relations, tags such as source, note and ele, or the versions and authors of objects",
        "TopoJSON" => "shared arcs or foreign members",
        "PDF" => "text, pictures or page layout",
        _ => "styles or descriptions",
    };
    Some(format!("any {content}, which {format} files can hold"))
}
