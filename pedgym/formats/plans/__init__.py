"""Floor plans as scenarios: WKT, DXF, pictures, ROS maps, MovingAI maps and text grids."""

from pedgym.formats.plans.drawing import LayerError, PlanError, Report, ScaleError
from pedgym.formats.plans.importer import SUFFIXES, Imported, Layer, import_plan, list_layers
from pedgym.formats.plans.readers.dxf.layers import ROLES as LAYER_ROLES
from pedgym.formats.plans.readers.picture import SUFFIXES as PICTURE_SUFFIXES

__all__ = [
    "LAYER_ROLES",
    "PICTURE_SUFFIXES",
    "SUFFIXES",
    "Imported",
    "Layer",
    "LayerError",
    "PlanError",
    "Report",
    "ScaleError",
    "import_plan",
    "list_layers",
]
