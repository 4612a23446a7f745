//! What the name of a column says about it.

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// The first, second or third coordinate.
    Axis(usize),
    /// One of x1, x2 and so on, beside which y would be a value.
    Numbered,
    /// A height or depth, which may be the third coordinate or the measured value.
    Vertical,
    Index,
    Value,
    /// The caller has asked for it, beside the coordinates.
    Data,
    Unknown,
}

const NAMES: [(Role, &[&str]); 7] = [
    (Role::Axis(0), &["x", "lon", "long", "lng", "longitude", "east", "easting"]),
    (Role::Axis(1), &["y", "lat", "latitude", "north", "northing"]),
    (Role::Axis(2), &["z"]),
    (Role::Numbered, &["x0", "x1", "x2", "x3", "x4"]),
    (Role::Vertical, &["depth", "height", "elevation", "elev", "altitude", "alt"]),
    (Role::Index, &["id", "index", "idx", "fid", "objectid", "row", "node", "no", "nr", "number"]),
    (Role::Value, &["value", "values", "val", "obs", "observation", "measurement", "response"]),
];

/// Words that leave the role of a name as it is, as in `x_coord` and `easting_km`.
const FILLERS: [&str; 16] = [
    "coord",
    "coords",
    "coordinate",
    "coordinates",
    "pos",
    "position",
    "point",
    "utm",
    "m",
    "km",
    "cm",
    "mm",
    "ft",
    "deg",
    "rad",
    "dd",
];

fn is_among(word: &str, list: &[&str]) -> bool {
    list.iter().any(|known| word.eq_ignore_ascii_case(known))
}

impl Role {
    pub(super) fn of(name: &str) -> Self {
        // The first is what pandas calls an index that it has read as a column.
        if name.starts_with("Unnamed: 0") || name == "#" {
            return Self::Index;
        }
        let without_unit = name.split(['(', '[']).next().unwrap_or(name);
        let mut words = without_unit
            .split(|letter: char| !letter.is_alphanumeric())
            .filter(|word| !word.is_empty() && !is_among(word, &FILLERS));
        match (words.next(), words.next_back()) {
            (Some(_), Some(last)) if is_among(last, &["id", "index"]) => Self::Index,
            (Some(word), None) => {
                let known = NAMES.iter().find(|(_, list)| is_among(word, list));
                known.map_or(Self::Unknown, |(role, _)| *role)
            }
            _ => Self::Unknown,
        }
    }

    pub(super) fn is_coordinate(self) -> bool {
        matches!(self, Self::Axis(_) | Self::Numbered)
    }
}

/// What spreadsheets and statistics programs write for a missing value.
pub(super) fn is_gap(word: &str) -> bool {
    is_among(word, &["NA", "N/A", "<NA>", "null", "None", "missing", "#N/A", "#NV", "?"])
        || (word.starts_with('#') && word.ends_with(['!', '?']))
}

/// The label of a row that a spreadsheet adds below a table.
pub(super) fn is_summary(word: &str) -> bool {
    const ENGLISH: [&str; 8] =
        ["total", "totals", "subtotal", "sum", "mean", "average", "avg", "median"];
    const OTHERS: [&str; 7] =
        ["summe", "gesamt", "gesamtergebnis", "mittelwert", "somme", "moyenne", "totale"];
    let word = word.trim_matches([':', '(', ')']);
    is_among(word, &ENGLISH) || is_among(word, &OTHERS)
}

/// What R calls a first column without a name when it reads a table, and then writes again.
pub(super) fn is_made_up_by_r(name: &str) -> bool {
    let repeat = name.strip_prefix("X.").or(name.strip_prefix("..."));
    matches!(name, "X" | "X1" | "V1") || repeat.is_some_and(|number| number.parse::<u8>().is_ok())
}
