"""Which models need the serial search. It loads no compiled code."""

from plantsched.app.model.features import Feature, features_of
from plantsched.app.model.model import Model

_OWN_RULES = {Feature.OPERATORS, Feature.SHORT_HANDED, Feature.SCARCE_MATERIAL}
_DIES_AND_SETTERS = {Feature.LABEL_CHANGEOVERS, Feature.SCARCE_TOOLS, Feature.SETTERS}


def accepts(model: Model) -> bool:
    """Those with a rule that the general search's decoder does not know. One is that named crews fit only free dies."""
    features = model.derived(features_of)
    return bool(features & _OWN_RULES) or (features >= _DIES_AND_SETTERS and None not in model.pools)
