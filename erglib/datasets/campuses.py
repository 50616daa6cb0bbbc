"""Subsets of the Facebook100 campuses. SMALL and LARGE were selected by size alone."""

_SMALLEST_FILES = """
    Amherst41 Bowdoin47 Brandeis99 Bucknell39 Caltech36 Colgate88 Hamilton46 Haverford76 Howard90
    JohnsHopkins55 Lehigh96 Mich67 Middlebury45 Oberlin44 Pepperdine86 Reed98 Rice31 Rochester38
    Santa74 Simmons81 Smith60 Swarthmore42 Trinity100 UC64 USFCA72 Vassar85 Wellesley22 Wesleyan43
    Williams40
"""
_ABOVE_15_000_NODES = """
    Auburn71 BU10 Berkeley13 Cornell5 FSU53 Harvard1 Indiana69 MSU24 MU78 Maryland58 Michigan23
    NYU9 Oklahoma97 Penn94 Rutgers89 Tennessee95 Texas80 Texas84 UC33 UCLA26 UConn91 UF21 UGA50
    UIllinois20 UMass92 UNC28 USC35 UVA16 Virginia63 Wisconsin87
"""

SMALL = [f"facebook100/{name}" for name in _SMALLEST_FILES.split()]
LARGE = [f"facebook100/{name}" for name in _ABOVE_15_000_NODES.split()]
WOMENS_COLLEGES = ["Simmons81", "Smith60", "Wellesley22"]
