"""The choice of closures for the flow."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import model_validator

from bedflux.cases.reading import units
from bedflux.cases.schema.keys import (
    Fraction,
    Quantity,
    Table,
    choice,
    key,
)

Drag = Literal["huilin-gidaspow", "gidaspow", "syamlal-obrien", "wen-yu", "di-felice", "beetstra"]
SubgridDrag = Literal["auto", "none", "radl-sundaresan"]
GranularTemperature = Literal["transport", "algebraic"]
RadialDistribution = Literal["carnahan-starling", "lebowitz", "lun"]
Friction = Literal["schaeffer", "srivastava-sundaresan"]
WallLaw = Literal["no-slip", "free-slip", "johnson-jackson"]
FrictionAngle = Annotated[float, Quantity(units.ANGLE, 0, 80)]

# What a result of release 0.1.0 stores of this table.
_FIRST_KEYS = {
    "drag", "granular_temperature", "radial_distribution", "friction", "wall", "restitution",
    "friction_angle", "specularity", "wall_restitution", "wall_friction_angle",
}  # fmt: skip


class Model(Table):
    """The closures of the flow."""

    drag: Annotated[Drag, choice(Drag)] = key("Gas–solid drag.", "huilin-gidaspow")
    subgrid_drag: Annotated[SubgridDrag, choice(SubgridDrag)] = key(
        "[Less drag](model.md#fine-powders) for clusters smaller than a cell. `auto` is on for Geldart A.",
        "auto",
    )
    granular_temperature: Annotated[GranularTemperature, choice(GranularTemperature)] = key(
        "Transported, or in local equilibrium.", "transport"
    )
    radial_distribution: Annotated[RadialDistribution, choice(RadialDistribution)] = key(
        "The radial distribution at contact.", "carnahan-starling"
    )
    friction: Annotated[Friction, choice(Friction)] = key("The frictional stress.", "schaeffer")
    wall: Annotated[WallLaw, choice(WallLaw)] = key("The solids' condition at walls and tubes.", "no-slip")
    restitution: Fraction = key("Between particles.", 0.9)
    friction_angle: FrictionAngle = key("The angle of internal friction.", 30.0)
    friction_onset: Annotated[float, Quantity(units.RATIO, 0.1, 1)] = key(
        "`srivastava-sundaresan` sets in at this solids fraction, or at `bed.packing_limit` if that is less.",
        0.5,
    )
    specularity: Fraction = key("Johnson–Jackson: 0 is smooth and 1 is rough.", 0.1)
    wall_restitution: Fraction = key("Johnson–Jackson: between a particle and a wall.", 0.9)
    wall_friction_angle: FrictionAngle = key("Johnson–Jackson: between the solids and a wall.", 11.3)

    @model_validator(mode="before")
    @classmethod
    def _keep_stored_onset(cls, data: Any) -> Any:
        """A run that was stored before the onset had a key goes on with the law that it began with."""
        stored = isinstance(data, Mapping) and data.keys() == _FIRST_KEYS
        if stored and data["friction"] == "srivastava-sundaresan":
            return {**data, "friction_onset": 1.0}
        return data

    @property
    def predates_subgrid_drag(self) -> bool:
        """Whether a release without that key stored this table."""
        return self.model_fields_set - {"friction_onset"} == _FIRST_KEYS

    def onset_of_friction(self, packing_limit: float) -> float:
        """The solids fraction above which the friction law gives a stress.

        From 0.5, with a limit of 0.63, a bed rests at 0.57 under 75 Pa, 0.60 under 1.6 kPa and 0.61 under
        6 kPa. A fill at the limit starts under 260 kPa. At U_mf the gas then carries two thirds of a 0.1 m
        bed of 275 µm glass.
        """
        return packing_limit if self.friction == "schaeffer" else min(self.friction_onset, packing_limit)
