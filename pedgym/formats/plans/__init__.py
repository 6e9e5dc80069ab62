"""Floor plans as scenarios: WKT, DXF, pictures, ROS maps, MovingAI maps and text grids."""

from pedgym.formats.plans.drawing import LayerError, PlanError, ScaleError
from pedgym.formats.plans.importer import Imported, import_plan, list_layers
from pedgym.formats.plans.readers.detection import SUFFIXES
from pedgym.formats.plans.readers.dxf.layers import ROLES as LAYER_ROLES
from pedgym.formats.plans.readers.dxf.layers import Layer
from pedgym.formats.plans.readers.picture import SUFFIXES as PICTURE_SUFFIXES
from pedgym.formats.plans.reports import Report, fold_reports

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
    "fold_reports",
    "import_plan",
    "list_layers",
]
