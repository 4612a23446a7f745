// An angle bracket with a rib, in metres.
SetFactory("OpenCASCADE");
Box(1) = {0, -0.04, 0, 0.11, 0.08, 0.008};
Box(2) = {0, -0.04, 0, 0.008, 0.08, 0.06};
Cylinder(3) = {0, 0, 0.06, 0.008, 0, 0, 0.04};
Wedge(4) = {0, 0, 0, 0.05, 0.04, 0.006};
Rotate {{1, 0, 0}, {0, 0, 0}, Pi / 2} { Volume{4}; }
Translate {0.008, 0.003, 0.008} { Volume{4}; }
Cylinder(5) = {-1, 0, 0.072, 2, 0, 0, 0.014};
Cylinder(6) = {0.088, -0.022, -1, 0, 0, 2, 0.007};
Cylinder(7) = {0.088, 0.022, -1, 0, 0, 2, 0.007};
BooleanUnion(8) = { Volume{1}; Delete; }{ Volume{2:4}; Delete; };
BooleanDifference(9) = { Volume{8}; Delete; }{ Volume{5:7}; Delete; };
Physical Volume("steel") = {9};
Physical Surface("clamp") = Surface In BoundingBox {0.08, -0.03, -0.001, 0.096, 0.03, 0.009};
Mesh.MeshSizeMax = 0.006;
Mesh.MeshSizeFromCurvature = 12;
