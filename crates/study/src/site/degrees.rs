//! The latitude and longitude of a new position, from those of a layout's nodes.

use motecache_mote::{LatLon, Position};

/// Of the WGS 84 ellipsoid.
const ECCENTRICITY_SQUARED: f64 = 0.006_694_38;
/// The metres of every node must agree with its degrees to this share of the layout's size.
const TOLERANCE: f64 = 0.01;

/// The degrees of `at`, by the rotation and scale that map two distant `known` nodes to theirs.
/// `None` unless that map fits them all.
pub(super) fn degrees_at(at: Position, known: &[(Position, LatLon)]) -> Option<LatLon> {
    let farthest = |from: Position| {
        let away = |node: &&(Position, LatLon)| libm::hypot(node.0.x - from.x, node.0.y - from.y);
        known.iter().max_by(|a, b| away(a).total_cmp(&away(b))).copied()
    };
    let (origin, base) = farthest(at)?;
    let (end, end_degrees) = farthest(origin)?;
    // A degree of longitude is this share of a degree of latitude.
    let latitude = ((base.latitude + end_degrees.latitude) / 2.0).to_radians();
    let narrowing = libm::cos(latitude)
        * (1.0 - ECCENTRICITY_SQUARED * libm::sin(latitude).powi(2))
        / (1.0 - ECCENTRICITY_SQUARED);
    let wrapped = |longitude: f64| (longitude + 180.0).rem_euclid(360.0) - 180.0;
    let offset = |point: LatLon| {
        (wrapped(point.longitude - base.longitude) * narrowing, point.latitude - base.latitude)
    };
    let ((east, north), (dx, dy)) = (offset(end_degrees), (end.x - origin.x, end.y - origin.y));
    let map = |point: Position| {
        let (x, y, squared) = (point.x - origin.x, point.y - origin.y, dx * dx + dy * dy);
        let (along, across) = ((x * dx + y * dy) / squared, (y * dx - x * dy) / squared);
        (along * east - across * north, along * north + across * east)
    };
    let fits = |&(position, degrees): &(Position, LatLon)| {
        let (mapped, given) = (map(position), offset(degrees));
        libm::hypot(mapped.0 - given.0, mapped.1 - given.1) < TOLERANCE * libm::hypot(east, north)
    };
    let rounded = |degrees: f64| (degrees * 1e6).round() / 1e6;
    known.iter().all(fits).then(|| LatLon {
        latitude: rounded(base.latitude + map(at).1),
        longitude: rounded(wrapped(base.longitude + map(at).0 / narrowing)),
    })
}

#[cfg(test)]
mod tests {
    use motecache_formats::parse_layout;

    use super::*;

    #[test]
    fn a_nodes_degrees_follow_from_the_others_unless_their_metres_disagree() {
        let text = "id,lat,lon\na,-44.000,179.998\nb,-44.003,-179.997\nc,-44.004,179.999\nd,-44.001,-179.998";
        let nodes = parse_layout(text.as_bytes(), None).unwrap().nodes;
        let mut known = Vec::from_iter(nodes.iter().map(|n| (n.position, n.earth.unwrap())));
        let (at, expected) = known.pop().unwrap();
        let found = degrees_at(at, &known).unwrap();
        let errors = [found.latitude - expected.latitude, found.longitude - expected.longitude];
        assert!(errors.iter().all(|error| error.abs() < 2e-6), "{found:?}");
        known.iter_mut().for_each(|(position, _)| position.y *= -1.0);
        assert_eq!(degrees_at(at, &known), None);
    }
}
