//! Which coordinate of the points is the latitude, and which column of the targets goes with each.

use crate::report::notify;
use hierax::io::PointList;
use std::path::Path;

const EAST: usize = 0;
const NORTH: usize = 1;

const LATITUDES: [&str; 5] = ["lat", "lati", "latitude", "breite", "breitengrad"];
/// The words that name each axis.
const WORDS: [&[&[&str]]; 3] = [
    &[
        &["lon", "long", "lng", "longi", "longitude", "laenge", "länge", "längengrad"],
        &["x", "e", "east", "easting", "eastings", "rechtswert"],
    ],
    &[&LATITUDES, &["y", "n", "north", "northing", "northings", "hochwert"]],
    &[&["z", "depth", "height", "elevation", "elev", "altitude", "alt"]],
];
/// They may be joined to such a word without a mark, as in `LATDD` and `xcoord`.
const AFFIXES: [&str; 7] = ["dd", "deg", "dec", "coord", "pos", "utm", "gps"];

/// In lower case. A capital after a small letter begins a word, as in `decimalLatitude`.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for letter in name.chars() {
        if letter.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(letter);
    }
    let words = spaced.split(|letter: char| !letter.is_alphanumeric());
    words.filter(|word| !word.is_empty()).map(|word| stem(&word.to_lowercase()).into()).collect()
}

fn stem(word: &str) -> &str {
    // Many languages share these stems.
    let in_full = [("latitud", "latitude"), ("longitud", "longitude")];
    if let Some((_, full)) = in_full.into_iter().find(|(stem, _)| word.contains(stem)) {
        return full;
    }
    let without = |affix: &str| word.strip_suffix(affix).or(word.strip_prefix(affix));
    AFFIXES.into_iter().find_map(without).unwrap_or(word)
}

/// None if the name speaks of no axis, or of several.
fn axis_of(name: &str) -> Option<usize> {
    let words = words(name);
    let is_used = |known: &&str| words.iter().any(|word| word == known);
    let mut axes =
        (0..WORDS.len()).filter(|&axis| WORDS[axis].iter().copied().flatten().any(is_used));
    axes.next().filter(|_| axes.next().is_none())
}

pub fn is_latitude(name: &str) -> bool {
    words(name).iter().any(|word| LATITUDES.contains(&word.as_str()))
}

/// One coordinate of a table.
struct Coordinate<'a> {
    name: Option<&'a str>,
    /// In the file, from 0.
    column: usize,
    axis: Option<usize>,
}

impl Coordinate<'_> {
    fn label(&self) -> String {
        self.name.map_or_else(|| format!("column {}", self.column + 1), |name| format!("`{name}`"))
    }

    fn has_name_of(&self, other: &Self) -> bool {
        let bare = |name: &str| words(name.split(['(', '[']).next().unwrap_or(name));
        self.name.zip(other.name).is_some_and(|(own, other)| bare(own) == bare(other))
    }

    fn has_axis_of(&self, other: &Self) -> bool {
        self.axis.is_some() && self.axis == other.axis
    }
}

/// Whether the points' coordinate at this place goes with one of the targets.
type Rule<'a> = &'a dyn Fn(usize, &Coordinate) -> bool;

/// What the coordinates of a table mean, in the order in which they were read.
pub struct Axes<'a>(Vec<Coordinate<'a>>);

impl<'a> Axes<'a> {
    pub fn of(points: &'a PointList) -> Self {
        let mut names = points.names();
        let coordinates = points.columns().iter().map(|&column| {
            let name = names.next().filter(|name| !name.is_empty());
            Coordinate { name, column, axis: name.and_then(axis_of) }
        });
        let mut axes = Self(coordinates.collect());
        // Two names of one axis say nothing about either.
        let found: Vec<_> = axes.0.iter().map(|own| own.axis).collect();
        for own in &mut axes.0 {
            own.axis
                .take_if(|axis| found.iter().filter(|&&other| other == Some(*axis)).count() > 1);
        }
        axes
    }

    /// Takes two coordinates for a longitude and a latitude, with a notice if the names leave a doubt.
    pub fn place_on_sphere(&mut self, path: &Path) {
        let [first, second] = &mut self.0[..] else { return };
        let is_reversed = first.axis == Some(NORTH) || second.axis == Some(EAST);
        let [longitude, latitude] = if is_reversed { [second, first] } else { [first, second] };
        if longitude.axis != Some(EAST) || latitude.axis != Some(NORTH) {
            notify(format_args!(
                "{}: {} is taken as the latitude, and {} as the longitude; the names lat and lon \
                 in a header settle that",
                path.display(),
                latitude.label(),
                longitude.label()
            ));
        }
        longitude.axis = Some(EAST);
        latitude.axis = Some(NORTH);
    }

    pub fn has_latitude_first(&self) -> bool {
        self.0[0].axis == Some(NORTH)
    }

    /// For each coordinate, the one of `targets` that goes with it: that of the same name, or of the
    /// same axis, or else the next in the order of the files.
    pub fn pair_with(&self, targets: &Self) -> Vec<usize> {
        let dim = self.0.len();
        // Whoever reorders columns without telling names puts x first.
        let is_xyz = !self.is_in_file_order() && self.0.iter().all(|own| own.axis.is_none());
        let rules: [Rule; 4] = [
            &|at, target| self.0[at].has_axis_of(target),
            &|at, target| self.0[at].has_name_of(target),
            &|at, target| is_xyz && target.axis == Some(at),
            &|_, _| true,
        ];
        let mut partners = vec![None; dim];
        let mut free = targets.file_order();
        for fits in rules {
            for at in self.file_order() {
                if partners[at].is_none() {
                    let found = free.iter().position(|&target| fits(at, &targets.0[target]));
                    partners[at] = found.map(|place| free.remove(place));
                }
            }
        }
        partners.into_iter().flatten().collect()
    }

    /// Says which column is taken for which, unless the tables have the same names or the same layout.
    pub fn explain(&self, targets: &Self, partners: &[usize], path: &Path) {
        let pairs = || self.0.iter().zip(partners.iter().map(|&at| &targets.0[at]));
        let is_plain = |(own, target): (&Coordinate, &Coordinate)| match (own.name, target.name) {
            (Some(own), Some(target)) => own.eq_ignore_ascii_case(target),
            (None, None) => self.is_in_file_order() && own.column == target.column,
            _ => self.0.len() == 1 && target.column == 0,
        };
        if !pairs().all(is_plain) {
            let list: Vec<_> = pairs()
                .map(|(own, target)| format!("{} for the points' {}", target.label(), own.label()))
                .collect();
            notify(format_args!("{}: the targets take {}", path.display(), list.join(", and ")));
        }
    }

    /// Names for the targets' coordinates in a CSV file: their own, or those of the points, or plain ones.
    pub fn header(&self, targets: &Self, partners: &[usize], is_on_sphere: bool) -> String {
        let fit = |name: Option<&'_ str>| -> Option<String> {
            name.filter(|name| !name.contains([',', '"'])).map(String::from)
        };
        let own: Option<Vec<_>> = partners.iter().map(|&at| fit(targets.0[at].name)).collect();
        let plain = |(at, own): (usize, &Coordinate)| match own.axis {
            Some(axis) if is_on_sphere => ["lon", "lat", "z"][axis],
            Some(axis) if self.0.iter().all(|own| own.axis.is_some()) => ["x", "y", "z"][axis],
            _ => ["x", "y", "z"][at],
        };
        own.or_else(|| self.0.iter().map(|own| fit(own.name)).collect())
            .unwrap_or_else(|| self.0.iter().enumerate().map(plain).map(String::from).collect())
            .join(",")
    }

    fn is_in_file_order(&self) -> bool {
        self.0.is_sorted_by_key(|own| own.column)
    }

    fn file_order(&self) -> Vec<usize> {
        let mut order: Vec<_> = (0..self.0.len()).collect();
        order.sort_by_key(|&at| self.0[at].column);
        order
    }
}
