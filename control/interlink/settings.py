"""The interlink controller's settings."""

from pydantic import Field

from ...config.schema import Duration, Names, NonNegative, Positive, Settings
from .rule import Band


class SideSettings(Settings):
    """Leave out the unit that forms the side's grid: it takes whatever is left."""

    sources: Names = Field((), description="Its PV inverters, turbines and generators.")
    critical: Names = Field((), description="Loads that the other side must help to keep up.")
    loads: Names = Field((), description="Its other loads.")
    flexible: Names = Field((), description="Loads to curtail when it falls below its band.")
    band_kw: Band = Field(description="The surplus that it can balance by itself, such as [-10, 10].")
    reserve_kw: NonNegative | None = Field(
        None, description="What its own backup gives to critical loads; default: the band's lower end."
    )


class InterlinkSettings(Settings):
    converter: str = Field(description="The converter. Its power is positive from AC to DC.")
    ac: SideSettings = Field(description="The AC microgrid.")
    dc: SideSettings = Field(description="The DC microgrid.")
    ramp_kw_s: Positive | None = Field(
        None, description="Its fastest change; default: a fifth of its rating."
    )
    patience_s: Duration = Field(
        30.0, alias="patience", description="With a reading unknown it holds this long, then ramps to 0."
    )
