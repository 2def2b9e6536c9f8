"""The colours of paths and links. Colour-blind readers can tell the blue from the orange."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Palette:
    working: str = "#0050B8"
    backup: str = "#E06C00"
    free: str = "#A9B1BC"
    traffic: str = "#FFE14D"
    ink: str = "#16202C"


PALETTE = Palette()
