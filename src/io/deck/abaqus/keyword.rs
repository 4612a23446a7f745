//! The keyword lines of Abaqus and CalculiX, and the types of their elements.

use crate::Result;
use crate::io::deck::model::ElementType;
use crate::io::deck::omissions::{Omitted, word};
use crate::io::deck::shape::Shape;
use crate::io::text::Line;

/// Neither case nor blanks count in a keyword.
pub(super) fn is_same(text: &str, name: &str) -> bool {
    fn letters(text: &str) -> impl Iterator<Item = u8> {
        text.bytes()
            .filter(|byte| !byte.is_ascii_whitespace())
            .map(|byte| byte.to_ascii_uppercase())
    }
    letters(text).eq(letters(name))
}

/// What stands between the commas of a line. A name in quotes may have commas of its own.
pub(super) fn fields(text: &str) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let parts = text.split(move |letter| {
        is_quoted ^= letter == '"';
        letter == ',' && !is_quoted
    });
    parts.map(str::trim)
}

#[derive(Clone, Copy)]
pub(super) struct Keyword<'a> {
    /// After the star, with its continuation lines.
    pub(super) text: &'a str,
    pub(super) line: Line<'a>,
}

impl<'a> Keyword<'a> {
    pub(super) fn name(&self) -> &'a str {
        fields(self.text).next().unwrap_or_default()
    }

    pub(super) fn is(&self, name: &str) -> bool {
        is_same(self.name(), name)
    }

    fn is_among(&self, names: &str) -> bool {
        names.split(',').any(|name| self.is(name))
    }

    /// The value of a parameter, which is empty for a flag.
    pub(super) fn get(&self, parameter: &str) -> Option<&'a str> {
        let mut pairs =
            fields(self.text).skip(1).map(|field| field.split_once('=').unwrap_or((field, "")));
        pairs
            .find(|(name, _)| is_same(name, parameter))
            .map(|(_, value)| value.trim().trim_matches('"'))
    }

    pub(super) fn require(&self, parameter: &str) -> Result<&'a str> {
        let value = self.get(parameter).filter(|value| !value.is_empty());
        value.ok_or_else(|| {
            self.line.error(format_args!("*{} needs {parameter}=", word(self.name())))
        })
    }

    /// For a keyword that is not read: an error if the mesh is not right without it, and nothing if
    /// it only steers an analysis or its output.
    pub(super) fn omission(&self) -> Result<Option<Omitted>> {
        const GENERATORS: &str =
            "NGEN, NFILL, NCOPY, NMAP, ELGEN, ELCOPY, IMPORT, SYMMETRIC MODEL GENERATION";
        const HARMLESS: &str = "HEADING, PREPRINT, RESTART, OUTPUT, NODE OUTPUT, ELEMENT OUTPUT, \
            CONTACT OUTPUT, ENERGY OUTPUT, NODE PRINT, EL PRINT, CONTACT PRINT, SECTION PRINT, \
            ENERGY PRINT, FACE PRINT, NODE FILE, EL FILE, CONTACT FILE, FILE FORMAT, PRINT, MONITOR, \
            STATIC, FREQUENCY, BUCKLE, DYNAMIC, MODAL DYNAMIC, STEADY STATE DYNAMICS, HEAT TRANSFER, \
            SELECT EIGENMODES, CONTROLS, TIME POINTS, MATRIX GENERATE, MATRIX OUTPUT, \
            ELEMENT MATRIX OUTPUT, NO ANALYSIS, MATERIAL, AMPLITUDE, PHYSICAL CONSTANTS, \
            SECTION CONTROLS, BULK VISCOSITY, LOAD CASE, END LOAD CASE";
        const CONDITIONS: &str = "ELASTIC, DENSITY, PLASTIC, HYPERELASTIC, EXPANSION, CONDUCTIVITY, \
            SPECIFIC HEAT, DAMPING, MODAL DAMPING, BOUNDARY, CLOAD, DLOAD, DSLOAD, TEMPERATURE, \
            CFLUX, DFLUX, DSFLUX, FILM, SFILM, RADIATE, INITIAL CONDITIONS, BASE MOTION";
        if self.is_among(GENERATORS) {
            return Err(self.line.error(format_args!(
                "*{} is not supported; write out the nodes and elements that it makes",
                word(self.name())
            )));
        }
        let kind = if self.is_among(CONDITIONS) { Omitted::Condition } else { Omitted::Structure };
        Ok(Some(kind).filter(|_| !self.is_among(HARMLESS)))
    }

    /// A type is a family, its number of nodes, and letters for the formulation, which do not count.
    pub(super) fn element_type(&self) -> Result<ElementType> {
        const FAMILIES: [(usize, bool, &[&str]); 4] = [
            (3, true, &["C3D", "DC3D", "DCC3D", "AC3D", "EMC3D", "Q3D", "F3D"]),
            (2, true, &["CPS", "CPE", "DC2D", "DCC2D", "AC2D", "EMC2D"]),
            (2, false, &["S", "DS", "M3D", "SFM3D", "R3D"]),
            (1, false, &["T2D", "T3D"]),
        ];
        let name = word(self.require("TYPE")?);
        let known = FAMILIES.iter().find_map(|&(dim, is_continuum, families)| {
            let nodes = families.iter().find_map(|family| {
                name.strip_prefix(family)?.split(char::is_alphabetic).next()?.parse().ok()
            });
            Some((Shape::abaqus(dim, nodes?), is_continuum))
        });
        let (shape, is_continuum) = known.unwrap_or((None, false));
        // A V stands for a varying number of nodes.
        if is_continuum && (shape.is_none() || name.contains('V')) {
            return Err(self
                .line
                .error(format_args!("elements of the type {name} are not supported")));
        }
        Ok(ElementType { name, shape, is_continuum })
    }
}
