"""Reverbs as text: render patches, and measure and fit rooms, with NumPy arrays.

    patch = velour.load("hall.vel", params={"decay": 3.0})
    wet = patch.render(dry, 48000)
    figures = velour.analyze(patch.ir(48000), 48000)

Audio is `(frames,)` or `(frames, channels)`, as in soundfile. Times are in seconds, rates in hertz.
"""

from . import _native
from ._analysis import (
    Analysis,
    Band,
    BandCorrelation,
    Channel,
    Correlation,
    DecayRelief,
    Flutter,
    TwoSlopes,
)
from ._comparison import Comparison, Difference
from ._errors import Error, Mistake, PatchError, VelourNote, VelourWarning
from ._lab import Fit, Measurement, analyze, compare, fit_fdn, fit_flutter, measure, sweep
from ._linear import Modes
from ._optimize import Aim, Optimized, optimize
from ._patch import Param, Patch, Stream, compile, example, load
from ._values import Audio, Value

__version__ = _native.VERSION

__all__ = [
    "Aim",
    "Analysis",
    "Audio",
    "Band",
    "BandCorrelation",
    "Channel",
    "Comparison",
    "Correlation",
    "DecayRelief",
    "Difference",
    "Error",
    "Fit",
    "Flutter",
    "Measurement",
    "Mistake",
    "Modes",
    "Optimized",
    "Param",
    "Patch",
    "PatchError",
    "Stream",
    "TwoSlopes",
    "Value",
    "VelourNote",
    "VelourWarning",
    "analyze",
    "compare",
    "compile",
    "example",
    "fit_fdn",
    "fit_flutter",
    "load",
    "measure",
    "optimize",
    "sweep",
]

# Tracebacks and pickles then name what users import, and not the files behind it.
for _name in __all__:
    if isinstance(globals()[_name], type) and _name not in ("Audio", "Value"):
        globals()[_name].__module__ = __name__
