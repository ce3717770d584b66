"""The tables that describe what stands in the bed: tubes, bundles, fins and STL bodies."""

import math
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bedflux.cases.errors import InputError
from bedflux.cases.geometry import outlines
from bedflux.cases.reading import units
from bedflux.cases.reading.outline_file import MAXIMUM_CORNERS, read_outline
from bedflux.cases.schema.energy import Drive
from bedflux.cases.schema.keys import (
    CHOSEN,
    Angle,
    Conductivity,
    Coordinate,
    Count,
    FilePath,
    KeyProblem,
    Length,
    LengthUnit,
    Name,
    Quantity,
    Table,
    choice,
    derived,
    key,
)
from bedflux.cases.schema.vessel import AXIS_ORDER, Axis

Shape = Literal["circle", "ellipse", "rectangle", "lens", "flat-oval", "polygon"]
FinKind = Literal["longitudinal", "annular"]
FinOutline = Literal["rectangular", "triangular", "circular"]
Layout = Literal["inline", "staggered"]
Corners = tuple[tuple[Coordinate, Coordinate], ...]

SIZE_KEYS = ("diameter", "width", "height", "aspect_ratio", "points", "file", "unit")


def size_keys(shape: str) -> tuple[str, ...]:
    """Those of SIZE_KEYS that a shape takes."""
    special = {"circle": ("diameter",), "polygon": ("points", "file", "unit")}
    return special.get(shape, ("width", "height", "aspect_ratio"))


class Fins(Table):
    """Flat plates of constant thickness on a tube. They may be thinner than a cell."""

    kind: Annotated[FinKind, choice(FinKind)] = key("Plates along the tube, or across it (3D only).")
    outline: Annotated[FinOutline, choice(FinOutline)] = derived(
        "The shape of a plate's face.", "`rectangular` if longitudinal, `circular` if annular", "rectangular"
    )
    height: Length = key("From the tube's wall to the tip (for an annular plate, to its nearest edge).")
    thickness: Length = key("Of a plate.")
    conductivity: Conductivity = key("Of the fin's material, for its efficiency.")
    count: Count | None = key("Longitudinal: the number of fins around the tube, evenly spread in θ.", None)
    first_angle: Angle = key("θ of the first longitudinal fin, or the rotation of annular plates.", 0.0)
    width: Length | None = key("Longitudinal, 3D: the root's length. Unset: that of the whole tube.", None)
    pitch: Length | None = key(
        "From plate to plate along the tube. Longitudinal and unset: one in the middle.", None
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.kind == "annular":
            self._require(["pitch"], "annular fins repeat along the tube at this distance")
            self._refuse(["count", "width"], "annular fins are set by their pitch and height")
            self._fill(outline="circular")
        else:
            self._require(["count"], "it is the number of longitudinal fins around the tube")
            if self.outline != "rectangular" or self.pitch:
                self._require(
                    ["width"], "a shaped or repeated fin needs the length of its root along the tube"
                )
        if self.pitch and self.pitch < (self.width or 1.001 * self.thickness):
            raise KeyProblem("pitch", "makes the fins overlap. Raise it above their size along the tube")
        return self


class Section(Drive):
    """The keys of a tube's shape, shared by single tubes and bundles."""

    axis: Annotated[Axis, choice(Axis)] = key(
        "3D: the direction of the tube. Its cross-section lies in (x, y) for `z`, in (z, y) for `x`, and in "
        "(x, z) for `y`, which is upright.",
        "z",
    )
    shape: Annotated[Shape, choice(Shape)] = key("The cross-section.", "circle")
    diameter: Length | None = key("Of a circle.", None)
    width: Length | None = key(
        "Ellipse, rectangle, lens, flat oval: the size in x (in z for a tube along x), before rotation.", None
    )
    height: Length | None = key("Likewise in y (in z for an upright tube).", None)
    perimeter: Length | None = key(
        "Scales the outline to this perimeter. Stands in for `diameter`, or with `aspect_ratio` for "
        "`width` and `height`.",
        None,
    )
    aspect_ratio: Annotated[float, Quantity(units.RATIO, 0.01, 100)] | None = key("Height over width.", None)
    points: Annotated[Corners, Field(min_length=3, max_length=MAXIMUM_CORNERS)] | None = key(
        "A polygon's corners `[[x, y], ...]`, measured from the tube's centre.", None
    )
    file: FilePath | None = key("A CSV file of a polygon's corners, in place of `points`.", None)
    unit: LengthUnit | None = key('The unit of the numbers in `file`, such as `"mm"`.', None)
    rotation: Angle = key("Towards rising θ: anticlockwise, with x to the right and y up.", 0.0)
    length: Length | None = key("3D: along the axis. Unset: from wall to wall, or floor to outlet.", None)
    axial_center: Coordinate = key(
        "The middle of a tube that has a `length`, on its axis. An upright one needs it, as a height.", 0.0
    )
    fins: Fins | None = key("Fins on the tube.", None)

    @property
    def order(self) -> list[int]:
        """`points[..., order]` turns the tube's coordinates into the vessel's, and back."""
        return AXIS_ORDER[self.axis]

    @property
    def is_upright(self) -> bool:
        return self.axis == "y"

    @property
    def outline(self) -> outlines.Outline:
        """The cross-section around the tube's centre, rotation included."""
        size = (self.width or self.diameter or 0.0, self.height or self.diameter or 0.0)
        return _outline(self.shape, size, self.points, self.rotation)

    @property
    def hydraulic_diameter(self) -> float:
        """Of the bare outline."""
        return 4 * outlines.area(self.outline.points) / outlines.perimeter(self.outline.points)

    @property
    def gap_between_fins(self) -> float:
        """At their roots. Infinite without fins."""
        if self.fins is None:
            return math.inf
        around = outlines.perimeter(self.outline.points) / (self.fins.count or 1)
        return ((self.fins.pitch or 0.0) if self.fins.kind == "annular" else around) - self.fins.thickness

    @model_validator(mode="after")
    def _complete(self) -> Self:
        taken = size_keys(self.shape)
        self._refuse(
            (name for name in SIZE_KEYS if name not in taken),
            f'shape = "{self.shape}" takes {" and ".join(taken[:2]).replace("and file", "or file")}',
        )
        if self.shape == "polygon":
            self._settle_polygon()
        elif self.perimeter and self.shape == "circle":
            self._refuse(["diameter"], "the perimeter already sets the size. Give one of the two")
            self._replace(diameter=1.0)
        elif self.aspect_ratio:
            self._refuse(["width", "height"], "aspect_ratio and perimeter already set the size")
            self._require(["perimeter"], "aspect_ratio gives only the proportions")
            self._replace(width=1.0, height=self.aspect_ratio, aspect_ratio=None)
        else:
            self._require(taken[:2], f"it sets the size of the {self.shape}")
        if self.perimeter:
            self._scale(self.perimeter / outlines.perimeter(self.outline.points))
        if self.axial_center:
            self._require(["length"], "axial_center places a tube of finite length")
        return self

    def _replace(self, **values: object) -> None:
        """Put plain sizes in place of a file or a perimeter, so that a stored case stands alone."""
        self.__dict__.update(values)
        self.model_fields_set.update(values)
        self.model_fields_set.difference_update(name for name, value in values.items() if value is None)

    def _scale(self, factor: float) -> None:
        sizes = {"diameter": self.diameter, "width": self.width, "height": self.height}
        self._replace(perimeter=None, **{name: size * factor for name, size in sizes.items() if size})
        if self.points:
            self._replace(points=tuple((x * factor, y * factor) for x, y in self.points))

    def _settle_polygon(self) -> None:
        import shapely

        source = "file" if self.file else "points"
        if self.file:
            self._refuse(["points"], "the corners come from `file`. Give one of the two")
            self._require(["unit"], 'state the unit of the numbers in the file, such as "mm"')
            try:
                self._replace(points=read_outline(Path(self.file), str(self.unit)), file=None, unit=None)
            except InputError as error:
                raise KeyProblem("file", f"cannot be used: {error}") from None
        self._require(["points"], "a polygon needs its corners, or a `file` of them")
        self._refuse(["unit"], 'it is the unit of `file`. Give each of the points its own, as in "5 mm"')
        region = shapely.Polygon(self.points)
        if not region.is_valid or region.area < 1e-6 * region.length**2:
            raise KeyProblem(
                source,
                "gives an outline that crosses itself or has no area. List the corners in order around it",
            )


@lru_cache(maxsize=256)
def _outline(
    shape: str, size: tuple[float, float], points: Corners | None, rotation: float
) -> outlines.Outline:
    upright: outlines.Outline = outlines.Polygon(points) if points else outlines.OUTLINES[shape](*size)
    return outlines.Rotated(upright, rotation) if rotation else upright


class Tube(Section):
    """One straight tube. It also takes the keys of a tube's shape."""

    name: Name = derived("Its name in the results.", "`tube-1`, `tube-2`, ...", "")
    center: tuple[Coordinate, Coordinate] = key("`[x, y]` of its axis; `[z, y]` along x, `[x, z]` along y.")


class Bundle(Section):
    """Rows of equal tubes, each row centred in the vessel. It also takes the keys of a tube's shape."""

    name: Name = derived("Its tubes are named `NAME-r1-c1`, from the lower left.", "`bundle-1`, ...", "")
    layout: Annotated[Layout, choice(Layout)] = key(
        "Staggered: every second row is offset by half a pitch and has one tube fewer, or as many where "
        "the sides are periodic.",
        "inline",
    )
    rows: Count = derived("The number of rows.", CHOSEN, 1)
    columns: Count = derived("The number of tubes in the lowest row.", CHOSEN, 1)
    horizontal_pitch: Length = key("From centre to centre within a row.")
    vertical_pitch: Length = derived("From row to row. Needed unless `rows` is 1.", "`horizontal_pitch`")
    lowest_row: Coordinate | None = derived(
        "y of the lowest row's centres. For upright tubes, z of the first row; unset centres them on z = 0.",
        CHOSEN,
        None,
    )
    half_tubes: bool = key("Adds the tubes of the pattern that the side walls cut.", False)

    @property
    def top_row(self) -> float:
        """y of the highest row's centres, for tubes that lie level."""
        return (self.lowest_row or 0.0) + (self.rows - 1) * self.vertical_pitch

    @property
    def periods(self) -> dict[int, float]:
        """By the vessel's level axes, the size in which the pattern repeats without a seam."""
        along_rows = {self.order[0]: round(self.columns * self.horizontal_pitch, 12)}
        return along_rows | ({2: round(self.rows * self.vertical_pitch, 12)} if self.is_upright else {})

    @model_validator(mode="after")
    def _complete_rows(self) -> Self:
        if self.rows > 1 or "rows" not in self.model_fields_set:
            self._require(["vertical_pitch"], "it is the distance from row to row")
        self._fill(vertical_pitch=self.horizontal_pitch)
        return self


class StlBody(Table):
    """The closed solids of an STL file, taken as their union, in a 3D vessel."""

    name: Name = derived("Its name in messages and results.", "`body-1`, ...", "")
    file: FilePath = key("An ASCII or binary STL file.")
    unit: LengthUnit = key('The unit of its coordinates, such as `"mm"`. STL files do not record one.')
    up: Annotated[Axis, choice(Axis)] = key("The file's axis that points up.", "y")
    offset: tuple[Coordinate, Coordinate, Coordinate] = key(
        "`[x, y, z]` added to its coordinates once y is up.", (0.0, 0.0, 0.0)
    )
    heated: bool = key("Evaluate h on its wetted surface. Otherwise it is only an obstacle.", False)
