//! What the names and the members of a deck's sets mean.

use super::*;
use hierax::fem::{Material, Mesh, Plane, Solid};

const MATERIAL: Material = Material { young: &[1.0], poisson: &[0.3], density: &[1.0] };

/// Two unit squares side by side, of two triangles each.
const STRIP: &str = "*NODE\n1,0,0\n2,1,0\n3,2,0\n4,0,1\n5,1,1\n6,2,1\n\
    *ELEMENT,TYPE=CPS3,ELSET=Both\n1,1,2,4\n2,2,5,4\n3,2,3,5\n4,3,6,5\n";

fn read(context: &Context, text: &str) -> Mesh {
    parse_mesh(context, "a", text.as_bytes()).unwrap().with_order(2).unwrap()
}

fn solid(mesh: &Mesh, supports: &[&str]) -> Solid {
    Solid::new(mesh, MATERIAL, supports, Plane::Stress).unwrap()
}

/// The places of the nodes that are held along an axis, in order.
fn held(mesh: &Mesh, support: &str, axis: usize) -> Vec<Vec<f64>> {
    let solid = solid(mesh, &[support]);
    let nodes = mesh.nodes().zip(solid.unknowns()).filter(|(_, own)| own[axis].is_none());
    let mut places: Vec<_> = nodes.map(|(place, _)| place.to_vec()).collect();
    places.sort_by(|a, b| a.partial_cmp(b).unwrap());
    places
}

#[test]
fn the_lines_or_the_surface_of_a_node_set_tell_its_midside_nodes() {
    for twin in
        ["*ELEMENT,TYPE=T2D2,ELSET=bent\n8,1,2\n9,2,4\n", "*SURFACE,NAME=BENT\n1,S1\n1,S2\n"]
    {
        let context = context();
        let mesh = read(&context, &format!("{STRIP}{twin}*NSET,NSET=Bent\n1,2,4\n"));
        all_notices(&context);
        let expected = [[0.0, 0.0], [0.0, 1.0], [0.5, 0.0], [0.5, 0.5], [1.0, 0.0]];
        assert_eq!(held(&mesh, "Bent", 0), expected);
        assert_eq!(all_notices(&context), "");
    }
}

#[test]
fn the_use_chooses_among_sets_of_one_name() {
    for surface in ["*SURFACE,NAME=END\n4,S1\n", "*SURFACE,NAME=End,TYPE=NODE\n3\n6\n"] {
        let context = context();
        let mesh = read(&context, &format!("{STRIP}*NSET,NSET=End\n1,4\n{surface}"));
        assert_eq!(held(&mesh, "END", 0), [[0.0, 0.0], [0.0, 0.5], [0.0, 1.0]]);
        assert!(all_notices(&context).contains("the name means the node set"));
        let free = solid(&mesh, &[]);
        let mut load = vec![0.0; free.size()];
        free.force("End", [1.0, 0.0, 0.0], &mut load).unwrap();
        let moment: f64 = mesh.nodes().zip(load.chunks(2)).map(|(at, own)| at[0] * own[0]).sum();
        assert_close(moment, 2.0, 1e-14);
        assert!(all_notices(&context).contains("the name means the surface"));
    }
    let context = context();
    let sets = "*ELSET,ELSET=Iron\n1\n*SOLID SECTION,ELSET=Both,MATERIAL=Iron\n\
        *NSET,NSET=Left\n1,4\n*ELSET,ELSET=Left\n1\n*NSET,NSET=Far\n1,4\n*ELSET,ELSET=Far\n4\n";
    let mesh = read(&context, &format!("{STRIP}{sets}"));
    let mut values = [0.0; 4];
    mesh.fill_group("Iron", 1.0, &mut values).unwrap();
    assert_eq!(values, [1.0; 4]);
    assert!(all_notices(&context).contains("the material and the element set \"Iron\" differ"));
    for (name, differs) in [("Left", false), ("Far", true)] {
        assert_eq!(held(&mesh, name, 0).len(), 3);
        assert_eq!(all_notices(&context).contains("differ"), differs);
    }
}

#[test]
fn a_surface_without_labels_has_the_free_sides() {
    let mesh = read(&context(), &format!("{STRIP}*SURFACE,NAME=Skin\nBoth,\n"));
    assert_eq!(held(&mesh, "Skin", 0), held(&mesh, "all", 0));
}

#[test]
fn members_that_do_not_exist_and_cut_ends_bring_a_notice() {
    let bulk = "GRID,1\nGRID,2,,1.\nGRID,3,,0.,1.\nGRID,4,,0.,0.,1.\nCTETRA,1,1,1,2,3,4\n";
    let cases = [
        (STRIP, "*NSET,NSET=A\n1,77,78\n", "node 77 and 1 more of \"A\""),
        (STRIP, "*ELSET,ELSET=A\n5\n", "element 5 of \"A\""),
        (STRIP, "*SURFACE,NAME=A\n5,S1\n", "element 5 of \"A\""),
        (STRIP, "*NSET,NSET=A,GENERATE\n1,99\n", ""),
        (STRIP, "*NSET,NSET=A\n1,2,", "cut off"),
        (STRIP, "*ELSET,ELSET=A\n1,2", "cut off"),
        (STRIP, "*NSET,NSET=A\n1,2,\n", ""),
        (bulk, "SPC1,1,123,1,9\n", "node 9 of \"spc1\""),
        (bulk, "SET1,1,0,THRU,9\n", ""),
        (bulk, "SET1,1,1,2", "cut off"),
        (bulk, "SET1,1,1,2,3,4,1,2,3,+A\n", "cut off"),
        (bulk, "GRID,5,,1.,1.\nCTRIA3,2,2,2,3,5\n", "1 nodes are in no cell; is it cut off?"),
    ];
    for (start, end, words) in cases {
        let context = context();
        read(&context, &format!("{start}{end}"));
        let notices = all_notices(&context);
        assert!(
            notices.contains(words) && notices.is_empty() == words.is_empty(),
            "{end}: {notices}"
        );
    }
}

#[test]
fn a_set_of_constraints_holds_each_point_in_its_own_directions() {
    let more = "SPCADD,20,7,8\nSPC1,8,2,10\nENDDATA";
    let mesh = parse_mesh(&context(), "a", BULK.replace("ENDDATA", more).as_bytes()).unwrap();
    let cases = [
        ("spc7", [5, 4, 5]),
        ("spc7_xz", [1, 0, 1]),
        ("spc7:y", [0, 5, 0]),
        ("spc8", [0, 1, 0]),
        ("spc20", [5, 5, 5]),
    ];
    for (support, counts) in cases {
        assert_eq!([0, 1, 2].map(|axis| held(&mesh, support, axis).len()), counts, "{support}");
    }
}

#[test]
fn a_solid_tells_when_its_deck_has_the_other_plane() {
    let strain = STRIP.replace("CPS", "CPE");
    let mixed = STRIP.replace("3,2,3,5", "*ELEMENT,TYPE=CPE3\n3,2,3,5");
    for (text, expected) in [(STRIP, [false; 2]), (&strain, [true, false]), (&mixed, [true; 2])] {
        let context = context();
        let mesh = read(&context, text);
        let has_notice = [Plane::Stress, Plane::Strain].map(|plane| {
            Solid::new(&mesh, MATERIAL, &[], plane).unwrap();
            all_notices(&context).contains("elements in plane")
        });
        assert_eq!(has_notice, expected);
    }
}

#[test]
fn a_collapsed_brick_keeps_its_midside_nodes_and_its_sides() {
    let nodes = "*NODE\n1,0,0,0\n2,2,0,0\n3,0,2,0\n4,0,0,2\n5,2,0,2\n6,0,2,2\n7,1,-.1,0\n8,1,1,0\n\
        9,0,1,0\n10,1,0,2\n11,1,1,2\n12,0,1,2\n13,0,0,1\n14,2,0,1\n15,0,2.1,1\n";
    let cells = [
        "C3D20\n1,1,2,3,3,4,5,6,6,7,8,3,9,10,11,6,12,13,14,15,15",
        "C3D15\n1,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15",
    ];
    let [brick, wedge] = cells.map(|cell| {
        read(&context(), &format!("{nodes}*ELEMENT,TYPE={cell}\n*SURFACE,NAME=Top\n1,S2\n"))
    });
    assert_close(solid(&brick, &[]).total_mass(), solid(&wedge, &[]).total_mass(), 1e-13);
    assert_eq!(held(&brick, "Top", 0).len(), 6);
}
