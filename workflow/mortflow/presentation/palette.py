"""Colours that colour-blind readers can tell apart, from Paul Tol's and Okabe and Ito's schemes."""

from itertools import cycle

from mortflow.functional.forecasters import FORECASTERS
from mortflow.intervals import METHODS
from mortflow.models import BUILTIN, MODELS

_MODELS = (
    "#332288 #56B4E9 #44AA99 #AA4499 #888888 #CCAA33 #777711 #117733 #882255 #D55E00 "
    "#000000 #0072B2 #CC6677 #88CCEE #999933 #661100 #6699CC"
)
SERIES = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#000000", "#56B4E9")
MODEL_COLOURS = dict(zip(MODELS, cycle(_MODELS.split())))
METHOD_COLOURS = dict(zip(METHODS, cycle(SERIES)))
DASHES = dict(zip(FORECASTERS, cycle(("solid", "dashed", "dotted")))) | {BUILTIN: "solid"}
OTHERS, INK = "#BBBBBB", "#222222"
ESTIMATE = "#00707A"
