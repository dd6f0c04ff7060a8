//! GeoSPARQL's simple-feature relations and its distance, on WKT literals.

use geo::relate::IntersectionMatrix;
use geo::{
    Closest, CoordsIter, Distance, Geometry, HasDimensions, Haversine, HaversineClosestPoint, Intersects, MapCoords,
    Point, Relate,
};
use oxrdf::{Literal, NamedNode, Term};
use wkt::TryFromWkt;

const FUNCTIONS: &str = "http://www.opengis.net/def/function/geosparql/";
const WKT_LITERAL: &str = "http://www.opengis.net/ont/geosparql#wktLiteral";
const UNITS: &str = "http://www.opengis.net/def/uom/OGC/1.0/";

/// Longitude and latitude on the Earth. It holds for a literal that names no system.
const CRS84: &str = "http://www.opengis.net/def/crs/OGC/1.3/CRS84";

/// The same with the latitude first.
const EPSG_4326: &str = "http://www.opengis.net/def/crs/EPSG/0/4326";

/// The parser recurses for each bracket, and no real geometry has more levels.
const MOST_NESTING: usize = 32;

/// A function that is computed here.
#[derive(Clone, Copy)]
pub(super) enum GeoFunction {
    Relation(fn(&IntersectionMatrix) -> bool),
    Distance,
}

impl GeoFunction {
    pub(super) fn named(name: &NamedNode, arguments: usize) -> Option<Self> {
        Some(Self::Relation(match (name.as_str().strip_prefix(FUNCTIONS)?, arguments) {
            ("distance", 3) | ("metricDistance", 2) => return Some(Self::Distance),
            ("sfEquals", 2) => IntersectionMatrix::is_equal_topo,
            ("sfDisjoint", 2) => IntersectionMatrix::is_disjoint,
            ("sfIntersects", 2) => IntersectionMatrix::is_intersects,
            ("sfTouches", 2) => IntersectionMatrix::is_touches,
            ("sfCrosses", 2) => IntersectionMatrix::is_crosses,
            ("sfWithin", 2) => IntersectionMatrix::is_within,
            ("sfContains", 2) => IntersectionMatrix::is_contains,
            ("sfOverlaps", 2) => IntersectionMatrix::is_overlaps,
            _ => return None,
        }))
    }

    /// `None` unless the first two arguments are geometries in one reference system.
    pub(super) fn call(self, arguments: &[Term]) -> Option<Term> {
        let (system, a) = geometry(arguments.first()?)?;
        let (_, b) = geometry(arguments.get(1)?).filter(|(other, _)| *other == system)?;
        match self {
            Self::Relation(holds) => Some(Literal::from(holds(&a.relate(&b))).into()),
            Self::Distance if system == CRS84 => {
                let unit = arguments.get(2).map_or(Some(1.0), metres_in)?;
                Some(Literal::from(metres_between(&a, &b)? / unit).into())
            }
            Self::Distance => None,
        }
    }
}

/// A literal's reference system, and its shape.
fn geometry(term: &Term) -> Option<(&str, Geometry)> {
    let Term::Literal(literal) = term else { return None };
    let text = Some(literal.value().trim()).filter(|_| literal.datatype().as_str() == WKT_LITERAL)?;
    let (system, text) = text.strip_prefix('<').and_then(|rest| rest.split_once('>')).unwrap_or((CRS84, text));
    let mut depths = text.bytes().scan(0_usize, |depth, byte| {
        *depth = (*depth + usize::from(byte == b'(')).saturating_sub(usize::from(byte == b')'));
        Some(*depth)
    });
    if depths.any(|depth| depth > MOST_NESTING) {
        return None;
    }
    // GeoSPARQL takes an empty literal for an empty geometry.
    let text = if text.trim().is_empty() { "GEOMETRYCOLLECTION EMPTY" } else { text.trim() };
    let shape = Geometry::<f64>::try_from_wkt_str(text).ok()?;
    if !shape.coords_iter().all(|at| at.x.is_finite() && at.y.is_finite()) {
        return None;
    }
    Some(if system == EPSG_4326 { (CRS84, shape.map_coords(|at| (at.y, at.x).into())) } else { (system, shape) })
}

/// The shortest way on a sphere. Between shapes that do not meet, it starts or ends at a vertex.
fn metres_between(a: &Geometry, b: &Geometry) -> Option<f64> {
    if a.is_empty() || b.is_empty() {
        return None;
    }
    if a.intersects(b) {
        return Some(0.0);
    }
    let to_nearest = |vertex: Point, other: &Geometry| match other.haversine_closest_point(&vertex) {
        Closest::Intersection(nearest) | Closest::SinglePoint(nearest) => Some(Haversine.distance(vertex, nearest)),
        Closest::Indeterminate => None,
    };
    let from_a = a.coords_iter().filter_map(|vertex| to_nearest(vertex.into(), b));
    let from_b = b.coords_iter().filter_map(|vertex| to_nearest(vertex.into(), a));
    from_a.chain(from_b).reduce(f64::min)
}

fn metres_in(unit: &Term) -> Option<f64> {
    let iri = match unit {
        Term::NamedNode(iri) => iri.as_str(),
        Term::Literal(text) => text.value(),
        _ => return None,
    };
    match iri.strip_prefix(UNITS).or_else(|| iri.strip_prefix("http://qudt.org/vocab/unit/"))? {
        "metre" | "meter" | "M" => Some(1.0),
        "kilometre" | "kilometer" | "KiloM" => Some(1000.0),
        "radian" | "RAD" => Some(Haversine.radius()),
        "degree" | "DEG" => Some(Haversine.radius().to_radians()),
        _ => None,
    }
}
