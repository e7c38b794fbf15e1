//! The points of GeoJSON (RFC 7946).

use serde_json::{Map, Value};

use super::builder::{LayoutBuilder, Location};
use super::feature::Feature;
use super::json::cell;
use super::{Coordinates, GIVE_A_LAYOUT, earth, plain_number};
use crate::error::quoted;
use crate::{FileError, Result};

type Object = Map<String, Value>;

const SHAPES: [&str; 4] = ["LineString", "MultiLineString", "Polygon", "MultiPolygon"];

/// What the numbers of a position are.
#[derive(Clone, Copy)]
enum System {
    Degrees,
    WebMercator,
    Plane,
}

fn kind(object: &Object) -> &str {
    object.get("type").and_then(Value::as_str).unwrap_or_default()
}

fn members<'v>(object: &'v Object, key: &str) -> impl Iterator<Item = &'v Value> + use<'v> {
    object.get(key).and_then(Value::as_array).into_iter().flatten()
}

pub(super) fn recognises(object: &Object) -> bool {
    let has = |key| object.contains_key(key);
    match kind(object) {
        "Feature" => has("geometry"),
        "FeatureCollection" => has("features"),
        "GeometryCollection" => has("geometries"),
        "Topology" => has("arcs"),
        "Point" | "MultiPoint" => has("coordinates"),
        "" => has("features") && has("spatialReference"),
        shape => SHAPES.contains(&shape) && has("coordinates"),
    }
}

pub(super) fn read(object: &Object, builder: &mut LayoutBuilder) -> Result<()> {
    builder.layout.format = "geojson";
    let system = system(object, builder);
    match kind(object) {
        "Topology" => Err(FileError::wrong_format("TopoJSON", GIVE_A_LAYOUT)),
        "" => Err(FileError::wrong_format("Esri JSON", "ask for GeoJSON, as with f=geojson")),
        "FeatureCollection" => {
            members(object, "features").try_for_each(|one| match one.as_object() {
                Some(one) => read_feature(one, system, builder),
                None => Feature::default().skip(builder),
            })
        }
        _ => read_feature(object, system, builder),
    }
}

/// Files from before the RFC, and those of QGIS, may name another system than WGS 84.
fn system(object: &Object, builder: &mut LayoutBuilder) -> System {
    let name = object.get("crs").and_then(|crs| crs["properties"]["name"].as_str());
    let name = name.unwrap_or("CRS84");
    match (builder.coordinates, name.rsplit([':', '/']).next().unwrap_or(name)) {
        (Some(Coordinates::Metres), _) => System::Plane,
        (Some(Coordinates::Degrees), _) | (_, "CRS84" | "CRS84h") => System::Degrees,
        // The EPSG keeps these codes for latitude and longitude.
        (_, code) if code.len() == 4 && code.starts_with('4') => System::Degrees,
        (_, "3857" | "900913") => System::WebMercator,
        _ => {
            builder.assume(format!("coordinates in {} were read as metres", quoted(name)));
            System::Plane
        }
    }
}

fn read_feature(object: &Object, system: System, builder: &mut LayoutBuilder) -> Result<()> {
    let mut feature = Feature::default();
    let properties = object.get("properties").and_then(Value::as_object).into_iter().flatten();
    properties.for_each(|(key, value)| feature.set(key, cell(value)));
    // Exporters put a row number here, so a name among the properties comes first.
    match object.get("id").map(cell) {
        Some(id) if feature.label().is_none() => feature.name = Some(id.into_owned()),
        Some(id) if feature.label() != Some(&id) => builder.skip_column("the features' own id"),
        _ => {}
    }
    let geometry = object.get("geometry").map_or(Some(object), Value::as_object);
    let mut positions = Vec::new();
    let has_shapes = geometry.is_some_and(|geometry| collect(geometry, &mut positions));
    if has_shapes {
        builder.ignore("lines and areas");
    } else if positions.is_empty() {
        return feature.skip(builder);
    }
    let label = feature.label().unwrap_or("unnamed");
    let locations = positions.into_iter().map(|position| location(label, position, system));
    feature.add(&locations.collect::<Result<Vec<_>>>()?, builder)
}

/// Gathers the points of `geometry`, and returns whether it has other shapes.
fn collect<'v>(geometry: &'v Object, positions: &mut Vec<&'v Value>) -> bool {
    match kind(geometry) {
        "Point" if members(geometry, "coordinates").all(Value::is_null) => {}
        "Point" => positions.extend(geometry.get("coordinates")),
        "MultiPoint" => positions.extend(members(geometry, "coordinates")),
        "GeometryCollection" => {
            let parts = members(geometry, "geometries").filter_map(Value::as_object);
            return parts.map(|part| collect(part, positions)).filter(|&has| has).count() > 0;
        }
        shape => return SHAPES.contains(&shape),
    }
    false
}

fn location(label: &str, position: &Value, system: System) -> Result<Location> {
    let axis = |axis: usize| {
        let about =
            |error: FileError| error.about(&format!("the coordinates of {}", quoted(label)));
        plain_number(&cell(&position[axis])).map_err(about)
    };
    let (x, y, z) = (axis(0)?, axis(1)?, (!position[2].is_null()).then(|| axis(2)).transpose()?);
    let (latitude, longitude) = match system {
        System::Plane => return Ok(Location { plane: Some([x, y]), earth: None, z }),
        System::Degrees => (y, x),
        System::WebMercator => {
            let [east, north] = [x, y].map(|metres| metres / earth::EQUATOR_RADIUS_M);
            (libm::atan(libm::sinh(north)).to_degrees(), east.to_degrees())
        }
    };
    Ok(Location::on_earth(earth::checked(label, latitude, longitude)?, z))
}
